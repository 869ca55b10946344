//! x

mod hessian;
mod stability;

pub(crate) use stability::{Check, Inconclusive, SoftMode, unconstrained};
