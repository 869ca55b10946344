//! The cell that a run starts in: from the input, from the starting file, or from the melt's expected period.

use std::f64::consts::TAU;

use crate::config::{Config, PerAxis, Source, Symmetry};
use crate::error::{Error, Result};
use crate::geometry::symmetry::tables;
use crate::io::Header;
use crate::model::{ALIGNS, Cell, Model, Stiffness};
use crate::phases::{Orientation, Phase, expected_wavenumber};
use crate::physics::response;

/// The number of dimensions, and the reason for it.
pub(super) fn dimension(config: &Config, source: &Source, file: Option<&Header>) -> Result<(usize, String)> {
    let count = |count: Option<usize>, what: &str| count.map(|count| (count, format!("{what} has {count}")));
    let lengths = count(config.cell.lengths.as_ref().and_then(PerAxis::count), "cell.lengths");
    let mesh = count(config.grid.mesh.as_ref().and_then(PerAxis::count), "grid.mesh");
    let Source::Pattern(pattern) = source else {
        let dimension = file.map_or(1, |header| header.mesh.len());
        return Ok((dimension, format!("initial.file is {dimension}D")));
    };
    let listed = pattern
        .domains
        .iter()
        .map(|domain| domain.center.len())
        .chain(pattern.waves.iter().map(|wave| wave.index.len()));
    let needed = listed.chain(pattern.phase.map(|phase| phase.dimension)).max().unwrap_or(1).max(1);
    let stands = pattern.orientation == Some(Orientation::Perpendicular);
    if pattern.orientation.is_some() && pattern.shaped_phase().is_none_or(|phase| phase.dimension == 3) {
        return Err(Error::input("initial.orientation", "is for layers and cylinders; remove it"));
    }
    let needed = needed.max(pattern.phase.map_or(0, |phase| phase.dimension + usize::from(stands)));
    let name = pattern.phase.map_or("the listed start", |phase| phase.name);
    let key = if lengths.is_some() { "cell.lengths" } else { "grid.mesh" };
    // With nothing else to say how many lengths there are, [4,8] may well mean 4.8.
    if !config.cell.comma_hint.is_empty()
        && mesh.is_none()
        && lengths.as_ref().is_some_and(|(count, _)| *count > needed)
    {
        return Err(Error::input(key, format!("has more entries than {name} needs{}", config.cell.comma_hint)));
    }
    let imposed = count(config.model.environment.imposed.as_ref().map(|imposed| imposed.mesh.len()), "external.file");
    let normal = config.film.as_ref().map(|film| film.normal);
    match lengths.or(mesh).or(imposed) {
        Some((count, _)) if count < needed => Err(Error::input(
            key,
            format!("has {count} entries, but {name} needs {needed}; give {needed}, or one number for all"),
        )),
        Some((count, reason)) => Ok((count, reason + config.cell.comma_hint)),
        None if normal.flatten().is_some_and(|normal| normal >= needed) => {
            Ok((normal.flatten().unwrap_or(0) + 1, "of film.normal".into()))
        }
        // A field has an axis, so the normal is z whatever the phase.
        None if normal == Some(None) && needed == 2 && config.model.environment.field_axis().is_some() => {
            Ok((3, "a film in a field is 1D or 3D".into()))
        }
        None => Ok((needed, format!("{name} is {needed}D"))),
    }
}

/// How far the cohesion of aligned rods widens layers beyond the period at the spinodal.
const WIDENING: f64 = 1.25;
const AXIAL_WIDENING: f64 = 1.2;
const PUCK_WIDENING: f64 = 1.3;

/// ⟨θ²⟩ along a block in a pure, well-aligned domain. In the field m = ηN S, a small θ is a harmonic oscillator of
/// frequency ω = 2√(Dm) with free ends, so ⟨θ²⟩ = (1 + ωL coth ωL) / 2mL.
fn spread(eta_n: f64, diffusion: f64, length: f64) -> f64 {
    let improved = |square: f64, _| {
        let field = eta_n * (1.0 - 1.5 * square).max(0.5);
        let phase = (2.0 * (diffusion * field).sqrt() * length).max(1e-6);
        (1.0 + phase / phase.tanh()) / (2.0 * field * length)
    };
    (0..4).fold(0.0, improved).min(0.5)
}

/// Well-aligned rods fill a layer only if it is a whole number of their lengths thick. Between such periods the free
/// energy has maxima, and the pressure is hard to find.
fn commensurate_period(model: &Model, period: f64) -> f64 {
    let extents =
        model.rods().map(|rod| rod.span * (1.0 - 0.5 * spread(model.eta_n, rod.bending / rod.length, rod.length)));
    let longest = extents.fold(0.0, f64::max);
    let monolayer = longest / model.wormlike_fraction();
    monolayer * (WIDENING * period / monolayer).round().max(1.0)
}

