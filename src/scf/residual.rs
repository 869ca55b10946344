//! The errors of the SCF equations:
//!
//! Σ φ_i = m,   w_i = Σ χ_ij φ_j + h_i + ξ for one pressure ξ,   M = η S + H,
//!
//! where the mask m is 1 and the external potentials h and H are 0 in the bulk.

use std::rc::Rc;

use nalgebra::{Matrix3, Matrix3x4, Matrix5, Vector3, Vector5};
use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::grid::mesh::Mode;
use crate::grid::{Band, Fields, Fourier, Points};
use crate::model::{Cell, Model};
use crate::physics::Melt;

pub(crate) struct Residual {
    /// Each point holds its exchange residuals and its excess; then, if the structure can move, its w less their mean.
    batch: Fourier,
    width: usize,
    monomers: usize,
    /// Projects the index of a mode on the directions in which the group and the environment let the structure move.
    polar: Matrix3<f64>,
    pub band: Band,
    /// χφ − w less its mean over the monomers, then ηS − M.
    pub exchange: Fields,
    /// Σφ − m
    pub excess: Vec<f64>,
    /// The largest error over the mesh, in units of density.
    pub largest: f64,
    /// The paper's error measure.
    pub xi: f64,
    /// The size of the mesh's force on the place of the structure, which the other errors leave out.
    pub pinning: f64,
    /// The largest |Σφ − m| over the mesh, with every wave counted.
    pub excess_density: f64,
    /// The root mean square of the part of Σφ − m that lies beyond the band.
    pub beyond_band: f64,
}

impl Residual {
    pub fn new(points: &Rc<Points>, model: &Model, band: Band) -> Self {
        let (count, monomers, star) = (model.field_count(), model.monomers.len(), points.star_matrices());
        let within = Matrix3::from_fn(|a, b| f64::from(a == b && a < points.dimension() && !model.environment.pins(a)));
        let polar = within * star.iter().sum::<Matrix3<f64>>() / star.len() as f64;
        let width = count + 1 + if polar.amax() > 1e-9 { monomers } else { 0 };
        let (exchange, excess) = (Fields::zeros(count, points.count()), vec![0.0; points.count()]);
        Self {
            batch: Fourier::new(points, width),
            width,
            monomers,
            polar,
            pinning: 0.0,
            excess_density: f64::NAN,
            beyond_band: 0.0,
            band,
            exchange,
            excess,
            largest: f64::NAN,
            xi: f64::NAN,
        }
    }

    /// Drops the waves beyond the band.
    pub fn confine(&mut self, fields: &mut Fields, cell: &Cell) {
        self.set_cell(cell);
        self.batch.values.fill(0.0);
        self.batch.load(&fields.values);
        self.batch.filter(|_, mode, amplitudes| {
            if !self.band.holds(mode) {
                amplitudes.fill(Complex64::ZERO)
            }
        });
        self.batch.store(&mut fields.values);
    }

    fn set_cell(&mut self, cell: &Cell) {
        if self.exchange.count > self.monomers {
            self.batch.set_tensor(self.monomers, cell);
        }
    }

    /// From the densities that `melt` last found for `fields`.
    pub fn measure(&mut self, melt: &Melt, fields: &Fields) {
        let (model, densities, n) = (&melt.model, &melt.densities, melt.model.monomers.len());
        let exchange = &mut self.exchange;
        for (point, excess) in self.excess.iter_mut().enumerate() {
            let own = |c: usize| fields[c][point] - melt.surroundings.potential(c, point);
            *excess = (0..n).map(|i| densities[i][point]).sum::<f64>() - melt.surroundings.aim(point);
            (0..n).for_each(|i| exchange[i][point] = model.contact_field(i, |j| densities[j][point]) - own(i));
            let pressure = (0..n).map(|i| exchange[i][point]).sum::<f64>() / n as f64;
            (0..n).for_each(|i| exchange[i][point] -= pressure);
            (n..fields.count).for_each(|c| exchange[c][point] = model.eta_n * densities[c][point] - own(c));
        }
        let largest = melt.points.all.max(self.excess.iter().fold(0.0, |largest, excess| excess.abs().max(largest)));
        self.keep_resolved(melt, fields);
        self.take_norms(melt);
        self.excess_density = if self.largest.is_nan() { f64::NAN } else { largest };
    }

