//! Estimates of the error that the grid leaves in the free energy, from the tails of the spectra.

use nalgebra::Vector3;

use crate::melt::{Fields, Melt};

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Resolution {
    /// For each axis of the mesh.
    pub space: Vec<f64>,
    pub orientation: f64,
}

impl Resolution {
    /// `band` has the most periods that the fields hold along each edge.
    pub fn of(melt: &Melt, fields: &Fields, band: &[usize]) -> Self {
        Self {
            space: space_errors(melt, fields, band),
            orientation: if melt.model.has_wormlike() { orientation_error(melt) } else { 0.0 },
        }
    }

    pub fn total(&self) -> f64 {
        self.space_total() + self.orientation
    }

    pub fn space_total(&self) -> f64 {
        self.space.iter().sum()
    }
}

/// A wave holds about |w_k φ_k| of the free energy. The waves beyond the mesh are extrapolated from the last ones.
fn space_errors(melt: &Melt, fields: &Fields, band: &[usize]) -> Vec<f64> {
    let mut profiles: Vec<Vec<f64>> = melt.points.mesh().iter().map(|n| vec![0.0; n / 2 + 1]).collect();
    let star = melt.points.star_matrices();
    for (mode, energy) in melt.energy_by_mode(fields).into_iter().filter(|(mode, _)| mode.index != [0; 3]) {
        for index in star.iter().map(|matrix| matrix * Vector3::from(mode.index.map(f64::from))) {
            for (profile, n) in profiles.iter_mut().zip(&index) {
                profile
                    .get_mut(n.abs().round() as usize)
                    .into_iter()
                    .for_each(|sum| *sum += energy / star.len() as f64);
            }
        }
    }
    let error = |(mut profile, most): (Vec<f64>, &usize)| {
        melt.points.all.sum_each(&mut profile);
        profile.truncate(most + 1);
        // Bands of two or more, as symmetry may extinguish every other wave.
        let band = (profile.len() / 6).max(2);
        let mut bands = profile[1..].rchunks(band).map(|band| band.iter().sum::<f64>());
        let (last, before) = (bands.next().unwrap_or(0.0), bands.next().unwrap_or(0.0));
        last * (last / before.max(f64::MIN_POSITIVE)).min(1.0)
    };
    profiles.into_iter().zip(band).map(error).collect()
}

fn orientation_error(melt: &Melt) -> f64 {
    // The error over the next band, found by refining lamellar and smectic solutions. It lay between 4 and 30.
    const MEASURED: f64 = 10.0;
    let spectrum = melt.degree_spectrum();
    let mut bands = spectrum[1..].rchunks(2).map(|band| band.iter().sum::<f64>());
    let (last, before) = (bands.next().unwrap_or(0.0), bands.next().unwrap_or(0.0));
    MEASURED * last * (last / before.max(f64::MIN_POSITIVE)).min(1.0)
}
