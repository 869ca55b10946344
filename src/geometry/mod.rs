//! Space groups, and the sphere of orientations.

pub(crate) mod sphere;
pub(crate) mod symmetry;
