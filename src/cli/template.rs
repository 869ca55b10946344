//! The commented input file that `init` prints.

use crate::phases::{INTERFACE, PHASES, Phase};

const TRIBLOCK: &str = "\
model:                       # a wormlike block between two flexible ones, which form a network each
  monomers: {A: {b: 1}, B: {lambda: 0.1, beta: 5.5}, C: {b: 1}}
  chi_n: {A-B: 13, B-C: 13, A-C: 35}
  chains:
    - blocks: [{monomer: A, length: 0.24}, {monomer: B, length: 0.52}, {monomer: C, length: 0.24}]
";

const CHIRAL: &str = "\
model:                       # a wormlike homopolymer whose segments twist
  monomers: {W: {lambda: 5, beta: 2}}
  chains:
    - blocks: [{monomer: W, length: 1}]
  eta_n: 6.8                 # Maier-Saupe alignment
  chirality: 0.25            # in Rg; above 0 it favours the right hand
  range: 0.15                # of the forces, in Rg
";

const BLEND: &str = "\
model:                       # two homopolymers that demix
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 5                   # Flory-Huggins repulsion between A and B
  chains:
    - {fraction: 0.5, blocks: [{monomer: A, length: 1}]}
    - blocks: [{monomer: B, length: 1}]
";

fn diblock([chi_n, eta_n, f, lambda, beta]: [f64; 5]) -> String {
    format!(
        "\
model:                       # a flexible block A joined to a wormlike block B
  chi_n: {chi_n:<19} # Flory-Huggins repulsion between A and B
  eta_n: {eta_n:<19} # Maier-Saupe alignment of B
  f: {f:<23} # the length of A; B has 1 - f
  lambda: {lambda:<18} # the persistence length of B in units of N; .inf is a rigid rod
  beta: {beta:<20} # the contour length of N segments of B, in Rg
"
    )
}

fn t_shape(side: f64) -> String {
    format!(
        "\
model:                       # a rod R with a short chain A at each end, and a side chain B at its middle
  monomers: {{A: {{b: 1}}, B: {{b: 1}}, R: {{lambda: 300, beta: 6}}}}
  chi_n: {{A-B: 34, A-R: 22, B-R: 24}}
  eta_n: 15
  chains:
    - blocks:
        - {{monomer: A, length: 0.1}}
        - {{monomer: R, length: 0.55, side: [{{monomer: B, length: {side}}}]}}
        - {{monomer: A, length: 0.1}}
"
    )
}

pub(super) fn input_for(phase: &Phase) -> String {
    let name = phase.name();
    let model = match phase.texture {
        Some(_) => CHIRAL.into(),
        None if *phase == INTERFACE => BLEND.into(),
        None if phase.has_two_domain_monomers => TRIBLOCK.into(),
        None if phase.is_honeycomb() => t_shape(phase.side_chain),
        None => diblock(phase.example),
    };
    let names = PHASES
        .iter()
        .map(Phase::name)
        .collect::<Vec<_>>()
        .chunks(10)
        .map(|line| line.join(" "))
        .collect::<Vec<_>>()
        .join("\n  #   ");
    let per_axis = |value: &str| vec![value; phase.dimension()].join(", ");
    let lengths = per_axis("4.8");
    let mesh = per_axis("32");
    format!(
        "\
# Run with: mpirun -n 2 scft-mpi {name}.yaml
# Only `model` and `initial` are needed. Remove a leading # to set any other key.

{model}
initial:
  phase: {name}
  # The phases: {names}
  # repeats: 1               # periods along each edge
  # director: [0, 0, 1]      # the starting director of an oriented phase

# film: {{thickness: 6, bottom: {{chi_n: {{A: 5}}, anchoring: 2}}}}   # walls; `top` is the other
# external: {{align: {{strength: 0.5, axis: [0, 0, 1]}}}}            # an electric or magnetic field

# symmetry: auto             # the space group of the start | none | a group, such as Ia-3d

cell:                        # left empty, its size is estimated and then optimised
  # lengths: [{lengths}]     # edges in Rg
  # optimize: scale          # none | scale | lengths | full

grid:                        # left empty, it is refined until the free energy is good to about 1e-5
  # mesh: [{mesh}]
  # n_theta: 8               # spherical harmonics up to degree n_theta - 1

solver:
  tolerance: 1.0e-6          # on the residual, and on the stress when the cell is optimised
  # stability: auto          # auto (check in 1D) | none | check | follow (descend until stable)
  # grid_error: measure      # or none, to skip that on a grid of your own
  # time_limit: 23h30m       # stop with a checkpoint; go on with --resume

output:
  # directory: {name}        # by default, this file's name without its extension
  checkpoint_every: 10m
  report: true               # write report.html
"
    )
}
