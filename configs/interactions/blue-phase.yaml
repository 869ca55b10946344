# Blue phase I of a chiral wormlike homopolymer, in the narrow range of eta_n in which it is the stable phase.
model:
  monomers: {W: {lambda: 5, beta: 2}}
  chains:
    - blocks: [{monomer: W, length: 1}]
  eta_n: 5.6
  chirality: 0.4
  range: 0.15
initial: {phase: blue-phase-1}
