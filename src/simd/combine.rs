//! Linear combinations of slices: outputs[j] (+)= Σ_k coefficient(j, k) terms[k], in one pass over memory.

#![allow(unsafe_code, clippy::needless_range_loop)]

use std::ops::Range;

use super::axis::Shared;
use super::{Isa, Kernel, Lanes, Slice, Vector, with_scratch};
use crate::parallel::{TILE, threads};

pub(super) const ROWS: usize = 4;

/// sums[r][c] += Σ_k matrix[k][r] panel[k][c], in registers.
#[inline(always)]
pub(super) fn product<V: Vector, const C: usize>(
    matrix: &[[f64; ROWS]],
    panel: &[[Lanes; C]],
    mut sums: [[V; C]; ROWS],
) -> [[V; C]; ROWS] {
    for (column, values) in matrix.iter().zip(panel) {
        for r in 0..ROWS {
            let entry = V::splat(column[r]);
            for c in 0..C {
                sums[r][c] = sums[r][c].add_product(entry, V::load(&values[c]));
            }
        }
    }
    sums
}

/// Holds the packed coefficients between calls.
#[derive(Default)]
pub(crate) struct Combiner {
    matrix: Vec<[f64; ROWS]>,
    outputs: Vec<Shared>,
}

impl Combiner {
    pub fn combine(
        &mut self,
        isa: Isa,
        terms: &[Slice],
        outputs: &mut [Slice],
        add: bool,
        coefficient: impl Fn(usize, usize) -> f64,
    ) {
        let (length, count) = (terms[0].len(), outputs.len());
        assert!(terms.iter().chain(&*outputs).all(|slice| slice.len() == length));
        self.matrix.clear();
        for first in (0..count).step_by(ROWS) {
            let column = |k| std::array::from_fn(|r| if first + r < count { coefficient(first + r, k) } else { 0.0 });
            self.matrix.extend((0..terms.len()).map(column));
        }
        self.outputs.clear();
        self.outputs.extend(outputs.iter_mut().map(|slice| Shared(slice.as_mut_ptr())));
        let (matrix, outputs) = (&self.matrix[..], &self.outputs[..]);
        threads::for_ranges(length.div_ceil(RUN), length * TILE * terms.len(), |runs| {
            let span = runs.start * RUN..(runs.end * RUN).min(length);
            with_scratch(RUN * terms.len(), |panel| isa.run(Combine { matrix, terms, outputs, add, span, panel }));
        });
    }
}

/// Entries read from each term at a time: long enough for memory to stream, short enough for the cache.
const RUN: usize = 64;

struct Combine<'a> {
    matrix: &'a [[f64; ROWS]],
    terms: &'a [Slice],
    outputs: &'a [Shared],
    add: bool,
    span: Range<usize>,
    panel: &'a mut [Lanes],
}

impl Kernel for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        if V::ROOMY { self.blocks::<V, 4>() } else { self.blocks::<V, 1>() }
    }
}

impl Combine<'_> {
    #[inline(always)]
    fn blocks<V: Vector, const C: usize>(self) {
        let depth = self.terms.len();
        let panel = self.panel.as_chunks_mut::<C>().0;
        for start in self.span.clone().step_by(RUN) {
            let run = RUN.min(self.span.end - start);
            for (k, term) in self.terms.iter().enumerate() {
                for (i, value) in term[start..start + run].iter().enumerate() {
                    panel[i / C * depth + k][i % C] = V::load(value).lanes();
                }
            }
            for (matrix, outputs) in self.matrix.chunks_exact(depth).zip(self.outputs.chunks(ROWS)) {
                for (block, panel) in panel.chunks_exact(depth).take(run.div_ceil(C)).enumerate() {
                    let sums = product::<V, C>(matrix, panel, [[V::splat(0.0); C]; ROWS]);
                    for r in 0..ROWS {
                        for c in 0..C {
                            if r < outputs.len() && block * C + c < run {
                                // SAFETY: the entry lies in this thread's span, and `combine` saw the lengths.
                                let target = unsafe { &mut *outputs[r].0.add(start + block * C + c) };
                                *target = if self.add { V::load(target).add(sums[r][c]) } else { sums[r][c] }.lanes();
                            }
                        }
                    }
                }
            }
        }
    }
}
