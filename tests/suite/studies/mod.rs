//! Sweeps and searches.

mod coexistence;
pub mod search;
mod sweep_resumes;
pub mod sweeps;
