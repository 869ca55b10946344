//! μ = ln(φ̄ / Q) of each species, the pressure −F + Σ μ φ̄ / N, and the parts of F, all in PSCF's conventions.
//!
//! The first two depend on the constant in the pressure field ξ. Its mean is 0, unless given chemical potentials fix it.
//! That mean includes the inside of any walls, as PSCF's does, so in a film both depend on the mesh.

use super::Melt;
use crate::grid::Fields;
use crate::physics::terms::EnergyPart;

pub(crate) struct Thermodynamics {
    pub mu: Vec<f64>,
    pub pressure: f64,
    /// F − Σ μ φ̄ / N over the open species, if there are any.
    pub grand_potential: Option<f64>,
    /// The mean of ξ.
    pub constant: f64,
    /// What each w lacks of the mean that these values assume.
    pub shifts: Vec<f64>,
    /// These are the parts of F that the energy terms give. The rest is that of ideal molecules in the fields.
    pub interaction: f64,
    pub orientation: f64,
    pub external: f64,
}

impl Melt {
    /// The densities of these cell averages, spread evenly over the space that the mask leaves.
    pub fn spread_evenly(&self, means: &[f64]) -> Fields {
        let mut densities = Fields::zeros(self.model.layout(), self.points.count());
        for (field, mean) in means.iter().enumerate() {
            for (point, value) in densities[field].iter_mut().enumerate() {
                *value = mean * self.surroundings.mask.get(point).unwrap_or(&1.0) / self.surroundings.volume;
            }
        }
        densities
    }

    /// The fields that the melt would exert if it were evenly mixed and isotropic.
    pub fn fields_when_mixed(&self) -> Fields {
        let means: Vec<f64> =
            self.model.composition().iter().map(|fraction| fraction * self.surroundings.volume).collect();
        self.interactions.fields(self.state_with(&self.spread_evenly(&means)))
    }

    /// The thermodynamics of the last evaluation, which was of `fields` and gave this free energy.
    pub fn thermodynamics(&self, fields: &Fields, free_energy: f64) -> Thermodynamics {
        let species = self.model.species();
        let potentials = |shifts: &[f64]| -> Vec<f64> {
            let each = species.iter().zip(&self.log_q);
            each.map(|(own, log_q)| own.fraction.ln() - log_q + own.potential(|i| shifts[i])).collect()
        };
        let exerted = self.exerted_fields();
        let shift = |monomer: usize| self.points.mean(&exerted[monomer]) - self.points.mean(&fields[monomer]);
        let mut shifts: Vec<f64> = fields.layout.scalar_fields().map(shift).collect();

        // Weighted by fraction, the pressure has an error of second order in what the open species miss.
        let open = || species.iter().enumerate().filter_map(|(p, own)| Some((p, own, own.mu?)));
        let open_share: f64 = open().map(|(_, own, _)| own.fraction).sum();
        let closed_mu = potentials(&shifts);
        let constant: f64 =
            open().map(|(p, own, given)| own.fraction * (given - closed_mu[p]) / (own.length() * open_share)).sum();
        shifts.iter_mut().for_each(|shift| *shift += constant);

        let mu = potentials(&shifts);
        let gibbs: f64 = species.iter().zip(&mu).map(|(own, mu)| mu * own.fraction / own.length()).sum();
        let reservoir: f64 = open().map(|(_, own, given)| given * own.fraction / own.length()).sum();
        let part = |part: EnergyPart| self.interactions.energy_part(part, self.state()) / self.surroundings.volume;
        Thermodynamics {
            mu,
            pressure: gibbs - free_energy,
            grand_potential: (open_share > 0.0).then_some(free_energy - reservoir),
            constant,
            shifts,
            interaction: part(EnergyPart::Interaction),
            orientation: part(EnergyPart::Orientation),
            external: part(EnergyPart::External),
        }
    }
}
