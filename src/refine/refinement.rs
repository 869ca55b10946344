//! Which grid follows another, given the error that was measured on it.

use super::grid_error::GridError;
use super::levels::{Level, trial_tolerance};
use super::resolution::{Features, first_mesh, more_lengths, rounded, stable_n_s, widened};
use crate::geometry::symmetry::Group;
use crate::model::{Cell, Grid, MOST_LENGTHS, MOST_POINTS_PER_AXIS};
use crate::propagator::stability::MOST_STEPS;
use crate::scf::{Problem, Refine};

/// The error in the free energy that each of the mesh, the harmonics and the contour may leave: on the cheapest grids,
/// and on those that take `DEAR` operations or more. Between them it grows as the root of the operations.
const TARGETS: [f64; 2] = [1e-6, 6e-5];
const DEAR: f64 = 9e6;
/// The most for layers, until they are dear.
const LAYERS_TARGET: f64 = 1e-5;
/// The targets within a mask, where the error falls far more slowly.
const MASKED_TARGETS: [f64; 2] = [6e-5, 4e-4];

/// A melt that is overfull or underfull by more than this has densities that a plot shows to be wrong.
pub(crate) const EXCESS_DENSITY: f64 = 0.1;

/// The nearest of the sizes that `rounded` gives, which are 8 apart.
fn nearest_size(points: f64) -> usize {
    rounded(points - 4.0)
}

/// A finer grid along whichever of those that are `free` leaves more than `target`; None if none does.
pub(crate) fn finer(grid: &Grid, group: &Group, error: &GridError, free: Refine, target: f64) -> Option<Grid> {
    // From roughly 1 with no resolution at all, an error falls as exp(−size^power), faster in degrees than in points.
    let growth =
        |error: f64, power: f64| ((0.4 * target).ln() / error.min(0.05).ln()).powf(power.recip()).clamp(1.0, 2.0);
    let mut next = grid.clone();
    let is_overfull = error.excess_density > EXCESS_DENSITY;
    if free.mesh && (error.of_mesh() > target || is_overfull) {
        let even_share = error.of_mesh().min(target) / grid.mesh.len() as f64;
        for (points, &own) in next.mesh.iter_mut().zip(&error.mesh) {
            // Edges that are alike stay alike, or the mesh would break the symmetry of the phase.
            let alike = grid.mesh.iter().zip(&error.mesh).filter(|(n, other)| *n == points && **other < 10.0 * own);
            if alike.fold(own, |largest, (_, other)| largest.max(*other)) >= 0.99 * even_share {
                *points =
                    nearest_size(*points as f64 * growth(error.of_mesh(), 1.25)).max(rounded(*points as f64 + 1.0));
            }
        }
        next.mesh = group.fitting_mesh(&next.mesh);
    }
    if free.n_theta && error.harmonics > target {
        next.n_theta = ((grid.n_theta as f64 * growth(error.harmonics, 1.7)) as usize).max(grid.n_theta + 1) | 1;
        next.n_phi = grid.n_phi.max(2 * next.n_theta + 1);
    }
    if free.n_s && error.contour > target {
        // Most schemes are of third or fourth order, and the others take a further level.
        let factor = (3.0 * error.contour / target).powf(0.25).clamp(1.5, 8.0);
        next.n_s = ((factor * grid.n_s as f64) as usize).next_multiple_of(10).min(MOST_STEPS);
    }
    if free.n_lengths && error.lengths > target {
        // A measurement needs room to double them.
        next.n_lengths = more_lengths(grid, growth(error.lengths, 0.8).max(1.25)).n_lengths.min(MOST_LENGTHS / 2);
    }
    (next != *grid).then_some(next)
}

/// Whether the solver may choose this grid by itself.
fn is_within_limits(problem: &Problem, grid: &Grid) -> bool {
    // Beyond this many stored values in a slice of a propagator, the user should decide what a run may cost.
    const MOST_VALUES: [usize; 3] = [400_000, 2_400_000, 17_000_000];
    // However few are stored, fields.h5 holds every point.
    const MOST_POINTS: usize = 1 << 24;
    // Layers with an axis store only n_theta harmonics, but their dense derivatives cost more for each.
    let per_point =
        if problem.model.has_wormlike() { grid.n_theta.pow(2).min(16 * problem.components(grid)) } else { 8 };
    // A stepping scheme keeps a slice for each step.
    let steps = problem.settings.contour.map_or(1, |_| grid.n_s.div_ceil(1000));
    problem.group.stored_points(&grid.mesh) * per_point * steps <= MOST_VALUES[grid.mesh.len() - 1]
        && grid.points() <= MOST_POINTS
        && grid.mesh.iter().all(|n| *n <= MOST_POINTS_PER_AXIS)
}

