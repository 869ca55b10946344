//! The self-consistent field equations on one grid, and the methods that solve them.
//!
//! Each row uses only those below it:
//!
//! | files | job |
//! |---|---|
//! | `first_fields`, `barzilai_borwein` | From a guess at the densities to fields; the paper's search for a cell. |
//! | `system` | The equations and the preconditioner, as the problem that the methods solve. |
//! | `trend`, `methods` | Whether a solve makes progress; the iterations. |
//! | `metric`, `preconditioner` | The units of residuals and steps; from a residual to a step. |
//! | `fading`, `equations`, `residual`, `strains` | From the unknowns to the residual, the energy and the stress. |
//! | `policy` | Every number that steers the iteration. |
//! | `problem`, `settings`, `safeguard`, `budget` | What to solve, how, and within what limits. |
//! | `exchange` | The fractions of an open ensemble. |

mod barzilai_borwein;
mod budget;
mod equations;
mod exchange;
mod fading;
mod first_fields;
mod methods;
mod metric;
mod policy;
mod preconditioner;
mod problem;
mod residual;
mod safeguard;
mod settings;
mod strains;
mod system;
mod trend;

pub(crate) use barzilai_borwein::{CellSearch, central_differences};
pub(crate) use budget::Budget;
pub(crate) use equations::{Discretisation, Equations};
pub(crate) use exchange::{Exchange, rich_in, uniform_states};
pub(crate) use first_fields::Starter;
pub(crate) use methods::{Auto, CellModel, Landscape, Measures, Method, Outcome, Preconditioned, Step};
pub(crate) use policy::Policy;
pub(crate) use preconditioner::ROD_DIRECTIONS;
pub(crate) use problem::{Aim, Problem, Refine};
pub(crate) use safeguard::Safeguard;
pub(crate) use settings::{
    CellMethod, Dealias, Iteration, LevelSettings, Levels, Measurement, Settings, Stability, StopRule,
};
pub(crate) use strains::free_strains;
pub(crate) use system::System;
pub(crate) use trend::Trend;