    /// Drops the waves beyond the band, and the part that would only shift the whole structure. The equations do
    /// not fix its place, so any force on it is the mesh's own, and following that force takes hundreds of steps.
    fn keep_resolved(&mut self, melt: &Melt, fields: &Fields) {
        let (n, count, points) = (melt.model.monomers.len(), fields.count, &melt.points);
        self.set_cell(&melt.work.cell);
        let (batch, width, moving) = (&mut self.batch, self.width, self.width - count - 1);
        for (point, values) in batch.values.chunks_exact_mut(width).enumerate() {
            let pressure = (0..n).map(|i| fields[i][point]).sum::<f64>() / n as f64;
            (0..count).for_each(|c| values[c] = self.exchange[c][point]);
            values[count] = self.excess[point];
            (0..moving).for_each(|i| values[count + 1 + i] = fields[i][point] - pressure);
        }
        batch.forward();
        let index = |mode: &Mode| self.polar * Vector3::from(mode.index.map(f64::from));
        let mut beyond = 0.0;
        // ⟨∂w ∂w⟩, and in the last column ⟨∂w residual⟩.
        let mut sums = Matrix3x4::zeros();
        for (mode, amplitudes) in batch.modes.iter().zip(batch.spectrum.chunks_exact_mut(width)) {
            let is_held = self.band.holds(mode);
            if !is_held {
                beyond += f64::from(mode.multiplicity) * amplitudes[count].norm_sqr();
            }
            let scale = f64::from(is_held) / points.mesh_points();
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= scale);
            let pairs = amplitudes[count + 1..].iter().zip(&*amplitudes);
            let (power, overlap) =
                pairs.fold((0.0, 0.0), |sum, (w, r)| (sum.0 + w.norm_sqr(), sum.1 + (w.conj() * r).im));
            sums += f64::from(mode.multiplicity) * index(mode) * (power * index(mode)).push(overlap).transpose();
        }
        points.all.sum_each(sums.as_mut_slice());
        self.beyond_band = points.all.sum(beyond).sqrt() / points.mesh_points();
        let (gram, force) = (sums.fixed_columns::<3>(0), sums.column(3));
        // The ridge leaves alone the directions along which nothing varies.
        let shift =
            (gram + Matrix3::identity() * 1e-9 * (1.0 + gram.trace())).try_inverse().unwrap_or_default() * force;
        self.pinning = shift.dot(&force).sqrt() / melt.model.largest_chi_n().max(1.0);
        for (mode, amplitudes) in batch.modes.iter().zip(batch.spectrum.chunks_exact_mut(width)) {
            let slope = Complex64::new(0.0, index(mode).dot(&shift));
            (0..moving).for_each(|i| amplitudes[i] -= slope * amplitudes[count + 1 + i]);
        }
        batch.inverse();
        for (point, values) in batch.values.chunks_exact(width).enumerate() {
            (0..count).for_each(|c| self.exchange[c][point] = values[c]);
            self.excess[point] = values[count];
        }
    }

    fn take_norms(&mut self, melt: &Melt) {
        let (n, points) = (melt.model.monomers.len(), &melt.points);
        let (chi, eta) = (melt.model.largest_chi_n().max(1.0), melt.model.eta_n.max(1.0));
        // The squares of the errors in μ+, in μ− and in each entry of M.
        let (mut largest, mut squares, mut moments) = (0.0f64, [0.0; 8], Matrix5::zeros());
        let turns = if self.exchange.count > n { points.tensor_turns(&melt.work.cell) } else { Vec::new() };
        for (point, (&excess, weight)) in self.excess.iter().zip(&points.weights).enumerate() {
            let values = (0..n).map(|i| self.exchange[i][point]);
            let spread = (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)) / chi;
            (squares[0], squares[1]) = (squares[0] + weight * excess * excess, squares[1] + weight * spread * spread);
            largest = largest.max(excess.abs()).max(spread);
            if !turns.is_empty() {
                let order = Vector5::from(self.exchange.tensor(n, point)) / eta;
                moments.ger(*weight, &order, &order, 1.0);
                // No entry of any image exceeds the norm.
                for turn in turns.iter().take(if order.norm() > largest { turns.len() } else { 0 }) {
                    largest = tensor::entries((turn * order).into())
                        .iter()
                        .fold(largest, |largest, entry| largest.max(entry.abs()));
                }
            }
        }
        for turn in &turns {
            let images = turn * moments * turn.transpose() / turns.len() as f64;
            let rows = [0, 1, 2, 3, 4].map(|c| tensor::entries(images.column(c).into()));
            (0..6).for_each(|entry| squares[2 + entry] += tensor::entries(rows.map(|row| row[entry]))[entry]);
        }
        points.all.sum_each(&mut squares);
        let norms = squares.map(|sum| sum.abs().sqrt() / points.mesh_points());
        self.xi = norms[0]
            + norms[1]
            + ((norms[2..5].iter().sum::<f64>() + 2.0 * norms[5..].iter().sum::<f64>()) / 9.0).sqrt();
        // `max` passes over NaN, and the sums do not.
        self.largest = points.all.max(largest) + 0.0 * self.xi;
    }
}
