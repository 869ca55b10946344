# One cylinder in a cell of 105 degrees relaxes to 120.
model: {chi_n: 18, eta_n: 9, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [2.8, 2.8], angles: [105], optimize: full}
grid: {mesh: [24, 24], n_theta: 8}
initial: {phase: hexagonal}
