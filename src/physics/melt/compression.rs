//! What Σφ must be: the mask m, and in a compressible melt as much more as its pressure ξ calls for.
//!
//! At a solution Σφ − m = (ξ − ⟨ξ⟩) / ζ. The mean density is fixed, so the constant in ξ stays free.

use super::Melt;
use crate::grid::Fields;

impl Melt {
    /// How far Σφ yields to a unit of pressure, against the bulk modulus and the contacts together.
    pub fn compliance(&self) -> f64 {
        self.interactions.bulk_modulus().map_or(0.0, |modulus| (modulus + self.contact_modulus()).recip())
    }

    /// What contacts add to the bulk modulus, if all monomers gain alike.
    fn contact_modulus(&self) -> f64 {
        self.couplings.kernel.on_scalars(self.model.monomers.len()).mean().max(0.0)
    }

    /// The Σφ − m that would balance the mean w of these `fields`, which have just been evaluated.
    pub(super) fn compression_under(&self, fields: &Fields) -> Vec<f64> {
        if self.interactions.bulk_modulus().is_none() {
            return Vec::new();
        }
        let mut pressures = fields.clone();
        pressures.add(-1.0, &self.exerted_fields());
        let share = 1.0 / fields.layout.scalars as f64;
        let contact_modulus = self.contact_modulus();
        // The pressure leaves out what the contacts exert at the present Σφ, and that is put back.
        let sums = pressures.scalar_sums().into_iter().zip(self.densities.scalar_sums()).enumerate();
        let loads: Vec<f64> = sums
            .map(|(point, (w, phi))| share * w + contact_modulus * (phi - self.surroundings.filling(point)))
            .collect();
        let (mean, compliance) = (self.points.mean(&loads), self.compliance());
        loads.iter().map(|load| compliance * (load - mean)).collect()
    }

    /// What F takes Σφ to be.
    pub fn filling(&self, point: usize) -> f64 {
        self.surroundings.filling(point) + self.compression.get(point).unwrap_or(&0.0)
    }

    /// What a solve aims at. An incompressible melt cannot quite leave its walls.
    pub fn aim(&self, point: usize) -> f64 {
        if self.compression.is_empty() { self.surroundings.aim(point) } else { self.filling(point) }
    }
}
