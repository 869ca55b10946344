# A flexible backbone with 40 mesogens on spacers. docs/melts/molecules.md goes through it.
model:
  monomers: {A: {b: 1}, R: {lambda: 100, beta: 4}}
  chi_n: 8
  eta_n: 40
  chains:
    - blocks:
        - repeat: 40
          blocks:
            - monomer: A
              length: 0.25
              side: [{monomer: A, length: 0.25}, {monomer: R, length: 0.5}]
initial: {phase: smectic-a}
output: {blocks: true}
