# The [3^6] row of He et al., on their grid but in one unit cell.
model: {chi_n: 18, eta_n: 9, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: [2.88, 2.88], angles: [120]}
grid: {mesh: [20, 20], n_theta: 4, n_phi: 9, n_s: 100}
initial: {phase: hexagonal}
