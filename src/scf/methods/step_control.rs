//! Accepts or rejects a step by one merit function, and keeps steps within a trust radius.
//!
//! A solution is a maximum of F in the pressure, and usually a minimum in the rest. The merit is F + 3|e|², where the
//! square of the residual e is about the energy that relaxing it would change. So a wrong pressure cannot pass for a fall
//! in F, as in an exact penalty function. It need not fall at every step (Grippo, Lampariello and Lucidi, SIAM J. Numer.
//! Anal. 23, 707, 1986), as the mixer learns most from steps that overshoot.

use serde::{Deserialize, Serialize};

use super::saddle_problem::Outcome;
use crate::scf::policy::Policy;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct StepControl {
    /// The length of the longest step that is allowed.
    radius: f64,
    /// The length of the last step.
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
        self.length = factor * length;
        self.ascent = (factor * ascent).max(0.0);
        factor
    }

    /// Judges a step in all unknowns, and adjusts the radius.
    pub fn accepts(&mut self, policy: &Policy, old: Outcome, new: Outcome) -> bool {
        let merit = |outcome: Outcome| outcome.free_energy + policy.penalty * outcome.norm * outcome.norm;
        let scale = old.norm.max(policy.linear_norm);
        // Where the grid no longer holds the propagators, F can take any value, but the residual leaps.
        let is_good = merit(new) <= merit(old) + self.ascent + scale * scale && new.norm <= 3.0 * scale;
        self.adjust(policy, is_good)
    }

    /// Judges a step in the pressure alone. It must raise F, and by no more than a concave F can rise.
    pub fn accepts_ascent(&mut self, policy: &Policy, old: Outcome, new: Outcome) -> bool {
        let rise = new.free_energy - old.free_energy;
        let noise = old.noise + new.noise;
        let is_good = rise > -noise && rise < 1.05 * self.ascent + noise && new.norm < 2.0 * old.norm;
        self.adjust(policy, is_good)
    }

    fn adjust(&mut self, policy: &Policy, is_good: bool) -> bool {
        self.radius = if is_good { (2.0 * self.radius).min(1.0) } else { policy.shrinking * self.length };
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
        // For F = √(1 + x²), a full step takes x to −x³.
        let at = |x: f64| Outcome { free_energy: x.hypot(1.0), norm: (x / x.hypot(1.0)).abs(), noise: 0.0 };
        let mut control = StepControl::new();
        let mut x = 3.0f64;
        let mut rejected = 0;
        for _ in 0..20 {
            let step = -x * (1.0 + x * x);
            let next = x + step * control.limit(step.abs() / 100.0, 0.0);
            if control.accepts(&Policy::USUAL, at(x), at(next)) { x = next } else { rejected += 1 }
        }
        assert!(x.abs() < 1e-12 && rejected > 0, "{x} after {rejected} rejections");
    }

    #[test]
    fn a_fall_in_f_that_a_wrong_pressure_buys_is_rejected_and_so_is_nan() {
        // The solution is the maximum of F = −p²/2.
        let at = |p: f64| Outcome { free_energy: -0.5 * p * p, norm: p.abs(), noise: 0.0 };
        let mut control = StepControl::new();
        control.limit(0.1, 0.2 * 0.1);
        for judge in [StepControl::accepts, StepControl::accepts_ascent] {
            let verdicts = [0.1, 0.5, f64::NAN].map(|p| judge(&mut control, &Policy::USUAL, at(0.2), at(p)));
            assert_eq!(verdicts, [true, false, false]);
        }
    }
}
