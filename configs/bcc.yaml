# Spheres of rods on a body-centred cubic lattice.
model: {chi_n: 16, eta_n: 8, f: 0.7, lambda: 100, beta: 2}
cell: {lengths: [4.8, 4.8, 4.8]}
grid: {mesh: [24, 24, 24], n_theta: 8}
initial: {phase: bcc}
