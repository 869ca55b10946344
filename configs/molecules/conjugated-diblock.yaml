# Polystyrene-b-poly(3-hexylthiophene), from its data sheet. docs/melts/molecules.md goes through it.
sample:
  reference_volume: 0.1        # nm³
  chi: 0.11                    # for that volume
  eta: 0.3
  monomers:                    # g/mol, g/cm³, and nm for each repeat unit
    PS: {molar_mass: 104.15, density: 1.04, segment: 0.68}
    P3HT: {molar_mass: 166.3, density: 1.10, contour: 0.39, persistence: 3}
  chains:
    - blocks: [{monomer: PS, mn: 10000}, {monomer: P3HT, mn: 7000}]
initial: {phase: lamellar}
output: {blocks: true}
