//! Measures the error that a grid leaves in the free energy, by evaluating its solution on finer ones.
//!
//! The contour, the harmonics, the lengths of disperse blocks and the mesh are refined one at a time, so the result also
//! says which to refine. F is stationary, so no finer grid needs a solve. One evaluation at the same fields gives the
//! error of the propagators, and its gradient gives, to second order, how much F would change as the fields relaxed.

use std::rc::Rc;

use nalgebra::Vector3;

use super::grid_error::{GridError, Measured, Unmeasured};
use super::levels::Level;
use super::progress::Progress;
use super::resolution::{more_harmonics, more_lengths};
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, Grid, Optimize};
use crate::numerics::Vector;
use crate::scf::{Budget, CellModel, Equations, Landscape, Preconditioned, Problem, System};

/// The accuracy of the propagators in a measurement, and so the least error that it can see.
pub(super) const ACCURACY: f64 = 1e-8;
/// With a larger residual, the fields say nothing of the grid that their solution needs.
pub(super) const MEASURABLE: f64 = 0.1;
/// A finer grid has an error of its own, so the true one is a little more than the change.
const MARGIN: f64 = 1.25;
/// Terms of both signs can cancel by chance, and each is known only to about this share of itself.
const DOUBT: f64 = 0.05;
/// The error over the share of the melt that lies within walls, from seven films solved also with none there.
const SEEPAGE: f64 = 20.0;

/// The finer mesh of a measurement. Errors fall exponentially, so a step of a quarter sees most of them. Across a film
/// they fall only as 1 / points, so there the points double, which sees half.
fn finer_mesh(problem: &Problem, grid: &Grid) -> Grid {
    let normal = problem.model.environment.film.as_ref().map(|film| film.normal);
    let finer = |(edge, &points): (usize, &usize)| match points {
        1 | 2 => points,
        _ if normal == Some(edge) => 2 * points,
        _ => (5 * points).div_ceil(4).next_multiple_of(4),
    };
    let mesh: Vec<usize> = grid.mesh.iter().enumerate().map(finer).collect();
    Grid { mesh: problem.group.on(&grid.mesh).fitting_mesh(&mesh), ..grid.clone() }
}

/// The finer grids that a measurement on `grid` evaluates.
pub(crate) fn probes(problem: &Problem, grid: &Grid) -> Vec<Grid> {
    let harmonics = problem.model.has_wormlike().then(|| more_harmonics(grid));
    let lengths = (grid.n_lengths > 0).then(|| more_lengths(grid, 2.0));
    harmonics.into_iter().chain(lengths).chain([finer_mesh(problem, grid)]).collect()
}

/// What an evaluation found, without its propagators.
struct State {
    points: Rc<Points>,
    /// These leave out the external potentials, of which a finer mesh holds more waves.
    fields: Fields,
    free_energy: f64,
    gradient: Fields,
}

impl State {
    fn of(equations: &Equations) -> Self {
        let mut fields = equations.fields.clone();
        equations.melt.surroundings.add_potentials(-1.0, &mut fields);
        Self {
            points: equations.points().clone(),
            free_energy: equations.energy.free_energy,
            gradient: equations.gradient(),
            fields,
        }
    }
}

/// How F changes on a finer grid: the sum of its terms, and the sum of their sizes.
#[derive(Clone, Copy, Default)]
struct Change {
    net: f64,
    gross: f64,
}

impl Change {
    fn of(terms: &[f64]) -> Self {
        Self { net: terms.iter().sum(), gross: terms.iter().map(|term| term.abs()).sum() }
    }

    fn plus(self, other: Self) -> Self {
        Self { net: self.net + other.net, gross: self.gross + other.gross }
    }

    /// Infinite if the propagators failed on the finer grid.
    fn size(self) -> f64 {
        if self.net.is_finite() { self.net.abs().max(DOUBT * self.gross) } else { f64::INFINITY }
    }
}

/// What one finer grid shows.
struct FinerGrid {
    change: Change,
    /// The share of each edge in the waves that would change.
    shares: Vec<f64>,
    state: State,
}

