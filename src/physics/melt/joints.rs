//! What happens where blocks meet: the product of the propagators that arrive, and sums of such products.
//!
//! A long chain would overflow, so every slice is kept near 1, beside the logarithm of its true scale.

use crate::model::Feed;
use crate::propagator::{Trace, Workspace};
use crate::simd::{Arithmetic, Lanes, Slice};

/// A propagator, scaled so that its end has mean 1 over the cell.
pub(super) struct Solved {
    pub trace: Trace,
    /// The orientation average at the end.
    average: Slice,
    /// The whole end of a wormlike one, where it is needed.
    oriented: Option<Slice>,
    /// The mean that its end had before that scaling.
    pub growth: f64,
    /// ln of the true mean at the end.
    pub log_mean: f64,
}

impl Solved {
    pub fn new(work: &mut Workspace, trace: Trace, end: Slice, keeps_end: bool, growth: f64, log_mean: f64) -> Self {
        let components = end.len() / work.points.tiles();
        if components == 1 {
            return Self { trace, average: end, oriented: None, growth, log_mean };
        }
        let mut average = work.pool.take(work.points.tiles());
        average.iter_mut().zip(end.iter().step_by(components)).for_each(|(average, q)| *average = *q);
        let mut oriented = Some(end);
        work.pool.give(oriented.take_if(|_| !keeps_end));
        Self { trace, average, oriented, growth, log_mean }
    }

    pub fn of(all: &[Option<Self>], path: usize) -> &Self {
        all[path].as_ref().expect("the schedule keeps what it will use")
    }

    /// With all of its harmonics, if those were kept.
    pub fn end(&self) -> &Slice {
        self.oriented.as_ref().unwrap_or(&self.average)
    }

    pub fn give_back(self, work: &mut Workspace) {
        work.pool.give(self.trace.nodes.into_iter().chain([self.average]).chain(self.oriented));
    }
}

/// ⟨q(u) q′(−u)⟩ on each tile, for two propagators that run towards each other.
pub(super) fn facing<'a>(work: &'a Workspace, q: &'a [Lanes], other: &'a [Lanes]) -> impl Iterator<Item = Lanes> + 'a {
    let n = q.len() / work.points.tiles();
    q.chunks_exact(n).zip(other.chunks_exact(n)).map(|(q, other)| {
        let terms = work.links.harmonics().iter().zip(q).zip(other);
        terms.fold(Lanes::ZERO, |sum, (((l, _), q), other)| {
            sum.add_product(q.mul(Lanes::splat([1.0, -1.0][l % 2])), *other)
        })
    })
}

/// The product of some feeds: a scalar, times the one whose tangent goes on, if there is one.
pub(super) struct Product<'a> {
    pub scalar: Slice,
    oriented: Option<&'a Slice>,
    pub log_scale: f64,
}

impl<'a> Product<'a> {
    pub fn of(work: &mut Workspace, solved: &'a [Option<Solved>], feeds: &[Feed]) -> Self {
        let mut scalar = work.pool.take(work.points.tiles());
        scalar.copy_from_slice(&work.ones);
        let mut oriented: Option<&Slice> = None;
        let mut log_scale = 0.0;
        for feed in feeds {
            let source = Solved::of(solved, feed.path);
            log_scale += source.log_mean;
            if !feed.continuous {
                scalar.iter_mut().zip(source.average.iter()).for_each(|(product, q)| *product = product.mul(*q));
            } else if let Some(first) = oriented.take() {
                scalar
                    .iter_mut()
                    .zip(facing(work, first, source.end()))
                    .for_each(|(product, q)| *product = product.mul(q));
            } else {
                oriented = Some(source.end());
            }
        }
        Self { scalar, oriented, log_scale }
    }

    /// As the start of a propagator with so many components.
    pub fn into_start(self, work: &mut Workspace, components: usize) -> Slice {
        let mut sum = StartSum::default();
        sum.add(work, self, 0.0);
        sum.finish(work, components).0
    }
}

/// A sum of products, in two parts, so that a scalar one costs no more than its size.
#[derive(Default)]
pub(super) struct StartSum {
    scalar: Option<Slice>,
    oriented: Option<Slice>,
    /// ln of the true scale of both. It is that of the largest term.
    log_scale: Option<f64>,
}

impl StartSum {
    pub fn add(&mut self, work: &mut Workspace, product: Product, log_weight: f64) {
        let Product { mut scalar, oriented, log_scale } = product;
        let own_scale = log_scale + log_weight;
        let old_scale = *self.log_scale.get_or_insert(own_scale);
        if own_scale > old_scale {
            let factor = Lanes::splat((old_scale - own_scale).exp());
            self.scalar
                .iter_mut()
                .chain(&mut self.oriented)
                .flat_map(|sum| sum.iter_mut())
                .for_each(|q| *q = q.mul(factor));
            self.log_scale = Some(own_scale);
        } else if own_scale != old_scale {
            let factor = Lanes::splat((own_scale - old_scale).exp());
            scalar.iter_mut().for_each(|q| *q = q.mul(factor));
        }
        match (oriented, &mut self.scalar) {
            (None, None) => return self.scalar = Some(scalar),
            (None, Some(sum)) => sum.iter_mut().zip(scalar.iter()).for_each(|(sum, q)| *sum = sum.add(*q)),
            (Some(end), _) => {
                let n = end.len() / scalar.len();
                let sum = self.oriented.get_or_insert_with(|| work.pool.zeroed(end.len()));
                for ((sum, end), factor) in sum.chunks_exact_mut(n).zip(end.chunks_exact(n)).zip(scalar.iter()) {
                    sum.iter_mut().zip(end).for_each(|(sum, q)| *sum = sum.add_product(*q, *factor));
                }
            }
        }
        work.pool.give([scalar]);
    }

    /// The sum as a slice with so many components, and ln of its true scale.
    pub fn finish(mut self, work: &mut Workspace, components: usize) -> (Slice, f64) {
        let log_scale = self.log_scale.expect("a sum has a term");
        if let Some(scalar) = self.scalar.take_if(|_| components == 1) {
            return (scalar, log_scale);
        }
        let mut start = self.oriented.unwrap_or_else(|| work.pool.zeroed(components * work.points.tiles()));
        if let Some(scalar) = self.scalar {
            start.iter_mut().step_by(components).zip(scalar.iter()).for_each(|(sum, q)| *sum = sum.add(*q));
            work.pool.give([scalar]);
        }
        (start, log_scale)
    }
}
