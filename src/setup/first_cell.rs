//! The cell that a run starts in: from the input, from the starting file, or from the melt's expected period.

use crate::config::{Config, PerAxis, Source, Symmetry};
use crate::error::{Error, Result};
use crate::geometry::symmetry::tables;
use crate::io::Header;
use crate::model::Cell;
use crate::phases::{Base, Orientation, estimated_lengths};

/// The number of dimensions of the cell.
pub(super) struct Dimension {
    pub count: usize,
    /// Why it is that many, for messages.
    pub reason: String,
}

pub(super) fn dimension(config: &Config, source: &Source, file: Option<&Header>) -> Result<Dimension> {
    let (count, reason) = count_and_reason(config, source, file)?;
    match config.model.environment.imposed.as_ref().map(|imposed| imposed.mesh.len()) {
        Some(own) if own != count => Err(Error::input(
            "external.file",
            format!("is {own}D, but the cell is {count}D, because {reason}; an axis may have one point"),
        )),
        _ => Ok(Dimension { count, reason }),
    }
}

fn count_and_reason(config: &Config, source: &Source, file: Option<&Header>) -> Result<(usize, String)> {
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
    let needed = listed.chain(pattern.phase.map(|phase| phase.dimension())).max().unwrap_or(1).max(1);
    let stands = pattern.orientation == Some(Orientation::Perpendicular);
    if pattern.orientation.is_some() && pattern.shaped_phase().is_none_or(|phase| phase.dimension() == 3) {
        return Err(Error::input("initial.orientation", "is for layers and cylinders; remove it"));
    }
    let needed = needed.max(pattern.phase.map_or(0, |phase| phase.dimension() + usize::from(stands)));
    let name = pattern.phase.map_or("the listed start", |phase| phase.name());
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

fn names_hexagonal_group(config: &Config, dimension: usize) -> bool {
    let Symmetry::Named(text) = &config.symmetry else { return false };
    tables::find(text, dimension).is_some_and(|named| named.settings[0].diagonal != 0)
}

/// What the first cell is chosen from.
pub(super) struct CellQuery<'a> {
    pub config: &'a Config,
    pub file: Option<&'a Header>,
    pub dimension: &'a Dimension,
    /// The wavenumber that ordered phases of the melt are expected to have.
    pub wavenumber: f64,
}

impl CellQuery<'_> {
    /// The cell for so many `repeats` of a start, with no regard for any walls.
    pub fn cell(&self, source: &Source, repeats: &[usize]) -> Result<Cell> {
        let Self { config, file, dimension, wavenumber } = *self;
        let d = repeats.len();
        let phase = if let Source::Pattern(pattern) = source { pattern.phase } else { None };
        let lengths = config
            .cell
            .lengths
            .as_ref()
            .map(|lengths| lengths.expand(d, "cell.lengths", &dimension.reason))
            .transpose()?;
        let angles = match (&config.cell.angles, file, phase) {
            (Some(angles), ..) => angles.expand(Cell::angle_count(d), "cell.angles", &format!("the cell is {d}D"))?,
            (None, Some(header), _) => header.cell.angles.clone(),
            (None, None, _) if names_hexagonal_group(config, d) => {
                [90.0, 90.0, 120.0][3 - Cell::angle_count(d)..].into()
            }
            (None, None, Some(phase)) if lengths.is_none() || phase.base == Base::Hexagonal => phase.angles(d),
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
                estimated_lengths(&config.model, phase, is_along_z, wavenumber, &angles, repeats)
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
