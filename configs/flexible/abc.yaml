# A flexible ABC triblock in layers.
model:
  monomers: {A: {b: 1}, B: {b: 1}, C: {b: 1}}
  chi_n: {A-B: 13, B-C: 13, A-C: 35}
  chains:
    - blocks: [{monomer: A, length: 0.3}, {monomer: B, length: 0.4}, {monomer: C, length: 0.3}]
cell: {lengths: [4.4], optimize: scale}
grid: {mesh: [64]}
initial: {phase: lamellar}
