//! Says what a result is. Its `structure` is named from the `signature` of its `reflections`: their `lattice` and
//! `space_group`, and the `shapes` of its `domains`. A `honeycomb` is told by all of its monomers, layers by their
//! `order`, and chiral phases by their `twist`.

mod domains;
mod film;
mod honeycomb;
mod lattice;
mod order;
mod periodicity;
mod reflections;
mod shapes;
mod signature;
mod space_group;
mod structure;
mod twist;

pub(crate) use domains::{Regions, neighbours};
pub(crate) use order::{MeanOrder, order_at};
pub(crate) use periodicity::Periodicity;
pub(crate) use reflections::amplitudes;
pub(crate) use structure::Structure;
