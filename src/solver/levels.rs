//! The cascadic multi-level method: solve coarsely, interpolate, and go on.

use serde::{Deserialize, Serialize};

use super::band::needs_wide_margin;
use super::refine::{interface_points, least_n_theta};
use super::settings::{Dealias, LevelSettings, Levels, Problem, StopRule};
use super::trim::Trim;
use crate::model::Grid;
use crate::propagator::stability::stable_n_s;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Level {
    pub grid: Grid,
    /// None is the run's own tolerance.
    pub tolerance: Option<f64>,
    /// The share of χN and ηN that applies. Below 1 during a continuation.
    pub strength: f64,
    /// Whether the fields leave out the shortest waves of the mesh. Wormlike propagators alias those, so that the
    /// density can respond to them with the wrong sign, and the saddle point is lost.
    pub dealiased: bool,
    #[serde(default)]
    pub trim: Option<Trim>,
}

/// A coarse solution is off by more than this on the next grid, so solving it further gains nothing.
const COARSE_TOLERANCE: f64 = 1e-3;

/// A coarser mesh than this many points per period of the main reflection can change the phase.
const POINTS_PER_PERIOD: f64 = 6.0;

/// Enough to read the spectra from.
pub(super) fn trial_tolerance(problem: &Problem) -> f64 {
    problem.settings.tolerance.max(if problem.settings.stop_on == StopRule::Residual { 3e-4 } else { 0.0 })
}

fn halved(grid: &Grid, floor: &[usize], n_theta_floor: usize) -> Grid {
    let mesh = grid.mesh.iter().zip(floor).map(|(&n, &floor)| n.div_ceil(2).max(floor).min(n)).collect();
    Grid::new(mesh, grid.n_theta.div_ceil(2).max(n_theta_floor).min(grid.n_theta), grid.n_s.div_ceil(2))
}

/// Coarser grids for as long as each is safe and saves most of the work.
fn automatic(problem: &Problem, dealiased: bool) -> Vec<Grid> {
    let per_length =
        (POINTS_PER_PERIOD * problem.wavenumber / std::f64::consts::TAU).max(interface_points(&problem.model));
    let least = |length: &f64| {
        let points = ((per_length * length) as usize).next_multiple_of(8).max(16);
        let halves = if needs_wide_margin(&problem.model, problem.cell.dimension()) { 4 } else { 3 };
        if dealiased { (halves * points / 2).next_multiple_of(8) } else { points }
    };
    let floor: Vec<usize> = problem.cell.lengths.iter().map(least).collect();
    let n_theta_floor = least_n_theta(&problem.model, problem.cell.dimension());
    let cost = |grid: &Grid| grid.points() * if problem.model.has_wormlike() { grid.n_theta.pow(2) } else { 1 };
    let coarser = |grid: &Grid| {
        let mut coarse = halved(grid, &floor, n_theta_floor);
        coarse.mesh = problem.group.fitting_mesh(&coarse.mesh);
        (2 * cost(&coarse) <= cost(grid)).then_some(coarse)
    };
    std::iter::successors(coarser(&problem.grid), coarser).collect()
}

/// The levels of a run, coarsest first. The last is the problem's own grid.
pub(crate) fn plan(problem: &Problem, attempt: usize) -> Vec<Level> {
    let dealiased = problem.dealias == Dealias::Always || (problem.dealias == Dealias::IfNeeded && attempt > 0);
    // In 3D the finer coarse mesh that this needs costs more than it saves.
    let cheaply =
        problem.dealias == Dealias::IfNeeded && problem.cell.dimension() < 3 && problem.settings.levels == Levels::Auto;
    // A grid that is the solver's to choose may be what failed.
    let mut finest = problem.grid.clone();
    if attempt > 0 && problem.settings.contour.is_none() {
        finest.mesh.iter_mut().filter(|_| problem.refine[0]).for_each(|n| *n = (*n + *n / 3).next_multiple_of(8));
        finest = Grid::new(
            if problem.refine[0] { problem.group.fitting_mesh(&finest.mesh) } else { finest.mesh },
            finest.n_theta + if problem.refine[1] { 2 * (finest.n_theta / 4) } else { 0 },
            finest.n_s,
        );
    }
    let (settings, finest) = (&problem.settings, &finest);
    let coarse_tolerance = settings.tolerance.max(match settings.stop_on {
        StopRule::Residual => COARSE_TOLERANCE,
        StopRule::Xi | StopRule::Energy => 100.0 * settings.tolerance,
    });
    let coarse = |mut grid: Grid| {
        // Halving n_s is safe for the drift, which halves too, but not for the fields.
        if let Some(scheme) = settings.contour {
            grid.n_s = stable_n_s(scheme, &problem.model, &problem.cell, &grid).unwrap_or(finest.n_s);
        }
        Level { grid, tolerance: Some(coarse_tolerance), strength: 1.0, dealiased: dealiased || cheaply, trim: None }
    };
    let listed = |level: &LevelSettings| {
        let n_theta = level.n_theta.unwrap_or(finest.n_theta);
        let n_phi = level.n_phi.unwrap_or(if n_theta == finest.n_theta { finest.n_phi } else { 2 * n_theta + 1 });
        let mesh = level.mesh.clone().unwrap_or_else(|| finest.mesh.clone());
        let grid = Grid { mesh, n_theta, n_phi, n_s: level.n_s.unwrap_or(finest.n_s) };
        Level { grid, tolerance: level.tolerance.or(Some(coarse_tolerance)), strength: 1.0, dealiased, trim: None }
    };
    let mut levels: Vec<Level> = match &settings.levels {
        _ if settings.max_iterations == 0 => Vec::new(),
        Levels::Auto
            if problem.warm || needs_wide_margin(&problem.model, problem.cell.dimension()) && problem.refine[0] =>
        {
            Vec::new()
        }
        Levels::Auto => automatic(problem, dealiased || cheaply).into_iter().rev().map(coarse).collect(),
        Levels::Count(count) => {
            let floor = vec![8; finest.mesh.len()];
            let grids: Vec<Grid> = std::iter::successors(Some(finest.clone()), |grid| Some(halved(grid, &floor, 4)))
                .take(*count)
                .collect();
            grids.into_iter().skip(1).rev().map(coarse).collect()
        }
        Levels::List(list) => list.iter().map(listed).collect(),
    };
    levels.pop_if(|level| level.grid == *finest);
    // A grid that may yet be refined is first solved only far enough to judge it.
    let provisional = problem.refine != [false; 2] && settings.max_iterations > 0;
    // The second attempt comes back to all waves of a mesh that the user chose. Only the third gives them up.
    let returns = attempt == 1 && problem.dealias == Dealias::IfNeeded && !problem.refine[0];
    if returns {
        levels.push(coarse(finest.clone()));
    }
    levels.push(Level {
        grid: finest.clone(),
        tolerance: provisional.then(|| trial_tolerance(problem)),
        strength: 1.0,
        dealiased: dealiased && !returns,
        trim: None,
    });
    levels
}
