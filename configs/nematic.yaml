# Rods that align without demixing.
model: {chi_n: 6, eta_n: 60, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [8], n_theta: 16}
initial: {phase: nematic}
