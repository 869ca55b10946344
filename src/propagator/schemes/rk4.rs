//! The classical Runge-Kutta method. For a constant A its four stages nest:
//! q + hA (q + hA/2 (q + hA/3 (q + hA/4 q))).

use super::repeat;
use crate::propagator::{Generator, Workspace};
use crate::simd::{Lanes, Recurrence, Slice};

pub(in crate::propagator) fn step<A: Generator + ?Sized>(
    work: &mut Workspace,
    operator: &mut A,
    h: f64,
    q: &[Lanes],
) -> Slice {
    let (mut stage, mut next) = (work.pool.take(q.len()), work.pool.take(q.len()));
    for divisor in [4.0, 3.0, 2.0, 1.0] {
        let inner: &[Lanes] = if divisor == 4.0 { q } else { &stage };
        operator.step(
            work,
            Recurrence { scale: h / divisor, shift: 0.0, carry: 1.0, follows: false },
            inner,
            q,
            &mut next,
        );
        std::mem::swap(&mut stage, &mut next);
    }
    work.pool.give([next]);
    stage
}

pub(super) fn march(work: &mut Workspace, operator: &mut dyn Generator, steps: &[f64], start: Slice) -> Vec<Slice> {
    repeat(work, operator, steps, start, step)
}
