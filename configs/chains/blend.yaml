# Layers of a rod-coil diblock, swollen by a coil homopolymer.
model:
  monomers: {A: {b: 1}, R: {lambda: 100, beta: 2}}
  chi_n: {A-R: 16}
  eta_n: 8
  chains:
    - fraction: 0.85
      blocks: [{monomer: A, length: 0.5}, {monomer: R, length: 0.5}]
    - fraction: 0.15
      blocks: [{monomer: A, length: 0.4}]
initial: {phase: lamellar}
