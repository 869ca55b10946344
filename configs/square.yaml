# The [4^4] tiling: cylinders of rods on a square lattice.
model: {chi_n: 20, eta_n: 10, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [2.7, 2.7], optimize: scale}
grid: {mesh: [32, 32], n_theta: 10}
initial: {phase: square}
