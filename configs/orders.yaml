# For `scft-mpi orders`: the 1D case of He et al., with rigid rods.
model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: .inf, beta: 2}
cell: {lengths: [4.8]}
grid: {mesh: [64], n_theta: 8, n_phi: 17}
initial: {phase: lamellar, repeats: 2}
orders: {steps: [20, 40, 80, 160, 320]}
