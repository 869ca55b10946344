# A T-shaped molecule: a rigid backbone R, two flexible ends A and a flexible side chain B.
# The backbones lie along the walls of a square honeycomb. The side chains fill it, and the ends are richest at its corners.
model:
  monomers: {A: {b: 1}, B: {b: 1}, R: {lambda: 100, beta: 3}}
  chi_n: {A-B: 33, A-R: 23, B-R: 23}
  eta_n: 8
  chains:
    - blocks:
        - {monomer: A, length: 0.15, ends: [0, 1]}
        - {monomer: R, length: 0.18, ends: [1, 2]}
        - {monomer: R, length: 0.18, ends: [2, 3]}
        - {monomer: A, length: 0.15, ends: [3, 4]}
        - {monomer: B, length: 0.34, ends: [2, 5]}
cell: {lengths: [2.8, 2.8], optimize: scale}
grid: {mesh: [32, 32], n_theta: 12}
solver:
  dealias: always            # long rigid blocks need n_theta to keep up with the shortest wave in the fields
  levels: [{mesh: [24, 24], n_theta: 10}]
initial:
  domains:
    - {monomer: A, center: [0, 0], radius: 0.7}
    - {monomer: B, center: [0.5, 0.5], radius: 0.8}
