# A flexible diblock in spheres.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 20}
  chains:
    - blocks: [{monomer: A, length: 0.25}, {monomer: B, length: 0.75}]
cell: {lengths: [4.7, 4.7, 4.7], optimize: scale}
grid: {mesh: [32, 32, 32]}
initial: {phase: bcc}
