//! x

pub(crate) mod bench;
pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod orders;
pub(crate) mod search;
pub(crate) mod sweep;
