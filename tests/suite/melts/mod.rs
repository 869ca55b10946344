//! The kinds of melt: architectures, mixtures, films and fields.

mod blocks;
mod chemistry;
mod external;
mod films;
mod mixtures;
pub mod molecules;
mod open_ensembles;
