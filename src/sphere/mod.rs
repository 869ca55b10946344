//! Orientation: real spherical harmonics, quadrature and transforms.
//!
//! The harmonics have mean square 1 over the sphere, so component 0 of a function is its orientation average.

mod gauss;
mod harmonics;
pub(crate) mod tensor;
mod transform;

pub(crate) use gauss::gauss_legendre;
pub(crate) use harmonics::{component, degree, harmonics, links};
pub(crate) use transform::{Directions, Transform};
