//! Random starts, which are the same for a seed on any number of ranks.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::images::Wave;
use super::period::expected_wavenumber;
use crate::model::{Cell, Model};

/// Waves in all directions, with lengths near the one that the melt favours.
pub(crate) fn random_waves(model: &Model, cell: &Cell, mesh: &[usize], seed: u64) -> Vec<Wave> {
    const PER_MONOMER: usize = 48;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let edges = cell.edges();
    let wavenumber = expected_wavenumber(model);
    let composition = model.composition();
    let wave = |count: usize| {
        let direction = nalgebra::DVector::from_fn(cell.dimension(), |_, _| random.random_range(-1.0..1.0)).normalize();
        let periods = &edges * direction * wavenumber * random.random_range(0.6..1.4) / TAU;
        let rounded = |(n, &points): (&f64, &usize)| {
            let most = (points as i64 - 1) / 2;
            ((n + random.random::<f64>()).floor() as i64).clamp(-most, most)
        };
        let monomer = count / PER_MONOMER;
        let index = periods.iter().zip(mesh).map(rounded).collect();
        let amplitude = 0.8 * composition[monomer] * (1.0 - composition[monomer]) / (PER_MONOMER as f64).sqrt();
        Wave { monomer, index, amplitude, shift: random.random_range(0.0..360.0) }
    };
    (0..PER_MONOMER * composition.len()).map(wave).collect()
}

pub(crate) fn random_director(seed: u64) -> [f64; 3] {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let (z, phi): (f64, f64) = (random.random(), random.random_range(0.0..TAU));
    [(1.0 - z * z).sqrt() * phi.cos(), (1.0 - z * z).sqrt() * phi.sin(), z]
}
