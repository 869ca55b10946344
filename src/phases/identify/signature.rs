//! Finds the phase whose signature a set of densities has.

use std::cell::LazyCell;

use super::lattice::Lattice;
use super::order::{MeanOrder, layers_phase};
use super::reflections::Reflections;
use super::shapes::Shapes;
use super::space_group::{Tolerance, symmetry};
use crate::phases::catalogue::PHASES;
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
/// The phase that has these `densities`. Any `space_group` that is known for the whole state is tried last.
pub(super) fn phase_of(
    densities: &Reflections,
    lattice: &Lattice,
    order: Option<MeanOrder>,
    space_group: Option<&str>,
) -> Option<&'static Phase> {
    let rank = lattice.basis.len();
    if rank < 2 {
        return Some(layers_phase(lattice.wavevector(lattice.basis.first()?), order));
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
    with_domains(&shapes.confined).or_else(|| with_domains(&shapes.enclosed))
}
