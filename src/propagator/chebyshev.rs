//! The default contour method: one Chebyshev series gives q at every Gauss node of a block.
//!
//! The series stops once its `remainder` is below the accuracy.

use super::quadrature::gauss_count;
use super::remainder::{Remainder, Verdict};
use super::series::Series;
use super::terms::Terms;
use super::{Generator, Spectrum, Trace, Workspace};
use crate::geometry::sphere::gauss_legendre;
use crate::parallel::meter::{self, Part};
use crate::simd::{Lanes, Slice};

/// With more values than this on a rank, a term takes milliseconds, and an interrupt must not wait for several.
const SLOW_TERM: usize = 1 << 20;

/// Slices of terms held at once, for slices of this many values over all ranks. Each batch costs a pass over the nodes,
/// so more is faster; large meshes get fewer, to fit in memory.
pub(super) fn batch(values: usize, nodes: usize) -> usize {
    const BUDGET: usize = 96 << 20;
    (BUDGET / values).clamp(6, nodes.max(12))
}

/// What is wanted of a block.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Request {
    pub length: f64,
    pub accuracy: f64,
    /// Without nodes, only the end is found.
    pub has_nodes: bool,
}

/// A series that is fitted to a block, with all of its coefficients.
pub(super) struct Recipe {
    spectrum: Spectrum,
    request: Request,
    series: Series,
    weights: Vec<f64>,
    /// For each piece of the series: those of each node within it, and last those of its end.
    coefficients: Vec<Vec<Vec<f64>>>,
}

impl Recipe {
    pub fn new(spectrum: &Spectrum, request: Request) -> Self {
        let Request { length, accuracy, has_nodes } = request;
        let series = Series::fit(spectrum, length, accuracy);
        let rule = if has_nodes { gauss_legendre(gauss_count(spectrum, length, accuracy)) } else { Vec::new() };
        let mut places = rule.iter().map(|(x, _)| 0.5 * length * (x + 1.0)).peekable();
        let of_piece = |index: usize| {
            let from = index as f64 * series.piece;
            let inside = std::iter::from_fn(|| places.next_if(|s| *s <= from + series.piece)).map(|s| s - from);
            inside.chain([series.piece]).map(|s| series.coefficients(s)).collect()
        };
        let coefficients = (0..series.pieces).map(of_piece).collect();
        let weights = rule.iter().map(|(_, weight)| *weight).collect();
        Self { spectrum: *spectrum, request, series, weights, coefficients }
    }

    /// The one of the `known` recipes that meets a request. It is added if there is none.
    pub fn among<'a>(known: &'a mut Vec<Self>, spectrum: &Spectrum, request: Request) -> &'a Self {
        let serves = |recipe: &Self| recipe.request == request && recipe.spectrum == *spectrum;
        let index = known.iter().position(serves).unwrap_or_else(|| {
            known.push(meter::time(Part::Unshared, || Self::new(spectrum, request)));
            known.len() - 1
        });
        &known[index]
    }

    /// The propagator at the nodes, and at the end.
    pub fn follow<A>(&self, work: &mut Workspace, operator: &mut A, start: Slice) -> (Trace, Slice)
    where
        A: Generator<f64> + Generator<f32>,
    {
        let accuracy = self.request.accuracy / self.series.pieces as f64;
        let mut nodes = Vec::with_capacity(self.weights.len() + 1);
        let mut q = start;
        for coefficients in &self.coefficients {
            let done = nodes.len();
            nodes.extend(coefficients.iter().map(|_| work.pool.take(q.len())));
            sum_series(work, operator, &self.series, coefficients, accuracy, q, &mut nodes[done..]);
            q = nodes.pop().expect("the piece's end is the last output");
            if work.interrupt.has_struck {
                break;
            }
        }
        (Trace { nodes, weights: self.weights.clone() }, q)
    }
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
    let components = start.len() / work.points.tiles();
    let values = work.points.stored() * components;
    let capacity = batch(values, outputs.len());
    let parts = Generator::<f64>::parts(operator);
    let start_sum = start.iter().step_by(components / parts).take(work.points.tiles()).map(Lanes::sum).sum();
    let mut remainder = Remainder::new(furthest, start_sum, accuracy, series.single_round_off());
    let mut terms = Terms::new(start);
    let mut from = 0;
    for k in 1..furthest.len() {
        remainder.record(terms.advance(work, operator, series.recurrence(k)));
        let verdict = remainder.judge(work, terms.is_single());
        let is_slow = values > SLOW_TERM * work.points.holders.size();
        if work.interrupt.has_struck || (is_slow && work.is_interrupted()) {
            break;
        }
        if let Verdict::Narrows { size } = verdict
            && terms.slices_needed() <= capacity
        {
            terms.narrow(work, size);
        }
        let finished = verdict == Verdict::Finished;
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
