//! How the default iteration measures residuals, and turns them into steps.

use super::equations::Equations;
use super::preconditioner::{Power, Preconditioner};
use crate::grid::{Fields, Points};
use crate::numerics::Point;

/// About the χN at which a molecule of N monomers orders. Weaker fields than that move little.
const SPINODAL: f64 = 10.0;
/// A melt responds about linearly to this share of its couplings, and to this strain.
const REACH: f64 = 0.15;
pub(super) const LARGEST_STRAIN: f64 = 0.08;

/// Residuals in one vector, weighted so that its square is about an energy. The excess density rides on the
/// sum over monomers, which the exchange residuals leave free.
pub(super) struct Metric {
    monomers: usize,
    fields: usize,
    exchange: f64,
    order: f64,
    /// The unit of energy, in kT per N monomers. It is 1, except for large molecules with weak couplings.
    pub energy: f64,
    reach: f64,
}

impl Metric {
    pub fn of(preconditioner: &Preconditioner) -> Self {
        let (model, size) = (&preconditioner.model, preconditioner.size);
        let coupling = model.largest_chi_n() + 0.5 * model.eta_n * model.wormlike_fraction();
        let scale = coupling.max(SPINODAL / size);
        let energy = scale / scale.max(SPINODAL);
        let weight = |coupling: f64| (energy * coupling.max(energy)).sqrt().recip();
        Self {
            monomers: model.monomers.len(),
            fields: model.field_count(),
            exchange: weight(model.largest_chi_n()),
            order: weight(model.eta_n),
            energy,
            reach: REACH * scale,
        }
    }

    /// The length of a step, as a share of the reach within which a melt responds about linearly.
    pub fn length(&self, equations: &Equations, step: &Point) -> f64 {
        // A step counts only where there is a melt to feel it.
        let mask = equations.melt.surroundings.mask.iter().cycle().chain(std::iter::repeat(&1.0));
        let felt: Vec<f64> = step.fields.iter().zip(mask).map(|(step, mask)| step * mask).collect();
        let of_fields = equations.points().dot(&step.fields, &felt).sqrt() / self.reach;
        step.cell.iter().fold(of_fields, |length, strain| length.max(strain.abs() / LARGEST_STRAIN))
    }

    /// The weights in one field of its own residual, and of the excess density.
    fn weights(&self, field: usize) -> (f64, f64) {
        if field < self.monomers {
            (self.exchange, (self.energy * self.monomers as f64).sqrt().recip())
        } else {
            (self.order, 0.0)
        }
    }

    /// The mean over the monomers at each point: of a step, its pressure.
    fn common(&self, values: &[f64]) -> Vec<f64> {
        let (n, count) = (self.monomers, values.len() / self.fields);
        (0..count).map(|point| (0..n).map(|i| values[i * count + point]).sum::<f64>() / n as f64).collect()
    }

    /// With dF/d(each parameter) for its cell. Also gives the norm of the part that is the excess density.
    pub fn pack(&self, equations: &mut Equations, preconditioner: &mut Preconditioner) -> (Point, f64) {
        let (mut packed, mut excess) = (equations.residual.exchange.clone(), equations.residual.excess.clone());
        preconditioner.weigh(&mut excess, Power::InverseRoot);
        for field in 0..packed.count {
            let (own, shared) = self.weights(field);
            packed[field].iter_mut().zip(&excess).for_each(|(value, excess)| *value = own * *value + shared * excess);
        }
        (
            Point { fields: packed.values, cell: equations.cell_gradient() },
            (equations.points().dot(&excess, &excess) / self.energy).sqrt(),
        )
    }

    /// The excess density of a packed residual.
    fn excess(&self, preconditioner: &mut Preconditioner, residual: &[f64]) -> Vec<f64> {
        let mut excess: Vec<f64> = self.common(residual).iter().map(|mean| mean / self.weights(0).1).collect();
        preconditioner.weigh(&mut excess, Power::Root);
        excess
    }

    /// The preconditioned step in the fields for a packed residual.
    pub fn step(&self, preconditioner: &mut Preconditioner, residual: Vec<f64>) -> Point {
        let (excess, common) = (self.excess(preconditioner, &residual), self.common(&residual));
        let mut step = Fields { values: residual, count: self.fields, points: preconditioner.points.count() };
        for field in 0..step.count {
            let (own, shared) = (self.weights(field).0, f64::from(field < self.monomers));
            step[field].iter_mut().zip(&common).for_each(|(value, common)| *value = (*value - shared * common) / own);
        }
        Point::of_fields(preconditioner.with_pressure(step.values, excess).values)
    }

    /// The fields less their mean over the monomers, each times `weight(field)`.
    fn without_common(&self, values: &[f64], weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let (common, mut rest) = (self.common(values), values.to_vec());
        for (field, values) in rest.chunks_mut(common.len().max(1)).enumerate() {
            let (weight, shared) = (weight(field), f64::from(field < self.monomers));
            values.iter_mut().zip(&common).for_each(|(value, common)| *value = weight * (*value - shared * common));
        }
        rest
    }

    /// A step less its pressure, in the units of a residual. A plain step is then as long as the residual that it removes.
    pub fn weighted_step(&self, step: &Point) -> Point {
        let per_strain = self.exchange.min(self.order) * self.reach / LARGEST_STRAIN;
        Point {
            fields: self.without_common(&step.fields, |field| self.weights(field).0),
            cell: step.cell.iter().map(|strain| per_strain * strain).collect(),
        }
    }

    /// Whether a step points uphill, in all fields but the pressure.
    pub fn climbs(&self, points: &Points, step: &Point, residual: &Point) -> bool {
        points.dot(&self.weighted_step(step).fields, &self.without_common(&residual.fields, |_| 1.0)) < 0.0
    }
}
