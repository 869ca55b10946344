//! Backward differences, with the spatial part implicit and the rest extrapolated:
//! (lead − h L1) q_n = Σ_j past_j q_{n−j} + h Σ_j slopes_j (L2 + L3) q_{n−j}.

use super::{Step, imex3, repeat, rk4};
use crate::propagator::Workspace;
use crate::propagator::ordinates::Ordinates;
use crate::propagator::splitting::Imex;
use crate::simd::combine::combine;
use crate::simd::{Lanes, Slice};

/// Coefficients run from the oldest value to the newest.
struct Formula {
    lead: f64,
    past: &'static [f64],
    slopes: &'static [f64],
}

const THIRD: Formula = Formula { lead: 11.0 / 6.0, past: &[1.0 / 3.0, -1.5, 3.0], slopes: &[1.0, -3.0, 3.0] };
const FOURTH: Formula =
    Formula { lead: 25.0 / 12.0, past: &[-0.25, 4.0 / 3.0, -3.0, 4.0], slopes: &[-1.0, 4.0, -6.0, 4.0] };

pub(super) fn third_order(work: &mut Workspace, operator: &mut Ordinates, steps: &[f64], start: Slice) -> Vec<Slice> {
    march(work, operator, steps, start, &THIRD, imex3::step)
}

pub(super) fn fourth_order(work: &mut Workspace, operator: &mut Ordinates, steps: &[f64], start: Slice) -> Vec<Slice> {
    march(work, operator, steps, start, &FOURTH, rk4::step)
}

/// RK4 is unstable for diffusion. Three steps of IMEX3 err by h⁴, which keeps the order.
pub(in crate::propagator) fn flexible<A: Imex>(
    work: &mut Workspace,
    operator: &mut A,
    steps: &[f64],
    start: Slice,
) -> Vec<Slice> {
    march(work, operator, steps, start, &FOURTH, imex3::step)
}

fn march<A: Imex>(
    work: &mut Workspace,
    operator: &mut A,
    steps: &[f64],
    start: Slice,
    formula: &Formula,
    start_up: Step<A>,
) -> Vec<Slice> {
    let (h, depth, length) = (steps[0], formula.past.len(), start.len());
    let mut nodes = repeat(work, operator, &steps[..depth - 1], start, start_up);
    let mut slopes: Vec<Slice> = (0..depth).map(|_| work.pool.take(length)).collect();
    slopes[1..].iter_mut().zip(&nodes).for_each(|(slope, q)| operator.explicit(work, q, slope));
    for n in depth..=steps.len() {
        if work.is_interrupted() {
            break;
        }
        slopes.rotate_left(1);
        operator.explicit(work, &nodes[n - 1], &mut slopes[depth - 1]);
        nodes.push(work.pool.take(length));
        let (past, next) = nodes[n - depth..].split_at_mut(depth);
        let terms: Vec<&[Lanes]> = past.iter().chain(&slopes).map(|term| &**term).collect();
        let weight = |j: usize| if j < depth { formula.past[j] } else { h * formula.slopes[j - depth] };
        combine(work.isa, (&terms, &[]), next, false, |_, j| weight(j) / formula.lead);
        operator.solve(work, h / formula.lead, &mut next[0]);
    }
    work.pool.give(slopes);
    nodes
}
