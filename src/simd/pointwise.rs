//! The local part of the flexible operator.

use super::{Kernel, Lanes, Recurrence, Vector};

/// Completes a [`Recurrence`] step, given out = scale · b²∇²q. Gives Σ out and Σ out².
pub(crate) struct FlexibleStep<'a> {
    pub recurrence: Recurrence,
    pub w: &'a [Lanes],
    pub q: &'a [Lanes],
    pub previous: &'a [Lanes],
    pub out: &'a mut [Lanes],
}

impl Kernel for FlexibleStep<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 2] {
        let Recurrence { scale, shift, carry } = self.recurrence;
        let (mut total, mut squares) = (V::splat(0.0), V::splat(0.0));
        for (((out, q), previous), w) in self.out.iter_mut().zip(self.q).zip(self.previous).zip(self.w) {
            let rate = V::splat(-scale * shift).add_product(V::splat(-scale), V::load(w));
            let value = V::load(out).add_product(rate, V::load(q)).add_product(V::splat(carry), V::load(previous));
            (total, squares) = (total.add(value), squares.add_product(value, value));
            *out = value.lanes();
        }
        [total.lanes().sum(), squares.lanes().sum()]
    }
}
