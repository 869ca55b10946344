//! How much the densities of the last evaluation vary over the cell, and what that costs.

use super::Melt;
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier};
use crate::numerics::plain_dot;

impl Melt {
    /// The largest root-mean-square variation of any monomer's density, beyond what the mask imposes.
    pub fn modulation(&self) -> f64 {
        let variation = |(monomer, fraction): (usize, f64)| {
            let deviation = |point: usize| self.densities[monomer][point] - fraction * self.surroundings.filling(point);
            self.points.mean_of(|point| deviation(point).powi(2)).sqrt()
        };
        self.model.composition().into_iter().enumerate().map(variation).fold(0.0, f64::max)
    }

    /// The same of all order tensors together.
    pub fn modulation_of_order(&self) -> f64 {
        let mut waves = self.waves();
        self.points.product.norm(waves.tensor_values_mut())
    }

    /// The densities, less their means spread over the space that the mask leaves.
    fn waves(&self) -> Fields {
        let mut waves = self.densities.clone();
        for (field, mean) in self.points.means(&self.work.cell, &self.densities).into_iter().enumerate() {
            let even = |point: usize| mean * self.surroundings.filling(point) / self.surroundings.volume;
            waves[field].iter_mut().enumerate().for_each(|(point, value)| *value -= even(point));
        }
        waves
    }

    /// About d²F/dε² for a change of scale. It goes as the energy of segregation, which is that of the contact kernel on
    /// the waves of the densities. A director that only turns costs far less: as much as its twist gains.
    pub fn elastic_energy(&self) -> f64 {
        let mut waves = self.waves();
        let mut of_twist = 0.0;
        if self.interactions.are_handed() {
            self.keep_order_of_domains(&mut waves);
            of_twist = self.interactions.handed_energy(self.state()).abs();
        }
        1.2 * self.points.dot(&waves.values, &self.couplings.kernel.of(&waves.values)).abs() + of_twist
    }

    /// Replaces the tensors among the `waves` by the part of S that follows from the waves of its segments' density.
    fn keep_order_of_domains(&self, waves: &mut Fields) {
        for own in 0..waves.layout.tensors {
            for point in 0..waves.points {
                let gained = self.model.sum_within_tensor(own, |monomer| waves[monomer][point]);
                let present = self.model.sum_within_tensor(own, |monomer| self.densities[monomer][point]);
                let share = gained / present.abs().max(1e-3);
                waves.set_tensor(own, point, self.densities.tensor(own, point).map(|entry| share * entry));
            }
        }
    }

    /// This rank's share of Σ |w_k φ_k| over the fields and the waves that `counts` accepts. That is about how much of the
    /// free energy those waves hold.
    pub fn energy_in_waves(&self, fields: &Fields, counts: impl Fn(&Mode) -> bool) -> f64 {
        let mut fourier = Fourier::of_fields(&self.points, fields.layout, &self.work.cell);
        let [of_fields, of_densities] = [fields, &self.densities].map(|values| {
            fourier.load(&values.values);
            fourier.forward();
            fourier.spectrum.iter().map(|amplitude| amplitude.norm()).collect::<Vec<_>>()
        });
        let pairs = of_fields.chunks_exact(fields.count()).zip(of_densities.chunks_exact(fields.count()));
        let counted = fourier.modes.iter().zip(pairs).filter(|(mode, _)| counts(mode));
        let sum: f64 = counted.map(|(mode, (w, phi))| f64::from(mode.multiplicity) * plain_dot(w, phi)).sum();
        sum / (self.points.mesh_points().powi(2) * self.surroundings.volume)
    }
}