struct Gauge<'a> {
    /// The problem in a held cell, with exact propagators.
    problem: Problem,
    cell: Cell,
    accuracy: f64,
    budget: &'a mut dyn Budget,
    evaluations: &'a mut usize,
}

impl Gauge<'_> {
    fn evaluate(&mut self, equations: &mut Equations, x: &Vector) -> Measured<()> {
        equations.evaluate(&self.cell, x, self.accuracy);
        *self.evaluations += equations.take_count();
        if equations.melt.is_interrupted() { Err(Unmeasured::Stopped) } else { Ok(()) }
    }

    /// Evaluates the `coarse` state on `level`.
    fn probe(&mut self, coarse: &State, level: &Level) -> Measured<FinerGrid> {
        if !self.budget.goes_on(&coarse.points) {
            return Err(Unmeasured::Stopped);
        }
        let mut system = level.system(&coarse.points.all, &self.problem, &self.cell, self.budget);
        let points = system.equations.points().clone();
        // The coarse state need not have converged, and what is left of its own gradient is no error of the grid.
        let unconverged = coarse.points.carry(&self.cell, &coarse.gradient, &points);
        let due_to_grid = |mut gradient: Fields| {
            gradient.add(-1.0, &unconverged);
            Vector::of_values(gradient.values)
        };
        let mut fields = coarse.points.carry(&self.cell, &coarse.fields, &points);
        system.equations.melt.surroundings.add_potentials(1.0, &mut fields);
        let mut x = Vector::of_values(fields.values);
        self.evaluate(&mut system.equations, &x)?;
        let state = State::of(&system.equations);
        let gradient = due_to_grid(state.gradient.clone());
        system.fit(0.0);
        let relax = |system: &mut System, x: &Vector, gradient: &Vector| {
            Landscape { problem: system, cell: &CellModel::HELD }.relax(x, 0.0, gradient)
        };
        let mut relaxed = relax(&mut system, &x, &gradient);
        let [excess, pressure] = [&gradient, &relaxed.ascent].map(|own| system.excess_density(&own.values));
        // Within walls the model of the response can be off by a factor of two, so there its step is tried.
        if self.problem.model.environment.has_mask() && level.grid.mesh != coarse.points.mesh() {
            x.add(1.0, &relaxed.ascent);
            self.evaluate(&mut system.equations, &x)?;
            let left = due_to_grid(system.equations.gradient());
            let [before, after] = [&gradient, &left].map(|slope| points.product.of(&relaxed.ascent, slope));
            // A step that ran wild says nothing, and the model then stands.
            if after.abs() < before {
                let softness = (before / (before - after)).min(3.0);
                relaxed = relax(&mut system, &x, &left);
                relaxed.rise = 0.5 * (before + after) + softness * relaxed.rise;
            }
        }
        let volume = system.equations.melt.surroundings.volume;
        let terms = [state.free_energy - coarse.free_energy, relaxed.rise / volume, -relaxed.fall / volume];
        Ok(FinerGrid { change: Change::of(&terms), shares: edge_shares(&points, &excess, &pressure), state })
    }
}

/// Shares out the energy of a step in `pressure` against an `excess` density, by the directions of its waves.
fn edge_shares(points: &Rc<Points>, excess: &[f64], pressure: &[f64]) -> Vec<f64> {
    let mut fourier = Fourier::new(points, 2);
    fourier.load(&[excess, pressure].concat());
    fourier.forward();
    let mesh = points.mesh();
    let star = points.star_matrices();
    let mut shares = vec![0.0; mesh.len()];
    for (mode, pair) in fourier.modes.iter().zip(fourier.spectrum.chunks_exact(2)) {
        let energy = f64::from(mode.multiplicity) * (pair[0].conj() * pair[1]).re.abs();
        for image in star.iter().filter(|_| mode.index != [0; 3]) {
            let index = image * Vector3::from(mode.index.map(f64::from));
            let square = |edge: usize| (index[edge] / mesh[edge] as f64).powi(2);
            let whole: f64 = (0..mesh.len()).map(square).sum();
            shares.iter_mut().enumerate().for_each(|(edge, share)| *share += energy * square(edge) / whole);
        }
    }
    points.all.sum_each(&mut shares);
    let total: f64 = shares.iter().sum();
    let even = 1.0 / mesh.len() as f64;
    shares.iter().map(|share| if total.is_normal() { share / total } else { even }).collect()
}

