//! The mixed step of the default iteration, which moves the fields and the cell together.
//!
//! Anderson mixing finds the best combination of earlier steps, and the preconditioner relaxes what that leaves. The
//! same, applied to each of the cell's columns, gives the way in which the fields follow that strain.

use nalgebra::{DMatrix, DVector, DVectorView};

use super::columns::{CellModel, Tangents, relaxed_step};
use super::saddle_problem::{Evaluated, SaddleProblem};
use crate::numerics::{Anderson, Vector, add_scaled};
use crate::scf::policy::Policy;

pub(super) struct Mixing<'a> {
    pub problem: &'a mut dyn SaddleProblem,
    pub policy: &'a Policy,
    pub mixer: &'a Anderson,
    pub cell: &'a mut CellModel,
}

impl Mixing<'_> {
    /// The step that is predicted to remove the residual and the stress. None if it `must_descend` and would not.
    pub fn step(&mut self, from: &Evaluated, must_descend: bool) -> Option<Vector> {
        let strains = self.cell.columns.as_ref().map_or(&[][..], |columns| &columns.strains);
        let weights = self.mixer.weights(&self.problem.product(), &from.residual, strains);
        let weights = weights.unwrap_or_else(|| DMatrix::zeros(0, 1));
        let (mut step, stress) = self.relaxed(from.residual.clone(), weights.column(0));
        // While the error is mostly in the pressure, the residual does not say which way is down.
        let is_slope_known = from.compression < 0.5 * from.outcome.norm;
        if must_descend && is_slope_known && self.problem.climbs(&step, &from.residual) {
            return None;
        }
        if weights.ncols() > 1 {
            let mut tangents = self.tangents(from, &weights);
            let least = self.policy.least_modulus * self.cell.elastic_modulus;
            let strain = relaxed_step(&tangents.moduli, &stress, least);
            // Among aligned rods both parts can be long and all but cancel, so the trust radius limits their sum.
            let strain = &strain * (2.0 * self.policy.largest_strain / strain.amax()).min(1.0);
            tangents.steps.iter().zip(&strain).for_each(|(tangent, amount)| step.add(*amount, tangent));
            tangents.age += 1;
            self.cell.columns.as_mut().expect("the weights have their strains").tangents = Some(tangents);
        }
        Some(step)
    }

    /// Each tangent costs as much as the rest of the step. Near a solution they change little, and serve several steps.
    fn tangents(&mut self, from: &Evaluated, weights: &DMatrix<f64>) -> Tangents {
        let known = self.cell.columns.as_mut().and_then(|columns| columns.tangents.take());
        let serves =
            |known: &Tangents| known.age < self.policy.tangent_steps && from.outcome.norm < self.policy.far_norm;
        known.filter(serves).unwrap_or_else(|| {
            let tangent = |weights| self.relaxed(from.residual.zeroed(), weights);
            let (steps, moduli): (Vec<Vector>, Vec<_>) = weights.column_iter().skip(1).map(tangent).unzip();
            Tangents { steps, moduli: DMatrix::from_columns(&moduli), age: 0 }
        })
    }

    /// Mixes the secants into a `residual` with these `weights`, and relaxes the rest. Gives the step, and the stress
    /// along each strain that it is predicted to leave.
    fn relaxed(&mut self, mut residual: Vector, weights: DVectorView<f64>) -> (Vector, DVector<f64>) {
        let mut step = residual.zeroed();
        self.mixer.mix(weights, &mut step, &mut residual);
        let relaxation = self.problem.step_for(residual.values);
        let product = self.problem.product();
        let stresses =
            self.cell.columns.as_ref().map(|columns| columns.stresses(&product, &residual.parameters, &relaxation));
        add_scaled(&mut step.values, 1.0, &relaxation);
        (step, DVector::from_vec(stresses.unwrap_or_default()))
    }
}
