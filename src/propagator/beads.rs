//! A flexible block as a string of beads, n of them in N.
//!
//! A bond multiplies each wave by exp(−b²k²/n), and a bead each point by exp(−w/n). The block has half a bond at each
//! end, which at a free end changes nothing. The node of a bead holds half of its weight, so that the product of the two
//! propagators there holds the whole.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::{Disturbance, Trace, Workspace};
use crate::grid::Fourier;
use crate::grid::mesh::Mode;
use crate::parallel::meter::{self, Part};
use crate::simd::{Arithmetic, Lanes, Slice};

pub(crate) struct Beads {
    b: f64,
    per_length: f64,
    /// exp(−w / 2n), and its inverse.
    pub half_weight: Slice,
    pub inverse_half_weight: Slice,
    fourier: Fourier,
    /// The same for the two parts of a Bloch wave, once one has come.
    paired: Option<Fourier>,
    /// What half a bond does to each mode.
    half_bond: Vec<f64>,
}

/// |k + shift|² as the derivatives have it: a Nyquist wave has a second derivative along its own axis, but no first.
fn square_wavenumber(mode: &Mode, gradient: &Matrix3<f64>, shift: &Vector3<f64>) -> f64 {
    let along = |axis: usize| TAU * f64::from(mode.index[axis]) * gradient.column(axis);
    let odd: Vector3<f64> = (0..3).filter(|&axis| !mode.nyquist[axis]).map(along).sum();
    let even: f64 = (0..3).filter(|&axis| mode.nyquist[axis]).map(|axis| along(axis).norm_squared()).sum();
    (odd + shift).norm_squared() + even
}

/// Multiplies each of the parts of `q` that lie one after the other.
fn multiply(q: &mut [Lanes], factors: &[Lanes]) {
    q.iter_mut().zip(factors.iter().cycle()).for_each(|(q, factor)| *q = q.mul(*factor));
}

impl Beads {
    pub(super) fn new(work: &Workspace, b: f64, per_length: f64) -> Self {
        let blank = || Slice::zeroed(work.points.tiles());
        let fourier = Fourier::new(&work.points, 1);
        Self {
            b,
            per_length,
            half_weight: blank(),
            inverse_half_weight: blank(),
            fourier,
            paired: None,
            half_bond: Vec::new(),
        }
    }

    pub(super) fn set_field(&mut self, work: &Workspace, w: impl Fn(usize) -> f64) {
        // The bound keeps the weight and its inverse finite, deep within a wall.
        let exponent = |point: usize| (-0.5 * w(point) / self.per_length).clamp(-150.0, 150.0);
        work.points.fill_tiles(&mut self.half_weight, |point| exponent(point).exp());
        work.points.fill_tiles(&mut self.inverse_half_weight, |point| (-exponent(point)).exp());
        let gradient = work.cell.gradient();
        self.half_bond =
            self.fourier.modes.iter().map(|mode| self.bond(mode, &gradient, &Vector3::zeros(), 0.5)).collect();
    }

    /// What this `share` of a bond does to a mode.
    fn bond(&self, mode: &Mode, gradient: &Matrix3<f64>, shift: &Vector3<f64>, share: f64) -> f64 {
        (-share * self.b * self.b * square_wavenumber(mode, gradient, shift) / self.per_length).exp()
    }

    fn count(&self, length: f64) -> usize {
        (length * self.per_length).round() as usize
    }

    /// The mean square of half a bond.
    pub fn half_bond_extension(&self) -> f64 {
        3.0 * self.b * self.b / self.per_length
    }

    /// Takes q across so many halves of a bond.
    fn bond_halves(&mut self, halves: i32, q: &mut [Lanes]) {
        let factors = &self.half_bond;
        meter::time(Part::Operator, || {
            self.fourier.filter_tiles(q, |mode, _, amplitude| amplitude[0] *= factors[mode].powi(halves));
        });
    }

