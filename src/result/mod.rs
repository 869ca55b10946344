//! x

mod arrays;
mod summary;

pub use arrays::Solution;
pub use summary::{Cell, EnergyParts, Species, Stability, Summary, Warning};
pub(crate) use summary::{Grid, GridErrorParts, Symmetry, Timing};
