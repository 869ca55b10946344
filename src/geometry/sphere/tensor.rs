//! Symmetric traceless tensors as five components, orthonormal so that M:S = Σ M_c S_c.

use std::f64::consts::FRAC_1_SQRT_2 as HALF_ROOT;

use nalgebra::{Matrix3, Matrix5, Vector3};
use num_complex::Complex64;

const SIXTH_ROOT: f64 = 0.408_248_290_463_863;

/// From xx, yy, zz, xy, xz, yz. The trace is dropped.
pub(crate) fn from_entries([xx, yy, zz, xy, xz, yz]: [f64; 6]) -> [f64; 5] {
    let mixed = 2.0 * HALF_ROOT;
    [SIXTH_ROOT * (2.0 * zz - xx - yy), HALF_ROOT * (xx - yy), mixed * xy, mixed * xz, mixed * yz]
}

/// To xx, yy, zz, xy, xz, yz.
pub(crate) fn entries([axial, planar, xy, xz, yz]: [f64; 5]) -> [f64; 6] {
    let (axial, planar) = (SIXTH_ROOT * axial, HALF_ROOT * planar);
    [planar - axial, -planar - axial, 2.0 * axial, HALF_ROOT * xy, HALF_ROOT * xz, HALF_ROOT * yz]
}

pub(crate) fn matrix(components: [f64; 5]) -> Matrix3<f64> {
    let [xx, yy, zz, xy, xz, yz] = entries(components);
    Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
}

/// The entries of the whole matrix, row by row.
pub(crate) fn nine_entries(components: [f64; 5]) -> [f64; 9] {
    bytemuck::cast(matrix(components).data.0)
}

/// M → R M Rᵀ
pub(crate) fn turn(rotation: &Matrix3<f64>) -> Matrix5<f64> {
    let column = |c: usize| {
        let m = rotation * matrix(std::array::from_fn(|i| f64::from(i == c))) * rotation.transpose();
        let column = from_entries([m.m11, m.m22, m.m33, m.m12, m.m13, m.m23]);
        column.map(|entry| if (entry - entry.round()).abs() < 1e-15 { entry.round() } else { entry })
    };
    [0, 1, 2, 3, 4].map(column).into()
}

/// `turn` applied to the components.
pub(crate) fn turned(turn: &Matrix5<f64>, components: [f64; 5]) -> [f64; 5] {
    (turn * nalgebra::Vector5::from(components)).into()
}

/// The symmetric part of curl S, for the five `amplitudes` of the wave exp(ik·r).
pub(crate) fn curl(k: &Vector3<f64>, amplitudes: &[Complex64]) -> [Complex64; 5] {
    let crossed = |part: fn(&Complex64) -> f64| {
        let m = k.cross_matrix() * matrix(std::array::from_fn(|c| part(&amplitudes[c])));
        from_entries([m.m11, m.m22, m.m33, 0.5 * (m.m12 + m.m21), 0.5 * (m.m13 + m.m31), 0.5 * (m.m23 + m.m32)])
    };
    let (of_real, of_imaginary) = (crossed(|amplitude| amplitude.re), crossed(|amplitude| amplitude.im));
    std::array::from_fn(|c| Complex64::new(-of_imaginary[c], of_real[c]))
}

/// uu − I/3
pub(crate) fn dyad([x, y, z]: [f64; 3]) -> [f64; 5] {
    from_entries([x * x, y * y, z * z, x * y, x * z, y * z])
}

pub(crate) fn contract(a: &[f64; 5], b: &[f64; 5]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The angle in degrees between a director and z.
pub(crate) fn tilt([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).atan2(z.abs()).to_degrees()
}

/// 3/2 of the largest eigenvalue, and its eigenvector with the largest entry positive.
pub(crate) fn order_and_director(components: [f64; 5]) -> (f64, [f64; 3]) {
    let Some(eigen) = matrix(components).try_symmetric_eigen(f64::EPSILON, 200) else {
        return (f64::NAN, [0.0, 0.0, 1.0]);
    };
    let largest = eigen.eigenvalues.imax();
    let director: Vector3<f64> = eigen.eigenvectors.column(largest).into();
    (1.5 * eigen.eigenvalues[largest], (director * director[director.iamax()].signum()).into())
}

/// The mean of the images R A Rᵀ of a matrix under all of the `turns`.
pub(crate) fn mean_image(turns: &[Matrix3<f64>], matrix: &Matrix3<f64>) -> Matrix3<f64> {
    turns.iter().map(|turn| turn * matrix * turn.transpose()).sum::<Matrix3<f64>>() / turns.len() as f64
}
