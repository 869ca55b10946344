# A chiral rod with a short coil, as in a polypeptide-b-polystyrene. The coil stays mixed, and the rods form a helix.
model: {chi_n: 4, eta_n: 16, f: 0.25, lambda: 100, beta: 4, chirality: 0.1, range: 0.1}
initial: {phase: cholesteric}
