//! The period that an ordered phase is expected to have, before anything has been solved.

use std::f64::consts::TAU;

use super::catalogue::UNIFORM;
use super::phase::{Base, Family, LAYER_WIDENING, Phase, WithRods};
use super::pitch::{expected_twist, spread};
use crate::model::{Model, Stiffness};
use crate::physics::{ALIGNS, spinodal};

/// The power of χN with which the period grows beyond the spinodal, where its `wavenumber` is given. Coils stretch,
/// but where rods or a stiff backbone set the period it can only grow as they straighten.
fn stretching(model: &Model, wavenumber: f64) -> f64 {
    const OF_RODS: f64 = 0.1;
    const OF_COILS: f64 = 0.3;
    const SWELLING: f64 = 1.2;
    if !model.has_wormlike() {
        return OF_COILS;
    }
    // How much of the period is owed to coils shows in how it follows their size.
    let mut swollen = model.clone();
    swollen.monomers.iter_mut().for_each(|monomer| match &mut monomer.stiffness {
        Stiffness::Flexible { b } => *b *= SWELLING,
        Stiffness::Wormlike { diffusion, .. } => *diffusion /= SWELLING * SWELLING,
    });
    let share = (wavenumber / spinodal::demixing_wave(&swollen).wavenumber).ln() / SWELLING.ln();
    (OF_RODS + share).clamp(OF_RODS, OF_COILS)
}

/// The wavenumber that ordered phases of this melt are expected to have.
pub(crate) fn expected_wavenumber(model: &Model) -> f64 {
    let wave = spinodal::demixing_wave(model);
    let stretched = || wave.wavenumber * wave.gain.max(1.0).powf(-stretching(model, wave.wavenumber));
    let own = (wave.gain >= 1e-9 && !wave.is_macroscopic()).then(stretched);
    // Near demixing the least stable wave is long or endless, while the copolymers still set the size of domains.
    let swollen = model.copolymers().filter(|(neat, _)| neat.species().len() < model.species().len());
    match (own, swollen.map(|(neat, share)| expected_wavenumber(&neat) * share.max(0.1).sqrt())) {
        (Some(own), swollen) => own.max(0.6 * swollen.unwrap_or(0.0)),
        (None, swollen) => swollen.unwrap_or(2.0),
    }
}

/// The expected wavenumber of the main waves of S in a chiral phase. None if the melt favours no twist.
pub(crate) fn twist_wavenumber(model: &Model, phase: &Phase) -> Option<f64> {
    /// A blue phase is less ordered than the cholesteric, and its rods lean further along each of its waves.
    const OF_BLUE_PHASES: f64 = 0.7;
    expected_twist(model).map(|twist| twist.abs() * if phase.family == Family::Helix { 1.0 } else { OF_BLUE_PHASES })
}

/// Cylinders whose rods stand along them are this much wider than the sideways reach of those rods suggests.
const AXIAL_WIDENING: f64 = 1.2;

/// Well-aligned rods fill a layer only if it is a whole number of their lengths thick. Between such periods the free
/// energy has maxima, and the pressure is hard to find.
fn commensurate_period(model: &Model, period: f64) -> f64 {
    let attractions = model.attractions();
    let extents = model
        .rods()
        .map(|rod| rod.span * (1.0 - 0.5 * spread(attractions[rod.chief.0], rod.bending / rod.length, rod.length)));
    let longest = extents.fold(0.0, f64::max);
    let monolayer = longest / model.wormlike_fraction();
    monolayer * (LAYER_WIDENING * period / monolayer).round().max(1.0)
}

/// The melt whose rods reach as far sideways, with no order, as these do when they stand along z.
fn seen_from_above(model: &Model) -> Model {
    let mut seen = model.clone();
    for (index, monomer) in seen.monomers.iter_mut().enumerate() {
        let length = model.longest_block(index).max(1e-3);
        if let Stiffness::Wormlike { beta, diffusion } = &mut monomer.stiffness {
            *beta *= (1.5 * spread(model.attractions()[index], *diffusion, length)).sqrt();
        }
    }
    seen
}

/// The expected edges of a cell with these `angles` that holds so many `repeats` of a phase. `wavenumber` is the melt's
/// expected one, and `is_along_z` says whether the start's director is.
pub(crate) fn estimated_lengths(
    model: &Model,
    phase: &Phase,
    is_along_z: bool,
    wavenumber: f64,
    angles: &[f64],
    repeats: &[usize],
) -> Vec<f64> {
    let mut edge = TAU * phase.periods.max(1.0) / wavenumber;
    if *phase == UNIFORM {
        // The stability check then meets the least stable wave.
        edge =
            Some(TAU / spinodal::instability(model).wavenumber).filter(|period| *period < 10.0 * edge).unwrap_or(edge);
    }
    if model.alignment() > 1.5 * ALIGNS {
        edge = match phase.with_rods {
            WithRods::Widened(factor) => factor * edge,
            WithRods::Commensurate => commensurate_period(model, edge),
            WithRods::Axial if is_along_z => {
                edge.min(AXIAL_WIDENING * TAU * phase.periods / expected_wavenumber(&seen_from_above(model)))
            }
            WithRods::Axial => edge,
        };
    }
    let two_cylinders = phase.base == Base::HexagonalOrCentred && angles.last() == Some(&90.0);
    let stretch = |axis: usize| if two_cylinders && axis == 1 { 3f64.sqrt() } else { phase.ratios()[axis] };
    // The edge is rounded, so that every processor makes the same guess.
    repeats.iter().enumerate().map(|(axis, &count)| (1e3 * edge).round() / 1e3 * stretch(axis) * count as f64).collect()
}
