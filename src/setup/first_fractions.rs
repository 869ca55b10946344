//! The fractions that an open ensemble starts from.

use std::path::Path;
use std::rc::Rc;

use super::start_file::StartFile;
use crate::config::{Initial, Source};
use crate::error::Result;
use crate::grid::Points;
use crate::io::stored;
use crate::model::{Grid, Model, Species};
use crate::numerics::roots;
use crate::parallel::Comm;
use crate::phases::NEMATIC;
use crate::physics::{Melt, spinodal};
use crate::refine::resolution::{first_n_lengths, least_n_theta};
use crate::scf::{rich_in, uniform_states};
use crate::simd::Isa;

/// The uniform state of the given chemical potentials, if the start's kind of order can grow in it. Otherwise one that is
/// rich in what orders.
pub(super) fn guessed(model: &Model, initial: &Initial) -> Vec<f64> {
    if let Some(fractions) = &initial.fractions {
        return fractions.clone();
    }
    let states = uniform_states(model);
    let species = model.species();
    let richest = |merit: &dyn Fn(&Species) -> f64| {
        let best = model.open_species().into_iter().max_by(|&a, &b| merit(&species[a]).total_cmp(&merit(&species[b])));
        rich_in(model, best.unwrap_or(0))
    };
    match &initial.source {
        Source::Pattern(pattern) if pattern.is(&NEMATIC) => richest(&|own| model.wormlike_sum(|i| own.lengths[i])),
        Source::Pattern(pattern) if pattern.is_flat() => states[0].clone(),
        _ => states
            .into_iter()
            .find(orders)
            .unwrap_or_else(|| richest(&|own| f64::from(own.is_copolymer()) + 1e-4 * own.length())),
    }
    .fractions()
}

/// Whether a pattern grows in this uniform mixture.
fn orders(state: &Model) -> bool {
    let wave = spinodal::demixing_wave(state);
    wave.gain > 1.0 && !wave.is_macroscopic()
}

/// The other uniform states of the same chemical potentials that may lead lower than the `guessed` one, which `model`
/// has. Order can favour any in which it grows, and walls any at all.
pub(crate) fn alternatives(model: &Model, initial: &Initial) -> Vec<Vec<f64>> {
    /// Uniform states that differ by less in every fraction are the same.
    const SAME: f64 = 1e-3;
    let Source::Pattern(pattern) = &initial.source else { return Vec::new() };
    if !model.exchanges() || initial.fractions.is_some() {
        return Vec::new();
    }
    let may_lead_lower =
        |state: &Model| if pattern.is_flat() { !model.environment.is_uniform() } else { orders(state) };
    let mut distinct = vec![model.fractions()];
    for fractions in uniform_states(model).into_iter().filter(may_lead_lower).map(|state| state.fractions()) {
        if distinct.iter().all(|known| known.iter().zip(&fractions).any(|(a, b)| (a - b).abs() > SAME)) {
            distinct.push(fractions);
        }
    }
    distinct.split_off(1)
}

/// φ = Q exp(μ − cN) in the fields of a file, with the c for which they fill the room that the other species leave.
pub(super) fn in_fields(
    comm: &Comm,
    model: &Model,
    path: &Path,
    StartFile { header, scale, .. }: &StartFile,
) -> Result<Vec<f64>> {
    let points = Rc::new(Points::whole(comm, &header.mesh));
    let cell = &header.cell;
    let mut fields = stored::load(path, false, model, &points, cell, &[1; 3])?;
    fields.scale(*scale);
    let mut grid = Grid::new(header.mesh.clone(), least_n_theta(model, cell.dimension()), 1);
    grid.n_lengths = first_n_lengths(model, cell.dimension());
    let mut melt = Melt::new(Isa::chosen(), model, &points, &grid, None);
    melt.evaluate(cell, &fields, 1e-10);
    let open = model.open_species();
    let species = model.species();
    let mut fractions = model.fractions();
    let at = |p: usize, c: f64| (melt.log_q[p] + species[p].mu.unwrap_or(0.0) - c * species[p].length()).exp();
    let room: f64 = open.iter().map(|&p| fractions[p]).sum();
    let total_at = |c: f64| open.iter().map(|&p| at(p, c)).sum::<f64>();
    let constant = roots::bisect(-1e12..1e12, 0.0, |c| total_at(c) < room);
    let total = total_at(constant);
    if total > 0.0 {
        open.iter().for_each(|&p| fractions[p] = (room * at(p, constant) / total).max(1e-200));
    }
    Ok(fractions)
}
