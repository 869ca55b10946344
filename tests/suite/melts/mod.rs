//! The kinds of melt: architectures, interactions, mixtures, films and fields.

mod blocks;
mod chemistry;
mod chiral;
mod curvature;
mod external;
mod films;
mod honeycombs;
mod interactions;
mod interfaces;
mod measurements;
mod mixtures;
pub mod molecules;
mod open_ensembles;
