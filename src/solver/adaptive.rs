//! The default iteration: preconditioned Anderson mixing with safeguards.
//!
//! Mixing finds any stationary point, the unstable uniform state included. So far from a solution the iteration
//! minimises: it squeezes the melt back to its density first, takes back a step that raises the free energy, and
//! replaces one that points uphill by descent. Near a solution it just mixes, as a phase may well be a saddle.

use serde::{Deserialize, Serialize};

use super::anderson::Point;
use super::cell_search::largest_strain;
use super::metric::Metric;
use super::progress::Progress;
use super::squeeze;
use super::stage::Stage;
use crate::melt::Fields;
use crate::model::Model;

/// While the melt still responds nonlinearly, older differences mislead.
const SHORT_DEPTH: usize = 5;
/// Norms of the residual. Above the first the iteration always minimises, and below the second never.
const FAR: f64 = 0.05;
const NEAR: f64 = 2e-3;
/// Between them it minimises once the error has not halved in this many steps.
const LOST_AFTER: usize = 20;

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

impl Safeguards {
    pub fn new(warm: bool) -> Self {
        Self { damping: if warm { 1.0 } else { 0.6 }, accepted: None, escape: 1.0, is_lost: false }
    }
}

/// The differences that the mixer keeps. Soft modes of a structure need many, and large meshes have room for few.
pub(super) fn depth(model: &Model, points: usize) -> usize {
    (25_000_000 / (model.field_count() * points)).clamp(30, 120)
}

/// The root mean square of a step within which the melt responds about linearly.
fn reach(stage: &Stage) -> f64 {
    let model = &stage.melt.model;
    0.15 * (model.largest_chi_n() + 0.5 * model.eta_n * model.wormlike_fraction()).max(10.0)
}

/// The factor, at most 1, that keeps a step within reach.
fn limit(stage: &Stage, step: &Point) -> f64 {
    let strain = step.cell.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    (reach(stage) / stage.points().dot(&step.fields, &step.fields).sqrt())
        .min(largest_strain(&stage.melt.model) / strain)
        .min(1.0)
}

/// Among aligned rods a small error in the pressure makes a large one in the stress, and the two then chase each
/// other. So after a stall the cell waits for the fields, and moves only once its stress can be trusted.
fn steps_cell_alone(stage: &mut Stage, progress: &mut Progress, has_stalled: bool) -> bool {
    if progress.x.cell.is_empty() || !stage.melt.model.has_wormlike() {
        return false;
    }
    // Close to a solution in 2D or 3D, a pause is the mixer learning soft modes, which a restart would forget.
    let is_learning = stage.cell.dimension() > 1 && progress.milestone.is_some_and(|(error, _)| error < NEAR);
    if has_stalled && !is_learning && !progress.search.is_on {
        progress.x = progress.best.take().map_or(progress.x.clone(), |best| best.1);
        progress.search.is_on = true;
        progress.restart(Safeguards::new(false));
        return true;
    }
    let trusted = (0.005 * stage.largest_stress(stage.optimize)).min(0.002);
    if !(progress.search.is_on && stage.residual() < trusted) {
        return false;
    }
    let gradient = stage.cell_gradient();
    let step = progress.search.step(stage, stage.optimize, gradient);
    progress.x.cell.iter_mut().zip(step).for_each(|(strain, step)| *strain += step);
    // The mixer's differences still tell how the fields respond.
    (progress.anderson.last, progress.squeeze.trial, progress.milestone) = (None, None, None);
    progress.guards = Safeguards::new(true);
    true
}

/// Moves the iterate, which `stage` has just evaluated, to the next. False if there is no way on.
pub(super) fn advance(stage: &mut Stage, progress: &mut Progress) -> bool {
    // Only then is the free energy sure to be concave in the shortest waves of the pressure.
    let is_concave = progress.current().dealiased || !stage.melt.model.has_wormlike();
    let has_stalled = progress.milestone.is_some_and(|(_, since)| progress.iterations - since > LOST_AFTER);
    if steps_cell_alone(stage, progress, has_stalled) {
        return true;
    }
    let Progress { anderson, squeeze, guards, x, attempt, search, .. } = progress;
    if squeeze.retreats(stage, x) {
        return true;
    }
    // The cell has no optimum in a uniform melt, and would wander while the last of the order fades.
    if !x.cell.is_empty() && anderson.differences.len() >= SHORT_DEPTH && stage.is_melting() {
        let mut uniform = Fields::zeros(stage.fields.count, stage.fields.points);
        stage.tidy(&mut uniform);
        (x.fields, *anderson) = (uniform.values, Default::default());
        return true;
    }
    let (metric, points) = (Metric::of(stage), stage.points().clone());
    let (mut residual, compression) = metric.pack(stage);
    if search.is_on {
        residual.cell.fill(0.0);
    }
    // Squeezing out the rest of the excess would raise the free energy by about its square.
    let (norm, energy) = (residual.norm(&points), stage.energy.free_energy + compression * compression);
    let [last_norm, last_energy] = guards.accepted.unwrap_or([norm, energy]);
    guards.is_lost |= has_stalled || *attempt > 0;
    let minimising = last_norm > FAR || (guards.is_lost && is_concave && last_norm > NEAR);
    let is_wild =
        !(norm + energy).is_finite() || (squeeze.steps == 0 && norm > 5.0 * last_norm && stage.residual() > 1.0);
    if !is_wild {
        stage.preconditioner.follow(&stage.melt.densities, &stage.cell);
        let tolerated = if minimising { (0.4 * norm).min(0.3) } else { 0.9 * norm };
        if (minimising || is_concave) && compression > tolerated && squeeze.steps < squeeze::MOST_STEPS {
            squeeze.advance(stage, x, reach(stage));
            return true;
        }
    }
    let was_squeezed = std::mem::take(&mut squeeze.steps) > 0;
    let is_worse = if minimising {
        energy - last_energy > 0.3 * last_norm * last_norm
    } else {
        norm > (3.0 * last_norm).max(1e-2)
    };
    if is_wild || (is_worse && guards.damping > 0.1) {
        let Some([last, _]) = &anderson.last else { return false };
        // Go back along the step. The next residual then teaches the mixer about this direction.
        let mut step = x.clone();
        step.add(-1.0, last);
        x.add(-0.6, &step);
        guards.damping *= 0.6;
        return guards.damping > 1e-3;
    }
    (guards.damping, guards.accepted) = ((1.5 * guards.damping).min(1.0), Some([norm, energy]));
    anderson.push(&points, depth(&stage.melt.model, points.stored()), x.clone(), residual.clone());

    // Where the pressure needed steps of its own, the preconditioner predicts it poorly.
    let [damping, pressure] = [guards.damping, guards.damping * if was_squeezed { 0.5 } else { 1.0 }];
    let [mut step, mixed_residual] = anderson.mix(&points, if minimising { SHORT_DEPTH } else { usize::MAX });
    step.add(1.0, &metric.step(stage, mixed_residual, [damping, pressure]));
    step.add(-1.0, x);
    if minimising && compression < 0.5 * norm && metric.downhill(stage, &step, &residual) < 0.1 {
        step = metric.step(stage, residual, [guards.escape * damping, pressure]);
        guards.escape = (1.5 * guards.escape).min(4.0);
    } else {
        guards.escape = 1.0;
    }
    x.add(limit(stage, &step), &step);
    true
}
