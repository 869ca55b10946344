# The double gyroid: two networks of rods.
model: {chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8, 4.8, 4.8]}
grid: {mesh: [32, 32, 32], n_theta: 8}
initial: {phase: dg}
