//! HDF5 files. `fields`, `tensors`, `blocks` and `closed` write a result. `imposed` reads `external.file`, and
//! `checkpoint` both writes and reads. `h5` has what they share.

mod blocks;
pub(crate) mod checkpoint;
pub(super) mod closed;
pub(crate) mod fields;
pub(super) mod h5;
pub(crate) mod imposed;
pub(crate) mod tensors;

pub(crate) use h5::prepare;
