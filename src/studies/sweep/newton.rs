//! Estimates where the gap between two free energies vanishes along a line, from its values and slopes.
//!
//! At a first-order transition the gap passes through zero. At a continuous one it only touches zero, as −(t − t₀)².
//! Its curvature tells them apart.

use crate::numerics::roots::bisect;

/// The gap and its slope, at the share `t` of the way along the line. The gap rises through its root.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tangent {
    pub t: f64,
    pub gap: f64,
    pub slope: f64,
}

impl Tangent {
    fn newton_step(&self) -> f64 {
        -self.gap / self.slope
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    /// The tangent that points to the nearest root.
    pub nearest: Tangent,
    other: Option<Tangent>,
}

impl Estimate {
    pub fn from(tangents: impl Iterator<Item = Tangent>) -> Option<Self> {
        let mut rising: Vec<Tangent> = tangents.filter(|tangent| tangent.slope > 0.0).collect();
        rising.sort_by(|a, b| a.newton_step().abs().total_cmp(&b.newton_step().abs()));
        let (&nearest, others) = rising.split_first()?;
        let distance = |other: &Tangent| (other.t - nearest.t).abs();
        Some(Self { nearest, other: others.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b))) })
    }

    /// The relative change of the slope over Newton's step. It is 0 for a straight gap, and −½ for one that touches.
    fn bend(&self) -> Option<f64> {
        let Self { nearest, other } = self;
        let curvature = other.map(|other| (other.slope - nearest.slope) / (other.t - nearest.t))?;
        Some(nearest.newton_step() * curvature / nearest.slope)
    }

    /// Whether the gap rather touches zero than passes through it.
    pub fn touches(&self) -> bool {
        self.bend().is_some_and(|bend| bend < -0.25)
    }

    /// The root of the parabola, or its tip if it has none.
    pub fn root(&self) -> f64 {
        let discriminant = (1.0 + 2.0 * self.bend().unwrap_or(0.0)).max(0.0);
        self.nearest.t + 2.0 * self.nearest.newton_step() / (1.0 + discriminant.sqrt())
    }

    /// About the error of that root: what the curvature adds to Newton's step, or that step if it is unknown.
    pub fn uncertainty(&self) -> f64 {
        let step = self.nearest.newton_step();
        self.bend().map_or(step, |_| self.root() - self.nearest.t - step).abs()
    }

    /// Whether the root is known to well within `resolution`. `is_first_order` stands in for a second tangent.
    pub fn is_settled(&self, resolution: f64, is_first_order: bool) -> bool {
        let step = self.nearest.newton_step().abs();
        match self.bend() {
            None => is_first_order && step <= resolution,
            Some(bend) => step <= 0.5 * resolution || (step <= 2.0 * resolution && bend.abs() <= 0.1),
        }
    }

    /// Where to solve next. Between gaps of both signs, that is the root of Hermite's cubic. Otherwise it is Halley's
    /// step, which stops short of a place where the gap touches zero, and so of the end of a phase.
    pub fn next(&self) -> f64 {
        let a = self.nearest;
        let Some(b) = self.other.filter(|b| a.gap * b.gap < 0.0) else {
            return a.t + a.newton_step() / (1.0 + 0.5 * self.bend().unwrap_or(0.0).clamp(-0.5, 1.0));
        };
        let width = b.t - a.t;
        let cubic = |s: f64| {
            let from_a = (1.0 - s).powi(2) * ((1.0 + 2.0 * s) * a.gap + s * width * a.slope);
            let from_b = s * s * ((3.0 - 2.0 * s) * b.gap - (1.0 - s) * width * b.slope);
            from_a + from_b
        };
        a.t + width * bisect(0.0..1.0, 1e-9, |s| cubic(s) * b.gap > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The estimate that the search settles on from these places, and the number of further solves that it takes.
    fn search(gap: impl Fn(f64) -> f64, places: &[f64]) -> (Estimate, usize) {
        let tangent = |t: f64| Tangent { t, gap: gap(t), slope: (gap(t + 1e-7) - gap(t - 1e-7)) / 2e-7 };
        let mut known: Vec<Tangent> = places.iter().copied().map(tangent).collect();
        loop {
            let estimate = Estimate::from(known.iter().copied()).unwrap();
            if estimate.is_settled(0.02, false) {
                return (estimate, known.len() - places.len());
            }
            known.push(tangent(estimate.next()));
        }
    }

    #[test]
    fn a_crossing_between_two_points_takes_one_more() {
        let (found, solves) = search(|t| t.exp() - 1.5, &[0.0, 1.0]);
        assert!(solves == 1 && !found.touches() && (found.root() - 1.5f64.ln()).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn a_gap_that_only_touches_zero_is_approached_from_its_own_side() {
        let gap = |t: f64| if t < 0.6 { -(0.6 - t).powi(2) / (1.6 - t) } else { panic!("the phase has ended") };
        let (found, solves) = search(gap, &[0.0]);
        assert!(solves <= 5 && found.touches() && (found.root() - 0.6).abs() < 0.01, "{found:?}");
    }
}