fn seepage(equations: &Equations) -> f64 {
    let melt = &equations.melt;
    let within = |point: usize| (melt.aim(point) - melt.filling(point)).max(0.0);
    SEEPAGE * equations.points().mean_of(within) / melt.surroundings.volume
}

/// The error of the present grid, for the state that `equations` holds. A measurement stands until F has changed by more
/// than the error that it found.
pub(super) fn present_error(
    problem: &Problem,
    equations: &mut Equations,
    progress: &mut Progress,
    budget: &mut dyn Budget,
) -> Measured {
    let still_holds = |known: &GridError| (known.free_energy - equations.energy.free_energy).abs() < known.total;
    if let Some(known) = progress.memory.grid_error.clone().filter(still_holds) {
        return Ok(known);
    }
    let error = measure(problem, equations, &progress.levels[progress.level], budget, &mut progress.measurements)?;
    tracing::info!(
        "the grid's error is {:.0e} in space, {:.0e} in orientation and {:.0e} along the contour",
        error.of_mesh(),
        error.harmonics,
        error.contour
    );
    Ok(progress.memory.grid_error.insert(error).clone())
}

/// Measures the error of the state that `solved` holds on `level`. To make room, `solved` loses its propagators.
fn measure(
    problem: &Problem,
    solved: &mut Equations,
    level: &Level,
    budget: &mut dyn Budget,
    evaluations: &mut usize,
) -> Measured {
    if !probes(problem, &level.grid).iter().all(|grid| budget.affords_measurement(grid, &solved.cell)) {
        return Err(Unmeasured::NoRoom);
    }
    // A start that is only evaluated has no solve to keep its cost in proportion to, so it gets every digit.
    let is_start = problem.settings.max_iterations == 0;
    let accuracy = if is_start { solved.accuracy } else { solved.accuracy_for(ACCURACY) };
    if solved.accuracy > 3.0 * accuracy {
        solved.evaluate_again(accuracy);
        *evaluations += solved.take_count();
    }
    if solved.melt.is_interrupted() {
        return Err(Unmeasured::Stopped);
    }
    let mut state = State::of(solved);
    let free_energy = state.free_energy;
    let seepage = seepage(solved);
    solved.release();
    let mut exact = Problem { optimize: Optimize::None, ..problem.clone() };
    exact.settings.contour = None;
    let mut gauge = Gauge { problem: exact, cell: solved.cell.clone(), accuracy, budget, evaluations };

    let mut contour = Change::default();
    if problem.settings.contour.is_some() {
        FinerGrid { change: contour, state, .. } = gauge.probe(&state, level)?;
    }
    let mut harmonics = Change::default();
    if problem.model.has_wormlike() {
        let finer = Level { grid: more_harmonics(&level.grid), trim: None, ..level.clone() };
        harmonics = gauge.probe(&state, &finer)?.change;
    }
    let mut lengths = Change::default();
    if level.grid.n_lengths > 0 {
        lengths = gauge.probe(&state, &Level { grid: more_lengths(&level.grid, 2.0), ..level.clone() })?.change;
    }
    let finer = Level { grid: finer_mesh(problem, &level.grid), ..level.clone() };
    let FinerGrid { change: mut mesh, shares, .. } = gauge.probe(&state, &finer)?;
    if let Some(film) = &problem.model.environment.film {
        mesh.net *= 1.0 + shares[film.normal];
    }
    Ok(GridError {
        total: (MARGIN * mesh.plus(harmonics).plus(contour).plus(lengths).size() + seepage).max(ACCURACY),
        mesh: shares.iter().map(|share| share.max(f64::MIN_POSITIVE) * mesh.size()).collect(),
        harmonics: harmonics.size(),
        contour: contour.size(),
        lengths: lengths.size(),
        seepage,
        free_energy,
        excess_density: solved.excess_density(),
    })
}