/// The `next` grid, with the points that serve across a film. There the error falls only as 1 / points, so a step must
/// be long to count. But the pressure has a spike where the walls meet, which grows with the mesh until stiff blocks no
/// longer converge, so the points are also capped.
fn across_film(problem: &Problem, grid: &Grid, mut next: Grid) -> Grid {
    let most_growth = if problem.model.has_wormlike() { 2 } else { 3 };
    let Some(normal) = problem.model.environment.film.as_ref().map(|film| film.normal) else { return next };
    if next.mesh[normal] > grid.mesh[normal] {
        let features = Features { wavenumber: problem.wavenumber, has_interfaces: true };
        let first = first_mesh(&problem.model, &problem.cell, features, problem.model.has_wormlike());
        let wanted = next.mesh[normal].max(rounded(1.5 * grid.mesh[normal] as f64));
        next.mesh[normal] = wanted.min(most_growth * first[normal]).max(grid.mesh[normal]);
    }
    next
}

/// About the cost of a propagator: the stored values of a slice, times the radians of the shortest wave along a block.
fn operations(problem: &Problem, grid: &Grid) -> f64 {
    let steps = problem.cell.lengths.iter().zip(&grid.mesh).map(|(length, &points)| length / points as f64);
    let wavenumber = std::f64::consts::PI / steps.fold(f64::MAX, f64::min);
    let span = if problem.model.has_wormlike() { problem.model.longest_span() } else { 1.0 };
    (problem.group.stored_points(&grid.mesh) * problem.components(grid)) as f64 * span * wavenumber
}

fn target(problem: &Problem, grid: &Grid) -> f64 {
    if let Some(whole) = problem.settings.grid_tolerance {
        // The mesh and the harmonics may each leave their share, and the measurement adds a margin.
        return 0.4 * whole;
    }
    let cost = operations(problem, grid) / DEAR;
    let between = |[least, most]: [f64; 2]| (most * cost.sqrt()).clamp(least, most);
    if problem.model.environment.has_mask() {
        return between(MASKED_TARGETS);
    }
    if grid.mesh.len() > 1 || cost >= 1.0 {
        return between(TARGETS);
    }
    // Layers converge in few steps, so they can afford more digits. A mixture needs them for its chemical potentials,
    // which are not stationary, and so are off by far more than F. So is the pitch of a helix.
    between(TARGETS).min(LAYERS_TARGET) * if problem.model.is_mixture() || problem.is_texture { 0.1 } else { 1.0 }
}

/// The next grid of a solve, if it needs one and may have it.
fn next_grid(problem: &Problem, grid: &Grid, error: &GridError) -> Option<Grid> {
    let looser = std::iter::successors(Some(target(problem, grid)), |target| Some(3.0 * target)).take(8);
    let candidates = looser.map_while(|target| finer(grid, &problem.group, error, problem.refine, target));
    let mut candidates = candidates.map(|next| across_film(problem, grid, next));
    candidates.find(|next| is_within_limits(problem, next)).filter(|next| next != grid)
}

/// A level on `grid` to follow `level`, which is first solved only far enough to judge it.
fn trial_on(problem: &Problem, level: &Level, cell: &Cell, mut grid: Grid) -> Option<Level> {
    if let Some(scheme) = problem.settings.contour {
        grid.n_s = stable_n_s(scheme, &problem.model, cell, &grid)?;
    }
    let trim = level.trim.clone().filter(|_| grid.n_theta == level.grid.n_theta);
    Some(Level { grid, tolerance: Some(trial_tolerance(problem)), trim, ..level.clone() })
}

/// The level that refines `level`, whose solution in `cell` has this error, if it needs one and may have it.
pub(super) fn finer_level(problem: &Problem, level: &Level, cell: &Cell, error: &GridError) -> Option<Level> {
    trial_on(problem, level, cell, next_grid(problem, &level.grid, error)?)
}

/// The level that follows one whose mesh does not hold the propagators, if the solve may have it.
pub(super) fn wider_level(problem: &Problem, level: &Level, cell: &Cell) -> Option<Level> {
    level_on(problem, level, cell, widened(problem, &level.grid.mesh))
}

