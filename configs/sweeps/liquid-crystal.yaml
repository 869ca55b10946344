# For `scft-mpi sweep`: the phase diagram of a rod-coil diblock whose rods align, with ηN = 4 χN.
model: {lambda: 100, beta: 4}
sweep:
  vary:
    model.f: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.775, 0.85]
    model.chi_n: [2, 4, 6, 8, 11, 15, 20]
  tie:
    model.eta_n: {to: model.chi_n, ratio: 4}
  phases:
    - nematic
    - smectic-a
    - smectic-c
    - phase: hexagonal
      within: {model.f: [0.65, 0.85], model.chi_n: [9, 20]}
      grid: {mesh: 48, n_theta: 13}
      solver: {dealias: always, tolerance: 3.0e-4}
    - phase: bct
      within: {model.f: [0.72, 0.85], model.chi_n: [13, 20]}
      grid: {mesh: 32, n_theta: 11}
      solver: {dealias: always, tolerance: 1.0e-3, max_iterations: 200}
solver:
  tolerance: 1.0e-5          # the free energy is stationary, so its error is about the square of this
