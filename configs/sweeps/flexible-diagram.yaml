# For `scft-mpi sweep`: the phase diagram of the flexible diblock. It is symmetric about f = 0.5.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chains:
    - blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]
sweep:
  vary:
    model.f: [0.1, 0.14, 0.18, 0.22, 0.26, 0.3, 0.34, 0.38, 0.41, 0.43, 0.45, 0.47, 0.5]
    model.chi_n: [10.5, 11, 12, 13, 15, 18, 22, 27, 33, 40]
  phases:
    - {phase: lamellar, within: {model.f: [0.3, 0.5]}}
    - {phase: o70, within: {model.f: [0.38, 0.48], model.chi_n: [10.6, 15]}}
    - {phase: dg, within: {model.f: [0.3, 0.45], model.chi_n: [12, 40]}}
    - {phase: hexagonal, within: {model.f: [0.14, 0.48]}}
    - {phase: bcc, within: {model.f: [0.1, 0.48]}}
    - {phase: fcc, within: {model.f: [0.1, 0.26], model.chi_n: [15, 40]}}
solver:
  tolerance: 1.0e-5          # the free energy is stationary, so its error is about the square of this
