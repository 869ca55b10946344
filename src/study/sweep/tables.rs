//! `sweep.csv`, `boundaries.csv`, and the lines that a sweep prints at its end.

use super::boundary::Crossing;
use super::ledger::{Solved, stable};
use super::plan::Plan;
use crate::error::Result;
use crate::output::folder::{BOUNDARIES, Folder, SWEEP, SWEEP_POINTS};
use crate::output::{number, write_table};
use crate::solver::Status;

const COLUMNS: &str = "phase,structure,status,free_energy,stable,credited,length_1,length_2,length_3,angle_1,angle_2,angle_3,order,tilt_degrees,grid_error,warnings,fields";

fn header(plan: &Plan, columns: &str) -> Vec<String> {
    plan.keys().into_iter().chain(columns.split(',').map(String::from)).collect()
}

fn row(solved: &Solved, is_stable: bool) -> Vec<String> {
    let found = solved.outcome.as_ref().ok();
    let optional = |value: Option<f64>| value.filter(|value| value.is_finite()).map_or(String::new(), number);
    let mut row: Vec<String> = solved.place.iter().map(|value| number(*value)).collect();
    row.extend([
        solved.phase.clone(),
        found.map_or(String::new(), |found| found.structure.clone()),
        found.map_or("failed", |found| found.status.name()).into(),
        optional(found.map(|found| found.free_energy)),
        is_stable.to_string(),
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
    row
}

pub(super) fn write_points(folder: &Folder, plan: &Plan, grid: &[Vec<Solved>]) -> Result<()> {
    let rows = grid
        .iter()
        .flat_map(|point| point.iter().enumerate().map(|(phase, solved)| row(solved, stable(point) == Some(phase))));
    write_table(&folder.file(SWEEP), [header(plan, COLUMNS)].into_iter().chain(rows))
}

pub(super) fn write_boundaries(folder: &Folder, plan: &Plan, crossings: &[Crossing]) -> Result<()> {
    let row = |crossing: &Crossing| {
        let place = crossing.place.iter().map(|value| number(*value));
        place
            .chain(crossing.phases.map(|phase| plan.labels[phase].clone()))
            .chain([format!("{:.1e}", crossing.uncertainty)])
            .collect()
    };
    let header = header(plan, "phase_a,phase_b,uncertainty");
    write_table(&folder.file(BOUNDARIES), [header].into_iter().chain(crossings.iter().map(row)))
}

pub(super) fn digest(plan: &Plan, grid: &[Vec<Solved>], crossings: &[Crossing]) -> String {
    let at = |place: &[f64]| {
        plan.keys().iter().zip(place).map(|(key, value)| format!("{key} = {value:.6}")).collect::<Vec<_>>().join(", ")
    };
    let mut text = String::new();
    for (phase, label) in plan.labels.iter().enumerate() {
        let found = grid.iter().filter(|point| point[phase].credited).count();
        let lowest = grid.iter().filter(|point| stable(point) == Some(phase)).count();
        text += &format!("{label:<12} found at {found} of {} points, stable at {lowest}\n", grid.len());
    }
    for crossing in crossings {
        let [a, b] = crossing.phases.map(|phase| &plan.labels[phase]);
        text += &format!("boundary     {a} | {b} at {}\n", at(&crossing.place));
    }
    for point in grid {
        let lowest = stable(point).and_then(|phase| point[phase].energy()).unwrap_or(f64::INFINITY);
        for solved in point.iter().filter(|solved| !solved.credited) {
            let remark = match &solved.outcome {
                Ok(found) if found.status == Status::Converged && found.free_energy > lowest - 1e-5 => continue,
                Ok(found) if found.status == Status::Converged => {
                    format!("turned into {}, which is lower than every phase listed", found.structure)
                }
                _ => "did not converge, so it is left out of the comparison".into(),
            };
            text += &format!("warning      at {}, {} {remark}\n", at(&solved.place), solved.phase);
        }
    }
    text
}
