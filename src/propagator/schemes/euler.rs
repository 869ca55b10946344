//! The Euler steps of the upwind schemes.

use crate::propagator::ordinates::Ordinates;
use crate::propagator::splitting::Imex;
use crate::propagator::{Generator, Workspace};
use crate::simd::{Arithmetic, Lanes, Recurrence, Slice};

/// q + h A q
pub(super) fn explicit(work: &mut Workspace, operator: &mut Ordinates, h: f64, q: &[Lanes]) -> Slice {
    let mut next = work.pool.take(q.len());
    operator.step(work, Recurrence { scale: h, shift: 0.0, carry: 1.0, follows: false }, q, q, &mut next);
    next
}

/// (1 − h L1)⁻¹ (q + h (L2 + L3) q)
pub(super) fn implicit(work: &mut Workspace, operator: &mut Ordinates, h: f64, q: &[Lanes]) -> Slice {
    let mut next = work.pool.take(q.len());
    operator.explicit(work, q, &mut next);
    next.iter_mut().zip(q).for_each(|(next, q)| *next = q.add_product(Lanes::splat(h), *next));
    operator.solve(work, h, &mut next);
    next
}
