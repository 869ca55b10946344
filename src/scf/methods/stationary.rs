//! Preconditioned Anderson mixing of the fields and the cell, with no regard for the free energy.
//!
//! It goes to the nearest stationary point, even one that is a saddle within its own group, which the default iteration
//! turns away from. It needs a good start.

use serde::{Deserialize, Serialize};

use super::history::{Difference, History};
use super::saddle_problem::{Evaluated, SaddleProblem, Step};
use crate::numerics::{Array, Trust, Vector, add_scaled};
use crate::scf::policy::Policy;

/// The cell takes this share of the step that its estimated modulus predicts, as that estimate may be far too low.
const CELL_DAMPING: f64 = 0.2;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Stationary {
    history: History,
}

impl Stationary {
    pub fn new() -> Self {
        Self { history: History::new() }
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        self.history.arrays()
    }

    /// Moves `x`, which `problem` has just evaluated, to the next iterate.
    pub fn advance(&mut self, problem: &mut dyn SaddleProblem, policy: &Policy, x: &mut Vector) -> Step {
        let Evaluated { mut residual, outcome, .. } = problem.evaluated(x);
        if !outcome.is_finite() {
            return Step::Impossible;
        }
        let product = problem.product();
        problem.fit(outcome.norm);
        if let Some(Difference { step, change }) = self.history.move_to(x, &residual) {
            let length = problem.length(&step);
            self.history.mixer.move_on(length);
            self.history.mixer.record(&product, policy.mixer_depth, &step, &change, Trust::new(length, 0.0));
        }
        let mut step = x.zeroed();
        self.history.mixer.mix_freely(&product, &mut step, &mut residual);
        add_scaled(&mut step.parameters, -CELL_DAMPING / problem.elastic_modulus(), &residual.parameters);
        add_scaled(&mut step.values, 1.0, &problem.step_for(residual.values));
        x.add((policy.longest_stationary_step / problem.length(&step)).min(1.0), &step);
        Step::Taken(None)
    }
}
