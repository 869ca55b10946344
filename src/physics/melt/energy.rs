//! The free energy as a functional of the fields, stationary at a solution:
//!
//! F = Σ_p (φ_p/N_p)(ln φ_p − 1 − ln Q_p) + ⟨ext_φ [½ φ·χφ − (w − h)·φ] + (M − H):(M − H)/(2η)⟩ / ⟨m⟩,
//!
//! where h and H are the external potentials, and the extremum is over compositions that sum to the mask m. For two monomers
//! in the bulk it is χ/4 − μ+ + μ−²/χ.

use nalgebra::{DMatrix, DVector};

use super::Melt;
use crate::grid::Fields;
use crate::model::Model;

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Energy {
    /// Per N monomers in kT, in PSCF's convention.
    pub free_energy: f64,
    /// The paper's H, for two monomers.
    pub hamiltonian: Option<f64>,
}

/// Along a direction with less interaction than this there is no extremum, and the actual density serves.
const NO_INTERACTION: f64 = 1e-6;

/// The eigenvalues and eigenvectors of χ among changes of composition that sum to zero.
pub(crate) fn exchange_modes(model: &Model) -> Vec<(f64, DVector<f64>)> {
    let n = model.monomers.len();
    if n == 1 {
        return Vec::new();
    }
    let helmert = |i: usize, a: usize| match i.cmp(&(a + 1)) {
        std::cmp::Ordering::Less => 1.0,
        std::cmp::Ordering::Equal => -(i as f64),
        std::cmp::Ordering::Greater => 0.0,
    } / (((a + 1) * (a + 2)) as f64).sqrt();
    let basis = DMatrix::from_fn(n, n - 1, helmert);
    let eigen = (basis.transpose() * DMatrix::from_fn(n, n, |i, j| model.chi_n[i][j]) * &basis).symmetric_eigen();
    eigen
        .eigenvalues
        .iter()
        .zip(eigen.eigenvectors.column_iter())
        .map(|(&value, vector)| (value, &basis * vector))
        .collect()
}

impl Energy {
    pub fn of(Melt { model, points, densities, log_q, surroundings, .. }: &Melt, fields: &Fields) -> Self {
        let n = model.monomers.len();
        let chi = DMatrix::from_fn(n, n, |i, j| model.chi_n[i][j]);
        let even = DVector::from_element(n, 1.0 / n as f64);
        let contact = &chi * &even;
        let (mixed, own) =
            (0.5 * even.dot(&contact), |c: usize, point: usize| fields[c][point] - surroundings.potential(c, point));
        let mut sum = points.local_mean(|point| {
            let mask = surroundings.filling(point);
            mask * (mixed * (mask - 1.0) - (0..n).map(|i| own(i, point)).sum::<f64>() / n as f64)
        });
        for (strength, mode) in exchange_modes(model) {
            let offset = mode.dot(&contact);
            sum += points.local_mean(|point| {
                let force = offset * surroundings.filling(point) - (0..n).map(|i| mode[i] * own(i, point)).sum::<f64>();
                let actual = || (0..n).map(|i| mode[i] * densities[i][point]).sum();
                let amount = if strength.abs() > NO_INTERACTION { -force / strength } else { actual() };
                amount * (0.5 * strength * amount + force)
            });
        }
        for c in n..fields.count {
            sum += points.local_mean(|point| {
                let order =
                    if model.eta_n > NO_INTERACTION { own(c, point) / model.eta_n } else { densities[c][point] };
                order * (own(c, point) - 0.5 * model.eta_n * order)
            });
        }
        let (mut excess, mut ideal) = (points.all.sum(sum) / surroundings.volume, 0.0);
        for (species, log_q) in model.species().iter().zip(log_q) {
            let concentration = species.fraction / species.length();
            (excess, ideal) = (excess - concentration * log_q, ideal + concentration * (species.fraction.ln() - 1.0));
        }
        Self { free_energy: ideal + mixed + excess, hamiltonian: (n == 2).then_some(excess) }
    }
}
