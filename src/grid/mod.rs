//! x

mod band;
mod derivatives;
mod fields;
mod fourier;
pub(crate) mod mesh;
mod points;
#[cfg(test)]
mod tests;
mod transfer;
pub(crate) mod unit;

pub(crate) use band::{Band, Trim, oversampling};
pub(crate) use derivatives::{Derivatives, Extent};
pub(crate) use fields::Fields;
pub(crate) use fourier::Fourier;
pub(crate) use points::{Layout, Points};
