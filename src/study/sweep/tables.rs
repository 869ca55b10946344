//! `sweep.csv`, `boundaries.csv`, `undetermined.csv`, and the lines that a sweep prints at its end.

use super::boundary::{Crossing, Kind};
use super::contest::stable;
use super::plan::Plan;
use crate::error::Result;
use crate::output::folder::{BOUNDARIES, Folder, SWEEP, SWEEP_POINTS, UNDETERMINED};
use crate::output::{number, write_table};
use crate::study::batch::Solved;

const COLUMNS: &str = "phase,structure,status,free_energy,stable,credited,length_1,length_2,length_3,angle_1,angle_2,angle_3,order,tilt_degrees,grid_error,warnings,fields,start,stable_phase,space_group,saddle,eigenvalue";

fn header(plan: &Plan, columns: &str) -> Vec<String> {
    plan.keys().into_iter().chain(columns.split(',').map(String::from)).collect()
}

fn row(solved: &Solved, winner: Option<&Solved>) -> Vec<String> {
    let found = solved.outcome.as_ref().ok();
    let optional = |value: Option<f64>| value.filter(|value| value.is_finite()).map_or(String::new(), number);
    let mut row: Vec<String> = solved.place.iter().map(|value| number(*value)).collect();
    row.extend([
        solved.phase.clone(),
        found.map_or(String::new(), |found| found.structure.clone()),
        found.map_or(if solved.is_tried() { "failed" } else { "not_tried" }, |found| found.status.name()).into(),
        optional(found.map(|found| found.free_energy)),
        winner.is_some_and(|winner| winner.phase == solved.phase).to_string(),
        solved.credited.to_string(),
    ]);
    row.extend((0..3).map(|i| optional(found.and_then(|found| found.cell.lengths.get(i).copied()))));
    row.extend((0..3).map(|i| optional(found.and_then(|found| found.cell.angles.get(i).copied()))));
    row.extend(
        [
            found.and_then(|found| found.order),
            found.and_then(|found| found.tilt_degrees),
            found.map(|found| found.grid_error),
        ]
        .map(optional),
    );
    row.push(match &solved.outcome {
        Ok(found) => found.warnings.iter().map(|warning| &warning.code[..]).collect::<Vec<_>>().join(" "),
        Err(problem) => problem.clone(),
    });
    row.push(if solved.credited { format!("{SWEEP_POINTS}/{}.h5", solved.name) } else { String::new() });
    row.push(if solved.is_tried() { solved.start().into() } else { String::new() });
    row.push(winner.map_or("undetermined", |winner| &winner.phase).into());
    let stability = found.and_then(|found| found.stability);
    row.push(found.and_then(|found| found.space_group.clone()).unwrap_or_default());
    row.push(stability.map_or(String::new(), |found| (!found.stable).to_string()));
    row.push(optional(stability.map(|found| found.eigenvalue)));
    row
}

pub(super) fn write_points(folder: &Folder, plan: &Plan, grid: &[Vec<Solved>]) -> Result<()> {
    let rows = grid
        .iter()
        .flat_map(|point| point.iter().map(|solved| row(solved, stable(point).ok().map(|phase| &point[phase]))));
    write_table(&folder.file(SWEEP), [header(plan, COLUMNS)].into_iter().chain(rows))
}

/// The points, and the stretches between points, where the stable phase is not known: each with its half-width and why.
fn undetermined<'a>(grid: &'a [Vec<Solved>], crossings: &'a [Crossing]) -> Vec<(&'a [f64], f64, String)> {
    let points = grid.iter().filter_map(|point| Some((&point[0].place[..], 0.0, stable(point).err()?)));
    let stretches = crossings.iter().filter_map(|Crossing { place, phases: [a, b], uncertainty, kind }| match kind {
        Kind::Undetermined(reason) => Some((&place[..], *uncertainty, format!("between {a} and {b}, {reason}"))),
        Kind::Crossing | Kind::Limit | Kind::Instability => None,
    });
    points.chain(stretches).collect()
}

fn boundaries(crossings: &[Crossing]) -> impl Iterator<Item = (&Crossing, &'static str)> {
    crossings.iter().filter_map(|crossing| match crossing.kind {
        Kind::Crossing => Some((crossing, "crossing")),
        Kind::Limit => Some((crossing, "limit")),
        Kind::Instability => Some((crossing, "instability")),
        Kind::Undetermined(_) => None,
    })
}

pub(super) fn write_boundaries(
    folder: &Folder,
    plan: &Plan,
    grid: &[Vec<Solved>],
    crossings: &[Crossing],
) -> Result<()> {
    let row = |place: &[f64], rest: &[&str]| {
        place.iter().map(|value| number(*value)).chain(rest.iter().map(|text| text.to_string())).collect()
    };
    let open = undetermined(grid, crossings)
        .into_iter()
        .map(|(place, width, reason)| row(place, &[&format!("{width:.1e}"), &reason]));
    write_table(&folder.file(UNDETERMINED), [header(plan, "uncertainty,reason")].into_iter().chain(open))?;
    let found = boundaries(crossings).map(|(Crossing { place, phases: [a, b], uncertainty, .. }, kind)| {
        row(place, &[a, b, &format!("{uncertainty:.1e}"), kind])
    });
    write_table(&folder.file(BOUNDARIES), [header(plan, "phase_a,phase_b,uncertainty,kind")].into_iter().chain(found))
}

pub(super) fn digest(plan: &Plan, grid: &[Vec<Solved>], crossings: &[Crossing]) -> String {
    let at = |place: &[f64]| {
        plan.keys().iter().zip(place).map(|(key, value)| format!("{key} = {value:.6}")).collect::<Vec<_>>().join(", ")
    };
    let mut text = String::new();
    for (phase, Solved { phase: label, .. }) in grid[0].iter().enumerate() {
        let found = grid.iter().filter(|point| point[phase].credited).count();
        let lowest = grid.iter().filter(|point| stable(point) == Ok(phase)).count();
        let remark =
            if plan.listed(label).is_none() { "; it is not listed, but another phase turned into it" } else { "" };
        text += &format!("{label:<12} found at {found} of {} points, stable at {lowest}{remark}\n", grid.len());
    }
    for (Crossing { place, phases: [a, b], .. }, _) in boundaries(crossings) {
        text += &format!("boundary     {a} | {b} at {}\n", at(place));
    }
    for (place, _, reason) in undetermined(grid, crossings) {
        text += &format!("warning      undetermined at {}: {reason}\n", at(place));
    }
    text
}
