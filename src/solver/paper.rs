//! The paper's field iterations.
//!
//! ADI: μ+ += Δt₁ (Σφ − 1), μ− −= Δt₂ (2μ−/χN − φ_A + φ_B), M −= Δt₃ (M/ηN − S). Anderson mixing (AM) takes this
//! step as its fixed-point map ψ. Adaptive Anderson mixing (AAM) takes an ADI step whenever ξ has risen.

use super::anderson::{Anderson, Point};
use super::settings::{Iteration, Settings};
use super::stage::Stage;

/// ψ(x) − x, in terms of the w fields.
fn adi_step(stage: &mut Stage, [pressure, exchange, order]: [f64; 3]) -> Point {
    let model = &stage.melt.model;
    // A step longer than the whole residual overshoots, as it would for weak interactions.
    let exchange = (2.0 * exchange / model.largest_chi_n()).min(1.0);
    let (order, n) = ((order / model.eta_n).min(1.0), model.monomers.len());
    let mut step = stage.residual.exchange.clone();
    for field in 0..step.count {
        let (own, shared) = if field < n { (exchange, pressure) } else { (order, 0.0) };
        step[field]
            .iter_mut()
            .zip(&stage.residual.excess)
            .for_each(|(value, excess)| *value = own * *value + shared * excess);
    }
    let compliance = 0.5 * exchange / stage.stiffness(stage.optimize);
    Point {
        fields: step.values,
        cell: stage.cell_gradient().iter().map(|slope| (-compliance * slope).clamp(-0.01, 0.01)).collect(),
    }
}

/// Mixing begins below this residual. Further out it tends to find the uniform state.
const MIXING_BEGINS: f64 = 0.02;

/// Moves `x`, which `stage` has just evaluated, to the next iterate. `last_xi` is the ξ of the iterate before.
pub(super) fn advance(
    stage: &mut Stage,
    settings: &Settings,
    anderson: &mut Anderson,
    last_xi: Option<f64>,
    x: &mut Point,
) {
    let step = adi_step(stage, settings.adi_steps);
    if settings.iteration == Iteration::Adi || (anderson.last.is_none() && stage.residual() > MIXING_BEGINS) {
        return x.add(1.0, &step);
    }
    anderson.push(stage.points(), settings.depth, x.clone(), step.clone());
    if settings.iteration == Iteration::Aam && last_xi.is_some_and(|last| stage.xi() > last) {
        return x.add(1.0, &step);
    }
    let [mixed, residual] = anderson.mix(stage.points(), settings.depth);
    *x = mixed;
    x.add(settings.weight, &residual);
}
