//! The grid for a run that names none: a first guess, refined until the spectra show that it is enough.

use super::band::needs_wide_margin;
use super::levels::{self, Level};
use super::{Dealias, Iteration, Problem, Progress, Solver, Stage};
use crate::analysis::Resolution;
use crate::config::MOST_POINTS_PER_AXIS;
use crate::model::{Cell, Grid, Model, Stiffness};
use crate::propagator::stability::stable_n_s;
use crate::symmetry::Group;

/// The estimated error in the free energy that each of space and orientation may leave.
const TARGET: f64 = 8e-6;

/// The Maier-Saupe coupling inside a pure domain: ηN times the contour over which a block stays aligned.
pub(crate) fn alignment(model: &Model) -> f64 {
    let aligned_length = |monomer: usize, length: f64| match model.monomers[monomer].stiffness {
        Stiffness::Flexible { .. } => 0.0,
        Stiffness::Wormlike { diffusion, .. } => length / (1.0 + 3.0 * diffusion * length),
    };
    let blocks = model.chains.iter().flat_map(|chain| &chain.blocks);
    model.eta_n * blocks.map(|block| aligned_length(block.monomer, block.length)).fold(0.0, f64::max)
}

/// Above this `alignment`, a domain of rods orders.
pub(crate) const ALIGNS: f64 = 7.5;

/// The fewest degrees that hold the orientation distribution well enough to keep the phase.
pub(crate) fn least_n_theta(model: &Model, dimension: usize) -> usize {
    // Layers align rods most, and in 1D degrees are cheap.
    let (factor, least, most) = if dimension == 1 { (3.0, 8, 24) } else { (2.2, 6, 16) };
    let degrees = ((factor * alignment(model).sqrt()) as usize).next_multiple_of(2);
    if model.has_wormlike() { degrees.clamp(least, most) } else { 2 }
}

/// Sizes that fill the vector lanes along the last axis, and that every space group here fits.
fn rounded(points: f64) -> usize {
    (points.ceil() as usize).next_multiple_of(8).max(16)
}

/// The fewest points per Rg that hold an interface. It sharpens as √χN, and aligned rods add their own cohesion.
pub(super) fn interface_points(model: &Model) -> f64 {
    let cohesion = if alignment(model) > ALIGNS { 0.5 * model.eta_n } else { 0.0 };
    0.7 * (model.largest_chi_n() + cohesion).sqrt()
}

pub(crate) fn first_mesh(model: &Model, cell: &Cell, wavenumber: f64, dealiased: bool) -> Vec<usize> {
    let per_length = (1.3 * wavenumber).max(interface_points(model));
    let factor = match (needs_wide_margin(model, cell.dimension()), cell.dimension()) {
        (true, 1) => 3.5,
        (true, _) => 2.0,
        _ => 1.25,
    };
    let spare = |points: f64| if dealiased { (factor * points + 8.0).max(24.0) } else { points };
    cell.lengths.iter().map(|length| rounded(spare(per_length * length))).collect()
}

/// A finer grid along whichever of `free` (mesh, n_theta) leaves more than `target`; None if neither does.
pub(crate) fn finer(grid: &Grid, group: &Group, resolution: &Resolution, free: [bool; 2], target: f64) -> Option<Grid> {
    // Errors fall a little faster than exponentially, from roughly 1 with no resolution at all.
    let growth = |error: f64| (target.ln() / error.min(0.05).ln()).powf(0.7).clamp(1.0, 2.0);
    let mut next = grid.clone();
    for (n, &own) in next.mesh.iter_mut().zip(&resolution.space) {
        // Axes that are alike stay alike, or the mesh would break the symmetry of the phase.
        let alike = grid.mesh.iter().zip(&resolution.space).filter(|(m, error)| *m == n && **error < 10.0 * own);
        let error = alike.fold(own, |largest, (_, error)| largest.max(*error));
        if free[0] && resolution.space_total() > target && error > target / resolution.space.len() as f64 {
            *n = rounded(*n as f64 * growth(resolution.space_total())).max(rounded(*n as f64 + 1.0));
        }
    }
    if next.mesh != grid.mesh {
        next.mesh = group.fitting_mesh(&next.mesh);
    }
    if free[1] && resolution.orientation > target {
        next.n_theta =
            ((grid.n_theta as f64 * growth(resolution.orientation)) as usize).max(grid.n_theta + 1).next_multiple_of(2);
        next.n_phi = grid.n_phi.max(2 * next.n_theta + 1);
    }
    (next != *grid).then_some(next)
}

