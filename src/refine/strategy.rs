//! Decides what a solve does once a level has ended.

use super::levels::{ATTEMPTS, Level};
use crate::grid::Trim;
use crate::scf::{Aim, Problem};

/// How a level ended.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum End {
    Converged,
    Stagnated,
    /// The error stays in waves that the harmonics cannot see.
    Blind(Trim),
    /// The shortest waves of the mesh are in the way.
    Aliased,
    /// The mesh does not hold the propagators, or the cell has outgrown it. Any level here is to be added.
    Coarse(Option<Level>),
    Diverged,
    OutOfIterations,
    /// The cell has gone downhill to far from where it began.
    RanOff,
    Stopped,
}

/// Where a solve stands, once any finer level that it needs has been added to its plan.
#[derive(Debug, Clone, Copy)]
pub(super) struct Standing {
    pub has_next_level: bool,
    /// The number of attempts that have failed before this one.
    pub attempt: usize,
    /// Whether the iterate has come near a solution.
    pub is_near: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Decision {
    Finish,
    NextLevel,
    /// The next attempt goes on from the iterate, with nothing remembered.
    GoOnAfresh,
    /// The next attempt begins at the start.
    Restart,
    GiveUp,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Strategy {
    attempts: usize,
    /// The number of attempts that a solve gets if its cell runs off.
    attempts_when_running_off: usize,
    /// Whether a level that stagnates hands its iterate on to the next.
    hands_on: bool,
}

impl Strategy {
    pub fn of(problem: &Problem) -> Self {
        let may_retry = problem.settings.has_safeguards() && problem.aim != Aim::Stationary;
        Self {
            attempts: if may_retry { ATTEMPTS.len() } else { 1 },
            // Layers are cheap enough to try once more.
            attempts_when_running_off: if may_retry && problem.cell.dimension() == 1 { 2 } else { 1 },
            hands_on: problem.aim != Aim::Stationary,
        }
    }

    pub fn may_retry(&self, attempt: usize) -> bool {
        attempt + 1 < self.attempts
    }

    pub fn after(&self, end: &End, standing: Standing) -> Decision {
        let may_retry = match end {
            End::OutOfIterations | End::Stopped => false,
            End::RanOff => standing.attempt + 1 < self.attempts_when_running_off,
            End::Diverged => self.may_retry(standing.attempt),
            End::Stagnated if !self.hands_on => false,
            // A coarse grid may have no solution where a finer one does.
            _ if standing.has_next_level => return Decision::NextLevel,
            End::Converged => return Decision::Finish,
            _ => self.may_retry(standing.attempt),
        };
        match end {
            _ if !may_retry => Decision::GiveUp,
            End::Stagnated if standing.is_near => Decision::GoOnAfresh,
            _ => Decision::Restart,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    const LAST_LEVEL: Standing = Standing { has_next_level: false, attempt: 0, is_near: false };

    fn strategy(keys: &str) -> Strategy {
        Strategy::of(&testing::problem(&format!("model: {{chi_n: 18, f: 0.7, lambda: 100, beta: 2}}\n{keys}")))
    }

    #[test]
    fn a_coarse_level_that_stalls_hands_on_but_one_that_diverges_does_not() {
        let strategy = strategy("initial: {phase: hex}");
        let coarse = Standing { has_next_level: true, ..LAST_LEVEL };
        for end in [End::Converged, End::Stagnated, End::Aliased, End::Coarse(None)] {
            assert_eq!(strategy.after(&end, coarse), Decision::NextLevel);
        }
        assert_eq!(strategy.after(&End::Diverged, coarse), Decision::Restart);
        assert_eq!(strategy.after(&End::Converged, LAST_LEVEL), Decision::Finish);
    }

    #[test]
    fn progress_is_kept_by_the_next_attempt_and_the_attempts_run_out() {
        let strategy = strategy("initial: {phase: hex}");
        assert_eq!(strategy.after(&End::Stagnated, Standing { is_near: true, ..LAST_LEVEL }), Decision::GoOnAfresh);
        assert_eq!(strategy.after(&End::Stagnated, LAST_LEVEL), Decision::Restart);
        assert_eq!(strategy.after(&End::Stagnated, Standing { attempt: 2, ..LAST_LEVEL }), Decision::GiveUp);
        assert_eq!(strategy.after(&End::OutOfIterations, LAST_LEVEL), Decision::GiveUp);
    }

    #[test]
    fn only_layers_are_tried_again_after_their_cell_runs_off() {
        assert_eq!(strategy("initial: {phase: hex}").after(&End::RanOff, LAST_LEVEL), Decision::GiveUp);
        let layers = strategy("initial: {phase: lam}");
        assert_eq!(layers.after(&End::RanOff, LAST_LEVEL), Decision::Restart);
        assert_eq!(layers.after(&End::RanOff, Standing { attempt: 1, ..LAST_LEVEL }), Decision::GiveUp);
    }

    #[test]
    fn the_papers_iterations_are_never_restarted() {
        let strategy = strategy("initial: {phase: lam}\nsolver: {iteration: adi}");
        assert_eq!(strategy.after(&End::Diverged, LAST_LEVEL), Decision::GiveUp);
    }
}
