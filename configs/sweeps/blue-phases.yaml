# For `scft-mpi sweep`: where a melt of chiral wormlike chains is isotropic, blue or cholesteric.
model:
  monomers: {W: {lambda: 5, beta: 2}}
  chains:
    - blocks: [{monomer: W, length: 1}]
  range: 0.15
sweep:
  vary:
    model.eta_n: {from: 4.2, to: 6.6, points: 25}
    model.chirality: {from: 0.3, to: 0.6, points: 7}
  phases: [cholesteric, blue-phase-1, blue-phase-2]
solver:
  tolerance: 1.0e-4          # the free energy is stationary, so its error is about the square of this
