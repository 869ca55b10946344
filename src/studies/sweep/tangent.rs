//! The geometry of common tangents: where a curve F(x) lies above its convex hull, and where a branch has a given slope.

use crate::numerics::roots::Probe;

/// A solution on a line of compositions.
#[derive(Debug, Clone, Copy)]
pub(super) struct Knot {
    pub phase: usize,
    pub x: f64,
    pub energy: f64,
    pub slope: f64,
    /// Of the energy.
    pub error: f64,
}

impl Knot {
    pub fn chord(&self, to: &Self) -> f64 {
        (to.energy - self.energy) / (to.x - self.x)
    }

    /// How far it lies above the line through two others.
    pub fn height(&self, [a, b]: [&Self; 2]) -> f64 {
        self.energy - a.energy - a.chord(b) * (self.x - a.x)
    }
}

/// The pairs of knots, by their numbers, between which two phases may be lower than one.
pub(super) fn gaps(knots: &[Knot]) -> Vec<[usize; 2]> {
    let mut order: Vec<usize> = (0..knots.len()).collect();
    order.sort_by(|&a, &b| knots[a].x.total_cmp(&knots[b].x).then(knots[a].energy.total_cmp(&knots[b].energy)));
    order.dedup_by(|later, first| knots[*later].x == knots[*first].x);
    let mut hull: Vec<usize> = Vec::new();
    for next in order {
        while hull.last_chunk().is_some_and(|&[a, b]| knots[b].height([&knots[a], &knots[next]]) >= 0.0) {
            hull.pop();
        }
        hull.push(next);
    }
    let is_gap = |&[a, b]: &[usize; 2]| {
        let a = &knots[a];
        let b = &knots[b];
        let noise = 1e-7 + a.error + b.error;
        let chord = a.chord(b);
        let bulges =
            |own: &Knot| own.phase == a.phase && a.x < own.x && own.x < b.x && own.height([a, b]) > noise + own.error;
        a.phase != b.phase
            || (a.slope - chord).max(chord - b.slope) * (b.x - a.x) > 10.0 * noise
            || knots.iter().any(bulges)
    };
    hull.windows(2).map(|pair| [pair[0], pair[1]]).filter(is_gap).collect()
}

/// Fractions run from 0 to `end`. Near either end the slope of F is about linear in this coordinate.
pub(super) fn logit(x: f64, end: f64) -> f64 {
    (x / (end - x).max(1e-15)).ln()
}

pub(super) fn fraction(logit: f64, end: f64) -> f64 {
    end / (1.0 + (-logit).exp())
}

/// The logit at which the branch of `near` is expected to have this slope: by the secant through `other` if the branch is
/// convex between them. Otherwise it is by the curvature of an `ideal` mixture, and twice the last step if that is more,
/// as a concave stretch must be crossed.
pub(super) fn aim(near: &Knot, other: Option<&Knot>, slope: f64, end: f64, ideal: f64) -> f64 {
    let probe = |knot: &Knot| Probe { at: logit(knot.x, end), value: knot.slope - slope };
    let here = probe(near);
    let Some(other) = other.map(probe) else { return here.root_along(ideal) };
    let secant = other.slope_to(here);
    if secant > 0.0 && secant.is_finite() {
        return here.root_along(secant);
    }
    let step = here.root_along(ideal) - here.at;
    let last_step = here.at - other.at;
    let onward = if last_step * step > 0.0 && step.abs() > 1e-4 { (2.0 * last_step.abs()).min(1.0) } else { 0.0 };
    here.at + step.abs().max(onward).copysign(step)
}

#[test]
fn a_symmetric_blend_has_a_gap_only_above_its_critical_point() {
    let curve = |chi: f64| -> Vec<Knot> {
        let knot = |x: f64| Knot {
            phase: 0,
            x,
            energy: x * x.ln() + (1.0 - x) * (1.0 - x).ln() + chi * x * (1.0 - x),
            slope: logit(x, 1.0) + chi * (1.0 - 2.0 * x),
            error: 0.0,
        };
        [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99].map(knot).into()
    };
    assert!(gaps(&curve(1.99)).is_empty());
    assert_eq!(gaps(&curve(3.0)), [[1, 5]]);
    // Its ends alone show it, by their slopes.
    assert_eq!(gaps(&[curve(3.0)[2], curve(3.0)[4]]), [[0, 1]]);
}
