//! Real spherical harmonics, ordered by l and then as m = 0, cos φ, sin φ, cos 2φ, sin 2φ, …

use std::f64::consts::SQRT_2;

use crate::simd::orientation::{Link, Links};

/// The component of the cosine harmonic (l, m).
pub(super) fn component(l: usize, m: usize) -> usize {
    l * l + (2 * m).saturating_sub(1)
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
    let mut values = vec![0.0; n_theta * n_theta];
    let sin_theta = (1.0 - cos_theta * cos_theta).max(0.0).sqrt();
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

/// The matrix elements of u, for a q of degree below `n_theta` (at least 2).
pub(crate) fn links(n_theta: usize) -> Links {
    let link = |l: usize, m: usize| {
        let mut link = Link {
            l,
            m,
            component: component(l, m),
            weights: [[0.0; 2]; 3],
            cut_weights: [[0.0; 2]; 3],
            components: [[0; 2]; 3],
            links: [[0; 2]; 3],
        };
        for (side, other_m) in [m.checked_sub(1), Some(m + 1), Some(m)].into_iter().enumerate() {
            for (k, other_l) in [l.checked_sub(1), Some(l + 1)].into_iter().enumerate() {
                let Some((other_l, other_m)) = other_l.zip(other_m).filter(|&(l, m)| m <= l && l <= n_theta) else {
                    continue;
                };
                link.weights[side][k] = match side {
                    0 => raising(other_l, other_m, l),
                    1 => raising(l, m, other_l),
                    _ => axial(l.max(other_l), m),
                };
                link.links[side][k] = (other_l * (other_l + 1) / 2 + other_m) as u32;
                if other_l < n_theta {
                    link.cut_weights[side][k] = link.weights[side][k];
                    link.components[side][k] = component(other_l, other_m) as u32;
                }
            }
        }
        link
    };
    Links::new(n_theta, (0..=n_theta).flat_map(|l| (0..=l).map(move |m| link(l, m))).collect())
}
