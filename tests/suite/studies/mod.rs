//! Sweeps and searches.

mod coexistence;
mod labels;
pub mod search;
mod sweep_resumes;
pub mod sweeps;
mod tracing;
