//! The default iteration: preconditioned descent, then Anderson mixing with safeguards.
//!
//! Anderson mixing finds any stationary point, the unstable uniform state included. So it starts only after some
//! descent, a step of it that runs uphill is replaced by descent, every step is limited, and one that makes
//! things much worse is taken back.

use serde::{Deserialize, Serialize};

use super::anderson::{Anderson, Point};
use super::knob;
use super::preconditioner::Power;
use super::stage::Stage;
use crate::melt::Fields;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Safeguards {
    /// Descent steps still to take before mixing.
    descents: usize,
    /// The share of a preconditioned step that is taken, and the most that it may recover to.
    damping: f64,
    ceiling: f64,
    /// The norm of the last accepted residual.
    accepted: Option<f64>,
    /// The multiple of a descent step that replaces an uphill step. It grows while they keep coming.
    escape: f64,
}

pub(super) const DEPTH: usize = 30;

impl Safeguards {
    /// `caution` counts the attempts that have failed.
    pub fn new(warm: bool, caution: usize) -> Self {
        let ceiling = if caution == 0 { 1.0 } else { 0.5 };
        let descents = if warm { 0 } else { knob("ND", 4.0) as usize + 30 * caution.min(1) };
        Self {
            descents,
            damping: if warm { ceiling } else { knob("D0", 0.6) * ceiling },
            ceiling,
            accepted: None,
            escape: 1.0,
        }
    }
}

/// Residuals in one vector, weighted so that its square is about an energy. The excess density rides on the
/// sum over monomers, which the exchange residuals leave free.
struct Weights {
    exchange: f64,
    order: f64,
    cell: f64,
}

impl Weights {
    fn of(stage: &Stage) -> Self {
        let model = &stage.melt.model;
        let (chi, eta) = (model.largest_chi_n().max(1.0), model.eta_n.max(1.0));
        Self { exchange: knob("WE", 1.0) / chi.sqrt(), order: knob("WM", 1.0) / eta.sqrt(), cell: knob("WC", 1.0) }
    }

    fn pack(&self, stage: &mut Stage) -> Point {
        let (n, mut packed) = (stage.melt.model.monomers.len(), stage.residual.exchange.clone());
        let mut excess = stage.residual.excess.clone();
        stage.preconditioner.weigh(&mut excess, Power::InverseRoot);
        for field in 0..packed.count {
            let (own, shared) = if field < n { (self.exchange, (n as f64).sqrt().recip()) } else { (self.order, 0.0) };
            packed[field].iter_mut().zip(&excess).for_each(|(value, excess)| *value = own * *value + shared * excess);
        }
        Point { fields: packed.values, cell: stage.cell_gradient().iter().map(|slope| -self.cell * slope).collect() }
    }

    /// The preconditioned step for a packed residual. The pressure takes `damping[1]` of its own, the rest `damping[0]`.
    fn step(&self, stage: &mut Stage, residual: Point, damping: [f64; 2]) -> Point {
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
        let compliance =
            if residual.cell.is_empty() { 0.0 } else { damping[0] / (self.cell * stage.stiffness(stage.optimize)) };
        Point { fields: step.values, cell: residual.cell.iter().map(|force| compliance * force).collect() }
    }

    /// The cosine between a step and the descent of everything but the pressure.
    fn downhill(&self, stage: &Stage, step: &Point, residual: &Point) -> f64 {
        let (n, points, exchange) = (stage.melt.model.monomers.len(), stage.fields.points, &stage.residual.exchange);
        let mut sums = [0.0; 3];
        for point in 0..points {
            let pressure = (0..n).map(|i| step.fields[i * points + point]).sum::<f64>() / n as f64;
            for field in 0..exchange.count {
                let (weight, shift) = if field < n { (self.exchange, pressure) } else { (self.order, 0.0) };
                let (s, r) = (weight * (step.fields[field * points + point] - shift), weight * exchange[field][point]);
                sums = [sums[0] + s * r, sums[1] + s * s, sums[2] + r * r];
            }
        }
        stage.space().all.sum_each(&mut sums);
        let mut sums = sums.map(|sum| sum / stage.space().all_points());
        for (s, r) in step.cell.iter().zip(&residual.cell) {
            sums = [sums[0] + s * r / self.cell, sums[1] + s * s, sums[2] + (r / self.cell).powi(2)];
        }
        sums[0] / (sums[1] * sums[2]).sqrt().max(f64::MIN_POSITIVE)
    }
}

