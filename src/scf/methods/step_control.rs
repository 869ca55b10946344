//! Accepts or rejects a step by one merit function, and keeps steps within a trust radius.
//!
//! A solution is a maximum of F in the pressure, and usually a minimum in the rest. The merit is F + 3|r|², where the
//! square of the residual is about the energy that relaxing it would change. So a wrong pressure cannot pass for a fall
//! in F, as in an exact penalty function. It need not fall at every step (Grippo, Lampariello and Lucidi, SIAM J. Numer.
//! Anal. 23, 707, 1986), as the mixer learns most from steps that overshoot.

use serde::{Deserialize, Serialize};

use crate::numerics::Point;
use crate::scf::equations::Equations;
use crate::scf::metric::Metric;
use crate::scf::preconditioner::Preconditioner;

const PENALTY: f64 = 3.0;
/// Below this norm the melt responds linearly, so that every step teaches the mixer something true.
const LINEAR: f64 = 0.01;

/// What an evaluation found, in the units of `Metric`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub free_energy: f64,
    /// Of the residual.
    pub norm: f64,
    /// The error that the propagators leave in the free energy.
    pub noise: f64,
}

impl Outcome {
    pub fn merit(&self) -> f64 {
        self.free_energy + PENALTY * self.norm * self.norm
    }
}

/// An iterate, with all that a step from it needs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Evaluated {
    pub x: Point,
    /// As `Metric` packs it.
    pub residual: Point,
    /// Of F.
    pub gradient: Point,
    pub outcome: Outcome,
    /// The norm of the part of the residual that is the excess density.
    pub compression: f64,
}

impl Evaluated {
    /// Of the `x` that `equations` has just evaluated.
    pub fn of(equations: &mut Equations, preconditioner: &mut Preconditioner, x: &Point) -> Self {
        let metric = Metric::of(preconditioner);
        let (residual, compression) = metric.pack(equations, preconditioner);
        let gradient = Point { fields: preconditioner.couplings.gradient(equations), cell: residual.cell.clone() };
        let free_energy = equations.cell_energy();
        let outcome = Outcome {
            free_energy: free_energy / metric.energy,
            norm: equations.points().dot(&residual.fields, &residual.fields).sqrt(),
            noise: equations.noise() / metric.energy,
        };
        Self { x: x.clone(), residual, gradient, outcome, compression }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct StepControl {
    /// The longest step, and the last one, as shares of the reach within which a melt responds about linearly.
    radius: f64,
    length: f64,
    /// How far the last step's pressure may have raised F.
    ascent: f64,
}

impl StepControl {
    pub fn new() -> Self {
        Self { radius: 1.0, length: 0.0, ascent: 0.0 }
    }

    /// The factor, at most 1, by which to scale a step of this `length`. F is concave in the pressure, so that part
    /// of the step can raise it by at most its slope, the `ascent`.
    pub fn limit(&mut self, length: f64, ascent: f64) -> f64 {
        let factor = (self.radius / length).min(1.0);
        (self.length, self.ascent) = (factor * length, (factor * ascent).max(0.0));
        factor
    }

    /// Judges the last step, and adjusts the radius. A step in the pressure alone must raise F instead, and by no more
    /// than a concave F can rise.
    pub fn accepts(&mut self, old: Outcome, new: Outcome, was_pressure: bool) -> bool {
        let scale = old.norm.max(LINEAR);
        // Where the grid no longer holds the propagators, F can take any value, but the residual leaps.
        let is_good = if was_pressure {
            let rise = new.free_energy - old.free_energy;
            let noise = old.noise + new.noise;
            rise > -noise && rise < 1.05 * self.ascent + noise && new.norm < 2.0 * old.norm
        } else {
            new.merit() <= old.merit() + self.ascent + scale * scale && new.norm <= 3.0 * scale
        };
        self.radius = if is_good { (2.0 * self.radius).min(1.0) } else { 0.35 * self.length };
        is_good
    }

    /// Whether even steps that are far too short to matter are rejected.
    pub fn is_stuck(&self) -> bool {
        self.radius.is_nan() || self.radius < 1e-6
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_tames_newtons_method_where_that_diverges() {
        // F = √(1 + x²): a full step takes x to −x³.
        let at = |x: f64| Outcome { free_energy: x.hypot(1.0), norm: (x / x.hypot(1.0)).abs(), noise: 0.0 };
        let (mut control, mut x, mut rejected) = (StepControl::new(), 3.0f64, 0);
        for _ in 0..20 {
            let step = -x * (1.0 + x * x);
            let next = x + step * control.limit(step.abs() / 100.0, 0.0);
            if control.accepts(at(x), at(next), false) { x = next } else { rejected += 1 }
        }
        assert!(x.abs() < 1e-12 && rejected > 0, "{x} after {rejected} rejections");
    }

    #[test]
    fn a_fall_in_f_that_a_wrong_pressure_buys_is_rejected_and_so_is_nan() {
        // F = −p²/2, whose maximum is the solution.
        let at = |p: f64| Outcome { free_energy: -0.5 * p * p, norm: p.abs(), noise: 0.0 };
        let mut control = StepControl::new();
        control.limit(0.1, 0.2 * 0.1);
        for was_pressure in [false, true] {
            let verdicts = [0.1, 0.5, f64::NAN].map(|p| control.accepts(at(0.2), at(p), was_pressure));
            assert_eq!(verdicts, [true, false, false]);
        }
    }
}
