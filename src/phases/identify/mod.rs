//! What a result is: its order and its structure.

mod domains;
mod film;
mod lattice;
mod order;
mod periodicity;
mod reflections;
mod shapes;
mod space_group;
mod structure;

pub(crate) use film::{Layers, Orientation};
pub(crate) use order::MeanOrder;
pub(crate) use periodicity::Periodicity;
pub(crate) use reflections::amplitudes;
pub(crate) use structure::{Structure, is_kind_of};

use crate::physics::Melt;

/// The root-mean-square variation of each monomer's density.
fn variations(melt: &Melt) -> Vec<f64> {
    let variation = |(i, mean): (usize, f64)| {
        melt.points.mean_of(|point| (melt.densities[i][point] - mean * melt.surroundings.filling(point)).powi(2)).sqrt()
    };
    melt.model.composition().into_iter().enumerate().map(variation).collect()
}

/// The largest of those variations.
pub(crate) fn modulation(melt: &Melt) -> f64 {
    variations(melt).into_iter().fold(0.0, f64::max)
}
