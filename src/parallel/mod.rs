//! The only caller of MPI, and of rayon.
//!
//! `comm` wraps a communicator, `decomposition` lays a grid of ranks over the mesh, and `transpose` makes a
//! distributed axis local, by messages or on a shared `board`. An `exchange` does the same for scattered items.
//! `threads` shares a rank's work, `node` reads the machine, `launcher` the environment, and `meter` keeps the times.
//! An `interrupt` ends an evaluation early, and `library` says how the linked MPI must be launched.

mod board;
mod comm;
mod decomposition;
mod exchange;
mod interrupt;
mod launcher;
mod library;
pub(crate) mod meter;
pub(crate) mod node;
pub(crate) mod threads;
mod transpose;
mod view;

pub(crate) use comm::cores::fair_cores;
pub(crate) use comm::{Comm, Launch};
pub(crate) use decomposition::{Decomposition, TILE, share};
pub(crate) use exchange::{Exchange, ExchangeBuffers};
pub(crate) use interrupt::Interrupt;
pub(crate) use launcher::Launcher;
pub(crate) use library::Library;
pub(crate) use transpose::{Arrays, Batch, CacheLine, Home, MeshLine, Transpose};
pub(crate) use view::View;
