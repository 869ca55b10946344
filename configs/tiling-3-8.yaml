# The [3^4.4;3^8] tiling: five cylinders in a square cell.
model: {chi_n: 19, eta_n: 9.5, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [6.1, 6.1]}
grid: {mesh: [48, 48], n_theta: 8}
initial: {phase: tiling-3-8}
