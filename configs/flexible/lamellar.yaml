# A flexible diblock in layers.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 12}
  chains:
    - blocks: [{monomer: A, length: 0.56}, {monomer: B, length: 0.44}]
cell: {lengths: [3.4], optimize: scale}
grid: {mesh: [40]}
initial: {phase: lamellar}
