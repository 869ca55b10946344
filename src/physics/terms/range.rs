//! Spreads the forces of χ and η over a range a. Each wave then feels exp(−a²k²/2) of what it would at contact.
//!
//! The terms of contact stay as they are, and these two add the difference.

use nalgebra::{DMatrix, Vector3};
use num_complex::Complex64;

use super::term::{EnergyPart, TermKind, WaveTerm, WaveTermKind};
use super::{flory_huggins, maier_saupe};
use crate::model::{Constant, Model, Quantity};

pub(super) const RANGE: Constant =
    Constant { key: "range", allowed: 0.0..=10.0, quantity: Quantity::Length, ..Constant::USUAL };

pub(super) const OF_CHI: WaveTermKind =
    WaveTermKind { constants: &[&RANGE], of: |model| Range::of(model, &flory_huggins::KIND) };
pub(super) const OF_ETA: WaveTermKind =
    WaveTermKind { constants: &[], of: |model| Range::of(model, &maier_saupe::KIND) };

/// The transform of a Gaussian of this `range`.
pub(super) fn gaussian(range: f64, wavevector: &Vector3<f64>) -> f64 {
    (-0.5 * range * range * wavevector.norm_squared()).exp()
}

struct Range {
    range: f64,
    part: EnergyPart,
    /// The row, column and value of each entry that the kernel has at contact.
    entries: Vec<(usize, usize, f64)>,
}

impl Range {
    fn of(model: &Model, at_contact: &TermKind) -> Option<Box<dyn WaveTerm>> {
        let range = model.constants.get(&RANGE);
        let term = (at_contact.of)(model).filter(|_| range > 0.0)?;
        let count = model.layout().count();
        let mut kernel = DMatrix::zeros(count, count);
        term.add_kernel(&mut kernel);
        let places = (0..count).flat_map(|row| (0..count).map(move |column| (row, column)));
        let entries = places.filter(|&place| kernel[place] != 0.0).map(|place| (place.0, place.1, kernel[place]));
        Some(Box::new(Self { range, part: term.part(), entries: entries.collect() }))
    }
}

impl WaveTerm for Range {
    fn part(&self) -> EnergyPart {
        self.part
    }

    fn add_slopes(&self, wavevector: &Vector3<f64>, densities: &[Complex64], slopes: &mut [Complex64]) {
        let change = gaussian(self.range, wavevector) - 1.0;
        for &(row, column, entry) in &self.entries {
            slopes[row] += change * entry * densities[column];
        }
    }
}
