//! The recent terms of a series, kept until they are summed into its outputs.
//!
//! Once the rest of a series is small enough for the round-off, it goes on in single precision: twice as fast,
//! and two terms to a slice.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Generator, Norms, Workspace};
use crate::parallel::{TILE, threads};
use crate::simd::combine::combine;
use crate::simd::{Arithmetic, Lanes, Recurrence, Slice};

pub(super) struct Terms {
    length: usize,
    doubles: Vec<Slice>,
    /// How many of `doubles` are in the outputs already, and serve only the recurrence.
    summed: usize,
    /// The later terms, in single precision. The first two always serve only the recurrence.
    pairs: Vec<Slice>,
    singles: usize,
    /// What the singles are multiples of, so that they neither overflow nor vanish.
    unit: f64,
    /// Whether the last term is as the operator left it.
    is_result: bool,
}

impl Terms {
    pub fn new(start: Slice) -> Self {
        Self {
            length: start.len(),
            doubles: vec![start],
            summed: 0,
            pairs: Vec::new(),
            singles: 0,
            unit: 1.0,
            is_result: false,
        }
    }

    pub fn is_single(&self) -> bool {
        self.singles > 0
    }

    /// The slices that would be held after the next step.
    pub fn slices_needed(&self) -> usize {
        self.doubles.len() + self.singles / 2 + 1
    }

    /// Goes on in single precision, from terms whose values are about `size`.
    pub fn narrow(&mut self, work: &mut Workspace, size: f64) {
        let (mut pair, length) = (work.pool.take(self.length), self.length);
        let last = self.doubles.len() - 1;
        let factor = Lanes::splat(1.0 / size);
        let halves = cast_slice_mut::<_, Lanes<f32>>(&mut pair).chunks_exact_mut(length);
        for (half, term) in halves.zip([last.saturating_sub(1), last].map(|index| &*self.doubles[index])) {
            threads::for_parts(half, 1, TILE * length, |first, half| {
                half.iter_mut().zip(&term[first..]).for_each(|(single, double)| *single = double.mul(factor).cast());
            });
        }
        self.pairs.push(pair);
        (self.singles, self.unit, self.is_result) = (2, size, false);
    }

    pub fn advance<A>(&mut self, work: &mut Workspace, operator: &mut A, step: Recurrence) -> Norms
    where
        A: Generator<f64> + Generator<f32>,
    {
        let step = Recurrence { follows: std::mem::replace(&mut self.is_result, true), ..step };
        if !self.is_single() {
            let (mut next, last) = (work.pool.take(self.length), self.doubles.len() - 1);
            let norms =
                operator.step(work, step, &self.doubles[last], &self.doubles[last.saturating_sub(1)], &mut next);
            self.doubles.push(next);
            return norms;
        }
        if self.singles.is_multiple_of(2) {
            self.pairs.push(work.pool.take(self.length));
        }
        let halves =
            self.pairs.iter_mut().flat_map(|pair| cast_slice_mut::<_, Lanes<f32>>(pair).chunks_exact_mut(self.length));
        let mut recent = halves.skip(self.singles - 2);
        let [previous, q, next] = [0; 3].map(|_| recent.next().expect("there is room for the next"));
        let [total, squares] = operator.step(work, step, q, previous, next);
        self.singles += 1;
        [self.unit * total, self.unit * self.unit * squares]
    }

    /// outputs[j] (+)= Σ_k coefficient(j, k) · (the kth term that is not yet summed). Keeps the last two terms.
    pub fn sum(
        &mut self,
        work: &mut Workspace,
        outputs: &mut [Slice],
        add: bool,
        coefficient: impl Fn(usize, usize) -> f64,
    ) {
        let doubles: Vec<&[Lanes]> = self.doubles[self.summed..].iter().map(|term| &**term).collect();
        let halves = self.pairs.iter().flat_map(|pair| cast_slice::<_, Lanes<f32>>(pair).chunks_exact(self.length));
        let singles: Vec<_> = halves.take(self.singles).skip(2).collect();
        let scaled = |j: usize, k: usize| coefficient(j, k) * if k < doubles.len() { 1.0 } else { self.unit };
        combine(work.isa, (&doubles, &singles), outputs, add, scaled);
        self.summed = if self.is_single() { 0 } else { self.doubles.len().min(2) };
        work.pool.give(self.doubles.drain(..self.doubles.len() - self.summed));
        // Only a series that has ended leaves half a pair.
        work.pool.give(self.pairs.drain(..self.pairs.len().saturating_sub(1)));
        self.singles = self.singles.min(2);
    }

    pub fn release(self, work: &mut Workspace) {
        work.pool.give(self.doubles.into_iter().chain(self.pairs));
    }
}
