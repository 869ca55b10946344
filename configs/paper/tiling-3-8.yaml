# The [3^4.4;3^8] row of He et al., on their grid but in one unit cell.
model: {chi_n: 19, eta_n: 9.5, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [6.1, 6.1]}
grid: {mesh: [20, 20], n_theta: 4, n_phi: 9, n_s: 100}
initial: {phase: tiling-3-8}
