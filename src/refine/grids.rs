//! Which grids a solve runs on: a first guess, and coarser levels before it. `refinement` adds the finer ones.

use serde::{Deserialize, Serialize};

use super::refinement::widened;
use crate::grid::{Band, Trim, oversampling};
use crate::model::{Cell, Environment, Grid, Model};
use crate::physics::response;
use crate::propagator::stability::stable_n_s;
use crate::scf::{Dealias, Iteration, LevelSettings, Levels, Problem, StopRule};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Level {
    pub grid: Grid,
    /// None is the run's own tolerance.
    pub tolerance: Option<f64>,
    /// The share of χN and ηN that applies. Below 1 during a continuation.
    pub strength: f64,
    /// Whether the fields leave out the shortest waves of the mesh.
    pub dealiased: bool,
    #[serde(default)]
    pub trim: Option<Trim>,
}

impl Level {
    pub fn band(&self, problem: &Problem) -> Band {
        let (mesh, cell) = (&self.grid.mesh, &problem.cell);
        match self.dealiased {
            true => Band::dealiased(mesh, &cell.angles, oversampling(&problem.model, cell.dimension())),
            false => Band::whole(mesh),
        }
        .trimmed(self.trim.as_ref())
    }
}

/// A way to set about a solve.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    /// With dealiasing, and a finer grid where that is the solver's to choose.
    cautious: bool,
    /// By continuation from weaker χN and ηN.
    gradual: bool,
    /// With the cell held until the fields have nearly converged, in case it is what ran away.
    pub patient: bool,
}

pub(crate) const ATTEMPTS: [Attempt; 3] = [
    Attempt { cautious: false, gradual: false, patient: false },
    Attempt { cautious: true, gradual: false, patient: true },
    Attempt { cautious: true, gradual: true, patient: false },
];

/// A coarse solution is off by more than this on the next grid, so solving it further gains nothing.
const COARSE_TOLERANCE: f64 = 1e-3;

/// A coarser mesh than this many points per period of the main reflection can change the phase.
const POINTS_PER_PERIOD: f64 = 6.0;

/// Enough to measure a grid's error from.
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

fn halved(grid: &Grid, floor: &[usize], n_theta_floor: usize) -> Grid {
    let mesh = grid.mesh.iter().zip(floor).map(|(&n, &floor)| n.div_ceil(2).max(floor).min(n)).collect();
    Grid::new(mesh, grid.n_theta.div_ceil(2).max(n_theta_floor).min(grid.n_theta), grid.n_s.div_ceil(2))
}

/// The fewest degrees that hold the orientation distribution well enough to keep the phase. An odd number has a ray
/// normal to every wave, so that no wave is invisible to it.
pub(crate) fn least_n_theta(model: &Model, dimension: usize) -> usize {
    // Layers align rods most, and in 1D degrees are cheap.
    let (factor, least, most) = if dimension == 1 { (3.4, 9, 41) } else { (2.6, 7, 21) };
    let for_order = factor * model.alignment().sqrt();
    // A rod that is long beside the interfaces feels a small turn at its ends.
    let for_length = model.straight_span() * interface_points(model);
    if model.has_wormlike() { ((for_order.max(for_length) as usize) | 1).clamp(least, most) } else { 2 }
}

/// Sizes that fill the vector lanes along the last axis, and that every space group here fits.
pub(super) fn rounded(points: f64) -> usize {
    (points.ceil() as usize).next_multiple_of(8).max(16)
}

/// The fewest points per Rg that hold an interface. It sharpens as √χN, and aligned rods add their own cohesion.
fn interface_points(model: &Model) -> f64 {
    let cohesion = if model.aligns() { 0.5 * model.eta_n } else { 0.0 };
    0.7 * (model.largest_chi_n() + cohesion).sqrt()
}

/// The fewest points along an edge that hold the environment.
fn environment_points(model: &Model, edge: usize) -> f64 {
    /// For each width of a wall's surface. The mask's waves then fall to about 1e-3.
    const ACROSS_WALL: f64 = 5.0;
    let Environment { film, imposed, .. } = &model.environment;
    let of_film =
        film.iter().filter(|film| film.normal == edge).map(|film| ACROSS_WALL * film.thickness / film.interface);
    of_film.chain(imposed.iter().map(|imposed| 2.0 * imposed.periods[edge] as f64 + 2.0)).fold(0.0, f64::max)
}

