//! What the curvature of F tells of a state.
//!
//! The `stability`, the `bands` and the `moduli` of a `subject` come from the `hessian` of each `class` of its changes,
//! without its `zero_modes`. A `survey` samples the bands along the lines of the `zone`, and a `section` draws their softest mode.

pub(super) mod bands;
mod class;
mod hessian;
pub(super) mod moduli;
mod section;
mod stability;
mod subject;
mod survey;
#[cfg(test)]
mod tests;
mod zero_modes;
mod zone;

pub(crate) use bands::{Bands, Sampling};
pub(crate) use class::Class;
pub(crate) use section::Section;
pub(crate) use stability::SoftMode;
pub(crate) use subject::Subject;
pub(crate) use survey::BandPoint;
