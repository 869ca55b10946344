# The nematic row of He et al. Its eta_n is too weak to align rods, so the result is uniform.
model: {chi_n: 6, eta_n: 12, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [32], n_theta: 8, n_phi: 17, n_s: 100}
initial: {phase: nematic}
