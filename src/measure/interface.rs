//! The tension and the width of the two interfaces between slabs in a 1D cell.
//!
//! At fixed fractions, F = F₀ + 2γ/L once the middle of each slab is bulk. So the tension is γ = −(L/2) dF/d ln L.

use super::NotMeasured;
use crate::grid::mesh::resample;
use crate::refine::{Solution, Status};

/// The middle eighth of a slab is bulk if no field varies there by more than this share of the step between the slabs.
/// The interfaces then change each other's tension by about a millionth.
const FLAT: f64 = 2e-3;
/// Slabs that differ by less in every density have mixed.
const SAME: f64 = 1e-4;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Interface {
    pub tension: f64,
    /// The largest step in a density, over its steepest slope.
    pub width: f64,
}

impl Interface {
    /// For slabs about the origin and about the middle of the cell.
    pub fn of(solution: &mut Solution) -> Result<Self, NotMeasured> {
        if solution.status != Status::Converged {
            return Err(NotMeasured::NotConverged);
        }
        let solved = &mut solution.equations;
        let length = solved.cell.lengths[0];
        let tension = -0.5 * length * solved.stress()[(2, 2)];
        let points = solved.points();
        let whole = points.gather_all(&solved.cell, &solved.resolved_densities());
        let width = points.all.share(0, || {
            let count = 32 * whole.points;
            let profiles: Vec<Vec<f64>> =
                (0..whole.count()).map(|own| resample(&whole[own], points.mesh(), &[count])).collect();
            let step = |profile: &Vec<f64>| (profile[count / 2] - profile[0]).abs();
            let variation = |profile: &Vec<f64>| {
                [0, count / 2]
                    .map(|middle| (profile[middle + count / 16] - profile[middle]).abs())
                    .into_iter()
                    .fold(0.0, f64::max)
            };
            let largest = |size: &dyn Fn(&Vec<f64>) -> f64| profiles.iter().map(size).fold(0.0, f64::max);
            let density = profiles[..whole.layout.scalars].iter().max_by(|a, b| step(a).total_cmp(&step(b)));
            let density = density.filter(|own| step(own) > SAME && largest(&variation) <= FLAT * largest(&step))?;
            let steepest = density.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
            Some(step(density) / steepest * length / count as f64)
        });
        Ok(Self { tension, width: width.ok_or(NotMeasured::NoBulk)? })
    }
}
