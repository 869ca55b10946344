//! Finds the phase whose signature a set of densities has.

use std::cell::LazyCell;

use super::honeycomb;
use super::lattice::Lattice;
use super::order::{MeanOrder, layers_phase};
use super::reflections::Reflections;
use super::shapes::Shapes;
use super::space_group::{Tolerance, symmetry};
use crate::phases::catalogue::PHASES;
use crate::phases::honeycomb::Roles;
use crate::phases::phase::{Phase, Signature, Topology};

/// Densities that vary less than this are uniform, and an order below it is none.
pub(super) const FLAT: f64 = 2e-3;
/// Reflections weaker than this share of the strongest do not count for the lattice. The second applies if the first
/// names no phase, since a coarse mesh adds faint reflections of its own.
pub(super) const FAINT: [f64; 2] = [0.02, 0.06];
/// What a mesh leaves of a symmetry that it does not fit.
pub(super) const EXACT: Tolerance = Tolerance { fields: 1e-2, metric: 2e-3 };
/// The tolerances with which a name is sought, in turn. The lattice as it is comes first, with domains that a director may
/// have flattened a little. Failing that, a phase keeps its name if a director or the cell distorts it by up to 7%.
const NAMING: [Tolerance; 4] = [
    Tolerance { fields: 0.1, metric: EXACT.metric },
    Tolerance { fields: 0.4, metric: 0.15 },
    Tolerance { fields: 0.1, metric: 0.03 },
    EXACT,
];

/// What is known of a state besides its densities.
#[derive(Clone, Copy)]
pub(super) struct Clues<'a> {
    pub order: Option<MeanOrder>,
    /// Those that its monomers would have in a honeycomb.
    pub roles: Option<Roles>,
    /// The group of the whole state, which is tried last.
    pub space_group: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) struct Named {
    pub phase: &'static Phase,
    /// The monomer that forms its domains, or fills its cells. Layers have none.
    pub domain: Option<usize>,
}

/// The phase that has these `densities`.
pub(super) fn phase_of(densities: &Reflections, lattice: &Lattice, clues: Clues) -> Option<Named> {
    let Clues { order, roles, space_group } = clues;
    let rank = lattice.basis.len();
    if rank < 2 {
        return Some(Named { phase: layers_phase(lattice.wavevector(lattice.basis.first()?), order), domain: None });
    }
    let primitive = &densities.on(lattice);
    let shapes = Shapes::of(primitive, rank)?;
    // Most structures have their name from the first tolerance, so the others wait until they are needed.
    let found = NAMING.map(|tolerance| LazyCell::new(move || Some(symmetry(primitive, lattice, tolerance)?.symbol)));
    let groups = || found.iter().filter_map(|group| group.as_deref()).chain(space_group);
    // In 2D a third monomer always lies between the cylinders, which changes no name.
    let has_two_domain_monomers = shapes.has_second_domains && rank == 3;
    let with_domains = |topologies: &[Topology]| {
        let phase_with = |group: &str| {
            let fits =
                |Signature(own_group, topology): &Signature| *own_group == group && topologies.contains(topology);
            let mut candidates = PHASES.iter().filter(|phase| phase.has_two_domain_monomers == has_two_domain_monomers);
            candidates.find(|phase| phase.signatures.iter().any(fits))
        };
        groups().find_map(phase_with)
    };
    let as_honeycomb = roles.filter(|_| rank == 2).and_then(|roles| {
        Some(Named { phase: with_domains(&[honeycomb::cells(primitive, roles)?])?, domain: Some(roles.cells) })
    });
    let normal = lattice.wavevector(&lattice.basis[0]).cross(&lattice.wavevector(&lattice.basis[1]));
    let mut confined = shapes.confined.clone();
    if rank == 2 && confined.contains(&Topology::Compact(1)) && order.is_some_and(|mean| mean.lies_across(normal)) {
        confined.push(Topology::Strips);
    }
    // Partitions enclose all other monomers, so they single one out only if there are two.
    let enclosed = (primitive.scalars == 2).then(|| 1 - shapes.monomer);
    as_honeycomb
        .or_else(|| Some(Named { phase: with_domains(&confined)?, domain: Some(shapes.monomer) }))
        .or_else(|| Some(Named { phase: with_domains(&shapes.enclosed)?, domain: enclosed }))
}
