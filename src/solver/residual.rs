//! The errors of the SCF equations:
//!
//! Σ φ_i = 1,   w_i = Σ χ_ij φ_j + ξ for one pressure ξ,   M = η S.

use std::rc::Rc;

use crate::melt::{Fields, Melt};
use crate::space::{Fourier, Space};
use crate::sphere::tensor;

pub(super) struct Residual {
    fourier: Fourier,
    pub band: Vec<usize>,
    /// χφ − w less its mean over the monomers, then ηS − M.
    pub exchange: Fields,
    /// Σφ − 1
    pub excess: Vec<f64>,
    /// The largest error over the mesh, in units of density.
    pub largest: f64,
    /// The paper's error measure.
    pub xi: f64,
}

impl Residual {
    pub fn new(space: &Rc<Space>, count: usize, band: Vec<usize>) -> Self {
        let (exchange, excess) = (Fields::zeros(count, space.points()), vec![0.0; space.points()]);
        Self { fourier: Fourier::new(space, 1), band, exchange, excess, largest: f64::NAN, xi: f64::NAN }
    }

    /// Drops the waves beyond the band.
    pub fn confine(&mut self, field: &mut [f64]) {
        self.fourier.scale_modes(field, |_, mode| f64::from(mode.is_within(&self.band)));
    }

    /// From the densities that `melt` last found for `fields`.
    pub fn measure(&mut self, melt: &Melt, fields: &Fields) {
        let (model, densities, n) = (&melt.model, &melt.densities, melt.model.monomers.len());
        let (mut exchange, mut excess) = (std::mem::take(&mut self.exchange), std::mem::take(&mut self.excess));
        for (point, excess) in excess.iter_mut().enumerate() {
            *excess = (0..n).map(|i| densities[i][point]).sum::<f64>() - 1.0;
            (0..n)
                .for_each(|i| exchange[i][point] = model.contact_field(i, |j| densities[j][point]) - fields[i][point]);
            let pressure = (0..n).map(|i| exchange[i][point]).sum::<f64>() / n as f64;
            (0..n).for_each(|i| exchange[i][point] -= pressure);
            (n..fields.count).for_each(|c| exchange[c][point] = model.eta_n * densities[c][point] - fields[c][point]);
        }
        if melt.space.mesh().iter().zip(&self.band).any(|(&n, most)| n > 2 * most + 1) {
            (0..fields.count).for_each(|c| self.confine(&mut exchange[c]));
            self.confine(&mut excess);
        }
        (self.exchange, self.excess) = (exchange, excess);
        self.take_norms(melt);
    }

    fn take_norms(&mut self, melt: &Melt) {
        let (n, space) = (melt.model.monomers.len(), &melt.space);
        let (chi, eta) = (melt.model.largest_chi_n().max(1.0), melt.model.eta_n.max(1.0));
        // The squares of the errors in μ+, in μ− and in each entry of M.
        let (mut largest, mut squares) = (0.0f64, [0.0; 8]);
        for (point, &excess) in self.excess.iter().enumerate() {
            let values = (0..n).map(|i| self.exchange[i][point]);
            let spread = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
            let order =
                if self.exchange.count > n { tensor::entries(self.exchange.tensor(n, point)) } else { [0.0; 6] };
            for (sum, error) in
                squares.iter_mut().zip([excess, spread / chi].into_iter().chain(order.map(|entry| entry / eta)))
            {
                *sum += error * error;
                largest = largest.max(error.abs());
            }
        }
        space.all.sum_each(&mut squares);
        let norms = squares.map(|sum| sum.sqrt() / space.all_points());
        self.xi = norms[0]
            + norms[1]
            + ((norms[2..5].iter().sum::<f64>() + 2.0 * norms[5..].iter().sum::<f64>()) / 9.0).sqrt();
        // `max` passes over NaN, and the sums do not.
        self.largest = space.all.max(largest) + 0.0 * self.xi;
    }
}
