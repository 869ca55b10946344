//! How much memory a solve needs.

use super::davidson::DEPTH;
use super::settings::{Iteration, Problem};
use super::stability::unconstrained;
use crate::model::{Cell, Grid, Paths};
use crate::parallel::{Decomposition, TILE};
use crate::propagator::slices_needed;
use crate::unit::Split;

/// The program, its libraries and MPI's buffers.
const BASELINE: f64 = 25e6;

/// On the final grid. Each adds to the mixer's history.
const TYPICAL_STEPS: usize = 30;

/// For each point of the whole mesh on a unit: the tables of orbits and stars, and a field in transit.
const BYTES_PER_IMAGE: f64 = 30.0;

/// The peak bytes on the busiest of `ranks` ranks.
pub(crate) fn bytes_per_rank(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> f64 {
    let (model, settings, group) = (&problem.model, &problem.settings, problem.group.on(&grid.mesh));
    // The stored points, the busiest rank's, the share of its tiles that they fill, and the slices along its lines.
    let (stored, own, filling, lines) = if group.is_trivial() {
        let split = Decomposition::choose(&grid.mesh, ranks);
        let row = split.span(grid.mesh.len() - 1, 0).len();
        (grid.points(), split.largest_share(), row as f64 / row.next_multiple_of(TILE) as f64, 0.0)
    } else {
        let split = Split::estimated(&group, &grid.mesh, problem.components(grid), ranks);
        // A rank reads the rows of others besides its own.
        (split.points, split.largest_share(), 1.0, (grid.mesh.len() * split.ranks.min(2)) as f64)
    };
    let potential = 1.5 * model.largest_chi_n() + 0.5 * model.eta_n;
    let (mut kept, mut passing) = (0.0, [0.0f64; 2]);
    for path in Paths::of(model).paths {
        let monomer = &model.monomers[path.monomer];
        let components = if monomer.is_wormlike() { problem.components(grid) } else { 1 };
        let (nodes, others) = slices_needed(
            monomer.stiffness,
            (cell, grid, &group),
            [stored, components],
            settings.contour,
            path.length,
            (potential, settings.final_accuracy()),
        );
        kept += nodes * components as f64;
        let passing = &mut passing[usize::from(monomer.is_wormlike())];
        *passing = passing.max(others * components as f64);
    }
    let history = match settings.iteration {
        Iteration::Auto => TYPICAL_STEPS.min(super::mixing::depth(model, stored)),
        Iteration::Adi => 0,
        Iteration::Am | Iteration::Aam => settings.depth,
    };
    // The iterate, its residuals and copies; then the transforms and tables of the preconditioner.
    let fields = (history.min(settings.max_iterations) + 15) * model.field_count() + 40;
    let slices = kept + passing[0] + passing[1] + lines * problem.components(grid) as f64;
    let tables = if group.is_trivial() { 0.0 } else { BYTES_PER_IMAGE * grid.points() as f64 };
    // Naming the result holds every field, with its spectrum and its reflections, on up to 48³ points.
    let naming = 24.0 * (model.field_count() * grid.points().min(48 * 48 * 48)) as f64;
    BASELINE + tables + naming + 8.0 * own as f64 * (slices / filling + fields as f64)
}

/// The same for a stability check, which holds the whole mesh and its subspaces beside the solution.
pub(crate) fn bytes_with_check(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> f64 {
    let subspaces = 8.0 * (4 * DEPTH * problem.model.field_count()) as f64 * grid.points() as f64 / ranks as f64;
    let mut whole = unconstrained(problem);
    whole.settings.max_iterations = 0;
    bytes_per_rank(problem, cell, grid, ranks) + bytes_per_rank(&whole, cell, grid, ranks) + subspaces
}

/// The same for the measurement of an error on the finer `grid`, which has exact propagators. The solve's own are
/// freed meanwhile, and its history is smaller than one on this grid would be.
pub(crate) fn bytes_to_measure(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> f64 {
    let mut exact = problem.clone();
    exact.settings.contour = None;
    bytes_per_rank(&exact, cell, grid, ranks)
}
