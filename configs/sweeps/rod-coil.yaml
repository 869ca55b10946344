# For `scft-mpi sweep`: the phase diagram of the rod-coil diblock.
model: {eta_n: 8, lambda: 100, beta: 2}
grid: {n_theta: 6}
sweep:
  vary:
    model.f: {from: 0.65, to: 0.77, points: 5}
    model.chi_n: {from: 13, to: 16, points: 4}
  resolution: 0.005
  phases:
    - lamellar
    - hexagonal
    - {phase: dg, grid: {mesh: 24}}
    - {phase: bcc, grid: {mesh: 16}}
solver:
  tolerance: 1.0e-4          # the free energy is stationary, so its error is about the square of this
  max_iterations: 150
