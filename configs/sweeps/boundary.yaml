# For `scft-mpi sweep`: where a flexible diblock changes from layers to cylinders.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 20}
  chains:
    - blocks: [{monomer: A, length: 0.6}, {monomer: B, length: 0.4}]
sweep:
  vary:
    model.f: {from: 0.6, to: 0.7, points: 5}
  phases: [lamellar, hexagonal]