    /// The propagator at the end, and at each bead if it `has_nodes`.
    pub(super) fn propagate(
        &mut self,
        work: &mut Workspace,
        length: f64,
        mut q: Slice,
        has_nodes: bool,
    ) -> (Trace, Slice) {
        let count = self.count(length);
        let mut nodes = Vec::new();
        for bond in 0..=count {
            self.bond_halves(if bond == 0 || bond == count { 1 } else { 2 }, &mut q);
            if bond == count || (bond % 16 == 15 && work.is_interrupted()) {
                break;
            }
            multiply(&mut q, &self.half_weight);
            nodes.extend(has_nodes.then(|| work.pool.copy_of(&q)));
            multiply(&mut q, &self.half_weight);
        }
        (Trace { weights: vec![1.0 / count as f64; nodes.len()], nodes }, q)
    }

    /// Takes a Bloch wave across this `share` of a bond. `q` has its real part and then its imaginary one.
    fn shifted_bond(&mut self, work: &mut Workspace, shift: &Vector3<f64>, share: f64, q: &mut [Lanes]) {
        let tiles = work.points.tiles();
        let gradient = work.cell.gradient();
        let mut fourier = self.paired.take().unwrap_or_else(|| Fourier::new(&work.points, 2));
        let mut paired = work.pool.take(2 * tiles);
        paired.iter_mut().enumerate().for_each(|(at, own)| *own = q[at % 2 * tiles + at / 2]);
        fourier.filter_tiles(&mut paired, |_, mode, amplitudes| {
            // The part of the factor that is odd in k mixes the real and the imaginary field.
            let [ahead, behind] = [*shift, -shift].map(|shift| self.bond(mode, &gradient, &shift, share));
            let even = 0.5 * (ahead + behind);
            let odd = Complex64::new(0.0, 0.5 * (ahead - behind));
            let [real, imaginary] = [amplitudes[0], amplitudes[1]];
            amplitudes.copy_from_slice(&[even * real + odd * imaginary, even * imaginary - odd * real]);
        });
        paired.iter().enumerate().for_each(|(at, own)| q[at % 2 * tiles + at / 2] = *own);
        work.pool.give([paired]);
        self.paired = Some(fourier);
    }

    /// The end of a Bloch wave with this `shift` of its wavevectors.
    pub(super) fn shifted_end(
        &mut self,
        work: &mut Workspace,
        length: f64,
        shift: &Vector3<f64>,
        mut q: Slice,
    ) -> Slice {
        let count = self.count(length);
        for bond in 0..=count {
            self.shifted_bond(work, shift, if bond == 0 || bond == count { 0.5 } else { 1.0 }, &mut q);
            if bond < count {
                multiply(&mut q, &self.half_weight);
                multiply(&mut q, &self.half_weight);
            }
        }
        q
    }

    /// Takes q and its change through half of a bead, whose weight changes by the factor 1 − δw / 2n.
    fn disturbed_half_bead(&self, disturbance: &Disturbance, all: &mut [Lanes]) {
        multiply(all, &self.half_weight);
        let (q, changes) = all.split_at_mut(self.half_weight.len());
        let factor = Lanes::splat(-0.5 / self.per_length);
        for (change, potential) in changes.chunks_exact_mut(q.len()).zip(&disturbance.potentials) {
            for ((change, q), w) in change.iter_mut().zip(&*q).zip(potential.iter()) {
                *change = change.add_product(w.mul(factor), *q);
            }
        }
    }

    /// Like `propagate`, for a slice that holds q and then its change.
    pub(super) fn linearised(
        &mut self,
        work: &mut Workspace,
        length: f64,
        disturbance: &Disturbance,
        mut all: Slice,
    ) -> (Trace, Slice) {
        let count = self.count(length);
        let mut nodes = Vec::new();
        for bond in 0..=count {
            let halves = if bond == 0 || bond == count { 1 } else { 2 };
            let (q, change) = all.split_at_mut(work.points.tiles());
            self.bond_halves(halves, q);
            self.shifted_bond(work, &disturbance.shift, 0.5 * f64::from(halves), change);
            if bond == count || (bond % 16 == 15 && work.is_interrupted()) {
                break;
            }
            self.disturbed_half_bead(disturbance, &mut all);
            nodes.push(work.pool.copy_of(&all));
            self.disturbed_half_bead(disturbance, &mut all);
        }
        (Trace { weights: vec![1.0 / count as f64; nodes.len()], nodes }, all)
    }
}
