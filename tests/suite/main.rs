//! Tests of the program as users run it. The slow ones are in `validate`, and ignored unless asked for.

mod cli;
mod convergence;
mod formats;
mod harness;
mod jobs;
mod methods;
mod physics;
mod ranks;
mod sweeps;
mod symmetry;
mod validate;
