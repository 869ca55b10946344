//! The Frank constants of a nematic, from the longest waves of its director.
//!
//! A wave δn costs ½ K k² δn², so its response is 1 / (K k²). It changes the xz or yz component of each S by √3 δn times
//! the axial one.

use nalgebra::Vector3;

use super::NotMeasured;
use super::fluctuations::{Fluctuations, XZ, YZ};
use crate::model::{Model, Stiffness};

/// Two estimates of a constant agree to this share of it.
const ACCURACY: f64 = 1e-5;
const MOST_HALVINGS: usize = 12;

/// Splay, twist and bend, in kT Rg² for N monomers.
pub(super) fn constants(model: &Model, potentials: &[f64]) -> Result<[f64; 3], NotMeasured> {
    let mut waves = Fluctuations::new(model, potentials)?;
    let first_wavenumber = 1.0 / largest_size(model);
    let mut constant = |direction, component| constant(&mut waves, first_wavenumber * direction, component);
    let bend = constant(Vector3::z(), XZ)?;
    Ok([constant(Vector3::x(), XZ)?, constant(Vector3::x(), YZ)?, bend])
}

/// No molecule is much larger than this, in Rg.
fn largest_size(model: &Model) -> f64 {
    let size_of = |(monomer, length): (usize, &f64)| match model.monomers[monomer].stiffness {
        Stiffness::Flexible { b } => b * (6.0 * length).sqrt(),
        Stiffness::Wormlike { beta, .. } => beta * length,
    };
    model.species().iter().map(|own| own.lengths.iter().enumerate().map(size_of).sum()).fold(0.0, f64::max)
}

/// The limit as k is halved again and again. The error falls as k², which Richardson's extrapolation removes.
fn constant(waves: &mut Fluctuations, mut k: Vector3<f64>, component: usize) -> Result<f64, NotMeasured> {
    let orders = waves.orders();
    let places = waves.places_of(component);
    let mut stiffness_at = |k: Vector3<f64>| -> Result<f64, NotMeasured> {
        let factors = waves.structure_factors(k)?.select_rows(&places).select_columns(&places);
        Ok(3.0 * orders.norm_squared().powi(2) / (k.norm_squared() * orders.dot(&(factors * &orders))))
    };
    let mut shorter = stiffness_at(k)?;
    let mut estimate = f64::INFINITY;
    for _ in 0..MOST_HALVINGS {
        k /= 2.0;
        let longer = stiffness_at(k)?;
        let limit = (4.0 * longer - shorter) / 3.0;
        if (limit - estimate).abs() < ACCURACY * limit {
            return Ok(limit);
        }
        (shorter, estimate) = (longer, limit);
    }
    Err(NotMeasured::Unresolved)
}
