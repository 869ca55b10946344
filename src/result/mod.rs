//! What a solve found: its `summary`, with each `warning` and as `text`, and its fields as `arrays`.

mod arrays;
mod measured;
mod summary;
mod text;
mod warning;

pub use arrays::Solution;
pub use measured::{Bands, Frank, Moduli};
pub use summary::{BlockSummary, Cell, EnergyParts, Grid, MonomerSummary, Species, Stability, Summary, Units};
pub(crate) use summary::{GridErrorParts, Symmetry, Timing};
pub(crate) use warning::Concern;
pub use warning::Warning;
