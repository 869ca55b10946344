//! x

mod dealias;
pub(crate) mod grid_error;
pub(crate) mod grids;
mod iterate;
mod observer;
mod progress;
pub(crate) mod refinement;
mod solution;
mod strategy;
mod trim;

pub(crate) use observer::{Observer, Record};
pub(crate) use progress::{Memory, Progress};
pub(crate) use solution::Solution;
pub use solution::Status;
pub(crate) use strategy::{Solver, Start};
