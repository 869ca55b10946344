# The interface between a nematic solution and the isotropic one that it coexists with.
model:
  monomers: {R: {lambda: 2, beta: 4}, S: {}}
  chi_n: 4
  eta_n: 24
  chains: [{fraction: 0.47, blocks: [{monomer: R, length: 1}]}]
  solvents: [{monomer: S, size: 0.1}]
initial: {phase: interface, director: [1, 0, 0]}
