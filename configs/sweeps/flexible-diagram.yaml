# For `scft-mpi sweep`: the phase diagram of the flexible diblock. It is symmetric about f = 0.5.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chains:
    - blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]
sweep:
  vary:
    model.f: [0.1, 0.16, 0.23, 0.3, 0.37, 0.42, 0.46, 0.5]
    model.chi_n: [10.6, 12, 15, 21, 30, 40]   # all free energies meet at the critical point, 10.495
  resolution: 0.005
  phases:
    - {phase: lamellar, within: {model.f: [0.3, 0.5]}}
    - {phase: o70, within: {model.f: [0.38, 0.495], model.chi_n: [10.6, 15]}}
    - {phase: dg, within: {model.f: [0.3, 0.45], model.chi_n: [11.5, 40]}}
    - {phase: hexagonal, within: {model.f: [0.14, 0.495]}}
    - {phase: bcc, within: {model.f: [0.1, 0.495]}}
    - {phase: fcc, within: {model.f: [0.1, 0.26], model.chi_n: [15, 40]}}
solver:
  tolerance: 1.0e-5          # the free energy is stationary, so its error is about the square of this
