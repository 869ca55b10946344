//! One solve: its result, its convergence, its grid and its symmetry.

pub mod convergence;
pub mod crystals;
pub mod grid_error;
pub mod methods;
mod names;
pub mod physics;
mod stability;
mod symmetry;
