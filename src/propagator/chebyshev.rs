//! The default contour method: one Chebyshev series gives q at every Gauss node of a block.
//!
//! The series stops once the terms measured so far show that the rest are below the accuracy.

use super::quadrature::gauss_count;
use super::series::Series;
use super::terms::Terms;
use super::{Generator, Spectrum, Trace, Workspace};
use crate::geometry::sphere::gauss_legendre;
use crate::simd::{Lanes, Slice};

/// Slices of terms held at once, for slices of this many values over all ranks. Each batch costs a pass over the nodes,
/// so more is faster; large meshes get fewer, to fit in memory.
pub(super) fn batch(values: usize, nodes: usize) -> usize {
    const BUDGET: usize = 96 << 20;
    (BUDGET / values).clamp(6, nodes.max(12))
}

pub(super) fn propagate<A: Generator<f64> + Generator<f32>>(
    work: &mut Workspace,
    spectrum: Spectrum,
    operator: &mut A,
    length: f64,
    start: Slice,
    accuracy: f64,
) -> (Trace, Slice) {
    let series = Series::fit(&spectrum, length, accuracy);
    let rule = gauss_legendre(gauss_count(&spectrum, length, accuracy));
    let piece = series.piece;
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
        if work.interrupt.has_struck {
            break;
        }
    }
    (Trace { nodes, weights: rule.iter().map(|(_, weight)| *weight).collect() }, q)
}

/// outputs[j] = Σ_k coefficients[j][k] F_k(A) start. The last output lies furthest on, and needs the most terms.
fn sum_series<A: Generator<f64> + Generator<f32>>(
    work: &mut Workspace,
    operator: &mut A,
    series: &Series,
    coefficients: &[Vec<f64>],
    accuracy: f64,
    start: Slice,
    outputs: &mut [Slice],
) {
    let furthest = &coefficients[outputs.len() - 1];
    let (components, points) = (start.len() / work.points.tiles(), work.points.stored() as f64);
    let capacity = batch(points as usize * components, outputs.len());
    let start_mean = work.points.holders.sum(start.iter().step_by(components).map(Lanes::sum).sum()) / points;
    let (mut mean, mut last_size) = (furthest[0] * start_mean, 0.0);
    let (mut terms, mut from) = (Terms::new(start), 0);
    let round_off = series.single_round_off();
    for k in 1..furthest.len() {
        let [sum, squares] = terms.advance(work, operator, series.recurrence(k));
        let mut norms = [sum, squares, work.interrupt.vote()];
        work.points.holders.sum_each(&mut norms);
        if work.interrupt.count(norms[2]) {
            break;
        }
        mean += furthest[k] * norms[0] / points;
        let size = (norms[1] / points).sqrt();
        let largest = size.max(std::mem::replace(&mut last_size, size));
        let rest = largest * furthest[k + 1..].iter().map(|a| a.abs()).sum::<f64>();
        let finished = k + 1 == furthest.len() || !size.is_finite() || (k > 1 && rest <= accuracy * mean.abs());
        // While the rest outweighs it, the sum so far says little about the end.
        let expected = if rest < mean.abs() { mean.abs() } else { mean.abs().min(start_mean.abs()) };
        let narrows = !terms.is_single() && largest > 0.0 && round_off * rest <= accuracy * expected;
        if narrows && !finished && terms.slices_needed() <= capacity {
            terms.narrow(work, largest);
        }
        if finished || terms.slices_needed() > capacity {
            let live = coefficients.iter().position(|a| a.len() > from).expect("the furthest output is live");
            let coefficient = |j: usize, term: usize| coefficients[live + j].get(from + term).copied().unwrap_or(0.0);
            terms.sum(work, &mut outputs[live..], from > 0, coefficient);
            from = k + 1;
        }
        if finished {
            break;
        }
    }
    terms.release(work);
}
