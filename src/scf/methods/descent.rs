//! Lowers Φ(z), the maximum of F over the pressure, where z is the attracting fields and the cell.
//!
//! F alone can fall by a wrong pressure, but Φ cannot, and its minima are the stable solutions. An evaluation whose
//! pressure is nearly right gives Φ and its gradient by a small correction. L-BFGS then takes a step in z. Each of its
//! pairs carries the pressure that went with it, so the pressure follows a soft mode as well as it did before.

use serde::{Deserialize, Serialize};

use super::ascent;
use super::cell::Columns;
use crate::grid::Points;
use crate::numerics::{Array, Lbfgs, Point};
use crate::scf::equations::Equations;
use crate::scf::preconditioner::Preconditioner;

/// Along a step with less curvature than this share of the expected one, the next step is longer by its inverse
/// (Powell, Lecture Notes in Math. 630, 144, 1978).
const LEAST_CURVATURE: f64 = 0.2;

/// The next step is shorter unless Φ fell by this share of what its slope promised.
const SUFFICIENT: f64 = 0.1;

/// What turns an evaluation into Φ, and a gradient into a step.
pub(crate) struct Landscape<'a> {
    preconditioner: &'a mut Preconditioner,
    /// None while the cell is held.
    columns: Option<&'a Columns>,
    elastic_modulus: f64,
}

/// An iterate, as it would be at the maximum of F in the pressure.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Relaxed {
    pub x: Point,
    /// The step that the model predicts to take it there.
    pub ascent: Point,
    /// Φ, and its gradient by z.
    pub energy: f64,
    gradient: Point,
    /// How far F would rise with that step, and how far a plain step in z would lower Φ.
    pub rise: f64,
    pub fall: f64,
}

impl<'a> Landscape<'a> {
    pub fn new(preconditioner: &'a mut Preconditioner, columns: Option<&'a Columns>, elastic_modulus: f64) -> Self {
        Self { preconditioner, columns, elastic_modulus }
    }

    /// From an iterate, with its F and the gradient of that.
    pub fn relax(&mut self, equations: &mut Equations, x: &Point, free_energy: f64, gradient: &Point) -> Relaxed {
        let points = self.preconditioner.points.clone();
        let ascent = ascent::modelled(self.preconditioner, &gradient.fields);
        let mut change = self.preconditioner.density_change(&ascent);
        equations.residual.confine(&mut change, &equations.cell);
        let mut slopes = change.values;
        slopes.iter_mut().zip(&gradient.fields).for_each(|(slope, own)| *slope += own);
        let ascent = Point::of_fields(ascent.values);
        let mut cell = vec![0.0; x.cell.len()];
        if let Some(columns) = self.columns {
            cell = columns.parameters(&columns.stresses(&points, &gradient.cell, &ascent));
        }
        let rise = 0.5 * ascent.dot(&points, gradient);
        let gradient = Point { fields: self.preconditioner.couplings.attracting.of(&slopes), cell };
        let fall = 0.5 * gradient.dot(&points, &self.plain_step(&gradient));
        let ascent = Point { cell: vec![0.0; x.cell.len()], ..ascent };
        Relaxed { x: x.clone(), ascent, energy: free_energy + rise, gradient, rise, fall }
    }

    /// The change of z that would make this `change` to the gradient if the molecules did not respond.
    fn plain_step(&self, change: &Point) -> Point {
        let cell = change.cell.iter().map(|stress| stress / self.elastic_modulus).collect();
        Point { fields: self.preconditioner.couplings.attraction.of(&change.fields), cell }
    }

    /// The energy that a `step` in z would take if the molecules did not respond.
    fn plain_energy(&self, step: &Point) -> f64 {
        let cell = step.cell.iter().map(|strain| strain * self.elastic_modulus).collect();
        let change = Point { fields: self.preconditioner.couplings.weight.of(&step.fields), cell };
        0.5 * step.dot(&self.preconditioner.points, &change)
    }

    /// A plain step, with the pressure that keeps the melt incompressible.
    fn modelled_step(&mut self, change: &Point) -> Point {
        let step = self.plain_step(change);
        let mut excess = vec![0.0; self.preconditioner.points.count()];
        if let Some(columns) = self.columns {
            excess = self.preconditioner.sum_over_monomers(&columns.density_change(&step.cell).fields);
        }
        Point { fields: self.preconditioner.with_pressure(step.fields, excess).values, cell: step.cell }
    }
}

