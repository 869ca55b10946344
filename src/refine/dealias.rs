//! When a mesh that is to hold all of its waves does without the shortest.
//!
//! Beyond the `cutoff`, a wormlike block may respond with the wrong sign, and steps there lead away from a solution or
//! to a false one. So a solve that is far from its end keeps within the cutoff. It then takes in the other waves, if
//! they count, and gives them up for good only if they stall it.

use super::grids::{Level, trial_tolerance};
use super::progress::{Progress, SLOW};
use crate::scf::{Dealias, Iteration, Levels, Problem};

/// A residual above which the first steps are long.
const FAR: f64 = 0.1;

/// Whether the solve has converged on this mesh within the cutoff before.
fn is_reopened(progress: &Progress) -> bool {
    let earlier = &progress.levels[..progress.level];
    earlier.iter().any(|level| level.dealiased && level.grid.mesh == progress.current().grid.mesh)
}

/// Whether the default iteration, at this residual, is to leave out the shortest waves.
pub(super) fn is_needed(problem: &Problem, progress: &Progress, residual: f64) -> bool {
    let may = problem.settings.iteration == Iteration::Auto
        && problem.dealias == Dealias::IfNeeded
        && progress.is_on_last_level()
        && !progress.current().dealiased;
    let begins_far = progress.memory.auto.outcome().is_none() && residual > FAR && problem.dealiases_cheaply();
    let begins_far = begins_far && problem.settings.levels == Levels::Auto && !is_reopened(progress);
    may && (begins_far || progress.memory.trend.since_halved > SLOW || progress.memory.auto.has_lost_maximum())
}

/// The level that follows one that needs it.
pub(super) fn narrowed(problem: &Problem, progress: &Progress) -> Level {
    let is_final = is_reopened(progress) || problem.settings.iteration != Iteration::Auto;
    let tolerance = if is_final { progress.current().tolerance } else { Some(trial_tolerance(problem)) };
    Level { dealiased: true, tolerance, ..progress.current().clone() }
}

/// Whether the last level is to keep within the cutoff, after a trial on its grid that left this excess density
/// `beyond_band`. A given mesh takes in those waves, unless they are too faint to count.
pub(super) fn stays(problem: &Problem, trial: &Level, beyond_band: f64) -> bool {
    let is_owed = problem.dealias == Dealias::IfNeeded && !problem.refine.mesh;
    // Those waves hold their excess squared over 2R of the free energy, and their R is rarely below 0.005.
    let energy = 100.0 * beyond_band.powi(2);
    trial.dealiased && !(is_owed && energy > 0.1 * problem.settings.tolerance.min(1e-6))
}
