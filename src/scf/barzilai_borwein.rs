//! Barzilai-Borwein steps of the cell between converged solves. The paper takes them from central differences.

use serde::{Deserialize, Serialize};

use crate::model::Optimize;
use crate::numerics::plain_dot;
use crate::scf::equations::Equations;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct CellSearch {
    /// The last step, and the gradient before it.
    last: Option<[Vec<f64>; 2]>,
}

/// dF/d(parameter). The fields are stationary, so they can stay as they are. Costs two evaluations each.
pub(crate) fn central_differences(equations: &mut Equations, optimize: Optimize) -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let count = optimize.parameter_count(equations.cell.dimension());
    let mut energy = |p: usize, step: f64| {
        let cell =
            equations.cell.moved(optimize, &(0..count).map(|i| if i == p { step } else { 0.0 }).collect::<Vec<_>>());
        equations.melt.evaluate(&equations.group.fitted(&cell), &equations.fields, 1e-13).free_energy
    };
    (0..count).map(|p| (energy(p, STEP) - energy(p, -STEP)) / (2.0 * STEP)).collect()
}

impl CellSearch {
    /// The next step: −α gradient, with α = s·s / s·y from the last step s and change of gradient y.
    pub fn step(&mut self, gradient: Vec<f64>, elastic_modulus: f64, largest_strain: f64) -> Vec<f64> {
        let size = gradient.iter().fold(f64::MIN_POSITIVE, |largest, slope| slope.abs().max(largest));
        let alpha = self.last.as_ref().map_or(0.5 / elastic_modulus, |[step, old]| {
            let curvature: f64 = step.iter().zip(gradient.iter().zip(old)).map(|(s, (new, old))| s * (new - old)).sum();
            if curvature > 0.0 { plain_dot(step, step) / curvature } else { f64::MAX }
        });
        let alpha = alpha.min(largest_strain / size);
        let step: Vec<f64> = gradient.iter().map(|slope| -alpha * slope).collect();
        self.last = Some([step.clone(), gradient]);
        step
    }
}
