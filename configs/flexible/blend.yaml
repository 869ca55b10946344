# Layers of a flexible diblock, swollen by a homopolymer.
model:
  monomers: {A: {b: 1}, B: {b: 1.3}}
  chi_n: {A-B: 20}
  chains:
    - fraction: 0.8
      blocks: [{monomer: A, length: 0.45}, {monomer: B, length: 0.55}]
    - fraction: 0.2
      blocks: [{monomer: A, length: 0.4}]
cell: {lengths: [5.4], optimize: scale}
grid: {mesh: [64]}
initial: {phase: lamellar}
