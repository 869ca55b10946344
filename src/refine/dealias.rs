//! When a mesh that is to hold all of its waves does without the shortest.
//!
//! Beyond the cutoff of the band, a wormlike block may respond with the wrong sign, and steps there lead away from a solution or
//! to a false one. So a solve that is far from its end keeps within the cutoff. It then takes in the other waves, if
//! they count, and gives them up for good only if they stall it.

use super::levels::{Level, trial_tolerance};
use super::progress::Progress;
use crate::scf::{Dealias, Levels, Problem};

/// Above this residual the first steps are long.
const FAR: f64 = 0.1;
/// After so many steps that have not halved the error, the shortest waves are suspected.
const SLOW: usize = 20;

/// Whether the solve has converged on this mesh within the cutoff before.
fn is_reopened(progress: &Progress) -> bool {
    let earlier = &progress.levels[..progress.level];
    earlier.iter().any(|level| level.dealiased && level.grid.mesh == progress.current().grid.mesh)
}

/// Whether the default iteration, at this residual, is to leave out the shortest waves.
pub(super) fn is_needed(problem: &Problem, progress: &Progress, residual: f64) -> bool {
    let may = problem.settings.has_safeguards()
        && problem.dealias == Dealias::IfNeeded
        && progress.is_on_last_level()
        && !progress.current().dealiased;
    let begins_far = progress.memory.accepted().is_none() && residual > FAR && problem.dealiases_cheaply();
    let begins_far = begins_far && problem.settings.levels == Levels::Auto && !is_reopened(progress);
    may && (begins_far || progress.memory.trend.steps_since_halved > SLOW || progress.memory.has_lost_maximum())
}

/// The level that follows one that needs it.
pub(super) fn narrowed(problem: &Problem, progress: &Progress) -> Level {
    let is_final = is_reopened(progress) || !problem.settings.has_safeguards();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::refine::progress::Effort;
    use crate::testing;

    fn on_last_level(keys: &str) -> (Problem, Progress) {
        let melt = "model: {chi_n: 18, eta_n: 9, f: 0.7, lambda: 100, beta: 2}\ninitial: {phase: hex}";
        let problem = testing::problem(&format!("{melt}\ngrid: {{mesh: 24, n_theta: 7}}\n{keys}"));
        let mut progress = Progress::planned(&problem, 0, Effort::default());
        progress.level = progress.levels.len() - 1;
        (problem, progress)
    }

    #[test]
    fn the_shortest_waves_wait_while_a_solve_is_far_off_or_slow() {
        let (problem, mut progress) = on_last_level("");
        assert!(is_needed(&problem, &progress, 0.5) && !is_needed(&problem, &progress, 0.01));
        (0..=SLOW + 1).for_each(|_| progress.memory.trend.update(0.01, None));
        assert!(is_needed(&problem, &progress, 0.01));
        let (problem, progress) = on_last_level("solver: {dealias: never}");
        assert!(!is_needed(&problem, &progress, 0.5));
    }

    #[test]
    fn a_given_mesh_takes_them_back_once_and_only_if_they_count() {
        let (problem, mut progress) = on_last_level("");
        let trial = narrowed(&problem, &progress);
        assert!(trial.dealiased && trial.tolerance.is_some());
        assert!(stays(&problem, &trial, 1e-6) && !stays(&problem, &trial, 1e-3));
        progress.levels.extend([trial, progress.current().clone()]);
        progress.level += 2;
        assert_eq!(narrowed(&problem, &progress).tolerance, None);
    }
}
