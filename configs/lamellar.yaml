# Layers of weakly aligned rods, in a fixed cell.
model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [2.4]}
grid: {mesh: [48], n_theta: 12}
initial: {phase: lamellar}
