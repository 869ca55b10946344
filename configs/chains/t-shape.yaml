# A T-shaped molecule: a rigid backbone R, two flexible ends A and a flexible side chain B.
# The backbones form the walls of a square honeycomb, with the ends at its corners and the side chains inside.
model:
  monomers: {A: {b: 1}, B: {b: 1}, R: {lambda: 300, beta: 6}}
  chi_n: {A-B: 36, A-R: 32, B-R: 32}
  eta_n: 11
  chains:
    - blocks:
        - {monomer: A, length: 0.1, ends: [0, 1]}
        - {monomer: R, length: 0.25, ends: [1, 2]}
        - {monomer: R, length: 0.25, ends: [2, 3]}
        - {monomer: A, length: 0.1, ends: [3, 4]}
        - {monomer: B, length: 0.3, ends: [2, 5]}
cell: {lengths: [3.6, 3.6], optimize: scale}
grid: {mesh: [48, 48], n_theta: 12}
initial:
  domains:
    - {monomer: A, center: [0, 0], radius: 0.9}
    - {monomer: B, center: [0.5, 0.5], radius: 1.1}
