//! The vector kernels, written once over [`Vector`] and run with the best instructions that the processor has.
//!
//! A propagator slice is stored as [x][y][tile of z][component], each entry holding eight points along z.
//! `axis` differentiates it, `orientation` applies u and uu, `combine` sums series and `sparse` transforms.

pub(crate) mod axis;
pub(crate) mod combine;
pub(crate) mod orientation;
pub(crate) mod peak;
pub(crate) mod pointwise;
pub(crate) mod sparse;
mod storage;
mod vector;

pub(crate) use storage::{Lanes, Pool, Slice, with_scratch};
pub(crate) use vector::{Isa, Kernel, Vector};

/// One step of a three-term recurrence: out = scale (A − shift) q + carry · previous.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recurrence {
    pub scale: f64,
    pub shift: f64,
    pub carry: f64,
}
