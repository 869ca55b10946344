//! The commands that are more than one solve, or less: a `sweep`, a `search`, the study of `orders`, a `bench`mark, a
//! `check` of an input, and `convert`.

pub(crate) mod bench;
pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod orders;
pub(crate) mod search;
pub(crate) mod sweep;
