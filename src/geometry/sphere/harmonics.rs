//! Real spherical harmonics, ordered by l and then as m = 0, cos φ, sin φ, cos 2φ, sin 2φ, …

use std::cmp::Ordering;
use std::f64::consts::SQRT_2;

use crate::model::SiteSymmetry;
use crate::simd::links::Links;

/// The component of the cosine harmonic (l, m).
pub(crate) fn component(l: usize, m: usize) -> usize {
    l * l + (2 * m).saturating_sub(1)
}

/// The component of (l, m), where a negative m is a sine.
pub(crate) fn signed_component((l, m): (usize, isize)) -> usize {
    component(l, m.unsigned_abs()) + usize::from(m < 0)
}

pub(crate) fn degree(component: usize) -> usize {
    component.isqrt()
}

/// ⟨l, m| u_z |l − 1, m⟩
fn axial(l: usize, m: usize) -> f64 {
    (((l * l - m * m) as f64) / ((4 * l * l) as f64 - 1.0)).abs().sqrt()
}

/// All harmonics of degree below `n_theta` in the direction (cos θ, φ), with no Condon-Shortley sign.
pub(crate) fn harmonics(n_theta: usize, cos_theta: f64, phi: f64) -> Vec<f64> {
    with_sine(n_theta, [cos_theta, (1.0 - cos_theta * cos_theta).max(0.0).sqrt()], phi)
}

/// Near the poles, a sine that came from the cosine would lose half of its digits.
pub(super) fn with_sine(n_theta: usize, [cos_theta, sin_theta]: [f64; 2], phi: f64) -> Vec<f64> {
    let mut values = vec![0.0; n_theta * n_theta];
    let mut sectoral = 1.0;
    for m in 0..n_theta {
        if m > 0 {
            sectoral *= sin_theta * ((2 * m + 1) as f64 / (2 * m) as f64).sqrt();
        }
        let (sin, cos) = (m as f64 * phi).sin_cos();
        let (mut before, mut legendre) = (0.0, sectoral);
        for l in m..n_theta {
            if m == 0 {
                values[component(l, 0)] = legendre;
            } else {
                values[component(l, m)] = SQRT_2 * legendre * cos;
                values[component(l, m) + 1] = SQRT_2 * legendre * sin;
            }
            (before, legendre) = (legendre, (cos_theta * legendre - axial(l, m) * before) / axial(l + 1, m));
        }
    }
    values
}

/// ⟨l, m| u_x |other, m + 1⟩ between cosine harmonics, for other = l ± 1.
fn raising(l: usize, m: usize, other: usize) -> f64 {
    let (up, factor) = (other > l, if m == 0 { 0.5 * SQRT_2 } else { 0.5 });
    let (l, m) = (l as f64, m as f64);
    if up {
        factor * ((l + m + 1.0) * (l + m + 2.0) / ((2.0 * l + 1.0) * (2.0 * l + 3.0))).sqrt()
    } else {
        -factor * ((l - m) * (l - m - 1.0) / ((2.0 * l - 1.0) * (2.0 * l + 1.0))).sqrt()
    }
}

/// (l, m), where a negative m is a sine.
pub(crate) type Harmonic = (usize, isize);

/// A harmonic times the component of u along one `axis`, as a sum of harmonics.
pub(crate) fn times_u(axis: usize, (l, m): Harmonic) -> Vec<(Harmonic, f64)> {
    let order = m.unsigned_abs();
    let degrees = [l + 1].into_iter().chain(l.checked_sub(1));
    if axis == 2 {
        return degrees.filter(|&other| other >= order).map(|other| ((other, m), axial(l.max(other), order))).collect();
    }
    // u_x keeps a cosine or a sine, and u_y turns one into the other.
    let gives_sine = (m < 0) != (axis == 1);
    let mut terms = Vec::new();
    for other_order in [order + 1].into_iter().chain(order.checked_sub(1)).filter(|&own| own > 0 || !gives_sine) {
        let is_raised = other_order > order;
        let sign = if axis == 1 && is_raised == (m < 0) { -1.0 } else { 1.0 };
        let other_m = if gives_sine { -(other_order as isize) } else { other_order as isize };
        for other in degrees.clone().filter(|&other| other >= other_order) {
            let value = if is_raised { raising(l, order, other) } else { raising(other, other_order, l) };
            terms.push(((other, other_m), sign * value));
        }
    }
    terms
}

/// The matrix elements of u, for a q of degree below `n_theta` (at least 2).
pub(crate) fn links(n_theta: usize, symmetry: SiteSymmetry) -> Links {
    links_to(n_theta, symmetry, usize::MAX)
}

/// The same, with no |m| above `highest_order`.
pub(crate) fn links_to(n_theta: usize, symmetry: SiteSymmetry, highest_order: usize) -> Links {
    Links::new(n_theta, (symmetry, highest_order), |(l, m), (other_l, other_m)| match other_m.cmp(&m) {
        Ordering::Less => raising(other_l, other_m, l),
        Ordering::Greater => raising(l, m, other_l),
        Ordering::Equal => axial(l.max(other_l), m),
    })
}

#[test]
fn a_harmonic_times_u_is_the_sum_that_is_given() {
    let (cos_theta, phi) = (0.3f64, 0.7f64);
    let sin_theta = (1.0 - cos_theta * cos_theta).sqrt();
    let values = harmonics(7, cos_theta, phi);
    for (axis, u) in [sin_theta * phi.cos(), sin_theta * phi.sin(), cos_theta].into_iter().enumerate() {
        for harmonic in (0..6).flat_map(|l: usize| (-(l as isize)..=l as isize).map(move |m| (l, m))) {
            let terms = times_u(axis, harmonic).into_iter();
            let sum: f64 = terms.map(|(other, factor)| factor * values[signed_component(other)]).sum();
            assert!((sum - u * values[signed_component(harmonic)]).abs() < 1e-12, "{axis} {harmonic:?}");
        }
    }
}
