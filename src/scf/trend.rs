//! Keeps track of when a solve last improved.

use serde::{Deserialize, Serialize};

use super::methods::Outcome;
use super::policy::Stagnation;

/// An error below this is close to a solution.
const CLOSE: f64 = 1e-3;
/// A fall in F counts as progress only if it exceeds this, and the square of the norm.
const LEAST_FALL: f64 = 1e-7;
/// The F of an iterate lies within this many times the square of its norm of that of the nearest solution.
const MODULUS: f64 = 10.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trend {
    /// The error at the time when it last halved.
    halved_error: Option<f64>,
    pub steps_since_halved: usize,
    /// The lowest upper bound on the free energy of a solution so far.
    lowest_energy: Option<f64>,
    steps_since_lowered: usize,
}

impl Trend {
    /// Counts a step that left this `error`. A method that judges its steps also gives the last `accepted` outcome.
    pub fn update(&mut self, error: f64, accepted: Option<Outcome>) {
        self.steps_since_halved += 1;
        self.steps_since_lowered += 1;
        if self.halved_error.is_none_or(|old| error < 0.5 * old) {
            self.halved_error = Some(error.min(f64::MAX));
            self.steps_since_halved = 0;
        }
        let Some(Outcome { free_energy, norm, .. }) = accepted else { return };
        let bound = free_energy + MODULUS * norm * norm;
        if self.lowest_energy.is_none_or(|old| bound < old - LEAST_FALL.max(norm * norm)) {
            self.lowest_energy = Some(bound);
            self.steps_since_lowered = 0;
        }
    }

    /// The steps since the error halved or the free energy fell, as it does for long while a quench coarsens.
    fn idle_steps(&self) -> usize {
        self.steps_since_halved.min(self.steps_since_lowered)
    }

    /// Whether a solve that now has this `error` has stopped making progress.
    pub fn has_stagnated(&self, rule: Stagnation, error: f64, is_final_level: bool) -> bool {
        let least = self.halved_error.unwrap_or(f64::MAX);
        match rule {
            // Close to the end of a solve, starting again would lose more than waiting does.
            Stagnation::Idle { steps } if least < CLOSE && is_final_level => self.idle_steps() > 3 * steps,
            Stagnation::Idle { steps } => self.idle_steps() > steps,
            Stagnation::ErrorRises => least < CLOSE && error > 4.0 * least,
            Stagnation::Never => false,
        }
    }
}

#[test]
fn a_solve_is_idle_only_while_neither_its_error_nor_its_free_energy_falls() {
    let stagnates = |error: fn(f64) -> f64, energy: fn(f64) -> f64| {
        let mut trend = Trend::default();
        for step in (0..200).map(f64::from) {
            trend.update(error(step), Some(Outcome { free_energy: energy(step), norm: error(step), noise: 0.0 }));
        }
        trend.has_stagnated(Stagnation::Idle { steps: 20 }, error(199.0), false)
    };
    assert!(!stagnates(|step| 0.95f64.powf(step), |_| 1.0));
    assert!(!stagnates(|_| 1e-3, |step| -1e-6 * step));
    assert!(stagnates(|step| 1e-3 * (1.5 + 0.4 * step.sin()), |step| 1e-7 * step.cos()));
}
