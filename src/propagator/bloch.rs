//! The operator of a block on a Bloch wave, exp(iκ·r) times a periodic function, which has ∇ + iκ in place of ∇.
//!
//! Its slices hold the real part of that function and then the imaginary part, on the whole mesh.

use nalgebra::Vector3;

use super::{Generator, Norms, Spectrum, Workspace};
use crate::simd::{Arithmetic, Lanes, Real, Recurrence};

/// An operator whose A(∇ + iκ) is A + iV − d, for a real operator V and a number d.
pub(super) trait Shiftable {
    fn shifted_spectrum(&self, shift: &Vector3<f64>) -> Spectrum;

    /// d
    fn decay(&self, shift: &Vector3<f64>) -> f64;

    /// out += V q. V is linear in the `shift`.
    fn add_drift<T: Real>(&self, work: &mut Workspace, shift: &Vector3<f64>, q: &[Lanes<T>], out: &mut [Lanes<T>]);
}

pub(super) struct Bloch<'a, A> {
    pub operator: &'a mut A,
    pub shift: Vector3<f64>,
}

/// The sum of the orientation averages of the first of so many `parts`, and that of all squares.
pub(super) fn norms<T: Real>(work: &Workspace, parts: usize, q: &[Lanes<T>]) -> Norms {
    let first = &q[..q.len() / parts];
    let total = first.iter().step_by(first.len() / work.points.tiles()).map(Lanes::sum).sum();
    let squares = q.iter().map(Lanes::cast::<f64>).fold(Lanes::ZERO, |sum, q| sum.add_product(q, q));
    [total, squares.sum()]
}

impl<T: Real, A: Generator<T> + Shiftable> Generator<T> for Bloch<'_, A> {
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes<T>],
        previous: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) -> Norms {
        let half = q.len() / 2;
        let unshifted = Recurrence { shift: step.shift + self.operator.decay(&self.shift), follows: false, ..step };
        for (own, other, sign) in [(0..half, half..q.len(), -1.0), (half..q.len(), 0..half, 1.0)] {
            self.operator.step(work, unshifted, &q[own.clone()], &previous[own.clone()], &mut out[own.clone()]);
            self.operator.add_drift(work, &(sign * step.scale * self.shift), &q[other], &mut out[own]);
        }
        norms(work, 2, out)
    }

    fn parts(&self) -> usize {
        2
    }
}
