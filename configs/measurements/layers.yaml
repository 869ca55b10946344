# The bands, moduli and reflections of a symmetric diblock's layers. docs/measurements.md shows them.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 20
  chains:
    - blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]
initial: {phase: lamellar}
measure: [bands, moduli, scattering]
