//! Lowers Φ(ψ), the maximum of F over the pressure, where ψ is the attracting fields and the cell.
//!
//! F alone can fall by a wrong pressure, but Φ cannot, and its minima are the stable solutions. An evaluation whose
//! pressure is nearly right gives Φ and its gradient by a small correction. L-BFGS then takes a step in ψ. Each of its
//! pairs carries the pressure that went with it, so the pressure follows a soft mode as well as it did before.

use serde::{Deserialize, Serialize};

use super::columns::CellModel;
use super::saddle_problem::SaddleProblem;
use crate::numerics::lbfgs::Lbfgs;
use crate::numerics::{Array, InnerProduct, Vector, add_scaled};
use crate::scf::policy::Policy;

/// Along a step with less curvature than this share of the expected one, the next step is longer by its inverse
/// (Powell, Lecture Notes in Math. 630, 144, 1978).
const LEAST_CURVATURE: f64 = 0.2;

/// This is Armijo's condition: the next step is shorter unless Φ fell by this share of what its slope promised.
const SUFFICIENT: f64 = 0.1;

/// Turns an evaluation into Φ, and a gradient into a step.
pub(crate) struct Landscape<'a> {
    pub problem: &'a mut dyn SaddleProblem,
    pub cell: &'a CellModel,
}

/// An iterate, as it would be at the maximum of F in the pressure.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Relaxed {
    pub x: Vector,
    /// The step that the model predicts to take it there.
    pub ascent: Vector,
    /// Φ itself, and its gradient by ψ.
    pub energy: f64,
    gradient: Vector,
    /// How far F would rise with the ascent.
    pub rise: f64,
    /// How far a plain step in ψ would lower Φ.
    pub fall: f64,
}

