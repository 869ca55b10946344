//! Space groups, which act on position and orientation together:
//!
//! q(Rr + t, Ru) = q(r, u),   w(Rr + t) = w(r),   M(Rr + t) = R M(r) Rᵀ.
//!
//! A `group` is made of `operation`s, and `site` is the part of it that moves no point. `tables` has the groups by
//! name, `sample` finds the group of a start, and `orbits` sorts the points of a mesh. `covering` chooses the subgroups in
//! which to seek the modes of a state.

mod covering;
mod group;
mod operation;
mod orbits;
mod sample;
pub(crate) mod tables;
#[cfg(test)]
mod tests;

pub(crate) use group::Group;
pub(crate) use operation::{Index, Operation, Rotation, triangular_basis, unsigned, volume};
pub(crate) use orbits::{Orbits, RotationSet};
pub(crate) use sample::{Sample, spread_position};
