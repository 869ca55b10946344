//! The errors of the SCF equations:
//!
//! Σ φ_i = 1,   w_i = Σ χ_ij φ_j + ξ for one pressure ξ,   M = η S.

use std::rc::Rc;

use nalgebra::{Matrix3, Matrix3x4, Vector3};
use num_complex::Complex64;

use super::band::Band;
use crate::melt::{Fields, Melt};
use crate::model::Model;
use crate::space::{Fourier, Mode, Space};
use crate::sphere::tensor;

pub(super) struct Residual {
    fourier: Fourier,
    batch: Fourier,
    pub band: Band,
    /// χφ − w less its mean over the monomers, then ηS − M.
    pub exchange: Fields,
    /// Σφ − 1
    pub excess: Vec<f64>,
    /// The largest error over the mesh, in units of density.
    pub largest: f64,
    /// The paper's error measure.
    pub xi: f64,
    /// The size of the mesh's force on the place of the structure, which the other errors leave out.
    pub pinning: f64,
}

impl Residual {
    pub fn new(space: &Rc<Space>, model: &Model, band: Band) -> Self {
        let count = model.field_count();
        let batch = Fourier::new(space, count + 1 + model.monomers.len());
        let (exchange, excess) = (Fields::zeros(count, space.points()), vec![0.0; space.points()]);
        Self {
            fourier: Fourier::new(space, 1),
            batch,
            pinning: 0.0,
            band,
            exchange,
            excess,
            largest: f64::NAN,
            xi: f64::NAN,
        }
    }

    /// Drops the waves beyond the band.
    pub fn confine(&mut self, field: &mut [f64]) {
        self.fourier.scale_modes(field, |_, mode| f64::from(self.band.holds(mode)));
    }

    /// From the densities that `melt` last found for `fields`.
    pub fn measure(&mut self, melt: &Melt, fields: &Fields) {
        let (model, densities, n) = (&melt.model, &melt.densities, melt.model.monomers.len());
        let exchange = &mut self.exchange;
        for (point, excess) in self.excess.iter_mut().enumerate() {
            *excess = (0..n).map(|i| densities[i][point]).sum::<f64>() - 1.0;
            (0..n)
                .for_each(|i| exchange[i][point] = model.contact_field(i, |j| densities[j][point]) - fields[i][point]);
            let pressure = (0..n).map(|i| exchange[i][point]).sum::<f64>() / n as f64;
            (0..n).for_each(|i| exchange[i][point] -= pressure);
            (n..fields.count).for_each(|c| exchange[c][point] = model.eta_n * densities[c][point] - fields[c][point]);
        }
        self.keep_resolved(melt, fields);
        self.take_norms(melt);
    }

    /// Drops the waves beyond the band, and the part that would only shift the whole structure. The equations do
    /// not fix its place, so any force on it is the mesh's own, and following that force takes hundreds of steps.
    fn keep_resolved(&mut self, melt: &Melt, fields: &Fields) {
        let (n, count, space) = (melt.model.monomers.len(), fields.count, &melt.space);
        // Each point holds its exchange residuals, its excess, and its w less their mean.
        let (batch, width) = (&mut self.batch, count + 1 + n);
        for (point, values) in batch.values.chunks_exact_mut(width).enumerate() {
            let pressure = (0..n).map(|i| fields[i][point]).sum::<f64>() / n as f64;
            (0..count).for_each(|c| values[c] = self.exchange[c][point]);
            values[count] = self.excess[point];
            (0..n).for_each(|i| values[count + 1 + i] = fields[i][point] - pressure);
        }
        batch.forward();
        let index = |mode: &Mode| Vector3::from(mode.index.map(f64::from));
        // ⟨∂w ∂w⟩, and in the last column ⟨∂w residual⟩.
        let mut sums = Matrix3x4::zeros();
        for (mode, amplitudes) in batch.modes.iter().zip(batch.spectrum.chunks_exact_mut(width)) {
            let scale = f64::from(self.band.holds(mode)) / space.all_points();
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= scale);
            let pairs = amplitudes[count + 1..].iter().zip(&*amplitudes);
            let (power, overlap) =
                pairs.fold((0.0, 0.0), |sum, (w, r)| (sum.0 + w.norm_sqr(), sum.1 + (w.conj() * r).im));
            sums += f64::from(mode.multiplicity) * index(mode) * (power * index(mode)).push(overlap).transpose();
        }
        space.all.sum_each(sums.as_mut_slice());
        let (gram, force) = (sums.fixed_columns::<3>(0), sums.column(3));
        // The ridge leaves alone the directions along which nothing varies.
        let shift =
            (gram + Matrix3::identity() * 1e-9 * (1.0 + gram.trace())).try_inverse().unwrap_or_default() * force;
        self.pinning = shift.dot(&force).sqrt() / melt.model.largest_chi_n().max(1.0);
        for (mode, amplitudes) in batch.modes.iter().zip(batch.spectrum.chunks_exact_mut(width)) {
            let slope = Complex64::new(0.0, index(mode).dot(&shift));
            (0..n).for_each(|i| amplitudes[i] -= slope * amplitudes[count + 1 + i]);
        }
        batch.inverse();
        for (point, values) in batch.values.chunks_exact(width).enumerate() {
            (0..count).for_each(|c| self.exchange[c][point] = values[c]);
            self.excess[point] = values[count];
        }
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
