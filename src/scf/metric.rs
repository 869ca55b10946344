//! The units in which the default iteration measures residuals and steps.

use super::policy::Policy;
use super::preconditioner::{Power, Preconditioner};
use super::residual::Residual;
use crate::grid::{Fields, Points};
use crate::model::{FieldLayout, Model};
use crate::numerics::Vector;
use crate::physics::{Melt, Strengths};

/// This is about the χN at which a molecule of N monomers orders. Weaker fields than that move little.
const SPINODAL: f64 = 10.0;
/// A melt responds about linearly to fields of this share of its couplings.
const REACH: f64 = 0.15;

/// Puts all residuals in one vector, weighted so that its square is about an energy. The exchange residuals sum to zero
/// over the monomers, so the excess density is stored as that sum.
pub(super) struct Metric {
    layout: FieldLayout,
    /// The weights of the residuals of w, of the residuals of M, and of the excess density.
    exchange: f64,
    order: f64,
    excess: f64,
    /// The unit of energy, in kT per N monomers. It is 1, except for large molecules with weak couplings.
    pub energy: f64,
    /// The change of the fields, and the strain, that count as a step of length 1.
    reach: f64,
    largest_strain: f64,
}

impl Metric {
    /// `size` says how many times N monomers move together under a wave of pressure.
    pub fn new(model: &Model, size: f64, policy: &Policy) -> Self {
        let Strengths { segregation, ordering } = model.strengths();
        let coupling = segregation + 0.5 * ordering * model.wormlike_fraction();
        let scale = coupling.max(SPINODAL / size);
        let energy = scale / scale.max(SPINODAL);
        let weight = |coupling: f64| (energy * coupling.max(energy)).sqrt().recip();
        Self {
            layout: model.layout(),
            exchange: weight(segregation),
            order: weight(ordering),
            excess: (energy * model.monomers.len() as f64).sqrt().recip(),
            energy,
            reach: REACH * scale,
            largest_strain: policy.largest_strain,
        }
    }

    /// The length of a step, as a share of the reach within which a melt responds about linearly.
    pub fn length(&self, melt: &Melt, step: &Vector) -> f64 {
        // A step counts only where there is a melt to feel it.
        let mask = melt.surroundings.mask.iter().cycle().chain(std::iter::repeat(&1.0));
        let felt: Vec<f64> = step.values.iter().zip(mask).map(|(step, mask)| step * mask).collect();
        let of_fields = melt.points.dot(&step.values, &felt).sqrt() / self.reach;
        step.parameters.iter().fold(of_fields, |length, strain| length.max(strain.abs() / self.largest_strain))
    }

    fn weight(&self, field: usize) -> f64 {
        if self.layout.is_scalar(field) { self.exchange } else { self.order }
    }

    fn scale_each(&self, fields: &mut Fields, factor: impl Fn(usize) -> f64) {
        for field in 0..self.layout.count() {
            let factor = factor(field);
            fields[field].iter_mut().for_each(|value| *value *= factor);
        }
    }

    /// Splits values into their mean over the monomers at each point, which for a step is its pressure, and the rest.
    fn split(&self, values: Vec<f64>) -> (Vec<f64>, Fields) {
        let mut rest = Fields { layout: self.layout, points: values.len() / self.layout.count(), values };
        let common: Vec<f64> = rest.scalar_sums().iter().map(|sum| sum / self.layout.scalars as f64).collect();
        rest.add_to_scalars(-1.0, &common);
        (common, rest)
    }

    /// Packs a `residual`. Also gives the norm of the part that is the excess density.
    pub fn pack(&self, residual: &Residual, preconditioner: &mut Preconditioner) -> (Vec<f64>, f64) {
        let mut excess = residual.excess.clone();
        preconditioner.weigh(&mut excess, Power::InverseRoot);
        let mut packed = residual.exchange.clone();
        self.scale_each(&mut packed, |field| self.weight(field));
        packed.add_to_scalars(self.excess, &excess);
        (packed.values, (preconditioner.points.dot(&excess, &excess) / self.energy).sqrt())
    }

    /// The preconditioned step in the fields for a packed residual.
    pub fn step(&self, preconditioner: &mut Preconditioner, residual: Vec<f64>) -> Vec<f64> {
        let (mut excess, mut exchange) = self.split(residual);
        excess.iter_mut().for_each(|value| *value /= self.excess);
        preconditioner.weigh(&mut excess, Power::Root);
        self.scale_each(&mut exchange, |field| self.weight(field).recip());
        preconditioner.with_pressure(exchange, excess).values
    }

    /// A step less its pressure, in the units of a residual.
    pub fn weighted_step(&self, step: &Vector) -> Vector {
        let (_, mut fields) = self.split(step.values.clone());
        self.scale_each(&mut fields, |field| self.weight(field));
        let per_strain = self.exchange.min(self.order) * self.reach / self.largest_strain;
        Vector { values: fields.values, parameters: step.parameters.iter().map(|strain| per_strain * strain).collect() }
    }

    /// Whether a step points uphill, in all fields but the pressure.
    pub fn climbs(&self, points: &Points, step: &Vector, residual: &Vector) -> bool {
        let (_, exchange) = self.split(residual.values.clone());
        points.dot(&self.weighted_step(step).values, &exchange.values) < 0.0
    }
}