/// The melt whose rods reach as far sideways, with no order, as these do when they stand along z.
fn seen_from_above(model: &Model) -> Model {
    let mut seen = model.clone();
    for (index, monomer) in seen.monomers.iter_mut().enumerate() {
        let blocks = model.chains.iter().flat_map(|chain| &chain.blocks).filter(|block| block.monomer == index);
        let length = blocks.map(|block| block.length).fold(1e-3, f64::max);
        if let Stiffness::Wormlike { beta, diffusion } = &mut monomer.stiffness {
            *beta *= (1.5 * spread(model.eta_n, *diffusion, length)).sqrt();
        }
    }
    seen
}

pub(super) fn estimated_lengths(
    model: &Model,
    (phase, is_along_z): (&Phase, bool),
    wavenumber: f64,
    angles: &[f64],
    repeats: &[usize],
) -> Vec<f64> {
    let mut edge = TAU * phase.periods.max(1.0) / wavenumber;
    if phase.name == "uniform" {
        // The stability check then meets the least stable wave.
        edge = Some(TAU / response::instability(model, 1.0).wavenumber)
            .filter(|period| *period < 10.0 * edge)
            .unwrap_or(edge);
    }
    if model.alignment() > 1.5 * ALIGNS {
        match phase.name {
            "lamellar" | "smectic-a" => edge = commensurate_period(model, edge),
            // Tilted rods fit any period.
            "smectic-c" => edge *= WIDENING,
            "hexagonal" | "square" | "tiling-3-8" if is_along_z => {
                edge = edge.min(AXIAL_WIDENING * TAU * phase.periods / expected_wavenumber(&seen_from_above(model)))
            }
            // Aligned rods gather in flat pucks, which their cohesion widens.
            "bct" => edge *= PUCK_WIDENING,
            _ => {}
        }
    }
    let two_cylinders = phase.name == "hexagonal" && angles.last() == Some(&90.0);
    let stretch = |axis: usize| if two_cylinders && axis == 1 { 3f64.sqrt() } else { phase.ratios()[axis] };
    // Rounded, so that every processor makes the same guess.
    repeats.iter().enumerate().map(|(axis, &count)| (1e3 * edge).round() / 1e3 * stretch(axis) * count as f64).collect()
}

fn names_hexagonal_group(config: &Config, dimension: usize) -> bool {
    let Symmetry::Named(text) = &config.symmetry else { return false };
    tables::find(text, dimension).is_some_and(|named| named.settings[0].diagonal != 0)
}

pub(super) fn cell(
    config: &Config,
    source: &Source,
    file: Option<&Header>,
    repeats: &[usize],
    reason: &str,
    wavenumber: f64,
) -> Result<Cell> {
    let (d, phase) = (repeats.len(), if let Source::Pattern(pattern) = source { pattern.phase } else { None });
    let lengths = config.cell.lengths.as_ref().map(|lengths| lengths.expand(d, "cell.lengths", reason)).transpose()?;
    let angles = match (&config.cell.angles, file, phase) {
        (Some(angles), ..) => angles.expand(Cell::angle_count(d), "cell.angles", &format!("the cell is {d}D"))?,
        (None, Some(header), _) => header.cell.angles.clone(),
        (None, None, _) if names_hexagonal_group(config, d) => [90.0, 90.0, 120.0][3 - Cell::angle_count(d)..].into(),
        (None, None, Some(phase)) if lengths.is_none() || phase.has_hexagonal_group() => phase.angles(d),
        _ => vec![90.0; Cell::angle_count(d)],
    };
    let lengths = match (lengths, file, phase) {
        (Some(lengths), ..) => lengths,
        (None, Some(header), _) => {
            header.cell.lengths.iter().zip(repeats).map(|(length, &count)| length * count as f64).collect()
        }
        (None, None, Some(phase)) => {
            let is_along_z =
                matches!(source, Source::Pattern(pattern) if pattern.director.is_none_or(|n| n[2].abs() > 0.9));
            estimated_lengths(&config.model, (phase, is_along_z), wavenumber, &angles, repeats)
        }
        (None, None, None) => {
            return Err(Error::input(
                "cell.lengths",
                "is missing; listed domains and modes need a cell, as in `cell: {lengths: [4, 4]}`",
            ));
        }
    };
    let cell = Cell { lengths, angles };
    if !cell.is_sound() {
        return Err(Error::input(
            "cell.angles",
            "make a degenerate cell; each must be less than the sum of the others, and all three less than 360",
        ));
    }
    Ok(cell)
}

/// Two cylinders in a square cell form a square lattice, where no stress tells one edge from the other. So a cell
/// that is free to change its shape starts some way off it, with the same area.
pub(super) fn leave_square(cell: &mut Cell, repeats: &[usize]) {
    const LEAST_RATIO: f64 = 1.4;
    let ratio = cell.lengths[1] * repeats[0] as f64 / (cell.lengths[0] * repeats[1] as f64);
    if (cell.angles[cell.angles.len() - 1] - 90.0).abs() < 2.5 && ratio.ln().abs() < LEAST_RATIO.ln() {
        let stretch = (if ratio < 1.0 { LEAST_RATIO.recip() } else { LEAST_RATIO } / ratio).sqrt();
        cell.lengths[0] /= stretch;
        cell.lengths[1] *= stretch;
    }
}
