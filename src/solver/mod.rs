//! Finds the saddle point. It neither prints nor opens files: it reports to an [`Observer`].
//!
//! Each row uses only those below it:
//!
//! | files | job |
//! |---|---|
//! | `reservoir`, `exchange` | the fractions of an open ensemble |
//! | `strategy`, `solution` | levels and retries, and what they end with |
//! | `stability`, `hessian` | the softest mode of a solution |
//! | `iterate`, `dealias`, `trim`, `observer`, `progress` | the loop, stopping, events and checkpoints |
//! | `refinement`, `grid_error` | the error of a grid, and the grid that follows from it |
//! | `auto`, `stationary`, `paper`, `barzilai_borwein` | the methods, each with its own memory |
//! | `first_fields` | a guess at the densities to fields |
//! | `mixing`, `descent`, `ascent` | the three kinds of step |
//! | `step_control`, `metric`, `method` | accept or reject a step |
//! | `cell`, `preconditioner` | the cell's coupling to the fields; residual to step |
//! | `equations`, `residual`, `couplings` | unknowns to residual, energy, gradient and stress |
//! | `anderson`, `lbfgs`, `krylov`, `davidson` | vector algebra with no physics |
//! | `grids`, `cutoff`, `settings`, `safeguard` | which grid, and which waves |

mod anderson;
mod ascent;
mod auto;
mod barzilai_borwein;
mod cell;
mod couplings;
mod cutoff;
mod davidson;
mod dealias;
mod descent;
mod equations;
pub(crate) mod exchange;
mod first_fields;
pub(crate) mod grid_error;
pub(crate) mod grids;
mod hessian;
mod iterate;
mod krylov;
mod lbfgs;
pub(crate) mod memory;
mod method;
mod metric;
mod mixing;
mod observer;
mod paper;
mod preconditioner;
mod progress;
pub(crate) mod refinement;
pub(crate) mod reservoir;
mod residual;
mod safeguard;
mod settings;
mod solution;
pub(crate) mod stability;
mod stationary;
mod step_control;
mod strategy;
mod trim;

pub(crate) use anderson::Array;
pub(crate) use observer::{Observer, Record};
pub(crate) use progress::{Memory, Progress};
pub(crate) use safeguard::Safeguard;
pub(crate) use settings::{
    Aim, CellMethod, Dealias, Iteration, LevelSettings, Levels, Measurement, Problem, Refine, Settings, Stability,
    StopRule,
};
pub(crate) use solution::Solution;
pub use solution::Status;
pub(crate) use strategy::{Solver, Start};
