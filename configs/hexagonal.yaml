# The [3^6] tiling: cylinders of rods on a hexagonal lattice.
model: {chi_n: 18, eta_n: 9, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [2.9, 2.9], angles: [120], optimize: scale}
grid: {mesh: [32, 32], n_theta: 10}
initial: {phase: hexagonal}
