//! The levels that a solve is planned to run on: its own grid, and coarser ones before it.

use serde::{Deserialize, Serialize};

use super::resolution::{coarsest_mesh, is_large_crystal, least_n_theta, oversampling, stable_n_s, widened};
use crate::grid::{Band, Trim};
use crate::model::{Cell, Grid, Model};
use crate::parallel::Comm;
use crate::physics::spinodal;
use crate::scf::{Budget, Dealias, Discretisation, Equations, LevelSettings, Levels, Problem, StopRule, System};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Level {
    pub grid: Grid,
    /// None stands for the run's own tolerance.
    pub tolerance: Option<f64>,
    /// The share of the interactions that applies. It is below 1 during a continuation.
    pub strength: f64,
    /// Whether the fields leave out the shortest waves of the mesh.
    pub dealiased: bool,
    #[serde(default)]
    pub trim: Option<Trim>,
}

impl Level {
    fn new(grid: Grid, tolerance: Option<f64>, dealiased: bool) -> Self {
        Self { grid, tolerance, strength: 1.0, dealiased, trim: None }
    }

    fn band(&self, problem: &Problem) -> Band {
        let mesh = &self.grid.mesh;
        let band = if self.dealiased {
            Band::dealiased(mesh, &problem.cell.angles, oversampling(&problem.model, mesh.len()))
        } else {
            Band::whole(mesh)
        };
        band.trimmed(self.trim.as_ref())
    }

    /// The equations of `problem` on this level. The `budget` may interrupt their evaluations.
    pub fn system(&self, comm: &Comm, problem: &Problem, cell: &Cell, budget: &dyn Budget) -> System {
        let discretisation = Discretisation { grid: &self.grid, band: self.band(problem), strength: self.strength };
        let mut equations = Equations::new(comm, problem, discretisation, cell);
        equations.melt.work.interrupt = budget.interrupt();
        System::new(problem, equations)
    }
}

/// A way to set about a solve.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    /// Whether it dealiases, and takes a finer grid where that is the solver's to choose.
    is_cautious: bool,
    /// Whether it goes by continuation from weaker interactions.
    is_gradual: bool,
    /// Whether the cell is held until the fields have nearly converged, in case it is what ran away.
    pub cell_waits: bool,
}

/// A solve that fails tries each of these in turn.
pub(crate) const ATTEMPTS: [Attempt; 3] = [
    Attempt { is_cautious: false, is_gradual: false, cell_waits: false },
    Attempt { is_cautious: true, is_gradual: false, cell_waits: true },
    Attempt { is_cautious: true, is_gradual: true, cell_waits: false },
];

/// A coarse solution is off by more than this on the next grid, so solving it further gains nothing.
const COARSE_TOLERANCE: f64 = 1e-3;

/// A grid that may yet be refined is solved only to this tolerance, which is enough to measure its error.
pub(super) fn trial_tolerance(problem: &Problem) -> f64 {
    let enough = match problem.cell.dimension() {
        // Deep within a wall the mask is so small that a larger residual leaves the pressure there unknown.
        _ if problem.model.environment.has_mask() => 0.1 * COARSE_TOLERANCE,
        // The next grid is so much dearer that it pays to find the soft modes on this one.
        3 => COARSE_TOLERANCE,
        _ => 3.0 * COARSE_TOLERANCE,
    };
    problem.settings.tolerance.max(if problem.settings.stop_on == StopRule::Residual { enough } else { 0.0 })
}

fn coarse_tolerance(problem: &Problem) -> f64 {
    let settings = &problem.settings;
    settings.tolerance.max(match settings.stop_on {
        // A soft mode can be far off while the residual is small.
        StopRule::Residual if is_large_crystal(problem) => 0.1 * COARSE_TOLERANCE,
        StopRule::Residual => COARSE_TOLERANCE,
        StopRule::Xi | StopRule::Energy => 100.0 * settings.tolerance,
    })
}

