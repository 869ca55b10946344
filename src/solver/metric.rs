//! How the default iteration measures residuals, and turns them into steps.

use super::anderson::Point;
use super::preconditioner::Power;
use super::stage::Stage;
use crate::melt::Fields;

/// Residuals in one vector, weighted so that its square is about an energy. The excess density rides on the
/// sum over monomers, which the exchange residuals leave free.
pub(super) struct Metric {
    exchange: f64,
    order: f64,
}

impl Metric {
    pub fn of(stage: &Stage) -> Self {
        let model = &stage.melt.model;
        let (chi, eta) = (model.largest_chi_n().max(1.0), model.eta_n.max(1.0));
        Self { exchange: 1.0 / chi.sqrt(), order: 1.0 / eta.sqrt() }
    }

    /// Also gives the norm of the part that is the excess density.
    pub fn pack(&self, stage: &mut Stage) -> (Point, f64) {
        let (n, mut packed) = (stage.melt.model.monomers.len(), stage.residual.exchange.clone());
        let mut excess = stage.residual.excess.clone();
        stage.preconditioner.weigh(&mut excess, Power::InverseRoot);
        for field in 0..packed.count {
            let (own, shared) = if field < n { (self.exchange, (n as f64).sqrt().recip()) } else { (self.order, 0.0) };
            packed[field].iter_mut().zip(&excess).for_each(|(value, excess)| *value = own * *value + shared * excess);
        }
        let cell = stage.cell_gradient().iter().map(|slope| -slope).collect();
        (Point { fields: packed.values, cell }, stage.points().dot(&excess, &excess).sqrt())
    }

    /// The preconditioned step for a packed residual. The pressure takes `damping[1]` of its own, the rest `damping[0]`.
    pub fn step(&self, stage: &mut Stage, residual: Point, damping: [f64; 2]) -> Point {
        let n = stage.melt.model.monomers.len();
        let mut step = Fields { values: residual.fields, count: stage.fields.count, points: stage.fields.points };
        let mut excess: Vec<f64> =
            (0..step.points).map(|point| (0..n).map(|i| step[i][point]).sum::<f64>() / (n as f64).sqrt()).collect();
        for field in 0..step.count {
            let (own, shared) = if field < n { (self.exchange, (n as f64).sqrt().recip()) } else { (self.order, 0.0) };
            step[field]
                .iter_mut()
                .zip(&excess)
                .for_each(|(value, excess)| *value = damping[0] * (*value - shared * excess) / own);
        }
        stage.preconditioner.weigh(&mut excess, Power::Root);
        excess.iter_mut().for_each(|excess| *excess *= damping[1]);
        let pressure = stage.preconditioner.pressure(&step, excess);
        (0..n).for_each(|i| step[i].iter_mut().zip(&pressure).for_each(|(w, pressure)| *w += pressure));
        let compliance = if residual.cell.is_empty() { 0.0 } else { damping[0] / stage.stiffness(stage.optimize) };
        Point { fields: step.values, cell: residual.cell.iter().map(|force| compliance * force).collect() }
    }

    /// The cosine between a step and the descent of everything but the pressure.
    pub fn downhill(&self, stage: &Stage, step: &Point, residual: &Point) -> f64 {
        let (n, count, exchange) = (stage.melt.model.monomers.len(), stage.fields.points, &stage.residual.exchange);
        let mut sums = [0.0; 3];
        for (point, share) in stage.points().weights.iter().enumerate() {
            let pressure = (0..n).map(|i| step.fields[i * count + point]).sum::<f64>() / n as f64;
            for field in 0..exchange.count {
                let (weight, shift) = if field < n { (self.exchange, pressure) } else { (self.order, 0.0) };
                let (s, r) = (weight * (step.fields[field * count + point] - shift), weight * exchange[field][point]);
                sums = [sums[0] + share * s * r, sums[1] + share * s * s, sums[2] + share * r * r];
            }
        }
        stage.points().all.sum_each(&mut sums);
        let mut sums = sums.map(|sum| sum / stage.points().mesh_points());
        for (s, r) in step.cell.iter().zip(&residual.cell) {
            sums = [sums[0] + s * r, sums[1] + s * s, sums[2] + r * r];
        }
        sums[0] / (sums[1] * sums[2]).sqrt().max(f64::MIN_POSITIVE)
    }
}
