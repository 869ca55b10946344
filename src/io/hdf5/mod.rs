//! x

pub(crate) mod checkpoint;
pub(super) mod closed;
pub(crate) mod fields;
pub(super) mod h5;
pub(crate) mod imposed;
pub(crate) mod stored;

pub(crate) use h5::prepare;
