//! x

mod couplings;
pub(crate) mod melt;
pub(crate) mod response;
mod surroundings;

pub(crate) use couplings::Couplings;
pub(crate) use melt::{Centres, Energy, Melt, Rings, Thermodynamics};
pub(crate) use surroundings::Surroundings;
