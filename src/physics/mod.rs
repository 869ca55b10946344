//! The physics of a melt.
//!
//! | file | job |
//! |---|---|
//! | `melt` | Runs the propagators: fields in; densities, free energy and stress out. |
//! | `spinodal`, `response` | The linear response of the uniform melt, and the waves that grow in it. |
//! | `flat` | The response of a flat melt that may be nematic, to any accuracy. It is for measurements. |
//! | `couplings`, `exact_couplings`, `strengths` | What the rest of the program needs to know of the terms, from their kernel. |
//! | `terms` | The list of energy terms. |
//! | `surroundings` | The mask and the external potentials, on the points. |

mod couplings;
mod exact_couplings;
pub(crate) mod flat;
pub(crate) mod melt;
pub(crate) mod response;
pub(crate) mod spinodal;
mod strengths;
mod surroundings;
pub(crate) mod terms;

pub(crate) use couplings::{Couplings, Role};
pub(crate) use exact_couplings::ExactCouplings;
pub(crate) use melt::{Centres, Energy, Melt, Rings, Thermodynamics, choose_vectors};
pub(crate) use strengths::{ALIGNS, Strengths};
pub(crate) use surroundings::Surroundings;
