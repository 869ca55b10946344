//! How rotations and reflections act on harmonics: the coefficients of f(R⁻¹u), from those of f(u).

use std::f64::consts::TAU;

use nalgebra::{DMatrix, Matrix2, Matrix3, Vector3};

use super::{gauss_legendre, harmonics};

/// Removes the round-off from an entry that is 0 or ±1.
fn exact(entry: f64) -> f64 {
    if (entry - entry.round()).abs() < 1e-13 { entry.round() } else { entry }
}

/// The matrix of any `turn` within each degree below `n_theta`, by a quadrature that is exact.
pub(crate) fn turn_by_degree(n_theta: usize, turn: &Matrix3<f64>) -> Vec<DMatrix<f64>> {
    let mut blocks: Vec<_> = (0..n_theta).map(|l| DMatrix::zeros(2 * l + 1, 2 * l + 1)).collect();
    let (size, azimuths) = (n_theta * n_theta, 2 * n_theta);
    for (z, weight) in gauss_legendre(n_theta) {
        let (mut here, mut there) = (Vec::new(), Vec::new());
        for phi in (0..azimuths).map(|j| TAU * j as f64 / azimuths as f64) {
            let radius = (1.0 - z * z).sqrt();
            let source = turn.transpose() * Vector3::new(radius * phi.cos(), radius * phi.sin(), z);
            here.extend(harmonics(n_theta, z, phi));
            there.extend(harmonics_along(n_theta, &source));
        }
        let [here, there] = [here, there].map(|values| DMatrix::from_vec(size, azimuths, values));
        for (l, block) in blocks.iter_mut().enumerate() {
            let (here, there) = (here.rows(l * l, 2 * l + 1), there.rows(l * l, 2 * l + 1));
            block.gemm(weight / azimuths as f64, &here, &there.transpose(), 1.0);
        }
    }
    blocks.into_iter().map(|block| block.map(exact)).collect()
}

/// `harmonics` along a unit vector.
pub(crate) fn harmonics_along(n_theta: usize, u: &Vector3<f64>) -> Vec<f64> {
    super::harmonics::with_sine(n_theta, [u.z, u.x.hypot(u.y)], u.y.atan2(u.x))
}

/// The matrix on the cosine and the sine of (l, m), for a `turn` that keeps the z axis.
pub(crate) fn turn_about_z(l: usize, m: usize, turn: &Matrix3<f64>) -> Matrix2<f64> {
    let (sin, cos) = (m as f64 * turn[(1, 0)].atan2(turn[(0, 0)])).sin_cos();
    let handedness = turn.fixed_view::<2, 2>(0, 0).determinant().signum();
    let sign = if turn[(2, 2)] < 0.0 && (l + m) % 2 == 1 { -1.0 } else { 1.0 };
    sign * Matrix2::new(cos, -handedness * sin, sin, handedness * cos).map(exact)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DVector, Rotation3, Vector2};

    use super::*;
    use crate::geometry::sphere::harmonics::component;
    use crate::geometry::sphere::tensor;

    const N_THETA: usize = 9;

    /// f(u), summed directly.
    fn value(coefficients: &[f64], u: Vector3<f64>) -> f64 {
        harmonics(N_THETA, u.z, u.y.atan2(u.x)).iter().zip(coefficients).map(|(y, c)| y * c).sum()
    }

    fn assert_turned(turn: &Matrix3<f64>, old: &[f64], new: &[f64]) {
        for seed in 0..20 {
            let u = Vector3::from_fn(|i, _| (1.3 * f64::from(seed * seed) + 2.1 * i as f64 + 0.4).sin()).normalize();
            assert!((value(new, turn * u) - value(old, u)).abs() < 1e-11, "{turn}");
        }
    }

    fn coefficients() -> Vec<f64> {
        (0..N_THETA * N_THETA).map(|c| ((c * c) as f64).sin()).collect()
    }

    #[test]
    fn any_turn_agrees_with_values_on_the_sphere() {
        let (old, skew) = (coefficients(), Rotation3::from_euler_angles(0.3, -1.1, 2.0).into_inner());
        let threefold = Matrix3::new(0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0);
        for turn in [skew, -skew, threefold, -threefold.transpose()] {
            let blocks = turn_by_degree(N_THETA, &turn);
            let degree = |l: usize| (&blocks[l] * DVector::from_column_slice(&old[l * l..(l + 1) * (l + 1)])).data;
            assert_turned(&turn, &old, &(0..N_THETA).flat_map(|l| degree(l).as_vec().clone()).collect::<Vec<_>>());
            let u = Vector3::new(0.48, 0.6, 0.64);
            let turned = tensor::turn(&turn) * nalgebra::Vector5::from(tensor::dyad(u.into()));
            assert!((turned - nalgebra::Vector5::from(tensor::dyad((turn * u).into()))).amax() < 1e-14);
        }
    }

    #[test]
    fn turns_that_keep_z_agree_with_values_on_the_sphere() {
        let old = coefficients();
        for (degrees, signs) in (0..12).flat_map(|step| (0..4).map(move |signs| (30.0 * f64::from(step), signs))) {
            let mirrors = Vector3::new(1.0, [1.0, -1.0][signs % 2], [1.0, -1.0][signs / 2]);
            let turn = Rotation3::from_euler_angles(0.0, 0.0, degrees.to_radians()) * Matrix3::from_diagonal(&mirrors);
            let mut new = old.clone();
            for (l, m) in (0..N_THETA).flat_map(|l| (0..=l).map(move |m| (l, m))) {
                let (at, parts) = (component(l, m), 1 + usize::from(m > 0));
                let pair = turn_about_z(l, m, &turn) * Vector2::new(old[at], if m > 0 { old[at + 1] } else { 0.0 });
                new[at..at + parts].copy_from_slice(&pair.as_slice()[..parts]);
            }
            assert_turned(&turn, &old, &new);
        }
    }
}
