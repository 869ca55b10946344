//! Multiply-adds with no memory traffic, to measure the most that a core can do.

use super::{Kernel, Vector};

/// Runs this many rounds, and gives the floating-point operations done.
pub(crate) struct Peak(pub usize);

impl Kernel for Peak {
    type Real = f64;
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> f64 {
        if V::BLOCK == 4 { self.chains::<V, 12>() } else { self.chains::<V, 6>() }
    }
}

impl Peak {
    #[inline(always)]
    fn chains<V: Vector<Real = f64>, const N: usize>(self) -> f64 {
        let factor = V::splat(std::hint::black_box(1e-12));
        let mut sums = [factor; N];
        for sum in &mut sums {
            *sum = V::splat(std::hint::black_box(1.0));
        }
        for _ in 0..self.0 {
            for sum in &mut sums {
                *sum = sum.add_product(*sum, factor);
            }
        }
        for sum in sums {
            std::hint::black_box(sum.lanes());
        }
        (16 * N * self.0) as f64
    }
}
