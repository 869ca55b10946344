//! A circulant matrix on a long axis, applied by a pair of FFTs.
//!
//! The matrix is real, so it acts on two real columns at once as the real and imaginary parts of one complex column.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::{Columns, Lanes, Real, Vector};
use crate::parallel::{TILE, View};
use crate::simd::fftw::{Kind, Plan};
use crate::simd::{Kernel, with_scratch};

pub(crate) struct Circulant {
    /// The eigenvalue of each wave, divided by the number of points.
    eigenvalues: Vec<Complex64>,
    /// The complex columns that are transformed together, as [point][column].
    width: usize,
    forward: Plan,
    inverse: Plan,
}

impl Circulant {
    /// `stencil` is the first column of the matrix, which is even or odd as `parity` says.
    pub(super) fn new(stencil: &[f64], parity: f64, along_lanes: bool) -> Self {
        let n = stencil.len();
        let plan = |sign: i32, inner: usize| Plan::columns(Kind::Complex(sign), View { outer: 1, length: n, inner });
        let mut column: Vec<Complex64> = stencil.iter().map(|entry| (entry / n as f64).into()).collect();
        let mut eigenvalues = vec![Complex64::ZERO; n];
        plan(-1, 1).execute(cast_slice_mut(&mut column), cast_slice_mut(&mut eigenvalues));
        // An even matrix has real eigenvalues and an odd one imaginary ones. Round-off in the other part would couple
        // the two real columns.
        let pure = |value: Complex64| if parity > 0.0 { value.re.into() } else { Complex64::I * value.im };
        let eigenvalues = eigenvalues.into_iter().map(pure).collect();
        let width = if along_lanes { 1 } else { TILE / 2 };
        Self { eigenvalues, width, forward: plan(-1, width), inverse: plan(1, width) }
    }

    /// Replaces `values`, as [point][real column], by their products with the matrix.
    fn multiply(&self, values: &mut [f64]) {
        with_scratch(values.len().div_ceil(TILE), |spectrum: &mut [Lanes]| {
            let spectrum = &mut cast_slice_mut(spectrum)[..values.len()];
            self.forward.execute(values, spectrum);
            let waves = cast_slice_mut::<_, Complex64>(spectrum).chunks_exact_mut(self.width);
            for (amplitudes, eigenvalue) in waves.zip(&self.eigenvalues) {
                amplitudes.iter_mut().for_each(|amplitude| *amplitude *= eigenvalue);
            }
            self.inverse.execute(spectrum, values);
        });
    }

    /// column ← scale · D column, for an axis that runs across the lanes.
    pub fn multiply_column<T: Real>(&self, column: &mut [Lanes<T>], scale: f64) {
        with_scratch(column.len(), |values: &mut [Lanes]| {
            values.iter_mut().zip(&*column).for_each(|(value, entry)| *value = entry.cast());
            self.multiply(cast_slice_mut(values));
            for (entry, value) in column.iter_mut().zip(values) {
                *entry = Lanes(value.0.map(|value| scale * value)).cast();
            }
        });
    }
}

/// The product of a long matrix with some columns of an array.
pub(super) struct ByTransforms<'a, T> {
    pub matrix: &'a Circulant,
    pub columns: Columns<'a, T>,
    /// Room for two columns.
    pub panel: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for ByTransforms<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let job = &self.columns;
        let length = job.view.length;
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(2) {
            let (starts, count) = job.next::<2>(first, &mut cursor);
            let pair = &mut self.panel[..2 * length];
            for (column, start) in pair.chunks_exact_mut(length).zip(starts) {
                for (row, entry) in column.iter_mut().enumerate() {
                    // SAFETY: `next` gave the start of one of the job's columns, and the row is on the axis.
                    *entry = unsafe { job.row(row).read::<V>(start) }.lanes();
                }
            }
            if self.matrix.width == 1 {
                multiply_along_lanes(self.matrix, pair);
            } else {
                pair.chunks_exact_mut(length).take(count).for_each(|column| self.matrix.multiply_column(column, 1.0));
            }
            for (column, start) in pair.chunks_exact(length).zip(starts).take(count) {
                for (row, entry) in column.iter().enumerate() {
                    // SAFETY: as for the read.
                    unsafe { job.row(row).write(start, V::load(entry), V::of(job.update.scale), job.update.add) };
                }
            }
        }
    }
}

/// Multiplies a `pair` of columns whose lanes are consecutive points. Lanes beyond the last point become zero.
fn multiply_along_lanes<T: Real>(matrix: &Circulant, pair: &mut [Lanes<T>]) {
    let n = matrix.eigenvalues.len();
    with_scratch(pair.len(), |values: &mut [Lanes]| {
        let values = &mut cast_slice_mut::<_, Complex64>(values)[..n];
        let (first, second) = pair.split_at_mut(pair.len() / 2);
        let points = cast_slice::<_, T>(first).iter().zip(cast_slice::<_, T>(second));
        values.iter_mut().zip(points).for_each(|(value, (&re, &im))| *value = Complex64::new(re.into(), im.into()));
        matrix.multiply(cast_slice_mut(values));
        let points = cast_slice_mut::<_, T>(first).iter_mut().zip(cast_slice_mut::<_, T>(second));
        for ((re, im), value) in points.zip(values.iter().chain(std::iter::repeat(&Complex64::ZERO))) {
            *re = T::of(value.re);
            *im = T::of(value.im);
        }
    });
}