/// The factor, at most 1, that keeps a step within the range where the melt responds about linearly.
fn limit(stage: &Stage, step: &Point) -> f64 {
    let model = &stage.melt.model;
    let squares = stage.space().all.sum(step.fields.iter().map(|value| value * value).sum());
    let size = (squares / stage.space().all_points()).sqrt();
    let strain = step.cell.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let reach = knob("LF", 0.15) * (model.largest_chi_n() + 0.5 * model.eta_n * model.wormlike_fraction()).max(10.0);
    (reach / size).min(knob("LC", 0.05) / strain).min(1.0)
}

/// Moves `x`, which `stage` has just evaluated, to the next iterate. False if there is no way on.
pub(super) fn advance(stage: &mut Stage, anderson: &mut Anderson, guards: &mut Safeguards, x: &mut Point) -> bool {
    let (weights, space) = (Weights::of(stage), stage.space().clone());
    let residual = weights.pack(stage);
    let norm = residual.norm(&space);
    if !norm.is_finite() || guards.accepted.is_some_and(|accepted| norm > knob("RJ", 3.0) * accepted && norm > 1e-2) {
        let Some([last, _]) = &anderson.last else { return false };
        // Go back along the step. The next residual then teaches the mixer about this direction.
        let mut step = x.clone();
        step.add(-1.0, last);
        x.add(-0.7, &step);
        guards.damping *= 0.7;
        return guards.damping > 1e-3;
    }
    let cell = stage.cell.clone();
    stage.preconditioner.follow(&stage.melt, &cell);
    let overshot = anderson.last.as_ref().is_some_and(|[_, last]| {
        guards.descents > 0
            && space.all.sum(residual.local_dot(&space, last)) < -0.5 * norm * guards.accepted.unwrap_or(norm)
    });
    guards.damping = if overshot { 0.6 * guards.damping } else { (1.2 * guards.damping).min(guards.ceiling) };
    guards.accepted = Some(norm);
    anderson.push(&space, knob("DP", DEPTH as f64) as usize, x.clone(), residual.clone());

    let mut step = None;
    if guards.descents > 0 {
        guards.descents -= 1;
    } else {
        let newest = if stage.residual() > knob("FAR", 0.03) { knob("DF", 6.0) as usize } else { usize::MAX };
        let [mut mixed, mixed_residual] = anderson.mix(&space, newest);
        mixed.add(1.0, &weights.step(stage, mixed_residual, [guards.damping * knob("BX", 1.0), guards.damping]));
        mixed.add(-1.0, x);
        let cosine = weights.downhill(stage, &mixed, &residual);
        if knob("V", 0.0) > 0.0 {
            eprintln!(
                "   norm {norm:.2e} cos {cosine:.2} damping {:.2} limit {:.2} cell {:?}",
                guards.damping,
                limit(stage, &mixed),
                cell
            );
        }
        if cosine > knob("UP", -0.3) || stage.residual() < knob("NEAR", 1e-4) {
            guards.escape = 1.0;
            step = Some(mixed);
        } else {
            guards.escape = (knob("EG", 1.5) * guards.escape).min(knob("EM", 4.0));
        }
    }
    let step = step.unwrap_or_else(|| weights.step(stage, residual, [guards.escape * guards.damping, guards.damping]));
    x.add(limit(stage, &step), &step);
    true
}
