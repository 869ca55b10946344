//! The paper's field iterations.
//!
//! ADI: μ+ += Δt₁ (Σφ − 1), μ− −= Δt₂ (2μ−/χN − φ_A + φ_B), M −= Δt₃ (M/ηN − S). Anderson mixing (AM) takes this
//! step as its fixed-point map ψ. Adaptive Anderson mixing (AAM) takes an ADI step whenever ξ has risen.

use serde::{Deserialize, Serialize};

use super::method::{Method, Step};
use crate::numerics::{Anderson, Array, Point, Trust};
use crate::scf::equations::Equations;
use crate::scf::settings::{Iteration, Settings};

/// ψ(x) − x, in terms of the w fields.
fn adi_step(equations: &mut Equations, [pressure, exchange, order]: [f64; 3]) -> Point {
    let model = &equations.melt.model;
    // A step longer than the whole residual overshoots, as it would for weak interactions.
    let exchange = (2.0 * exchange / model.largest_chi_n()).min(1.0);
    let (order, n) = ((order / model.eta_n).min(1.0), model.monomers.len());
    let mut step = equations.residual.exchange.clone();
    for field in 0..step.count {
        let (own, shared) = if field < n { (exchange, pressure) } else { (order, 0.0) };
        step[field]
            .iter_mut()
            .zip(&equations.residual.excess)
            .for_each(|(value, excess)| *value = own * *value + shared * excess);
    }
    let compliance = 0.5 * exchange / equations.elastic_modulus(equations.optimize);
    Point {
        fields: step.values,
        cell: equations.cell_gradient().iter().map(|slope| (-compliance * slope).clamp(-0.01, 0.01)).collect(),
    }
}

/// Mixing begins below this residual. Further out it tends to find the uniform state.
const MIXING_BEGINS: f64 = 0.02;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PaperMemory {
    /// The iterate before this one and its step, once mixing has begun; and its ξ.
    pub last: Option<[Point; 2]>,
    xi: Option<f64>,
    pub mixer: Anderson,
}

impl PaperMemory {
    pub fn new() -> Self {
        Self { last: None, xi: None, mixer: Anderson::new(true) }
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        self.last
            .iter_mut()
            .flatten()
            .map(|point| Array::Double(&mut point.fields))
            .chain(self.mixer.arrays())
            .collect()
    }
}

pub(crate) struct Paper<'a> {
    pub memory: &'a mut PaperMemory,
    pub settings: &'a Settings,
}

impl Method for Paper<'_> {
    fn advance(&mut self, equations: &mut Equations, x: &mut Point) -> Step {
        let (Self { memory, settings }, xi) = (self, equations.xi());
        if !(equations.energy.free_energy + equations.residual()).is_finite() {
            return Step::Impossible;
        }
        let (mut step, has_risen) =
            (adi_step(equations, settings.adi_steps), memory.xi.replace(xi).is_some_and(|last| xi > last));
        let mixes =
            settings.iteration != Iteration::Adi && (memory.last.is_some() || equations.residual() <= MIXING_BEGINS);
        if let Some([old_x, old_step]) = mixes.then(|| memory.last.replace([x.clone(), step.clone()])).flatten() {
            memory.mixer.record(
                equations.points(),
                settings.depth,
                [[x, &step], [&old_x, &old_step]],
                Trust::default(),
            );
        }
        if !mixes || (settings.iteration == Iteration::Aam && has_risen) {
            x.add(1.0, &step);
        } else {
            if let Some(weights) = memory.mixer.weights(equations.points(), &step, &[]) {
                memory.mixer.mix(&weights, x, &mut step);
            }
            x.add(settings.weight, &step);
        }
        Step::Taken(None)
    }
}
