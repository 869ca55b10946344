//! Tests of the program as users run it. The slow ones are in `validate`, and ignored unless asked for.

mod cli;
mod clusters;
mod coexistence;
mod convergence;
mod crystals;
mod external;
mod films;
mod formats;
mod grid_error;
mod harness;
mod jobs;
mod methods;
mod mixtures;
mod molecules;
mod ownership;
mod physics;
mod pscf;
mod ranks;
mod search;
mod stability;
mod start_files;
mod sweep_resumes;
mod sweeps;
mod symmetry;
mod validate;
