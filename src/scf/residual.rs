//! The errors of the SCF equations:
//!
//! Σ φ_i = m,   w_i = δU/δφ_i + ξ for one pressure ξ,   M = −δU/δS,
//!
//! where U is the sum of the energy terms, and m is the mask, which is 1 in the bulk, plus any compression.

use std::rc::Rc;

use nalgebra::{Matrix3, Matrix3x4, Matrix5, Vector3, Vector5};
use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::grid::mesh::Mode;
use crate::grid::{Band, Fields, Fourier, Points};
use crate::model::{Cell, FieldLayout, Model};
use crate::numerics::add_scaled;
use crate::physics::{Couplings, Melt, Strengths};

pub(crate) struct Residual {
    /// Each point holds its exchange residuals and its excess; then, if the structure can move, its w less their mean.
    batch: Fourier,
    width: usize,
    layout: FieldLayout,
    /// The sizes of w and M that count as an error of 1 in a density.
    units: Strengths,
    /// Projects the index of a mode on the directions in which the group and the environment let the structure move.
    polar: Matrix3<f64>,
    pub band: Band,
    /// The fields that the densities exert less those that were given, with no mean over the monomers.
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
        let layout = model.layout();
        let star = points.star_matrices();
        let within = Matrix3::from_fn(|a, b| f64::from(a == b && a < points.dimension() && !model.environment.pins(a)));
        let polar = within * star.iter().sum::<Matrix3<f64>>() / star.len() as f64;
        let width = layout.count() + 1 + if polar.amax() > 1e-9 { layout.scalars } else { 0 };
        let Strengths { segregation, ordering } = model.strengths();
        Self {
            batch: Fourier::new(points, width),
            width,
            layout,
            units: Strengths { segregation: segregation.max(1.0), ordering: ordering.max(1.0) },
            polar,
            pinning: 0.0,
            excess_density: f64::NAN,
            beyond_band: 0.0,
            band,
            exchange: Fields::zeros(layout, points.count()),
            excess: vec![0.0; points.count()],
            largest: f64::NAN,
            xi: f64::NAN,
        }
    }

    /// Drops the waves beyond the band.
    pub fn confine(&mut self, fields: &mut Fields, cell: &Cell) {
        self.batch.set_tensors(self.layout, cell);
        self.batch.values.fill(0.0);
        self.batch.keep_waves(&mut fields.values, |mode| self.band.holds(mode));
    }

    /// The derivative of F by the fields.
    pub fn gradient(&self, couplings: &Couplings) -> Fields {
        // F takes the densities to sum to the mask, so the fields that any excess exerts do not count.
        let share = 1.0 / self.layout.scalars as f64;
        let mut force = self.exchange.clone();
        for monomer in self.layout.scalar_fields() {
            add_scaled(&mut force[monomer], -share * couplings.kernel.row_sum(monomer), &self.excess);
        }
        let mut gradient = force.with_values(couplings.curvature.of(&force.values));
        gradient.scale(-1.0);
        gradient.add_to_scalars(share, &self.excess);
        gradient
    }

    /// Finds the errors from the densities that `melt` last found for `fields`.
    pub fn measure(&mut self, melt: &Melt, fields: &Fields) {
        self.excess = melt.densities.scalar_sums();
        self.excess.iter_mut().enumerate().for_each(|(point, sum)| *sum -= melt.aim(point));
        self.exchange = melt.exerted_fields();
        self.exchange.add(-1.0, fields);
        // What all monomers have in common is the pressure, which may take any value.
        let sums = self.exchange.scalar_sums();
        self.exchange.add_to_scalars(-1.0 / self.layout.scalars as f64, &sums);
        let largest = melt.points.all.max(self.excess.iter().fold(0.0, |largest, excess| excess.abs().max(largest)));
        self.keep_resolved(melt, fields);
        self.take_norms(melt);
        self.excess_density = if self.largest.is_nan() { f64::NAN } else { largest };
    }

    /// Drops the waves beyond the band, and the part that would only shift the whole structure. The equations do
    /// not fix its place, so any force on it is the mesh's own, and following that force takes hundreds of steps.
    fn keep_resolved(&mut self, melt: &Melt, fields: &Fields) {
        let points = &melt.points;
        let count = self.layout.count();
        let width = self.width;
        let moving = width - count - 1;
        let batch = &mut self.batch;
        batch.set_tensors(self.layout, &melt.work.cell);
        let sums_of_w = fields.scalar_sums();
        for (point, values) in batch.values.chunks_exact_mut(width).enumerate() {
            let pressure = sums_of_w[point] / self.layout.scalars as f64;
            (0..count).for_each(|c| values[c] = self.exchange[c][point]);
            values[count] = self.excess[point];
            (0..moving).for_each(|i| values[count + 1 + i] = fields[i][point] - pressure);
        }
        batch.forward();
        let index = |mode: &Mode| self.polar * Vector3::from(mode.index.map(f64::from));
        let mut beyond = 0.0;
        // These sums are ⟨∂w ∂w⟩, and in the last column ⟨∂w residual⟩.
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
        let gram = sums.fixed_columns::<3>(0);
        let force = sums.column(3);
        // The ridge leaves alone the directions along which nothing varies.
        let shift =
            (gram + Matrix3::identity() * 1e-9 * (1.0 + gram.trace())).try_inverse().unwrap_or_default() * force;
        self.pinning = shift.dot(&force).sqrt() / self.units.segregation;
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
        let points = &melt.points;
        let mut largest = 0.0f64;
        // These are the sums of the squares of the errors in w₊, in w₋ and in each entry of M.
        let mut squares = [0.0; 8];
        let mut moments = Matrix5::zeros();
        let turns = if self.layout.tensors > 0 { points.tensor_turns(&melt.work.cell) } else { Vec::new() };
        for (point, (&excess, weight)) in self.excess.iter().zip(&points.weights).enumerate() {
            let values = self.layout.scalar_fields().map(|i| self.exchange[i][point]);
            let spread =
                (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)) / self.units.segregation;
            squares[0] += weight * excess * excess;
            squares[1] += weight * spread * spread;
            largest = largest.max(excess.abs()).max(spread);
            for own in 0..self.layout.tensors {
                let order = Vector5::from(self.exchange.tensor(own, point)) / self.units.ordering;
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
