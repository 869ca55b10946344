//! Estimates of the error that the grid leaves in the free energy, from the tails of the spectra.

use crate::melt::{Fields, Melt};
use crate::space::Fourier;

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
    let (space, mut fourier) = (&melt.space, Fourier::new(&melt.space, 2));
    let mut profiles: Vec<Vec<f64>> = space.mesh().iter().map(|n| vec![0.0; n / 2 + 1]).collect();
    for field in 0..fields.count {
        for (point, pair) in fourier.values.chunks_exact_mut(2).enumerate() {
            pair.copy_from_slice(&[fields[field][point], melt.densities[field][point]]);
        }
        fourier.forward();
        for (mode, pair) in fourier.modes.iter().zip(fourier.spectrum.chunks_exact(2)) {
            let energy = f64::from(mode.multiplicity) * (pair[0].norm_sqr() * pair[1].norm_sqr()).sqrt()
                / space.all_points().powi(2);
            if mode.index != [0; 3] {
                profiles
                    .iter_mut()
                    .zip(mode.index)
                    .for_each(|(profile, n)| profile[n.unsigned_abs() as usize] += energy);
            }
        }
    }
    let error = |(mut profile, most): (Vec<f64>, &usize)| {
        space.all.sum_each(&mut profile);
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
