//! The paper's field iterations.
//!
//! ADI moves each field by a fixed share of its error. Anderson mixing (AM) takes that step as the residual of a
//! fixed-point map. Adaptive Anderson mixing (AAM) takes an ADI step whenever the paper's error `xi` has risen.

use serde::{Deserialize, Serialize};

use super::history::{Difference, History};
use super::saddle_problem::{FixedPointProblem, Step};
use crate::numerics::{Array, Trust, Vector};
use crate::scf::settings::{Iteration, Settings};

/// Mixing begins below this residual. Further out it tends to find the uniform state.
const MIXING_BEGINS: f64 = 0.02;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Paper {
    history: History,
    last_xi: Option<f64>,
}

impl Paper {
    pub fn new() -> Self {
        Self { history: History::new(), last_xi: None }
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        self.history.arrays()
    }

    /// Moves `x`, which `problem` has just evaluated, to the next iterate.
    pub fn advance(&mut self, problem: &mut dyn FixedPointProblem, settings: &Settings, x: &mut Vector) -> Step {
        let Some(errors) = problem.errors() else { return Step::Impossible };
        let mut adi_step = problem.adi_step(settings.adi_steps);
        let has_risen = self.last_xi.replace(errors.xi).is_some_and(|last| errors.xi > last);
        let has_come_near = self.history.has_begun() || errors.residual <= MIXING_BEGINS;
        let mixes = settings.iteration != Iteration::Adi && has_come_near;
        if mixes && let Some(Difference { step, change }) = self.history.move_to(x, &adi_step) {
            self.history.mixer.record(&problem.product(), settings.depth, &step, &change, Trust::default());
        }
        if !mixes || (settings.iteration == Iteration::Aam && has_risen) {
            x.add(1.0, &adi_step);
        } else {
            self.history.mixer.mix_freely(&problem.product(), x, &mut adi_step);
            x.add(settings.weight, &adi_step);
        }
        Step::Taken(None)
    }
}
