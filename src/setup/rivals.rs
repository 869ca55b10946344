//! Other starts that answer one input equally well: the ways in which layers or rows can fill a film, the two ways in
//! which layers can lie in a potential, and the compositions that have the same chemical potentials.

use super::{Setup, first_fractions};
use crate::config::{Config, Initial, Source};
use crate::model::Model;
use crate::parallel::Comm;

/// The rivals of the start `first`. One that cannot have a group which the input names is left out.
pub(crate) fn of(comm: &Comm, config: &Config, first: &Setup) -> Vec<Setup> {
    let placements = first.pattern().map_or(&[][..], |pattern| &pattern.rivals);
    let placed = placements.iter().map(|placement| Setup::placed(comm, config, Some(placement)));
    let others = config.initial.iter().flat_map(|initial| other_initials(&first.problem.model, initial));
    let others = others.map(|initial| Setup::placed(comm, &Config { initial: Some(initial), ..config.clone() }, None));
    placed.chain(others).filter_map(Result::ok).collect()
}

/// The same start with other fractions, or with another monomer at the origin.
fn other_initials(model: &Model, initial: &Initial) -> Vec<Initial> {
    let with_fractions = |fractions| Initial { fractions: Some(fractions), ..initial.clone() };
    let mut others: Vec<Initial> =
        first_fractions::alternatives(model, initial).into_iter().map(with_fractions).collect();
    // A start keeps its centre of symmetry, so layers that begin on a ridge of the potential would stay there.
    let has_potential = model.environment.imposed.is_some() && model.environment.film.is_none();
    if let (Source::Pattern(pattern), true) = (&initial.source, has_potential) {
        let from_pattern = |other| Initial { source: Source::Pattern(other), ..initial.clone() };
        others.extend(pattern.with_other_layers_at_origin(model).into_iter().map(from_pattern));
    }
    others
}
