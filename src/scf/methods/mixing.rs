//! The mixed step of the default iteration, which moves the fields and the cell together.
//!
//! `anderson` finds the best combination of earlier steps, and the `preconditioner` relaxes what that leaves. The same,
//! applied to each of the `cell`'s columns, gives the way in which the fields follow that strain.

use nalgebra::{DMatrix, DVector, DVectorView};

use super::cell::{Columns, relaxed_step};
use super::step_control::Evaluated;
use crate::model::Model;
use crate::numerics::{Anderson, Point};
use crate::scf::metric::{LARGEST_STRAIN, Metric};
use crate::scf::preconditioner::Preconditioner;

/// No strain counts as softer than this share of the estimated modulus. A symmetric lamella at χN = 200 has 0.12.
const LEAST_MODULUS: f64 = 0.05;

/// The secants that the mixer keeps. Soft modes of a structure need many, and large meshes have room for few.
pub(crate) fn depth(model: &Model, points: usize) -> usize {
    (25_000_000 / (model.field_count() * points)).clamp(30, 120)
}

pub(super) struct Mixing<'a> {
    pub mixer: &'a Anderson,
    pub preconditioner: &'a mut Preconditioner,
    /// None while the cell is held.
    pub columns: Option<&'a Columns>,
    pub elastic_modulus: f64,
}

impl Mixing<'_> {
    /// The step that is predicted to remove the residual and the stress. None if it `must_descend` and would not.
    pub fn step(&mut self, from: &Evaluated, must_descend: bool) -> Option<Point> {
        let (points, metric) = (self.preconditioner.points.clone(), Metric::of(self.preconditioner));
        let strains = self.columns.map_or(&[][..], |columns| &columns.strains);
        let weights = self.mixer.weights(&points, &from.residual, strains).unwrap_or_else(|| DMatrix::zeros(0, 1));
        let (mut step, stress) = self.relaxed(from.residual.clone(), weights.column(0));
        // While the error is mostly in the pressure, the residual does not say which way is down.
        let is_slope_known = from.compression < 0.5 * from.outcome.norm;
        if must_descend && is_slope_known && metric.climbs(&points, &step, &from.residual) {
            return None;
        }
        let (tangents, moduli): (Vec<Point>, Vec<_>) =
            weights.column_iter().skip(1).map(|weights| self.relaxed(from.residual.zeroed(), weights)).unzip();
        if !tangents.is_empty() {
            let least = LEAST_MODULUS * self.elastic_modulus;
            let strain = relaxed_step(&DMatrix::from_columns(&moduli), &stress, least);
            // Among aligned rods both parts can be long and all but cancel, so the trust radius limits their sum.
            let strain = &strain * (2.0 * LARGEST_STRAIN / strain.amax()).min(1.0);
            tangents.iter().zip(&strain).for_each(|(tangent, amount)| step.add(*amount, tangent));
        }
        Some(step)
    }

    /// Mixes the secants into a `residual` with these `weights`, and relaxes the rest. Gives the step, and the stress
    /// along each strain that it is predicted to leave.
    fn relaxed(&mut self, mut residual: Point, weights: DVectorView<f64>) -> (Point, DVector<f64>) {
        let points = self.preconditioner.points.clone();
        let mut step = residual.zeroed();
        self.mixer.mix(weights, &mut step, &mut residual);
        let relaxation = Metric::of(self.preconditioner).step(self.preconditioner, residual.fields);
        let stresses = self.columns.map(|columns| columns.stresses(&points, &residual.cell, &relaxation));
        step.add(1.0, &relaxation);
        (step, DVector::from_vec(stresses.unwrap_or_default()))
    }
}
