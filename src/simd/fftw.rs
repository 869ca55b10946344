//! Batched FFTW plans behind safe functions.

#![allow(unsafe_code)]

use std::collections::HashMap;
use std::sync::Mutex;

use fftw_sys as ffi;
use num_complex::Complex64;

use crate::parallel::View;

/// Only FFTW's execute functions are thread-safe.
static PLANNER: Mutex<()> = Mutex::new(());

const MEASURE: u32 = 0;
const ESTIMATE: u32 = 1 << 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// Complex to complex, with the sign of the exponent.
    Complex(i32),
    /// Real to the non-negative half of the spectrum.
    RealForward,
    RealInverse,
    /// DCT-I.
    Cosine,
}

/// An unnormalised out-of-place transform. It may destroy its input.
pub(crate) struct Plan {
    raw: ffi::fftw_plan,
    kind: Kind,
    /// Doubles in the input and the output.
    sizes: [usize; 2],
}

// SAFETY: a shared plan can only be executed, which FFTW allows on many threads at once.
unsafe impl Sync for Plan {}

impl Plan {
    /// Transforms every column of `view`; its length is that of the real side.
    pub fn columns(kind: Kind, view: View) -> Self {
        Self::new(kind, view.outer, &[view.length], view.inner, ESTIMATE)
    }

    /// Transforms one whole field with the fastest plan that FFTW can find: the benchmarks' unit.
    pub fn measured(kind: Kind, mesh: &[usize]) -> Self {
        Self::new(kind, 1, mesh, 1, MEASURE)
    }

    fn new(kind: Kind, outer: usize, lengths: &[usize], inner: usize, flags: u32) -> Self {
        let halved = [kind == Kind::RealInverse, kind == Kind::RealForward];
        let mut strides = [inner; 2];
        let dimension = |n: usize, [is, os]: [usize; 2]| ffi::fftw_iodim64 { n: n as _, is: is as _, os: os as _ };
        let mut axes = Vec::new();
        for (axis, &n) in lengths.iter().enumerate().rev() {
            axes.insert(0, dimension(n, strides));
            (0..2).for_each(|side| {
                strides[side] *= if halved[side] && axis + 1 == lengths.len() { n / 2 + 1 } else { n }
            });
        }
        let loops = [dimension(outer, strides), dimension(inner, [1, 1])];
        let doubles = |side: usize| if halved[side] || matches!(kind, Kind::Complex(_)) { 2 } else { 1 };
        let sizes = [0, 1].map(|side| outer * strides[side] * doubles(side));
        let mut arrays = sizes.map(|size| vec![Complex64::ZERO; size.div_ceil(2)]);
        let [input, output] = [0, 1].map(|side| arrays[side].as_mut_ptr());
        let (rank, axes, loops) = (axes.len() as i32, axes.as_ptr(), loops.as_ptr());
        let _planner = PLANNER.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        // SAFETY: the arrays are as large as the strides say, and the lock is held.
        let raw = unsafe {
            match kind {
                Kind::Complex(sign) => {
                    ffi::fftw_plan_guru64_dft(rank, axes, 2, loops, input.cast(), output.cast(), sign, flags)
                }
                Kind::RealForward => {
                    ffi::fftw_plan_guru64_dft_r2c(rank, axes, 2, loops, input.cast(), output.cast(), flags)
                }
                Kind::RealInverse => {
                    ffi::fftw_plan_guru64_dft_c2r(rank, axes, 2, loops, input.cast(), output.cast(), flags)
                }
                Kind::Cosine => {
                    let kinds = vec![ffi::fftw_r2r_kind::FFTW_REDFT00; lengths.len()];
                    ffi::fftw_plan_guru64_r2r(rank, axes, 2, loops, input.cast(), output.cast(), kinds.as_ptr(), flags)
                }
            }
        };
        assert!(!raw.is_null(), "FFTW has no plan for {kind:?} of {lengths:?}");
        Self { raw, kind, sizes }
    }

    pub fn execute(&self, input: &mut [f64], output: &mut [f64]) {
        assert_eq!([input.len(), output.len()], self.sizes);
        let (input, output) = (input.as_mut_ptr(), output.as_mut_ptr());
        assert!(input.align_offset(16) == 0 && output.align_offset(16) == 0);
        // SAFETY: the arrays are distinct, and have the size and the 16-byte alignment of those planned for.
        unsafe {
            match self.kind {
                Kind::Complex(_) => ffi::fftw_execute_dft(self.raw, input.cast(), output.cast()),
                Kind::RealForward => ffi::fftw_execute_dft_r2c(self.raw, input, output.cast()),
                Kind::RealInverse => ffi::fftw_execute_dft_c2r(self.raw, input.cast(), output),
                Kind::Cosine => ffi::fftw_execute_r2r(self.raw, input, output),
            }
        }
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        let _planner = PLANNER.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        // SAFETY: the plan is live and the lock is held.
        unsafe { ffi::fftw_destroy_plan(self.raw) }
    }
}

/// Plans for columns, each made when it is first needed.
#[derive(Default)]
pub(crate) struct Plans(HashMap<(Kind, View), Plan>);

impl Plans {
    /// A plan for each of `views`.
    pub fn of<const N: usize>(&mut self, kind: Kind, views: [View; N]) -> [&Plan; N] {
        for view in views {
            self.0.entry((kind, view)).or_insert_with(|| Plan::columns(kind, view));
        }
        views.map(|view| &self.0[&(kind, view)])
    }

    pub fn execute(&mut self, kind: Kind, view: View, input: &mut [f64], output: &mut [f64]) {
        let [plan] = self.of(kind, [view]);
        plan.execute(input, output);
    }
}
