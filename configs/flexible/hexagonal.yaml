# A flexible diblock in cylinders.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 20}
  chains:
    - blocks: [{monomer: A, length: 0.3}, {monomer: B, length: 0.7}]
cell: {lengths: [4.1, 4.1], angles: [120], optimize: scale}
grid: {mesh: [24, 24]}
initial: {phase: hexagonal}