/// The level that follows one whose `cell` has outgrown the one that it `began` in, if the solve may have it. A coarse
/// mesh lowers F, so a cell that keeps its points would be rewarded for growing on.
pub(super) fn stretched_level(problem: &Problem, level: &Level, began: &Cell, cell: &Cell) -> Option<Level> {
    const OUTGROWN: f64 = 1.25;
    let growth: Vec<f64> = cell.lengths.iter().zip(&began.lengths).map(|(new, old)| new / old).collect();
    if !problem.has_interfaces() || growth.iter().all(|factor| *factor < OUTGROWN) {
        return None;
    }
    let points = |(&points, factor): (&usize, &f64)| nearest_size(factor * points as f64).max(points);
    let mesh: Vec<usize> = level.grid.mesh.iter().zip(&growth).map(points).collect();
    level_on(problem, level, cell, problem.group.fitting_mesh(&mesh))
}

fn level_on(problem: &Problem, level: &Level, cell: &Cell, mesh: Vec<usize>) -> Option<Level> {
    let grid = across_film(problem, &level.grid, Grid { mesh, ..level.grid.clone() });
    let may = problem.refine.mesh && grid != level.grid && is_within_limits(problem, &grid);
    may.then(|| trial_on(problem, level, cell, grid))?
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: Refine = Refine { mesh: true, n_theta: true, n_s: true, n_lengths: true };

    fn after(error: GridError, free: Refine) -> Option<Grid> {
        finer(&Grid::new(vec![32, 48], 9, 100), &Group::trivial(2), &error, free, 1e-5)
    }

    fn of_mesh(mesh: [f64; 2]) -> GridError {
        GridError { mesh: mesh.into(), ..GridError::default() }
    }

    #[test]
    fn only_what_leaves_the_error_is_refined() {
        assert_eq!(after(of_mesh([3e-6, 3e-6]), FREE), None);
        let along_one = after(of_mesh([1e-9, 1e-3]), FREE).unwrap();
        assert!(along_one.mesh[0] == 32 && along_one.mesh[1] > 48 && (along_one.n_theta, along_one.n_s) == (9, 100));
        let harmonics = after(GridError { harmonics: 1e-3, ..of_mesh([1e-7; 2]) }, FREE).unwrap();
        assert!(harmonics.mesh == [32, 48] && harmonics.n_theta > 9 && harmonics.n_theta % 2 == 1);
        let contour = after(GridError { contour: 1e-2, ..of_mesh([1e-7; 2]) }, FREE).unwrap();
        assert!(contour.mesh == [32, 48] && contour.n_theta == 9 && contour.n_s > 500);
    }

    #[test]
    fn a_mesh_follows_a_growing_cell_or_is_widened_only_if_it_is_the_solvers() {
        for (grid, is_free) in [("", true), ("grid: {mesh: 24}", false)] {
            let input =
                format!("model: {{chi_n: 18, f: 0.7, lambda: 100, beta: 2}}\ninitial: {{phase: square}}\n{grid}");
            let problem = crate::testing::problem(&input);
            let level = crate::refine::levels::plan(&problem, crate::refine::levels::ATTEMPTS[0]).pop().unwrap();
            let grown_by = |factor: f64| {
                let cell = Cell::right_angled(problem.cell.lengths.iter().map(|length| factor * length).collect());
                stretched_level(&problem, &level, &problem.cell, &cell).map(|finer| finer.grid.mesh[0])
            };
            assert_eq!(grown_by(1.1), None);
            assert_eq!(grown_by(2.0), is_free.then_some(2 * level.grid.mesh[0]));
            let wider = wider_level(&problem, &level, &problem.cell);
            assert_eq!(wider.is_some_and(|wider| wider.grid.mesh[0] > level.grid.mesh[0]), is_free);
        }
    }

    #[test]
    fn what_the_user_gave_stays() {
        let error = GridError { harmonics: 1e-3, contour: 1e-3, ..of_mesh([1e-3; 2]) };
        assert_eq!(after(error, Refine::NOTHING), None);
    }

    #[test]
    fn an_overfull_melt_gets_a_finer_mesh_however_good_its_free_energy() {
        let next = after(GridError { excess_density: 0.2, ..of_mesh([1e-7; 2]) }, FREE).unwrap();
        assert!(next.mesh[0] > 32 && next.mesh[1] > 48);
    }
}
