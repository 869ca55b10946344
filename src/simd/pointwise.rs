//! The local part of the flexible operator.

use super::{Kernel, Lanes, Real, Recurrence, Vector};

/// Completes a [`Recurrence`] step, given out = scale · b²∇²q. Gives Σ out and Σ out².
pub(crate) struct FlexibleStep<'a, T> {
    pub recurrence: Recurrence,
    pub w: &'a [Lanes],
    pub q: &'a [Lanes<T>],
    pub previous: &'a [Lanes<T>],
    pub out: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for FlexibleStep<'_, T> {
    type Real = T;
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> [f64; 2] {
        let Recurrence { scale, shift, carry, .. } = self.recurrence;
        let (mut total, mut squares) = (V::of(0.0), V::of(0.0));
        for (((out, q), previous), w) in self.out.iter_mut().zip(self.q).zip(self.previous).zip(self.w) {
            let rate = V::of(-scale * shift).add_product(V::of(-scale), V::load(&w.cast()));
            let value = V::load(out).add_product(rate, V::load(q)).add_product(V::of(carry), V::load(previous));
            (total, squares) = (total.add(value), squares.add_product(value, value));
            *out = value.lanes();
        }
        [total.lanes().sum(), squares.lanes().sum()]
    }
}
