# The Frank constants and the structure factors of a nematic solution of wormlike chains.
model:
  monomers: {R: {lambda: 2, beta: 4}, S: {}}
  chi_n: 4
  eta_n: 24
  chains: [{fraction: 0.7, blocks: [{monomer: R, length: 1}]}]
  solvents: [{monomer: S, size: 0.1}]
initial: {phase: nematic}
measure: [frank, scattering]
