//! The points that a melt is solved on, and fields on them.
//!
//! | files | job |
//! |---|---|
//! | `fourier`, `derivatives`, `transfer` | Transforms and derivatives of fields; to and from the whole mesh. |
//! | `interpolation` | Between two meshes of one group. |
//! | `band` | The waves that the fields may hold. |
//! | `points`, `fields` | The stored points with their weights; values on them. |
//! | `unit`, `mesh` | The asymmetric unit, by lines; the whole mesh, in slabs or pencils. |

mod band;
mod derivatives;
mod fields;
mod fourier;
mod interpolation;
pub(crate) mod mesh;
mod points;
#[cfg(test)]
mod tests;
mod transfer;
pub(crate) mod unit;

pub(crate) use band::{Band, Trim};
pub(crate) use derivatives::{Derivatives, Extent};
pub(crate) use fields::Fields;
pub(crate) use fourier::Fourier;
pub(crate) use points::{Points, Storage};