impl Landscape<'_> {
    /// Relaxes an iterate, from its F and the gradient of that.
    pub fn relax(&mut self, x: &Vector, free_energy: f64, gradient: &Vector) -> Relaxed {
        let product = self.problem.product();
        let ascent = self.problem.ascent_for(&gradient.values);
        let rise = 0.5 * product.of_values(&ascent, &gradient.values);

        let mut slopes = self.problem.gradient_change(&ascent);
        add_scaled(&mut slopes, 1.0, &gradient.values);
        let no_strain = vec![0.0; x.parameters.len()];
        let stresses = match &self.cell.columns {
            Some(columns) => columns.parameters(&columns.stresses(&product, &gradient.parameters, &ascent)),
            None => no_strain.clone(),
        };
        let gradient = Vector { values: self.problem.minimised_part(&slopes), parameters: stresses };
        let fall = 0.5 * product.of(&gradient, &self.plain_step(&gradient));
        let ascent = Vector { values: ascent, parameters: no_strain };
        Relaxed { x: x.clone(), ascent, energy: free_energy + rise, gradient, rise, fall }
    }

    /// The change of ψ that would make this `change` to the gradient if the molecules did not respond.
    fn plain_step(&self, change: &Vector) -> Vector {
        let parameters = change.parameters.iter().map(|stress| stress / self.cell.elastic_modulus).collect();
        Vector { values: self.problem.plain_step(&change.values), parameters }
    }

    /// The energy that a `step` in ψ would take if the molecules did not respond.
    fn plain_energy(&self, step: &Vector) -> f64 {
        let parameters = step.parameters.iter().map(|strain| strain * self.cell.elastic_modulus).collect();
        let change = Vector { values: self.problem.plain_change(&step.values), parameters };
        0.5 * self.problem.product().of(step, &change)
    }

    /// A plain step, with the pressure that keeps the melt incompressible.
    fn modelled_step(&mut self, change: &Vector) -> Vector {
        let Vector { values, parameters } = self.plain_step(change);
        let change_by_strain = self.cell.columns.as_ref().map(|columns| columns.density_change(&parameters));
        Vector { values: self.problem.with_ascent(values, change_by_strain.as_deref()), parameters }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Descent {
    /// The lowest state so far, from which each step starts.
    pub lowest: Relaxed,
    lbfgs: Lbfgs,
    /// The length of the longest step that is allowed.
    radius: f64,
    /// The length of the last step.
    length: f64,
    /// The share of L-BFGS's step that the last one was. None if the iterate has come another way.
    share: Option<f64>,
}

impl Descent {
    pub fn starting_at(start: Relaxed) -> Self {
        Self { lowest: start, lbfgs: Lbfgs::default(), radius: 0.5, length: 0.0, share: None }
    }

    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let own = [&mut self.lowest.x, &mut self.lowest.ascent, &mut self.lowest.gradient]
            .map(|vector| Array::Double(&mut vector.values));
        own.into_iter().chain(self.lbfgs.arrays())
    }

    /// Whether this `energy` may be below the lowest Φ. It is known to within `doubt`, and that Φ to within its `rise`.
    pub fn may_be_lower(&self, energy: f64, doubt: f64) -> bool {
        energy <= self.lowest.energy + self.lowest.rise + doubt
    }

    /// Learns from the state that the last step led to, and moves there if it is lower. `noise` is the error of F.
    pub fn judge(&mut self, landscape: &Landscape, policy: &Policy, found: Relaxed, noise: f64) -> bool {
        let product = landscape.problem.product();
        let is_lower = self.may_be_lower(found.energy, noise);
        if let Some(share) = self.share {
            let mut step = found.x.minus(&self.lowest.x);
            step.add(1.0, &found.ascent.minus(&self.lowest.ascent));
            let slope = product.of(&step, &self.lowest.gradient);
            // A step that is short beside the error of its pressure would teach that error as a way to go.
            if landscape.plain_energy(&step) > found.rise + self.lowest.rise {
                let change = self.damped(&product, &step, found.gradient.minus(&self.lowest.gradient), share);
                self.lbfgs.record(&product, &step, &change);
            } else {
                self.lbfgs = Lbfgs::default();
            }
            if self.may_be_lower(found.energy - SUFFICIENT * slope, noise) {
                self.radius = self.radius.max(2.0 * self.length).min(1.0);
            } else {
                self.reject(policy);
            }
        }
        if is_lower {
            self.lowest = found;
        }
        is_lower
    }

    /// The `change` of the gradient along a `step`, moved towards the expected one until it has the least curvature.
    /// The step was this `share` of the one that was expected to remove the gradient of the lowest state.
    fn damped(&self, product: &InnerProduct, step: &Vector, mut change: Vector, share: f64) -> Vector {
        let expected = -share * product.of(step, &self.lowest.gradient);
        let found = product.of(step, &change);
        if found < LEAST_CURVATURE * expected {
            let kept = (1.0 - LEAST_CURVATURE) * expected / (expected - found);
            change.scale(kept);
            change.add(-(1.0 - kept) * share, &self.lowest.gradient);
        }
        change
    }

    /// Makes the next step shorter than the last.
    pub fn reject(&mut self, policy: &Policy) {
        if self.share.is_some() {
            self.radius = policy.shrinking * self.length;
        }
    }

    /// Notes that the iterate now moves by other means.
    pub fn pause(&mut self) {
        self.share = None;
    }

    /// The iterate to try next.
    pub fn next(&mut self, landscape: &mut Landscape) -> Vector {
        let product = landscape.problem.product();
        let climb =
            self.lbfgs.step_for(&product, self.lowest.gradient.clone(), |change| landscape.modelled_step(&change));
        let step = self.lowest.ascent.minus(&climb);
        let whole_length = landscape.problem.length(&step);
        let share = (self.radius / whole_length).min(1.0);
        self.share = Some(share);
        self.length = share * whole_length;
        let mut x = self.lowest.x.clone();
        x.add(share, &step);
        x
    }

    /// Whether even steps that are far shorter than a plain one are taken back.
    pub fn is_stuck(&self, energy_unit: f64) -> bool {
        self.radius.is_nan() || self.radius < 0.01 * (self.lowest.fall / energy_unit).sqrt()
    }
}
