//! The vector kernels, written once over [`Vector`] and run with the best instructions that the processor has.
//!
//! A propagator slice is stored as [x][y][tile of z][component], each entry holding eight points along z.
//! `axis` differentiates it, through `across` or `along` the lanes. `orientation` and `moments` multiply it by u,
//! with the `links` between harmonics. `combine` sums series, and `sparse` transforms. On an asymmetric unit the
//! tiles follow one another, and become `rows`, which `strands` differentiates along lines. `fftw` wraps
//! the library's transforms.

pub(crate) mod axis;
pub(crate) mod combine;
pub(crate) mod fftw;
pub(crate) mod links;
pub(crate) mod moments;
pub(crate) mod orientation;
pub(crate) mod peak;
pub(crate) mod pointwise;
pub(crate) mod rows;
pub(crate) mod sparse;
mod storage;
pub(crate) mod strands;
mod vector;

pub(crate) use storage::{Pool, Slice, with_scratch};
pub(crate) use vector::{Arithmetic, Isa, Kernel, Lanes, Real, Vector, vectorised};

/// One step of a three-term recurrence: out = scale (A − shift) q + carry · previous.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recurrence {
    pub scale: f64,
    pub shift: f64,
    pub carry: f64,
    /// Whether q is the result of the step just before, so that an operator may use what it kept of that.
    pub follows: bool,
}