/// The `change` of the gradient along a `step`, moved towards the expected one until it has the least curvature.
/// The step was this `share` of the one that was expected to remove this `gradient`.
fn damped(points: &Points, step: &Point, mut change: Point, (gradient, share): (&Point, f64)) -> Point {
    let expected = -share * step.dot(points, gradient);
    let found = step.dot(points, &change);
    if found < LEAST_CURVATURE * expected {
        let kept = (1.0 - LEAST_CURVATURE) * expected / (expected - found);
        change.scale(kept);
        change.add(-(1.0 - kept) * share, gradient);
    }
    change
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Descent {
    /// The lowest state so far, from which each step starts.
    pub lowest: Relaxed,
    lbfgs: Lbfgs,
    /// The longest step, and the last one, as `Metric` measures them.
    radius: f64,
    length: f64,
    /// The share of L-BFGS's step that the last one was. None if the iterate has come another way.
    share: Option<f64>,
}

impl Descent {
    pub fn from(start: Relaxed) -> Self {
        Self { lowest: start, lbfgs: Lbfgs::default(), radius: 0.5, length: 0.0, share: None }
    }

    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let own = [&mut self.lowest.x, &mut self.lowest.ascent, &mut self.lowest.gradient]
            .map(|point| Array::Double(&mut point.fields));
        own.into_iter().chain(self.lbfgs.arrays())
    }

    /// Whether this `energy` may be below the lowest Φ. It is known to within `doubt`, and that Φ to within its `rise`.
    pub fn may_be_lower(&self, energy: f64, doubt: f64) -> bool {
        energy <= self.lowest.energy + self.lowest.rise + doubt
    }

    /// Learns from the state that the last step led to, and moves there if it is lower. `noise` is the error of F.
    pub fn judge(&mut self, landscape: &Landscape, found: Relaxed, noise: f64) -> bool {
        let points = &landscape.preconditioner.points;
        let is_lower = self.may_be_lower(found.energy, noise);
        if let Some(share) = self.share {
            let mut step = found.x.minus(&self.lowest.x);
            step.add(1.0, &found.ascent.minus(&self.lowest.ascent));
            let slope = step.dot(points, &self.lowest.gradient);
            let change =
                damped(points, &step, found.gradient.minus(&self.lowest.gradient), (&self.lowest.gradient, share));
            // A step that is short beside the error of its pressure would teach that error as a way to go.
            if landscape.plain_energy(&step) > found.rise + self.lowest.rise {
                self.lbfgs.record(points, &step, &change);
            } else {
                self.lbfgs = Lbfgs::default();
            }
            let is_as_promised = self.may_be_lower(found.energy - SUFFICIENT * slope, noise);
            self.radius = if is_as_promised { self.radius.max(2.0 * self.length).min(1.0) } else { 0.35 * self.length };
        }
        if is_lower {
            self.lowest = found;
        }
        is_lower
    }

    /// Takes the last step back.
    pub fn reject(&mut self) {
        if self.share.is_some() {
            self.radius = 0.35 * self.length;
        }
    }

    /// The iterate now moves by other means.
    pub fn pause(&mut self) {
        self.share = None;
    }

    /// The iterate to try next.
    pub fn next(&mut self, landscape: &mut Landscape, length: impl Fn(&Point) -> f64) -> Point {
        let points = landscape.preconditioner.points.clone();
        let climb =
            self.lbfgs.step_for(&points, self.lowest.gradient.clone(), |change| landscape.modelled_step(&change));
        let step = self.lowest.ascent.minus(&climb);
        let whole = length(&step);
        let share = (self.radius / whole).min(1.0);
        (self.share, self.length) = (Some(share), share * whole);
        let mut x = self.lowest.x.clone();
        x.add(share, &step);
        x
    }

    /// Whether even steps that are far shorter than a plain one are taken back. `energy` is the unit of `Metric`.
    pub fn is_stuck(&self, energy: f64) -> bool {
        self.radius.is_nan() || self.radius < 0.01 * (self.lowest.fall / energy).sqrt()
    }
}
