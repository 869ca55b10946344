//! The free energies along each row of a sweep, from all of its solves: at its points, its boundaries and its tie lines.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::plane::{Direction, Point, span};
use super::sweep_table::SweepTable;
use super::two_phase::TieLine;
use crate::io::names::SWEEP_POINTS;
use crate::result::Summary;

/// The curves about a common tangent are shown over this many lengths of its tie line.
const TANGENT_WINDOW: f64 = 1.8;
/// A short tie line still gets a window this wide, in volume fraction.
const NARROWEST_TANGENT_WINDOW: f64 = 0.25;

#[derive(Serialize)]
pub(crate) struct Energies {
    /// The rows run along this key, which is the first that takes more than one value.
    pub key: String,
    /// The other key, which is fixed within a row.
    pub fixed_key: Option<String>,
    /// The column of `sweep.csv` that the curves show.
    pub potential: &'static str,
    pub rows: Vec<EnergyRow>,
}

#[derive(Serialize)]
pub(crate) struct EnergyRow {
    /// The value of the fixed key.
    pub at: f64,
    /// The energy of each phase against the key. It is NaN, stored as null, at a point where the phase was not found.
    pub curves: Vec<Vec<Point>>,
    pub lowest: Baseline,
    pub tangents: Vec<Tangent>,
    /// The values of the key at which one single phase gives way to another.
    pub boundaries: Vec<f64>,
}

/// What a chart subtracts from the curves. They are drawn only at the values of the key that it lists.
#[derive(Serialize)]
pub(crate) struct Baseline {
    pub points: Vec<Point>,
    /// The numbers of the phases that are worth showing against it.
    pub phases: Vec<usize>,
}

/// The common tangent of two phases that coexist.
#[derive(Serialize)]
pub(crate) struct Tangent {
    pub ends: [f64; 2],
    pub baseline: Baseline,
}

impl EnergyRow {
    /// The curve of a phase, as a baseline for all of them.
    pub fn baseline_of(&self, phase: usize) -> Baseline {
        let points = self.curves[phase].iter().copied().filter(|point| point.1.is_finite()).collect();
        Baseline { points, phases: (0..self.curves.len()).collect() }
    }

    /// The curve of a phase less a baseline. It is empty if the phase is not shown against that.
    pub fn above(&self, baseline: &Baseline, phase: usize) -> Vec<Point> {
        let difference = |point: &Point| {
            let base = baseline.points.iter().find(|base| base.0 == point.0)?;
            Some((point.0, point.1 - base.1))
        };
        self.curves[phase].iter().filter(|_| baseline.phases.contains(&phase)).filter_map(difference).collect()
    }
}

/// The part of a solve's record that the curves need.
#[derive(Deserialize)]
struct SolveRecord {
    phase: String,
    place: Vec<f64>,
    outcome: Result<Summary, String>,
    credited: bool,
}

struct Solve {
    phase: usize,
    place: Point,
    energy: f64,
}

/// The credited solves that have a record. Those between the points are in no table.
fn recorded_solves(sweep: &SweepTable, folder: &Path) -> Vec<Solve> {
    let files = std::fs::read_dir(folder.join(SWEEP_POINTS)).into_iter().flatten().flatten().map(|entry| entry.path());
    let solve = |path: PathBuf| {
        let record: SolveRecord = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        let phase = sweep.phases.iter().position(|phase| *phase == record.phase).filter(|_| record.credited)?;
        let place = (*record.place.first()?, record.place.get(1).copied().unwrap_or(0.0));
        Some(Solve { phase, place: sweep.snapped(place), energy: record.outcome.ok()?.potential() })
    };
    files.filter(|path| path.extension().is_some_and(|extension| extension == "json")).filter_map(solve).collect()
}

/// The least energy at each value of the key, in the order of the key.
fn lower_envelope(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let least = |alike: &[Point]| (alike[0].0, alike.iter().map(|point| point.1).fold(f64::NAN, f64::min));
    points.chunk_by(|a, b| a.0 == b.0).map(least).collect()
}

/// Between the points of the sweep a solve counts only beside one of another phase, or it would always seem the lowest.
fn lowest_energies(curves: &[Vec<Point>], listed: &[f64]) -> Vec<Point> {
    let found: Vec<Point> = curves.iter().flatten().copied().filter(|point| point.1.is_finite()).collect();
    let is_compared = |x: f64| listed.contains(&x) || found.iter().filter(|point| point.0 == x).count() > 1;
    lower_envelope(found.iter().copied().filter(|point| is_compared(point.0)).collect())
}

