//! The reflections of an ordered state, and its powder curve.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::NotMeasured;
use super::beam::{Beam, contrasts};
use crate::model::Cell;
use crate::phases::amplitudes;
use crate::scf::Equations;

/// Amplitudes below this share of the strongest are left out. A usual solve gives them no digit.
const FAINTEST: f64 = 1e-4;
/// Wavenumbers, and amplitudes over the strongest, count as equal within this.
const ALIKE: f64 = 1e-5;
const USUAL_WIDTH: f64 = 0.02;
/// The usual powder curve ends at so many times the first wavenumber, or after the last reflection.
const MOST_ORDERS: f64 = 8.0;

/// The reflections that have one wavenumber and one intensity.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Reflection {
    /// The Miller indices of one of them, in the cell of the solve.
    pub index: [i64; 3],
    pub wavenumber: f64,
    pub multiplicity: usize,
    /// |Σ ρᵢ φᵢ(k)|² of each.
    pub intensity: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Pattern {
    pub reflections: Vec<Reflection>,
    /// (k, intensity), in Rg³ times the square of the contrast.
    pub powder: Vec<(f64, f64)>,
}

/// Without the contrasts of a sample, the beam sees the first monomer alone.
pub(super) fn pattern(solved: &Equations, beam: &Beam) -> Result<Pattern, NotMeasured> {
    let points = solved.points();
    let contrasts = contrasts(&solved.melt.model).unwrap_or(vec![1.0]);
    let densities = solved.resolved_densities();
    let seen_at = |point: usize| contrasts.iter().enumerate().map(|(i, rho)| rho * densities[i][point]).sum();
    let seen = points.gather(&(0..densities.points).map(seen_at).collect::<Vec<f64>>());
    let largest_contrast = contrasts.iter().fold(0.0, |largest, rho| rho.abs().max(largest));
    points.all.share(0, || {
        let reflections = reflections(&seen, points.mesh(), &solved.cell);
        if !reflections.iter().any(|own| own.intensity.sqrt() > FAINTEST * largest_contrast) {
            return Err(NotMeasured::NoContrast);
        }
        Ok(Pattern { powder: powder(&reflections, beam), reflections })
    })
}

fn reflections(seen: &[f64], mesh: &[usize], cell: &Cell) -> Vec<Reflection> {
    let gradient = cell.gradient();
    let spot = |(index, amplitude): ([i64; 3], num_complex::Complex64)| Reflection {
        index,
        wavenumber: TAU * (gradient * Vector3::from(index).cast::<f64>()).norm(),
        multiplicity: 1,
        intensity: amplitude.norm_sqr(),
    };
    let mut spots: Vec<Reflection> = amplitudes(seen, mesh, FAINTEST).into_iter().map(spot).collect();
    let strongest = spots.iter().map(|own| own.intensity.sqrt()).fold(0.0, f64::max);
    spots.sort_by(|a, b| a.wavenumber.total_cmp(&b.wavenumber));
    let mut families = Vec::new();
    for shell in spots.chunk_by_mut(|a, b| b.wavenumber < (1.0 + ALIKE) * a.wavenumber) {
        shell.sort_by(|a, b| b.intensity.total_cmp(&a.intensity));
        for family in shell.chunk_by(|a, b| a.intensity.sqrt() - b.intensity.sqrt() < ALIKE * strongest) {
            // A family is named by its member with the fewest minus signs.
            let named = family.iter().max_by_key(|own| (own.index.iter().filter(|n| **n >= 0).count(), own.index));
            families.extend(named.map(|own| Reflection { multiplicity: family.len(), ..own.clone() }));
        }
    }
    families
}

/// The mean over all directions of (2π)³ Σ intensity δ(k − G), with each shell spread into a Gaussian.
fn powder(reflections: &[Reflection], beam: &Beam) -> Vec<(f64, f64)> {
    let first = reflections[0].wavenumber;
    let width = first * beam.width.unwrap_or(USUAL_WIDTH);
    let intensity_at = |k: f64| {
        let peak = |own: &Reflection| {
            let area = 2.0 * PI * PI * own.multiplicity as f64 * own.intensity / own.wavenumber.powi(2);
            area * (-0.5 * ((k - own.wavenumber) / width).powi(2)).exp() / (width * TAU.sqrt())
        };
        (k, reflections.iter().map(peak).sum())
    };
    if !beam.wavenumbers.is_empty() {
        return beam.wavenumbers.iter().copied().map(intensity_at).collect();
    }
    let last = reflections[reflections.len() - 1].wavenumber.min(MOST_ORDERS * first) + 5.0 * width;
    (1..).map(|step| 0.25 * width * f64::from(step)).take_while(|k| *k < last).map(intensity_at).collect()
}
