//! The only caller of MPI, and of rayon.
//!
//! `comm` wraps a communicator, `decomposition` lays a grid of ranks over the mesh, and `transpose` makes a
//! distributed axis local. `threads` shares a rank's work, `node` reads the machine and `meter` keeps the times.

mod comm;
mod decomposition;
pub(crate) mod meter;
pub(crate) mod node;
pub(crate) mod threads;
mod transpose;

pub(crate) use comm::{Comm, Launch};
pub(crate) use decomposition::{Decomposition, TILE};
pub(crate) use transpose::{CacheLine, Line, Transpose, View};
