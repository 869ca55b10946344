# The SG row of He et al., on their grid.
model: {chi_n: 14, eta_n: 14, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8, 4.8, 4.8]}
grid: {mesh: [16, 16, 16], n_theta: 8, n_phi: 17, n_s: 100}
initial: {phase: sg}
