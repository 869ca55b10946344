//! x

pub(super) mod crystals;
pub(super) mod custom;
mod placement;
pub(super) mod shapes;

pub(crate) use custom::{Domain, Images, Profile, Wave};
pub(crate) use placement::Placement;
