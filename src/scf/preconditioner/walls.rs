//! How a mask weakens the response: in proportion to what is there to respond.

use crate::grid::Fields;

/// The damping fades with the residual, until it is far below any mask.
const MOST_DAMPING: f64 = 0.3;
const DAMPING_PER_RESIDUAL: f64 = 0.03;
const LEAST_DAMPING: f64 = 1e-7;

pub(super) struct Walls {
    mask: Vec<f64>,
    /// The model responds everywhere by at least this share of a uniform melt. That bounds the steps within a wall, where
    /// a dip in the pressure would trap rods, as Levenberg's damping does.
    pub damping: f64,
    /// A compressible melt responds by this much even within a wall.
    compliance: f64,
}

impl Walls {
    pub fn new(mask: &[f64], compliance: f64) -> Self {
        Self { mask: mask.into(), damping: MOST_DAMPING, compliance }
    }

    /// For a residual of this norm.
    pub fn set_distance(&mut self, distance: f64) {
        self.damping = (DAMPING_PER_RESIDUAL * distance).clamp(LEAST_DAMPING, MOST_DAMPING);
    }

    pub fn divide_by_root(&self, field: &mut [f64]) {
        field
            .iter_mut()
            .zip(&self.mask)
            .for_each(|(value, mask)| *value /= (mask + self.damping + self.compliance).sqrt());
    }

    /// The densities over their sum, and the sum that the model is to take. A density is exponential in the pressure,
    /// so on its way to the mask it responds as their logarithmic mean.
    pub fn apart(&self, densities: &Fields) -> (Fields, Vec<f64>) {
        let monomers = densities.layout.scalars;
        let mut composition = densities.clone();
        let filling = |(point, &mask): (usize, &f64)| {
            let sum = (0..monomers).map(|i| densities[i][point].abs()).sum::<f64>() + 1e-3 * mask;
            (0..monomers).for_each(|i| composition[i][point] = composition[i][point].abs());
            (0..densities.count()).for_each(|c| composition[c][point] /= sum);
            if (sum / mask - 1.0).abs() < 1e-6 { mask } else { (sum - mask) / (sum / mask).ln() }
        };
        let filling = self.mask.iter().enumerate().map(filling).collect();
        (composition, filling)
    }
}
