# A coil-rod-coil triblock in smectic layers.
model:
  monomers: {A: {b: 1}, R: {lambda: 100, beta: 3}}
  chi_n: {A-R: 22}
  eta_n: 24
  chains:
    - blocks: [{monomer: A, length: 0.25}, {monomer: R, length: 0.5}, {monomer: A, length: 0.25}]
initial: {phase: smectic-a}
