# Strongly segregated layers.
model: {chi_n: 40, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [2.8]}
grid: {mesh: [96], n_theta: 16}
initial: {phase: lamellar}
