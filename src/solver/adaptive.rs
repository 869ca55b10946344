//! The default iteration: preconditioned descent, then Anderson mixing with safeguards.
//!
//! Anderson mixing finds any stationary point, the unstable uniform state included. So it starts only after some
//! descent, a step of it that runs uphill is replaced by descent, every step is limited, and one that makes
//! things much worse is taken back.

use serde::{Deserialize, Serialize};

use super::anderson::Point;
use super::knob;
use super::preconditioner::Power;
use super::progress::Progress;
use super::stage::Stage;
use crate::melt::Fields;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Safeguards {
    /// The share of a preconditioned step that is taken.
    damping: f64,
    /// The norm of the residual and the free energy at the last accepted iterate.
    accepted: Option<[f64; 2]>,
    /// The multiple of a descent step that replaces an uphill step. It grows while they keep coming.
    escape: f64,
    /// Whether mixing has found no stationary point nearby.
    is_lost: bool,
}

pub(super) const DEPTH: usize = 30;

impl Safeguards {
    pub fn new(warm: bool) -> Self {
        Self { damping: if warm { 1.0 } else { knob("D0", 0.6) }, accepted: None, escape: 1.0, is_lost: false }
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

    /// Also gives the norm of the part that is the excess density.
    fn pack(&self, stage: &mut Stage) -> (Point, f64) {
        let (n, mut packed) = (stage.melt.model.monomers.len(), stage.residual.exchange.clone());
        let mut excess = stage.residual.excess.clone();
        stage.preconditioner.weigh(&mut excess, Power::InverseRoot);
        for field in 0..packed.count {
            let (own, shared) = if field < n { (self.exchange, (n as f64).sqrt().recip()) } else { (self.order, 0.0) };
            packed[field].iter_mut().zip(&excess).for_each(|(value, excess)| *value = own * *value + shared * excess);
        }
        let squares = stage.space().all.sum(excess.iter().map(|value| value * value).sum());
        let cell = stage.cell_gradient().iter().map(|slope| -self.cell * slope).collect();
        (Point { fields: packed.values, cell }, (squares / stage.space().all_points()).sqrt())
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

/// The root mean square of a step within which the melt responds about linearly.
fn reach(stage: &Stage) -> f64 {
    let model = &stage.melt.model;
    knob("LF", 0.15) * (model.largest_chi_n() + 0.5 * model.eta_n * model.wormlike_fraction()).max(10.0)
}

/// The factor, at most 1, that keeps a step within reach.
fn limit(stage: &Stage, step: &Point) -> f64 {
    let squares = stage.space().all.sum(step.fields.iter().map(|value| value * value).sum());
    let size = (squares / stage.space().all_points()).sqrt();
    let strain = step.cell.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    (reach(stage) / size).min(knob("LC", 0.08) / strain).min(1.0)
}

/// Moves `x`, which `stage` has just evaluated, to the next iterate. False if there is no way on.
pub(super) fn advance(stage: &mut Stage, progress: &mut Progress) -> bool {
    let concave = progress.current().dealiased || !stage.melt.model.has_wormlike();
    let stalled = progress.milestone.is_some_and(|(_, since)| progress.iterations - since > knob("SI", 20.0) as usize);
    let Progress { anderson, squeeze, guards, x, attempt, .. } = progress;
    if squeeze.retreats(stage, x) {
        return true;
    }
    let (weights, space) = (Weights::of(stage), stage.space().clone());
    let (residual, compression) = weights.pack(stage);
    let (norm, energy) = (residual.norm(&space), stage.energy.free_energy + knob("PG", 1.0) * compression * compression);
    let is_far = guards.accepted.map_or(norm, |[norm, _]| norm) > knob("FN", 0.05);
    guards.is_lost |= stalled || *attempt > 0;
    let minimising = is_far || (guards.is_lost && concave);
    let wild = !(norm + energy).is_finite()
        || (squeeze.steps == 0 && guards.accepted.is_some_and(|[last, _]| norm > 5.0 * last && stage.residual() > 1.0));
    if !wild {
        let cell = stage.cell.clone();
        stage.preconditioner.follow(&stage.melt, &cell);
        let share = if minimising { knob("PN", 0.4) } else { knob("PN2", 0.9) };
        if (is_far || concave) && compression > (share * norm).min(knob("PX", 0.3)) && squeeze.steps < super::squeeze::MOST_STEPS {
            squeeze.advance(stage, x, reach(stage));
            return true;
        }
    }
    let squeezed = std::mem::take(&mut squeeze.steps) > 0;
    let worse = guards.accepted.is_some_and(|[last, lowest]| match minimising && last > 1e-3 {
        true => energy - lowest > knob("RO", 0.3) * last * last,
        false => norm > knob("RJ", 3.0) * last && norm > 1e-2,
    });
    if knob("V", 0.0) > 0.0 {
        eprintln!("   OUTER norm {norm:.2e} c {:.2} worse {worse} d {:.2} esc {:.1} {:.3?}", compression / norm, guards.damping, guards.escape, stage.cell.lengths);
    }
    if wild || (worse && guards.damping > knob("DM", 0.1)) {
        let Some([last, _]) = &anderson.last else { return false };
        // Go back along the step. The next residual then teaches the mixer about this direction.
        let mut step = x.clone();
        step.add(-1.0, last);
        x.add(-0.6, &step);
        guards.damping *= 0.6;
        return guards.damping > 1e-3;
    }
    guards.damping = (1.5 * guards.damping).min(1.0);
    guards.accepted = Some([norm, energy]);
    anderson.push(&space, knob("DP", DEPTH as f64) as usize, x.clone(), residual.clone());

    let damping = [guards.damping, guards.damping * if squeezed { knob("NP", 0.5) } else { knob("NP0", 1.0) }];
    let [mut step, mixed_residual] = anderson.mix(&space, if is_far || (minimising && norm > knob("NL", 3e-3)) { knob("NDF", 5.0) as usize } else { usize::MAX });
    step.add(1.0, &weights.step(stage, mixed_residual, damping));
    step.add(-1.0, x);
    let cosine = weights.downhill(stage, &step, &residual);
    if minimising && cosine < knob("NUP", 0.1) && stage.residual() > knob("NEAR", 1e-4) && compression < knob("PR", 0.5) * norm {
        // Where the free energy curves downwards, mixing points at the ridge, so the way on is the opposite one.
        let mixed = std::mem::replace(&mut step, weights.step(stage, residual, [guards.escape * damping[0], damping[1]]));
        if cosine < knob("RV", -0.1) {
            step.add(-knob("RF", 0.0) * limit(stage, &mixed), &mixed);
        }
        guards.escape = (knob("EG", 1.5) * guards.escape).min(knob("EM", 4.0));
    } else {
        guards.escape = 1.0;
    }
    x.add(limit(stage, &step), &step);
    true
}
