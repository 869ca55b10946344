//! Linear combinations of slices: outputs[j] (+)= Σ_k coefficient(j, k) terms[k], in one pass over memory.

#![allow(unsafe_code, clippy::needless_range_loop)]

use std::ops::Range;

use super::storage::Shared;
use super::{Arithmetic, Isa, Kernel, Lanes, Real, Slice, Vector, with_scratch};
use crate::parallel::{TILE, threads};

pub(super) const ROWS: usize = 4;

/// sums[r][c] += column[r] values[c]
#[inline(always)]
pub(super) fn multiply_add<V: Vector, const C: usize>(
    sums: &mut [[V; C]; ROWS],
    column: &[V::Real; ROWS],
    values: &[Lanes<V::Real>; C],
) {
    for r in 0..ROWS {
        let entry = V::splat(column[r]);
        for c in 0..C {
            sums[r][c] = sums[r][c].add_product(entry, V::load(&values[c]));
        }
    }
}

/// The terms of one precision, with their coefficients as [block of outputs][term][output].
struct Terms<'a, T> {
    slices: &'a [&'a [Lanes<T>]],
    matrix: Vec<[T; ROWS]>,
}

impl<'a, T: Real> Terms<'a, T> {
    fn new(slices: &'a [&'a [Lanes<T>]], outputs: &[Slice], coefficient: impl Fn(usize, usize) -> f64) -> Self {
        assert!(slices.iter().all(|slice| slice.len() == outputs[0].len()));
        let entry = |j: usize, k: usize| T::of(if j < outputs.len() { coefficient(j, k) } else { 0.0 });
        let block = |first: usize| (0..slices.len()).map(move |k| std::array::from_fn(|r| entry(first + r, k)));
        Self { slices, matrix: (0..outputs.len()).step_by(ROWS).flat_map(block).collect() }
    }

    fn sum(&self, isa: Isa, outputs: &[Shared], span: Range<usize>, add: bool) {
        if !self.slices.is_empty() {
            with_scratch(RUN * self.slices.len(), |panel| isa.run(Combine { terms: self, outputs, add, span, panel }));
        }
    }
}

/// The terms in single precision are numbered after the others.
pub(crate) fn combine(
    isa: Isa,
    (doubles, singles): (&[&[Lanes]], &[&[Lanes<f32>]]),
    outputs: &mut [Slice],
    add: bool,
    coefficient: impl Fn(usize, usize) -> f64,
) {
    let (length, count) = (outputs[0].len(), doubles.len() + singles.len());
    assert!(outputs.iter().all(|output| output.len() == length));
    let head = Terms::new(doubles, outputs, &coefficient);
    let tail = Terms::new(singles, outputs, |j, k| coefficient(j, doubles.len() + k));
    let outputs: Vec<Shared> = outputs.iter_mut().map(|slice| Shared(slice.as_mut_ptr())).collect();
    threads::for_ranges(length.div_ceil(RUN), length * TILE * count, |runs| {
        for run in runs {
            let span = run * RUN..(run * RUN + RUN).min(length);
            head.sum(isa, &outputs, span.clone(), add);
            tail.sum(isa, &outputs, span, add || !doubles.is_empty());
        }
    });
}

/// Entries read from each term at a time: long enough for memory to stream, short enough for the cache.
const RUN: usize = 32;

struct Combine<'a, T> {
    terms: &'a Terms<'a, T>,
    outputs: &'a [Shared],
    add: bool,
    span: Range<usize>,
    panel: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for Combine<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        if const { V::BLOCK == 4 } {
            self.blocks::<V, 4>();
        } else if const { V::BLOCK == 2 } {
            self.blocks::<V, 2>();
        } else {
            self.blocks::<V, 1>();
        }
    }
}

impl<T: Real> Combine<'_, T> {
    #[inline(always)]
    fn blocks<V: Vector<Real = T>, const C: usize>(self) {
        let (Terms { slices, matrix }, start, run) = (self.terms, self.span.start, self.span.len());
        let (depth, panel) = (slices.len(), self.panel.as_chunks_mut::<C>().0);
        for (k, term) in slices.iter().enumerate() {
            for (i, value) in term[self.span.clone()].iter().enumerate() {
                V::prefetch(std::ptr::from_ref(value).wrapping_add(RUN));
                panel[i / C * depth + k][i % C] = V::load(value).lanes();
            }
        }
        for (matrix, outputs) in matrix.chunks_exact(depth).zip(self.outputs.chunks(ROWS)) {
            // Outputs near the start of a block need fewer terms.
            let used = matrix.iter().rposition(|column| column.iter().any(|&entry| entry.into() != 0.0));
            let matrix = &matrix[..used.map_or(0, |last| last + 1)];
            if matrix.is_empty() && self.add {
                continue;
            }
            for (block, panel) in panel.chunks_exact(depth).take(run.div_ceil(C)).enumerate() {
                let (at, mut sums) = (start + block * C, [[V::of(0.0); C]; ROWS]);
                for (column, values) in matrix.iter().zip(panel) {
                    multiply_add(&mut sums, column, values);
                }
                for r in 0..ROWS {
                    for c in 0..C {
                        if r < outputs.len() && block * C + c < run {
                            V::prefetch(outputs[r].0.wrapping_add(at + c + RUN));
                            // SAFETY: the entry lies in this thread's span, and `combine` saw the lengths.
                            let target = unsafe { &mut *outputs[r].0.add(at + c) };
                            let sum = sums[r][c].lanes().cast::<f64>();
                            *target = if self.add { sum.add(*target) } else { sum };
                        }
                    }
                }
            }
        }
    }
}
