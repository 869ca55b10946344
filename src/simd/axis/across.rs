//! An [`AxisMatrix`] on an axis that runs across the lanes, so that every entry is a whole vector.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::{AxisMatrix, Columns, Folding, Lanes, Real, Rows, Vector};
use crate::simd::combine::{ROWS, multiply_add};
use crate::simd::vector::Kernel;

/// Columns folded at a time.
pub(super) const RUN: usize = 8;

pub(super) struct Across<'a, T> {
    pub matrix: &'a AxisMatrix,
    pub columns: Columns<'a, T>,
    pub panel: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for Across<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (folding, size, parity) = (self.matrix.folding, self.matrix.size, self.matrix.parity);
        if folding.shifts && size == ROWS && parity < 0.0 && !self.columns.update.add {
            self.short_slope::<V>();
        } else if const { V::BLOCK == 4 } {
            self.choose::<V, 4>();
        } else if const { V::BLOCK == 2 } {
            self.choose::<V, 2>();
        } else {
            self.choose::<V, 1>();
        }
    }
}

impl<T: Real> Across<'_, T> {
    #[inline(always)]
    fn choose<V: Vector<Real = T>, const C: usize>(self) {
        if self.matrix.folding.shifts { self.runs::<V, C, true>() } else { self.runs::<V, C, false>() }
    }

    /// Rows lie a power of two apart, in the same cache sets. So each is read and written a run at a time.
    #[inline(always)]
    fn runs<V: Vector<Real = T>, const C: usize, const SHIFTS: bool>(self) {
        let (job, folding) = (&self.columns, Folding { reflects: true, shifts: SHIFTS });
        let (n, size, images) = (job.view.length, self.matrix.size, folding.images());
        let entries: &[[T; ROWS]] = bytemuck::cast_slice::<_, T>(self.matrix.entries.get::<T>()).as_chunks().0;
        // The sums are [row][matrix][column], and the panel is [column of the matrix][matrix][column].
        let (sums, panel) = self.panel.as_chunks_mut::<RUN>().0.split_at_mut(ROWS * images);
        let panel = &mut panel[..size * images];
        let (zero, scale) = (V::of(0.0), job.update.scale);
        let scales = [V::of(scale), V::of(scale * self.matrix.parity)];
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(RUN) {
            let (starts, count) = job.next::<RUN>(first, &mut cursor);
            // SAFETY: the starts come from `next`, and the panel has no more rows than the folded axis.
            unsafe { fold::<V>(job, folding, &starts, panel) };
            for (block, entries) in entries.chunks_exact(images * size).take(size.div_ceil(ROWS)).enumerate() {
                for (matrix, entries) in entries.chunks_exact(size).enumerate() {
                    for group in 0..count.min(RUN).div_ceil(C) {
                        let mut products = [[zero; C]; ROWS];
                        for (column, values) in entries.iter().zip(panel.chunks_exact(images)) {
                            multiply_add(&mut products, column, &values[matrix % images].as_chunks().0[group]);
                        }
                        for r in 0..ROWS {
                            for c in 0..C {
                                sums[r * images + matrix % images][group * C + c] = products[r][c].lanes();
                            }
                        }
                    }
                }
                for (i, sums) in (block * ROWS..size).zip(sums.chunks_exact(images)) {
                    let rows = images_of(job, folding, i);
                    for c in 0..count.min(RUN) {
                        let mut values = [zero; 4];
                        for matrix in 0..images {
                            values[matrix] = V::load(&sums[matrix][c]);
                        }
                        let values = folding.butterflies(values);
                        for image in 0..images {
                            // The middle of an odd axis is its own image.
                            if SHIFTS || image == 0 || 2 * i + 1 != n {
                                rows[image].prefetch::<V>(starts[c] + RUN);
                                // SAFETY: `next` gave the start of one of the job's columns, and the row is on the axis.
                                unsafe {
                                    rows[image].write(starts[c], values[image], scales[image % 2], job.update.add)
                                };
                            }
                        }
                    }
                }
            }
        }
    }

    /// An odd matrix on 16 points. So small a product is bound by its stores, so its sums go straight to the output.
    #[inline(always)]
    fn short_slope<V: Vector<Real = T>>(self) {
        let (job, folding) = (&self.columns, Folding { reflects: true, shifts: true });
        let entries = bytemuck::cast_slice::<_, T>(self.matrix.entries.get::<T>()).as_chunks::<ROWS>().0;
        let scale = T::of(job.update.scale);
        let entries: [[T; ROWS]; 4 * ROWS] = std::array::from_fn(|column| entries[column].map(|entry| entry * scale));
        let (panel, mut cursor) = (&mut self.panel.as_chunks_mut::<RUN>().0[..4 * ROWS], job.cursor());
        for first in job.columns.clone().step_by(RUN) {
            let (starts, count) = job.next::<RUN>(first, &mut cursor);
            // SAFETY: the starts come from `next`, and the panel has no more rows than the folded axis.
            unsafe { fold::<V>(job, folding, &starts, panel) };
            for i in 0..ROWS {
                let rows = images_of(job, folding, i);
                for c in 0..count.min(RUN) {
                    let mut sums = [V::of(0.0); 4];
                    for j in 0..ROWS {
                        for matrix in 0..4 {
                            let entry = V::splat(entries[matrix * ROWS + j][i]);
                            sums[matrix] = sums[matrix].add_product(entry, V::load(&panel[4 * j + matrix][c]));
                        }
                    }
                    // The butterflies, with the reflected images negated.
                    let [p, q, r, s] = sums;
                    let [p, q, r, s] = [p.add(q), q.sub(p), r.add(s), s.sub(r)];
                    for (rows, value) in rows.iter().zip([p.add(r), q.add(s), p.sub(r), q.sub(s)]) {
                        // SAFETY: `next` gave the start of one of the job's columns, and the row is on the axis.
                        unsafe { rows.set(starts[c], value) };
                    }
                }
            }
        }
    }
}

/// Fills the panel with the sums and differences of each row's images, for a run of columns.
///
/// # Safety
/// Each of `starts` must be the start of a column of the job, and the panel may have no more rows than the folded axis.
#[inline(always)]
unsafe fn fold<V: Vector>(
    job: &Columns<V::Real>,
    folding: Folding,
    starts: &[usize; RUN],
    panel: &mut [[Lanes<V::Real>; RUN]],
) {
    for (j, panel) in panel.chunks_exact_mut(folding.images()).enumerate() {
        let rows = images_of(job, folding, j);
        for c in 0..RUN {
            let mut values = [V::of(0.0); 4];
            for image in 0..folding.images() {
                // SAFETY: the caller vouches for the column and the row.
                values[image] = unsafe { rows[image].read(starts[c]) };
            }
            let folded = folding.butterflies(values);
            for matrix in 0..folding.images() {
                panel[matrix][c] = folded[matrix].lanes();
            }
        }
    }
}

#[inline(always)]
fn images_of<'a, T: Real>(job: &Columns<'a, T>, folding: Folding, row: usize) -> [Rows<'a, T>; 4] {
    let mut rows = [job.rows; 4];
    for image in 0..folding.images() {
        rows[image] = job.row(folding.place(image, row, job.view.length));
    }
    rows
}
