# For `scft-mpi sweep`: the gyroid's window in a flexible diblock at χN = 40.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 40
  chains:
    - blocks: [{monomer: A, length: 0.3}, {monomer: B, length: 0.7}]
sweep:
  vary:
    model.f: {from: 0.305, to: 0.345, points: 3}
  phases: [hexagonal, dg, lamellar]
