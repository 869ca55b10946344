# A T-shaped molecule: a rigid backbone R, two flexible ends A and a flexible side chain B.
# The backbones form the walls of a square honeycomb, with the ends at its corners and the side chains inside.
model:
  monomers: {A: {b: 1}, B: {b: 1}, R: {lambda: 100, beta: 4}}
  chi_n: {A-B: 36, A-R: 30, B-R: 30}
  eta_n: 8
  chains:
    - blocks:
        - {monomer: A, length: 0.1, ends: [0, 1]}
        - {monomer: R, length: 0.25, ends: [1, 2]}
        - {monomer: R, length: 0.25, ends: [2, 3]}
        - {monomer: A, length: 0.1, ends: [3, 4]}
        - {monomer: B, length: 0.3, ends: [2, 5]}
cell: {lengths: [2.6, 2.6], optimize: scale}
initial:
  domains:
    - {monomer: A, center: [0, 0], radius: 0.65}
    - {monomer: B, center: [0.5, 0.5], radius: 0.8}
