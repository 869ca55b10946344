//! The cell and the walls of a film, and the place of a named phase between them.

use super::first_cell::{CellQuery, Dimension};
use crate::config::{Config, FilmInput, Source};
use crate::error::{Error, Result};
use crate::model::{Cell, Film};
use crate::phases::{Orientation, Pattern, Phase, Placement, estimated_lengths};

/// The film of a run. It takes the repeats along its normal as the periods of the pattern.
pub(super) fn cell(
    query: &CellQuery,
    input: &FilmInput,
    source: &mut Source,
    repeats: &mut [usize],
) -> Result<(Cell, Film)> {
    let CellQuery { config, file, dimension: Dimension { reason, .. }, wavenumber } = *query;
    let d = repeats.len();
    let normal = input.normal.unwrap_or(repeats.len() - 1);
    if normal >= d {
        return Err(Error::input(
            "film.normal",
            format!("is {normal}, but the cell is {d}D, because {reason}; edges count from 0"),
        ));
    }
    let is_estimated = config.cell.lengths.is_none() && file.is_none();
    if is_estimated && input.thickness.is_none() {
        return Err(Error::input("film.thickness", "is missing; give it, as in `thickness: 6`, or give cell.lengths"));
    }
    let across = std::mem::replace(&mut repeats[normal], 1);
    if across > 1 && matches!(source, Source::File(_)) {
        return Err(Error::input("initial.repeats", "would repeat the walls; make it 1 along film.normal"));
    }
    let placed = match &*source {
        Source::Pattern(pattern) => pattern.shaped_phase().map(|phase| {
            let orientation =
                pattern.orientation.or((is_estimated && config.grid.mesh.is_none()).then_some(Orientation::Parallel));
            let edges = Placement::edges(phase, orientation, normal, d);
            (phase, bulk_cell(config, pattern, phase, edges.contains(&normal), wavenumber), edges)
        }),
        Source::File(_) => None,
    };
    let mut cell = match &placed {
        Some((_, bulk, edges)) if is_estimated => {
            let length =
                |a: usize| bulk.lengths[edges.iter().position(|&own| own == a).unwrap_or(0)] * repeats[a] as f64;
            let mut cell = Cell::right_angled((0..d).map(length).collect());
            if let Some(angles) = &config.cell.angles {
                cell.angles = angles.expand(cell.angles.len(), "cell.angles", &format!("the cell is {d}D"))?;
            } else if d == 3 && (edges.len() == 3 || !edges.contains(&normal)) {
                cell.angles[if edges.len() == 3 { 2 } else { normal }] = bulk.angles.last().copied().unwrap_or(90.0);
            }
            cell
        }
        _ => query.cell(source, repeats)?,
    };
    cell.lengths[normal] = input.thickness.unwrap_or(cell.lengths[normal]);
    let is_tilted =
        cell.angles.iter().enumerate().any(|(a, angle)| (d == 2 || a != normal) && (angle - 90.0).abs() > 1e-6);
    if is_tilted || !cell.is_sound() {
        let problem = format!(
            "tilt edge {normal}, which crosses the film; make its angles with the others 90, or choose another film.normal"
        );
        return Err(Error::input("cell.angles", problem));
    }
    let FilmInput { interface, excluded, ref walls, .. } = *input;
    let film = Film {
        normal,
        axis: cell.first_axis() + normal,
        thickness: cell.lengths[normal],
        interface,
        excluded,
        walls: walls.clone(),
    };
    if film.inner() <= 0.0 {
        let problem = format!(
            "is {excluded} Rg, so the walls fill the cell, whose edge of {} Rg includes them; lengthen that, or thin the walls",
            film.thickness
        );
        return Err(Error::input("film.excluded", problem));
    }
    if let Source::Pattern(pattern) = source
        && pattern.is_texture()
    {
        pattern.periods = pattern.periods.or((across > 1).then_some(across as f64));
    }
    if let (Source::Pattern(pattern), Some((phase, bulk, edges))) = (source, placed) {
        let height = bulk.lengths[edges.iter().position(|&own| own == normal).unwrap_or(0)];
        let periods = pattern.periods.or((across > 1).then_some(across as f64));
        let wetted = walls.each_ref().map(|wall| pattern.wets(&config.model, wall, interface));
        let placement = Placement::new(phase, edges, &film, &cell.divided(repeats), height, periods, wetted);
        if placement.orientation == Orientation::Parallel
            && phase.dimension() < 3
            && periods.is_none()
            && !pattern.has_lists()
        {
            let surely = walls.each_ref().map(|wall| pattern.surely_wets(&config.model, wall, interface));
            pattern.rivals = placement.rivals(surely);
        }
        pattern.placement = Some(Box::new(placement));
    }
    Ok((cell, film))
}

/// The expected cell of a phase with no walls. Cylinders that lie in rows take a right-angled one.
fn bulk_cell(config: &Config, pattern: &Pattern, phase: &Phase, is_parallel: bool, wavenumber: f64) -> Cell {
    let angles = if is_parallel && phase.dimension() == 2 { vec![90.0] } else { phase.angles(phase.dimension()) };
    let lengths = estimated_lengths(
        &config.model,
        phase,
        pattern.director.is_none(),
        wavenumber,
        &angles,
        &vec![1; phase.dimension()],
    );
    Cell { lengths, angles }
}
