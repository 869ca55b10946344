# The smectic-C row of He et al. The result is untilted lamellae, two periods to the cell.
model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [32], n_theta: 8, n_phi: 17, n_s: 100}
initial: {phase: smectic-c, repeats: 2}
