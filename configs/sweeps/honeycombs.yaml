# For `scft-mpi sweep`: the honeycombs of a T-shaped molecule, whose polygons gain sides as its side chain grows.
model:
  monomers: {A: {b: 1}, B: {b: 1}, R: {lambda: 300, beta: 6}}
  eta_n: 15
  chains:
    - blocks:
        - {monomer: A, length: 0.1}
        - {monomer: R, length: 0.55, side: [{monomer: B, length: 0.45}]}
        - {monomer: A, length: 0.1}
sweep:
  vary:
    model.chains.0.blocks.1.side.0.length: [0.2, 0.3, 0.5, 0.65, 0.8]
    model.chi_n.B-R: [12, 16, 20, 24]
  tie:
    model.chi_n.A-B: {to: model.chi_n.B-R, ratio: 1.4167}
    model.chi_n.A-R: {to: model.chi_n.B-R, ratio: 0.9167}
  resolution: 0.005
  phases:
    - {phase: honeycomb-triangle, label: triangles, within: {model.chains.0.blocks.1.side.0.length: [0.2, 0.55]}}
    - {phase: honeycomb-square, label: squares, within: {model.chains.0.blocks.1.side.0.length: [0.2, 0.75]}}
    - {phase: honeycomb-pentagon, label: pentagons, within: {model.chains.0.blocks.1.side.0.length: [0.45, 0.75]}}
    # Towards the uniform melt the hexagons fade into plain cylinders of side chains. This start is credited with both.
    - {phase: hexagonal, label: hexagons, initial: {domain: B}}
solver:
  tolerance: 1.0e-3          # the free energy is stationary, so its error is of second order in this
  grid_tolerance: 3.0e-4     # that moves a boundary by far less than the resolution