fn halved(grid: &Grid, least_mesh: &[usize], least_n_theta: usize) -> Grid {
    let mesh = grid.mesh.iter().zip(least_mesh).map(|(&n, &least)| n.div_ceil(2).max(least).min(n)).collect();
    let n_theta = grid.n_theta.div_ceil(2).max(least_n_theta).min(grid.n_theta);
    Grid { mesh, n_s: grid.n_s.div_ceil(2), ..grid.clone() }.with_n_theta(n_theta)
}

/// Ever coarser grids, for as long as each is safe and saves most of the work.
fn automatic_grids(problem: &Problem, dealiased: bool) -> Vec<Grid> {
    let least_mesh = coarsest_mesh(problem, dealiased);
    let least_degrees = least_n_theta(&problem.model, problem.cell.dimension());
    let cost = |grid: &Grid| grid.points() * if problem.model.has_wormlike() { grid.n_theta.pow(2) } else { 1 };
    let coarser = |grid: &Grid| {
        let mut coarse = halved(grid, &least_mesh, least_degrees);
        coarse.mesh = problem.group.fitting_mesh(&coarse.mesh);
        (2 * cost(&coarse) <= cost(grid)).then_some(coarse)
    };
    std::iter::successors(coarser(&problem.grid), coarser).collect()
}

/// The grid of an entry of `solver.levels`. What that leaves out is as on the `finest` grid.
fn listed_grid(listed: &LevelSettings, finest: &Grid) -> Grid {
    let n_theta = listed.n_theta.unwrap_or(finest.n_theta);
    Grid {
        mesh: listed.mesh.clone().unwrap_or_else(|| finest.mesh.clone()),
        n_theta,
        n_phi: listed.n_phi.unwrap_or(if n_theta == finest.n_theta { finest.n_phi } else { 2 * n_theta + 1 }),
        n_s: listed.n_s.unwrap_or(finest.n_s),
        n_lengths: finest.n_lengths,
    }
}

/// The last grid of the plan. A cautious attempt widens it, since a grid that the solver chose may be what failed.
fn finest_grid(problem: &Problem, attempt: Attempt) -> Grid {
    let grid = &problem.grid;
    if !attempt.is_cautious || problem.settings.contour.is_some() {
        return grid.clone();
    }
    let mesh = if problem.refine.mesh { widened(problem, &grid.mesh) } else { grid.mesh.clone() };
    let more_degrees = if problem.refine.n_theta { 2 * (grid.n_theta / 4) } else { 0 };
    Grid { mesh, ..grid.clone() }.with_n_theta(grid.n_theta + more_degrees)
}

/// The levels before the `last`, coarsest first. Those that the solver chooses may be `dealiased` though it is not.
fn coarser_levels(problem: &Problem, last: &Level, dealiased: bool) -> Vec<Level> {
    let settings = &problem.settings;
    let tolerance = Some(coarse_tolerance(problem));
    let level_on = |mut grid: Grid| {
        // Halving n_s is safe for the drift, which halves too, but not for the fields.
        if let Some(scheme) = settings.contour {
            grid.n_s = stable_n_s(scheme, &problem.model, &problem.cell, &grid).unwrap_or(last.grid.n_s);
        }
        Level::new(grid, tolerance, dealiased)
    };
    let mut levels: Vec<Level> = match &settings.levels {
        _ if settings.max_iterations == 0 => Vec::new(),
        Levels::Auto if problem.warm || problem.cell.dimension() == 1 && problem.refine.mesh => Vec::new(),
        Levels::Auto => automatic_grids(problem, dealiased).into_iter().rev().map(level_on).collect(),
        Levels::Count(count) => {
            let halvings = std::iter::successors(Some(last.grid.clone()), |grid| Some(halved(grid, &[8; 3], 4)));
            let grids: Vec<Grid> = halvings.take(*count).skip(1).collect();
            grids.into_iter().rev().map(level_on).collect()
        }
        Levels::List(list) => {
            let level = |own: &LevelSettings| {
                Level::new(listed_grid(own, &last.grid), own.tolerance.or(tolerance), last.dealiased)
            };
            list.iter().map(level).collect()
        }
    };
    levels.pop_if(|level| level.grid == last.grid);
    levels
}

