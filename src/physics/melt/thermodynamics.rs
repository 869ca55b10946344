//! μ = ln(φ̄ / Q) of each species, the pressure −F + Σ μ φ̄ / N, and the parts of F, all in PSCF's conventions.
//!
//! The first two depend on the constant in the pressure field ξ. Its mean is 0, unless given chemical potentials fix it.
//! That mean includes the inside of any walls, as PSCF's does, so in a film both depend on the mesh.

use super::Melt;
use crate::grid::Fields;

pub(crate) struct Thermodynamics {
    pub mu: Vec<f64>,
    pub pressure: f64,
    /// F − Σ μ φ̄ / N over the open species, if there are any.
    pub grand_potential: Option<f64>,
    /// The mean of ξ.
    pub constant: f64,
    /// What each w lacks of the mean that these values assume.
    pub shifts: Vec<f64>,
    /// The Flory-Huggins, Maier-Saupe and external parts of F. The rest is that of ideal molecules in the fields.
    pub interaction: f64,
    pub orientation: f64,
    pub external: f64,
}

impl Melt {
    /// The mean of each w where that of ξ is 0.
    pub fn mean_fields(&self) -> Vec<f64> {
        let (composition, surroundings) = (self.model.composition(), &self.surroundings);
        let external = |i: usize| {
            if self.model.environment.is_uniform() {
                0.0
            } else {
                self.points.mean_of(|point| surroundings.potential(i, point))
            }
        };
        (0..composition.len())
            .map(|i| surroundings.volume * self.model.contact_field(i, |j| composition[j]) + external(i))
            .collect()
    }

    /// Of the last evaluation, which was of `fields` and gave this free energy.
    pub fn thermodynamics(&self, fields: &Fields, free_energy: f64) -> Thermodynamics {
        let (model, points, phi) = (&self.model, &self.points, &self.densities);
        let (species, volume, n) = (model.species(), self.surroundings.volume, model.monomers.len());
        let mut shifts: Vec<f64> =
            self.mean_fields().iter().enumerate().map(|(i, mean)| mean - points.mean(&fields[i])).collect();
        let potentials = |shifts: &[f64]| -> Vec<f64> {
            let each = species.iter().zip(&self.log_q);
            each.map(|(own, log_q)| own.fraction.ln() - log_q + own.potential(|i| shifts[i])).collect()
        };
        // Weighted by fraction, the pressure has an error of second order in what the open species miss.
        let open = || species.iter().enumerate().filter_map(|(p, own)| Some((p, own, own.mu?)));
        let (mu, share) = (potentials(&shifts), open().map(|(_, own, _)| own.fraction).sum::<f64>());
        let constant: f64 = open().map(|(p, own, given)| own.fraction * (given - mu[p]) / (own.length() * share)).sum();
        shifts.iter_mut().for_each(|shift| *shift += constant);
        let mu = potentials(&shifts);
        let gibbs: f64 = species.iter().zip(&mu).map(|(own, mu)| mu * own.fraction / own.length()).sum();
        let reservoir: f64 = open().map(|(_, own, given)| given * own.fraction / own.length()).sum();
        let contact = |point: usize| (0..n).map(|i| phi[i][point] * model.contact_field(i, |j| phi[j][point])).sum();
        let square = |point: usize| (n..phi.count).map(|c| phi[c][point].powi(2)).sum();
        // w repels, and M attracts.
        let sign = |c: usize| if c < n { 1.0 } else { -1.0 };
        let external = |point: usize| {
            (0..phi.count).map(|c| sign(c) * self.surroundings.potential(c, point) * phi[c][point]).sum()
        };
        Thermodynamics {
            mu,
            pressure: gibbs - free_energy,
            grand_potential: (share > 0.0).then_some(free_energy - reservoir),
            constant,
            shifts,
            interaction: 0.5 * points.mean_of(contact) / volume,
            orientation: 0.0 - 0.5 * model.eta_n * points.mean_of(square) / volume,
            external: 0.0 + points.mean_of(external) / volume,
        }
    }
}
