//! Raises F to its maximum in the pressure, and in any other field that it is maximised over.
//!
//! F is concave in those fields, so L-BFGS gets there however poorly the preconditioner's model fits.

use serde::{Deserialize, Serialize};

use super::saddle_problem::SaddleProblem;
use crate::numerics::lbfgs::Lbfgs;
use crate::numerics::{Array, InnerProduct, Vector};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ascent {
    lbfgs: Lbfgs,
    /// The number of its steps that have been taken in a row.
    pub steps: usize,
}

impl Ascent {
    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        self.lbfgs.arrays()
    }

    /// Learns that one of its steps made the gradient `fall` by this much. False if F was not concave along it.
    pub fn record(&mut self, product: &InnerProduct, step: &Vector, fall: Vector) -> bool {
        self.lbfgs.record(product, step, &fall.with_zero_parameters())
    }

    pub fn step(&mut self, problem: &mut dyn SaddleProblem, gradient: &Vector) -> Vector {
        self.steps += 1;
        let product = problem.product();
        let model = |gradient: Vector| Vector { values: problem.ascent_for(&gradient.values), ..gradient };
        self.lbfgs.step_for(&product, gradient.clone().with_zero_parameters(), model)
    }
}
