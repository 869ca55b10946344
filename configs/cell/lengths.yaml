# Two cylinders in a square cell relax to edges in the ratio of root 3.
model: {chi_n: 18, eta_n: 9, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [3.8, 3.8], optimize: lengths}
grid: {mesh: [32, 32], n_theta: 8}
initial: {phase: hexagonal}
