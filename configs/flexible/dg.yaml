# A flexible diblock in the double gyroid.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 15}
  chains:
    - blocks: [{monomer: A, length: 0.35}, {monomer: B, length: 0.65}]
cell: {lengths: [8.8, 8.8, 8.8], optimize: scale}
grid: {mesh: [32, 32, 32]}
initial: {phase: dg}
