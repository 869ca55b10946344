//! Takes a solve through its grids: coarse levels first, and finer ones for as long as the measured error asks for them.
//! It neither prints nor opens files, but reports to an [`Observer`].
//!
//! Each row uses only those below it:
//!
//! | files | job |
//! |---|---|
//! | `solver`, `solution` | Walks through the levels; what that ends with. |
//! | `iterate` | The loop on one level. |
//! | `strategy`, `dealias`, `trim` | What follows a level; when the fields do without some waves. |
//! | `gauge` | Measures the error of a grid. |
//! | `observer`, `progress` | What a solve reports, and what a checkpoint holds. |
//! | `refinement`, `grid_error` | The grid that follows from a measured error. |
//! | `levels`, `resolution` | The planned levels; the resolution that a melt needs. |

mod dealias;
pub(crate) mod gauge;
pub(crate) mod grid_error;
mod iterate;
pub(crate) mod levels;
mod observer;
mod progress;
pub(crate) mod refinement;
pub(crate) mod resolution;
mod solution;
mod solver;
mod strategy;
mod trim;

pub(crate) use observer::{Observer, Record};
pub(crate) use progress::{Effort, Memory, Progress};
pub(crate) use solution::Solution;
pub use solution::Status;
pub(crate) use solver::{Solver, Start};
