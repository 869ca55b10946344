# For `scft-mpi sweep`: the phase diagram of a rod-coil diblock whose rods align, with ηN = 4 χN.
model: {lambda: 100, beta: 4}
sweep:
  vary:
    model.f: [0.9, 0.84, 0.76, 0.61, 0.47, 0.33, 0.2]   # falling, so that each row begins where its grids are coarsest
    model.chi_n: [2, 6, 10, 15, 20, 25]
  tie:
    model.eta_n: {to: model.chi_n, ratio: 4}
  resolution: 0.005
  phases:
    - {phase: nematic, within: {model.chi_n: [2, 10]}}
    - smectic-a
    - {phase: smectic-c, within: {model.chi_n: [7, 25]}, solver: {stability: none}}
    - {phase: hexagonal, within: {model.f: [0.55, 0.8], model.chi_n: [7, 17]}}
    # The dearest phases are tried only towards the edge of the ordered region, where they compete.
    - phase: broken-lamellar
      solver: {tolerance: 1.0e-3}
      within:
        - {model.f: [0.55, 0.8], model.chi_n: [7, 14]}
        - {model.f: [0.66, 0.89], model.chi_n: [14, 25]}
    - phase: bct
      solver: {tolerance: 4.0e-3}
      within:
        - {model.f: [0.71, 0.77], model.chi_n: [11, 14.5]}
        - {model.f: [0.75, 0.81], model.chi_n: [13.5, 18]}
        - {model.f: [0.79, 0.89], model.chi_n: [16, 25]}
solver:
  tolerance: 1.0e-4          # the free energy is stationary, so its error is of second order in this
  grid_tolerance: 3.0e-4     # that moves a boundary by far less than the resolution
