# A blend of two kinds of rigid rod, each of which attracts its own kind more than the other.
model:
  monomers: {P: {lambda: .inf, beta: 2}, Q: {lambda: .inf, beta: 2}}
  eta_n: {P-P: 12, P-Q: 9, Q-Q: 16}
  chains:
    - {fraction: 0.6, blocks: [{monomer: P, length: 1}]}
    - {fraction: 0.4, blocks: [{monomer: Q, length: 0.5}]}
initial: {phase: nematic}
