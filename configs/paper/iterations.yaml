# The case on which He et al. compare ADI, AM and AAM, stopped on their error measure.
model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [32], n_theta: 8, n_phi: 17, n_s: 200}
initial: {phase: lamellar, repeats: 2}
solver: {contour: rk4, iteration: aam, levels: 1, stop_on: xi, tolerance: 3.0e-7, max_iterations: 20000}
