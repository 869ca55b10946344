# The DG row of He et al., on their grid, which is too coarse for it.
model: {chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8, 4.8, 4.8]}
grid: {mesh: [16, 16, 16], n_theta: 8, n_phi: 17, n_s: 100}
initial: {phase: dg}