/// The next grid of a solve, if it needs one and may have it.
fn next_grid(problem: &Problem, grid: &Grid, resolution: &Resolution) -> Option<Grid> {
    // Beyond this many stored values in a slice of a propagator, the user should decide what a run may cost.
    const MOST_VALUES: [usize; 3] = [400_000, 2_400_000, 17_000_000];
    // However few are stored, fields.h5 holds every point.
    const MOST_POINTS: usize = 1 << 24;
    let (model, group) = (&problem.model, &problem.group);
    let values =
        |grid: &Grid| group.stored_points(&grid.mesh) * if model.has_wormlike() { grid.n_theta.pow(2) } else { 8 };
    let looser = std::iter::successors(Some(TARGET), |target| Some(3.0 * target)).take(8);
    looser.map_while(|target| finer(grid, group, resolution, problem.refine, target)).find(|next| {
        values(next) <= MOST_VALUES[grid.mesh.len() - 1]
            && next.points() <= MOST_POINTS
            && next.mesh.iter().all(|n| *n <= MOST_POINTS_PER_AXIS)
    })
}

impl Solver<'_> {
    /// Adds a level without the shortest waves, if ADI has not had one yet.
    pub(super) fn dealias_for_adi(&self, progress: &mut Progress) -> bool {
        let (problem, level) = (self.problem, progress.current().clone());
        let helps =
            problem.settings.iteration == Iteration::Adi && problem.dealias == Dealias::IfNeeded && !level.dealiased;
        progress.levels.extend(helps.then_some(Level { dealiased: true, ..level }));
        helps
    }

    /// Adds a finer level if the best iterate shows that the grid was far too coarse to converge on.
    pub(super) fn outgrew(&mut self, stage: &mut Stage, progress: &mut Progress) -> bool {
        let Some((_, best)) = progress.best.as_ref().filter(|_| self.problem.refine != [false; 2]) else {
            return false;
        };
        stage.evaluate(&progress.base, best, progress.accuracy);
        progress.evaluations += 1;
        stage.resolution().total() > 1e-3 && progress.current().tolerance.is_some() && self.add_finer(stage, progress)
    }

    /// Adds a last level where the grid is the solver's to choose: a finer one, or this one to the full tolerance.
    pub(super) fn refine(&mut self, stage: &Stage, progress: &mut Progress) -> bool {
        if self.problem.refine == [false; 2] || self.problem.settings.max_iterations == 0 {
            return false;
        }
        let level = progress.current().clone();
        if !self.add_finer(stage, progress) && level.tolerance.is_some() {
            progress.levels.push(Level { tolerance: None, ..level });
        }
        progress.level + 1 < progress.levels.len()
    }

    fn add_finer(&mut self, stage: &Stage, progress: &mut Progress) -> bool {
        let (problem, level) = (self.problem, progress.current().clone());
        let finer = next_grid(problem, &level.grid, &stage.resolution()).and_then(|mut grid| {
            if let Some(scheme) = problem.settings.contour {
                grid.n_s = stable_n_s(scheme, &problem.model, &stage.cell, &grid)?;
            }
            self.observer.affords(&grid, &stage.cell).then_some(grid)
        });
        let Some(grid) = finer else { return false };
        let trim = level.trim.filter(|_| grid.n_theta == level.grid.n_theta);
        progress.levels.push(Level { grid, tolerance: Some(levels::trial_tolerance(problem)), trim, ..level });
        true
    }
}
