# The three levels of the cascadic method of He et al.
model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [64], n_theta: 16, n_phi: 33, n_s: 200}
initial: {phase: lamellar, repeats: 2}
solver:
  contour: rk4
  iteration: aam
  stop_on: xi
  tolerance: 3.0e-7
  levels:
    - {mesh: [16], n_theta: 4, n_phi: 9, n_s: 50, tolerance: 1.0e-4}
    - {mesh: [32], n_theta: 8, n_phi: 17, n_s: 100, tolerance: 1.0e-6}
    - {mesh: [64], n_theta: 16, n_phi: 33, n_s: 200, tolerance: 3.0e-7}
