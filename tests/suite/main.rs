//! Tests of the program as users run it. The slow ones are in `validate`, and ignored unless asked for.

mod cli;
mod clusters;
mod combinations;
mod files;
mod harness;
mod jobs;
mod melts;
mod pscf;
mod ranks;
mod solving;
mod studies;
mod validate;
