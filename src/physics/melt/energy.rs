//! The free energy as a functional of the fields, which is stationary at a solution:
//!
//! F = Σ_p (φ_p/N_p)(ln φ_p − 1 − ln Q_p) + ext ⟨U[φ, S] − w·φ + M:S⟩ / ⟨m⟩.
//!
//! The extremum is over S, and over compositions φ that sum to the mask m and any compression. It is reached by one
//! Newton step from the actual densities, which is exact for quadratic terms that act at contact. With any other term
//! it leaves F exact and stationary at a solution, where that step vanishes.

use super::Melt;
use crate::grid::Fields;

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Energy {
    /// In kT for each N monomers, in PSCF's convention.
    pub free_energy: f64,
    /// The paper's H, which is defined for two monomers.
    pub hamiltonian: Option<f64>,
}

impl Energy {
    pub const UNKNOWN: Self = Self { free_energy: f64::NAN, hamiltonian: None };

    /// From the densities and partition functions that `melt` has just found for `fields`.
    pub fn of(melt: &Melt, fields: &Fields) -> Self {
        let mut of_fields = melt.points.all.sum(extremum(melt, fields)) / melt.surroundings.volume;
        let mut of_mixing = 0.0;
        for (species, log_q) in melt.model.species().iter().zip(&melt.log_q) {
            let concentration = species.fraction / species.length();
            of_fields -= concentration * log_q;
            of_mixing += concentration * (species.fraction.ln() - 1.0);
        }
        // The paper counts its energy from that of an even mixture of the two monomers.
        let hamiltonian =
            (fields.layout.scalars == 2).then(|| of_fields - melt.couplings.kernel.on_scalars(2).sum() / 8.0);
        Self { free_energy: of_mixing + of_fields, hamiltonian }
    }
}

/// This rank's share of ext ⟨U − w·φ + M:S⟩.
fn extremum(melt: &Melt, fields: &Fields) -> f64 {
    let points = &melt.points;
    let mut densities = melt.densities.clone();
    let mut excess = densities.scalar_sums();
    excess.iter_mut().enumerate().for_each(|(point, sum)| *sum -= melt.filling(point));
    densities.add_to_scalars(-1.0 / fields.layout.scalars as f64, &excess);

    let state = melt.state_with(&densities);
    let energy = melt.interactions.energy(state);
    let mut force = melt.interactions.fields(state);
    force.add(-1.0, fields);
    let newton_step = 0.5 * points.local_dot(&force.values, &melt.couplings.curvature.of(&force.values));
    energy - points.local_dot(&fields.values, &densities.with_opposite_tensors().values) + newton_step
}
