//! Orientation: real spherical harmonics, quadrature, transforms and turns.
//!
//! The harmonics have mean square 1 over the sphere, so component 0 of a function is its orientation average.

mod gauss;
mod harmonics;
pub(crate) mod tensor;
mod transform;
mod turn;

pub(crate) use gauss::gauss_legendre;
pub(crate) use harmonics::{Harmonic, degree, harmonics, links, links_to, signed_component, times_u};
pub(crate) use transform::{Directions, Transform};
pub(crate) use turn::{harmonics_along, turn_about_z, turn_by_degree};
