# An ABC triblock, whose end blocks form a network each.
model:
  monomers: {A: {b: 1}, B: {b: 1}, C: {b: 1}}
  chi_n: {A-B: 13, B-C: 13, A-C: 35}
  chains:
    - blocks: [{monomer: A, length: 0.237}, {monomer: B, length: 0.526}, {monomer: C, length: 0.237}]
initial: {phase: alternating-gyroid}
