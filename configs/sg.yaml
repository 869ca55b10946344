# The single gyroid: one network of rods.
model: {chi_n: 14, eta_n: 14, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8, 4.8, 4.8]}
grid: {mesh: [24, 24, 24], n_theta: 8}
initial: {phase: sg}
