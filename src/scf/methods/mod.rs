//! x

pub(crate) mod ascent;
mod auto;
mod barzilai_borwein;
mod cell;
mod descent;
mod method;
pub(crate) mod mixing;
mod paper;
mod stationary;
mod step_control;

pub(crate) use ascent::Ascent;
pub(crate) use auto::{Auto, AutoMemory};
pub(crate) use barzilai_borwein::{CellSearch, central_differences};
pub(crate) use cell::free_strains;
pub(crate) use descent::Landscape;
pub(crate) use method::{Method, Step};
pub(crate) use paper::{Paper, PaperMemory};
pub(crate) use stationary::Stationary;
pub(crate) use step_control::Outcome;
