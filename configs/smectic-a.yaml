# Layers of rods aligned along the normal.
model: {chi_n: 16, eta_n: 32, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [3.6]}
grid: {mesh: [64], n_theta: 18}
initial: {phase: smectic-a}
