# A flexible star of one A arm and two B arms, in layers.
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: {A-B: 20}
  chains:
    - blocks:
        - {monomer: A, length: 0.5, ends: [0, 1]}
        - {monomer: B, length: 0.25, ends: [0, 2]}
        - {monomer: B, length: 0.25, ends: [0, 3]}
cell: {lengths: [3.4], optimize: scale}
grid: {mesh: [64]}
initial: {phase: lamellar}