pub(crate) fn first_mesh(model: &Model, cell: &Cell, wavenumber: f64, dealiased: bool) -> Vec<usize> {
    let per_length = (1.3 * wavenumber).max(interface_points(model));
    // In 1D points are cheap, and a level that is spared saves more.
    let per_length =
        per_length * if cell.dimension() == 1 { 2.4 * (2.0 / oversampling(model, 1)).min(1.0).sqrt() } else { 1.0 };
    let spare =
        |points: f64| if dealiased { (oversampling(model, cell.dimension()) * points).max(24.0) } else { points };
    cell.lengths
        .iter()
        .enumerate()
        .map(|(a, length)| rounded(spare((per_length * length).max(environment_points(model, a)))))
        .collect()
}

/// A grid that tells structures apart, but leaves their free energies off by up to 1e-2.
pub(crate) fn screening_grid(problem: &Problem) -> Grid {
    let per_length =
        (POINTS_PER_PERIOD * problem.wavenumber / std::f64::consts::TAU).max(0.7 * interface_points(&problem.model));
    let spare =
        if problem.dealias == Dealias::Always { oversampling(&problem.model, problem.cell.dimension()) } else { 1.0 };
    let mesh: Vec<usize> = problem
        .cell
        .lengths
        .iter()
        .enumerate()
        .map(|(a, length)| {
            ((spare * (per_length * length).max(0.7 * environment_points(&problem.model, a))).ceil() as usize)
                .next_multiple_of(4)
                .max(12)
        })
        .collect();
    let n_theta = problem.grid.n_theta.min(if problem.model.aligns() { 9 } else { 5 });
    Grid::new(problem.group.fitting_mesh(&mesh), n_theta, problem.grid.n_s)
}

/// Coarser grids for as long as each is safe and saves most of the work.
fn automatic(problem: &Problem, dealiased: bool) -> Vec<Grid> {
    let per_length =
        (POINTS_PER_PERIOD * problem.wavenumber / std::f64::consts::TAU).max(interface_points(&problem.model));
    let least = |(a, length): (usize, &f64)| {
        let points = ((per_length * length).max(0.7 * environment_points(&problem.model, a)) as usize)
            .next_multiple_of(8)
            .max(16);
        if dealiased { rounded(oversampling(&problem.model, problem.cell.dimension()) * points as f64) } else { points }
    };
    let floor: Vec<usize> = problem.cell.lengths.iter().enumerate().map(least).collect();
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
pub(crate) fn plan(problem: &Problem, attempt: Attempt) -> Vec<Level> {
    let may_dealias = problem.dealias == Dealias::IfNeeded && problem.settings.max_iterations > 0;
    let cheaply = may_dealias && problem.dealiases_cheaply() && problem.settings.levels == Levels::Auto;
    let at_first = attempt.cautious || (cheaply && problem.aliases && problem.settings.iteration == Iteration::Auto);
    let dealiased = problem.dealias == Dealias::Always || (may_dealias && at_first);
    // A grid that is the solver's to choose may be what failed.
    let mut finest = problem.grid.clone();
    if attempt.cautious && problem.settings.contour.is_none() {
        finest = Grid::new(
            if problem.refine.mesh { widened(problem, &finest.mesh) } else { finest.mesh },
            finest.n_theta + if problem.refine.n_theta { 2 * (finest.n_theta / 4) } else { 0 },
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
        Levels::Auto if problem.warm || problem.cell.dimension() == 1 && problem.refine.mesh => Vec::new(),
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
    let provisional = (problem.refine.any() && settings.max_iterations > 0) || (may_dealias && dealiased);
    levels.push(Level {
        grid: finest.clone(),
        tolerance: provisional.then(|| trial_tolerance(problem)),
        strength: 1.0,
        dealiased,
        trim: None,
    });
    if attempt.cautious && levels.len() > 2 && settings.levels == Levels::Auto {
        levels.remove(0);
    }
    if attempt.gradual {
        // From just inside the spinodal, where every phase is smooth, in steps of at most 20%.
        let weakest = (1.3 / response::instability(&problem.model, 1.0).gain).min(1.0);
        let (steps, first) = ((-weakest.ln() / 0.2).ceil() as i32, levels[0].clone());
        let strength = |i: i32| weakest.powf(f64::from(i) / f64::from(steps));
        let weaker = |i: i32| Level { strength: strength(i), tolerance: Some(COARSE_TOLERANCE), ..first.clone() };
        levels.splice(..0, (1..=steps).rev().map(weaker));
    }
    levels
}
