//! Nodes and weights for the integrals along a block. The weights sum to 1.

use std::f64::consts::PI;

use super::Spectrum;

/// The error that the densities may have when the propagators have this `accuracy`. It is the larger, as the free energy
/// is stationary and feels it only squared. But the error jumps with the number of nodes, and jumps mislead the mixer,
/// so only the tightest evaluations are given the full factor of 100.
fn density_accuracy(accuracy: f64) -> f64 {
    (100.0 * accuracy).min(1e-9).max(10.0 * accuracy)
}

/// The Gauss-Legendre nodes that integrate q(s) q†(length − s).
///
/// A mode exp(zx) on [−1, 1] has the error ρ^(−2n) max|exp(zx)| on the ellipse ρ = e^t. Its amplitude in the
/// densities falls as 1/|z|² if it is damped. If it drifts it falls only as 1/|z|, as a few rays do not dephase.
pub(super) fn gauss_count(spectrum: &Spectrum, length: f64, accuracy: f64) -> usize {
    let field = 0.5 * length * (spectrum.potential[1] - spectrum.potential[0]);
    let damping = 0.5 * length * spectrum.damping * spectrum.axis_share[0];
    let drift = 0.5 * length * spectrum.drift * spectrum.axis_share[1];
    let for_mode = |share: f64| {
        let (x, y) = (field + share * damping, share * drift);
        let falls = (2.0 * (share * damping).ln_1p()).max((share * (damping + drift)).ln_1p());
        let digits = -density_accuracy(accuracy).ln() - falls;
        let on_ellipse = |t: f64| ((x * t.cosh()).hypot(y * t.sinh()) - x + digits) / (2.0 * t);
        if digits > 0.0 { (0..28).map(|i| on_ellipse(4.0 * 0.8f64.powi(i))).fold(f64::MAX, f64::min) } else { 0.0 }
    };
    ((0..14).map(|i| for_mode(0.5f64.powi(i))).fold(0.0, f64::max).ceil() as usize).clamp(4, 400)
}

/// Equal steps, with Gregory's end corrections of order 5. There must be at least 7 steps.
pub(super) fn gregory(length: f64, count: usize) -> (Vec<f64>, Vec<f64>) {
    const ENDS: [f64; 4] = [251.0 / 720.0, 299.0 / 240.0, 211.0 / 240.0, 739.0 / 720.0];
    let weight = |j: usize| ENDS.get(j.min(count - j)).unwrap_or(&1.0) / count as f64;
    (vec![length / count as f64; count], (0..=count).map(weight).collect())
}

/// The steps between Chebyshev nodes, with Clenshaw-Curtis weights.
pub(super) fn clenshaw_curtis(length: f64, count: usize) -> (Vec<f64>, Vec<f64>) {
    let angle = |j: usize| PI * j as f64 / count as f64;
    let weight = |j: usize| {
        let wave =
            |k: usize| (if 2 * k == count { 1.0 } else { 2.0 }) * angle(2 * k * j).cos() / (4 * k * k - 1) as f64;
        let end = if j == 0 || j == count { 0.5 } else { 1.0 };
        end * (1.0 - (1..=count / 2).map(wave).sum::<f64>()) / count as f64
    };
    let steps = (0..count).map(|j| 0.5 * length * (angle(j).cos() - angle(j + 1).cos())).collect();
    (steps, (0..=count).map(weight).collect())
}

#[test]
fn both_rules_integrate_cubics() {
    for (steps, weights) in [gregory(2.0, 7), gregory(2.0, 12), clenshaw_curtis(2.0, 7), clenshaw_curtis(2.0, 12)] {
        let node = |j: usize| steps[..j].iter().sum::<f64>();
        let mean: f64 = weights.iter().enumerate().map(|(j, weight)| weight * node(j).powi(3)).sum();
        assert!((mean - 2.0).abs() < 1e-13);
    }
}
