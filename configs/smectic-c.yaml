# Layers of long rods, tilted by 56 degrees.
model: {chi_n: 10, eta_n: 40, f: 0.6, lambda: 100, beta: 6}
cell: {lengths: [4.1]}
grid: {mesh: [64], n_theta: 20}
initial: {phase: smectic-c}