fn tangent(tie: &TieLine, direction: Direction, curves: &[Vec<Point>]) -> Tangent {
    let ends = tie.ends.map(|end| direction.along(end));
    let length = ends[1] - ends[0];
    let slope = (tie.free_energies[1] - tie.free_energies[0]) / length;
    let window = (TANGENT_WINDOW * length).max(NARROWEST_TANGENT_WINDOW);
    let is_near = |x: &f64| (2.0 * x - ends[0] - ends[1]).abs() <= window;
    let places = curves.iter().flatten().map(|point| point.0).filter(is_near);
    let line = places.map(|x| (x, tie.free_energies[0] + slope * (x - ends[0])));
    let points = lower_envelope(line.filter(|point| point.1.is_finite()).collect());
    Tangent { ends, baseline: Baseline { points, phases: (0..curves.len()).collect() } }
}

impl Energies {
    pub(super) fn of(sweep: &SweepTable, folder: &Path) -> Self {
        let runs_along_second_key = sweep.width() == 1 && sweep.points() > 1;
        let direction = if runs_along_second_key { Direction::Y } else { Direction::X };
        let row_length = if runs_along_second_key { sweep.points() } else { sweep.width() };
        let potential = sweep.potential();
        let recorded = recorded_solves(sweep, folder);
        let ties = sweep.tie_lines();
        let crossings = sweep.single_phase_crossings();

        let row = |first_point: usize| {
            let points = first_point..first_point + row_length;
            let at = direction.across(sweep.at(first_point));
            let is_in_row = |place: Point| direction.across(place) == at;
            let listed: Vec<f64> = points.clone().map(|point| direction.along(sweep.at(point))).collect();
            let own_ties: Vec<&TieLine> = ties.iter().filter(|tie| tie.ends.into_iter().all(is_in_row)).collect();
            // A tie line may end beyond the points of the sweep, and the curves must reach their common tangent there.
            let tie_ends = own_ties.iter().flat_map(|tie| tie.ends).map(|end| direction.along(end));
            let reach = span(listed.iter().copied().chain(tie_ends), 1e-9);
            let is_between = |x: &f64| reach.contains(x) && !listed.contains(x);
            let curve = |phase: usize| {
                let tabulated = points.clone().map(|point| sweep.value(point, phase, potential));
                let own = recorded.iter().filter(|solve| solve.phase == phase && is_in_row(solve.place));
                let own = own.map(|solve| (direction.along(solve.place), solve.energy));
                let between = own.filter(|point| is_between(&point.0));
                lower_envelope(listed.iter().copied().zip(tabulated).chain(between).collect())
            };
            let curves: Vec<Vec<Point>> = (0..sweep.phases.len()).map(curve).collect();
            // The uniform melt lies far above the ordered phases, and would flatten their curves where it never wins.
            let is_worth_showing = |&phase: &usize| {
                phase != sweep.uniform() || points.clone().any(|point| sweep.stable(point) == Some(phase))
            };
            let phases = (0..curves.len()).filter(is_worth_showing).collect();
            let boundaries = crossings.iter().map(|crossing| crossing.place).filter(|&place| is_in_row(place));
            EnergyRow {
                at,
                lowest: Baseline { points: lowest_energies(&curves, &listed), phases },
                tangents: own_ties.iter().map(|tie| tangent(tie, direction, &curves)).collect(),
                boundaries: boundaries.map(|place| direction.along(place)).collect(),
                curves,
            }
        };
        Self {
            key: sweep.keys[usize::from(runs_along_second_key)].clone(),
            fixed_key: sweep.keys.get(usize::from(!runs_along_second_key)).cloned(),
            potential,
            rows: (0..sweep.points()).step_by(row_length).map(row).collect(),
        }
    }
}

#[test]
fn a_lone_solve_between_the_points_is_not_taken_for_the_lowest() {
    let first = vec![(0.0, 1.0), (0.25, 9.0), (0.5, 3.0), (1.0, f64::NAN)];
    let second = vec![(0.0, 2.0), (0.5, 2.5), (1.0, 4.0)];
    assert_eq!(lowest_energies(&[first, second], &[0.0, 1.0]), [(0.0, 1.0), (0.5, 2.5), (1.0, 4.0)]);
}