/// Levels like `first` with weaker interactions. They rise from just inside the spinodal, where every phase is smooth,
/// in steps of at most 20%.
fn continuation(model: &Model, first: &Level) -> Vec<Level> {
    let weakest = (1.3 / spinodal::instability(model).gain).min(1.0);
    let steps = (-weakest.ln() / 0.2).ceil() as i32;
    let weaker = |step: i32| Level {
        strength: weakest.powf(f64::from(step) / f64::from(steps)),
        tolerance: Some(COARSE_TOLERANCE),
        ..first.clone()
    };
    (1..=steps).rev().map(weaker).collect()
}

/// The levels of a run, coarsest first. The last is the problem's own grid.
pub(crate) fn plan(problem: &Problem, attempt: Attempt) -> Vec<Level> {
    let settings = &problem.settings;
    let may_dealias = problem.dealias == Dealias::IfNeeded && settings.max_iterations > 0;
    let dealiases_on_the_way = may_dealias && problem.dealiases_cheaply() && settings.levels == Levels::Auto;
    let is_known_to_alias = dealiases_on_the_way && problem.aliases && settings.has_safeguards();
    let dealiased = problem.dealias == Dealias::Always || (may_dealias && attempt.is_cautious) || is_known_to_alias;
    let is_trial = (problem.refine.any() && settings.max_iterations > 0) || (may_dealias && dealiased);

    let last = Level::new(finest_grid(problem, attempt), is_trial.then(|| trial_tolerance(problem)), dealiased);
    let mut levels = coarser_levels(problem, &last, dealiased || dealiases_on_the_way);
    levels.push(last);
    if attempt.is_cautious && levels.len() > 2 && settings.levels == Levels::Auto {
        levels.remove(0);
    }
    if attempt.is_gradual {
        levels.splice(..0, continuation(&problem.model, &levels[0]));
    }
    levels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    const CYLINDERS: &str = "model: {chi_n: 18, eta_n: 9, f: 0.7, lambda: 100, beta: 2}\ninitial: {phase: hexagonal}\n";

    fn planned(keys: &str, attempt: usize) -> Vec<Level> {
        plan(&testing::problem(&format!("{CYLINDERS}{keys}")), ATTEMPTS[attempt])
    }

    #[test]
    fn a_given_grid_is_reached_through_cheaper_ones_and_solved_in_full() {
        let levels = planned("grid: {mesh: 96, n_theta: 15}", 0);
        let meshes: Vec<usize> = levels.iter().map(|level| level.grid.mesh[0]).collect();
        assert_eq!(meshes, [24, 48, 96]);
        assert!(levels[..2].iter().all(|level| level.dealiased && level.tolerance == Some(COARSE_TOLERANCE)));
        assert!(!levels[2].dealiased && levels[2].tolerance.is_none());
    }

    #[test]
    fn a_grid_that_the_solver_chose_is_only_a_trial() {
        assert_eq!(planned("", 0).last().unwrap().tolerance, Some(3.0 * COARSE_TOLERANCE));
    }

    #[test]
    fn later_attempts_widen_only_what_the_user_left_open_and_the_last_rises_in_strength() {
        let last_grid = |keys: &str, attempt: usize| planned(keys, attempt).pop().unwrap().grid;
        assert!(last_grid("", 1).mesh[0] > last_grid("", 0).mesh[0]);
        assert_eq!(last_grid("grid: {mesh: 30, n_theta: 7}", 1), last_grid("grid: {mesh: 30, n_theta: 7}", 0));
        let strengths: Vec<f64> = planned("", 2).iter().map(|level| level.strength).collect();
        assert!(strengths[0] < 1.0 && strengths.is_sorted() && strengths.last() == Some(&1.0), "{strengths:?}");
    }
}
