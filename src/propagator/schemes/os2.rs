//! Strang splitting: exp(hL1/2) exp(hL2/2) exp(hL3) exp(hL2/2) exp(hL1/2).

use crate::propagator::Workspace;
use crate::propagator::ordinates::Ordinates;
use crate::simd::{Lanes, Slice};

pub(super) fn step(work: &mut Workspace, operator: &mut Ordinates, h: f64, q: &[Lanes]) -> Slice {
    let mut next = work.pool.copy_of(q);
    operator.advect(work, 0.5 * h, &mut next);
    operator.weigh(0.5 * h, &mut next);
    operator.diffuse(work, h, &mut next);
    operator.weigh(0.5 * h, &mut next);
    operator.advect(work, 0.5 * h, &mut next);
    next
}
