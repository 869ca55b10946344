//! A propagator q together with its first-order change v under a change of the fields: dv/ds = A v + δA q.
//!
//! The two are one linear system, so one series solves both. The change is a Bloch wave, and so is v, whose A has ∇ + iκ in
//! place of ∇. A slice holds q, and then the real and the imaginary part of v.

use nalgebra::Vector3;

use super::bloch::{Shiftable, norms};
use super::{Generator, Norms, Workspace};
use crate::simd::{Lanes, Real, Recurrence, Slice};

/// The change of one monomer's fields.
pub(crate) struct Disturbance {
    /// κ
    pub shift: Vector3<f64>,
    /// Its real and its imaginary part, from `Propagator::potential`.
    pub potentials: [Slice; 2],
}

impl Disturbance {
    /// The propagators in a slice.
    pub const PARTS: usize = 3;
}

/// What drives one part of v.
pub(super) struct Forcing<'a, T> {
    pub scale: f64,
    pub potential: &'a [Lanes],
    pub q: &'a [Lanes<T>],
    /// A multiple of κ, and the other part of v, which drifts into this one.
    pub shift: Vector3<f64>,
    pub other: &'a [Lanes<T>],
}

pub(super) trait Forced: Shiftable {
    /// out += scale · δA q + V other
    fn add_forcing<T: Real>(&self, work: &mut Workspace, forcing: Forcing<T>, out: &mut [Lanes<T>]);
}

pub(super) struct Linearised<'a, A> {
    pub operator: &'a mut A,
    pub disturbance: &'a Disturbance,
}

impl<T: Real, A: Generator<T> + Forced> Generator<T> for Linearised<'_, A> {
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes<T>],
        previous: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) -> Norms {
        let Disturbance { shift, potentials } = self.disturbance;
        let length = q.len() / Disturbance::PARTS;
        let span = |part: usize| part * length..(part + 1) * length;
        let plain = Recurrence { follows: false, ..step };
        self.operator.step(work, plain, &q[span(0)], &previous[span(0)], &mut out[span(0)]);

        let shifted = Recurrence { shift: step.shift + self.operator.decay(shift), ..plain };
        // iV takes the real part to the imaginary one, and that to minus the real one.
        for ((part, other, sign), potential) in [(1, 2, -1.0), (2, 1, 1.0)].into_iter().zip(potentials) {
            let out = &mut out[span(part)];
            self.operator.step(work, shifted, &q[span(part)], &previous[span(part)], out);
            let shift = sign * step.scale * shift;
            let forcing = Forcing { scale: step.scale, potential, q: &q[span(0)], shift, other: &q[span(other)] };
            self.operator.add_forcing(work, forcing, out);
        }
        norms(work, Disturbance::PARTS, out)
    }

    fn parts(&self) -> usize {
        Disturbance::PARTS
    }
}
