//! How much memory a solve needs.

use super::settings::{Iteration, Problem};
use crate::model::{Cell, Grid, Paths};
use crate::parallel::{Decomposition, TILE};
use crate::propagator::slices_needed;

/// The program, its libraries and MPI's buffers.
const BASELINE: f64 = 25e6;

/// On the final grid. Each adds to the mixer's history.
const TYPICAL_STEPS: usize = 30;

/// The peak bytes on the busiest of `ranks` ranks.
pub(crate) fn bytes_per_rank(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> f64 {
    let (model, settings, split) = (&problem.model, &problem.settings, Decomposition::choose(&grid.mesh, ranks));
    let potential = 1.5 * model.largest_chi_n() + 0.5 * model.eta_n;
    let (mut kept, mut passing) = (0.0, [0.0f64; 2]);
    for path in Paths::of(model).paths {
        let monomer = &model.monomers[path.monomer];
        let components = if monomer.is_wormlike() { problem.symmetry.components(grid.n_theta) } else { 1 };
        let (nodes, others) = slices_needed(
            monomer.stiffness,
            (cell, grid, components),
            settings.contour,
            path.length,
            (potential, settings.final_accuracy()),
        );
        kept += nodes * components as f64;
        let passing = &mut passing[usize::from(monomer.is_wormlike())];
        *passing = passing.max(others * components as f64);
    }
    let history = match settings.iteration {
        Iteration::Auto => TYPICAL_STEPS.min(super::adaptive::depth(model, grid.points())),
        Iteration::Adi => 0,
        Iteration::Am | Iteration::Aam => settings.depth,
    };
    // The iterate, its residuals and copies; then the transforms and tables of the preconditioner.
    let fields = (history.min(settings.max_iterations) + 15) * model.field_count() + 40;
    let row = split.span(grid.mesh.len() - 1, 0).len();
    let padding = row.next_multiple_of(TILE) as f64 / row as f64;
    BASELINE + 8.0 * split.largest_share() as f64 * (padding * (kept + passing[0] + passing[1]) + fields as f64)
}
