//! The default contour method: one Chebyshev series gives q at every Gauss node of a block.
//!
//! The series stops once the terms measured so far show that the rest are below the accuracy.

use super::quadrature::gauss_count;
use super::series::Series;
use super::{Generator, Spectrum, Trace, Workspace};
use crate::simd::Slice;
use crate::sphere::gauss_legendre;

/// Terms held at once, for slices of this many values over all ranks. Each batch costs a pass over the nodes,
/// so more is faster; large meshes get fewer, to fit in memory.
pub(super) fn batch(values: usize) -> usize {
    const BUDGET: usize = 96 << 20;
    (BUDGET / values).clamp(6, 12)
}

pub(super) fn propagate(
    work: &mut Workspace,
    spectrum: Spectrum,
    operator: &mut dyn Generator,
    length: f64,
    start: Slice,
    accuracy: f64,
) -> (Trace, Slice) {
    let series = Series::fit(&spectrum, length, accuracy);
    let rule = gauss_legendre(gauss_count(&spectrum, length, accuracy));
    let piece = length / series.pieces as f64;
    let mut places = rule.iter().map(|(x, _)| 0.5 * length * (x + 1.0)).peekable();
    let (mut nodes, mut q) = (Vec::with_capacity(rule.len() + 1), start);
    for index in 0..series.pieces {
        let from = index as f64 * piece;
        let inside = std::iter::from_fn(|| places.next_if(|s| *s <= from + piece)).map(|s| s - from);
        let coefficients: Vec<Vec<f64>> = inside.chain([piece]).map(|s| series.coefficients(s)).collect();
        let done = nodes.len();
        nodes.extend(coefficients.iter().map(|_| work.pool.take(q.len())));
        sum_series(work, operator, &series, &coefficients, accuracy / series.pieces as f64, q, &mut nodes[done..]);
        q = nodes.pop().expect("the piece's end is the last output");
    }
    (Trace { nodes, weights: rule.iter().map(|(_, weight)| *weight).collect() }, q)
}

/// outputs[j] = Σ_k coefficients[j][k] F_k(A) start. The last output lies furthest on, and needs the most terms.
fn sum_series(
    work: &mut Workspace,
    operator: &mut dyn Generator,
    series: &Series,
    coefficients: &[Vec<f64>],
    accuracy: f64,
    start: Slice,
    outputs: &mut [Slice],
) {
    let furthest = &coefficients[outputs.len() - 1];
    let (length, components, points) = (start.len(), start.len() / work.space.tiles(), work.space.all_points());
    let capacity = batch(points as usize * components);
    let start_total = work.space.holders.sum(start.iter().step_by(components).map(|lanes| lanes.sum()).sum());
    let (mut mean, mut last_size) = (furthest[0] * start_total / points, 0.0);
    let mut terms = Vec::with_capacity(capacity);
    terms.push(start);
    // terms[0] is F_first. Those before terms[summed] are in the outputs already, and serve only the recurrence.
    let (mut first, mut summed) = (0, 0);
    for k in 1..furthest.len() {
        let mut next = work.pool.take(length);
        let (q, previous) = (&terms[terms.len() - 1], &terms[terms.len().saturating_sub(2)]);
        let mut norms = operator.step(work, series.recurrence(k), q, previous, &mut next);
        terms.push(next);
        work.space.holders.sum_each(&mut norms);
        mean += furthest[k] * norms[0] / points;
        let size = (norms[1] / points).sqrt();
        let rest = size.max(last_size) * furthest[k + 1..].iter().map(|a| a.abs()).sum::<f64>();
        let finished = k + 1 == furthest.len() || !size.is_finite() || (k > 1 && rest <= accuracy * mean.abs());
        last_size = size;
        if finished || terms.len() == capacity {
            let from = first + summed;
            let live = coefficients.iter().position(|a| a.len() > from).expect("the furthest output is live");
            let coefficient = |j: usize, term: usize| coefficients[live + j].get(from + term).copied().unwrap_or(0.0);
            work.combiner.combine(work.isa, &terms[summed..], &mut outputs[live..], from > 0, coefficient);
            if finished {
                break;
            }
            work.pool.give(terms.drain(..capacity - 2));
            (first, summed) = (first + capacity - 2, 2);
        }
    }
    work.pool.give(terms);
}
