//! The kinds of melt: architectures, interactions, mixtures, films and fields.

mod blocks;
mod chemistry;
mod chiral;
mod external;
mod films;
mod interactions;
mod mixtures;
pub mod molecules;
mod open_ensembles;
