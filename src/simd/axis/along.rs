//! An [`AxisMatrix`] on the axis that runs along the lanes, so that every entry is a tile of eight points.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::{AxisMatrix, Columns, Folding, Lanes, Real, Vector};
use crate::parallel::TILE;
use crate::simd::vector::Kernel;

pub(super) const HALF: usize = TILE / 2;

pub(super) struct Along<'a, T> {
    pub matrix: &'a AxisMatrix,
    pub columns: Columns<'a, T>,
    pub panel: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for Along<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        match self.matrix.folding {
            Folding { reflects: true, shifts: true } => self.tiles::<V, true, true, false>(),
            Folding { reflects: true, shifts: false } => self.tiles::<V, true, false, false>(),
            Folding { reflects: false, shifts: true } if self.matrix.size == TILE => {
                self.tiles::<V, false, true, true>()
            }
            Folding { reflects: false, shifts: true } => self.tiles::<V, false, true, false>(),
            Folding { reflects: false, shifts: false } => self.tiles::<V, false, false, false>(),
        }
    }
}

impl<T: Real> Along<'_, T> {
    /// Takes four columns at once. `ONE_TILE` lets the loops of a 16-point axis unroll.
    #[inline(always)]
    fn tiles<V: Vector<Real = T>, const REFLECTS: bool, const SHIFTS: bool, const ONE_TILE: bool>(self) {
        let (job, folding) = (&self.columns, Folding { reflects: REFLECTS, shifts: SHIFTS });
        let size = if ONE_TILE { TILE } else { self.matrix.size };
        let (n, stride, images) = (job.view.length, job.view.inner, folding.images());
        let (entries, tiles) = (self.matrix.entries.get::<T>(), size.div_ceil(TILE));
        // The panel is [tile][matrix][column].
        let (sums, panel) = self.panel.as_chunks_mut::<4>().0.split_at_mut(images);
        let panel = &mut panel[..tiles * images];
        let (zero, scale) = (V::of(0.0), job.update.scale);
        let scales = [V::of(scale), V::of(scale * self.matrix.parity)];
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(4) {
            let (starts, count) = job.next::<4>(first, &mut cursor);
            for (t, panel) in panel.chunks_exact_mut(images).enumerate() {
                for c in 0..4 {
                    let mut values = [zero; 4];
                    for image in 0..images {
                        // SAFETY: `next` gave the start of a column, and the place of a tile's image is below n.
                        let value: V = unsafe { job.rows.read(starts[c] + folding.place(image, t, n) * stride) };
                        values[image] = if folding.is_reflected(image) { value.reversed() } else { value };
                    }
                    let folded = folding.butterflies(values);
                    for matrix in 0..images {
                        panel[matrix][c] = folded[matrix].lanes();
                    }
                }
            }
            for t in 0..tiles {
                let entries = &entries[t * images * size..][..images * size];
                // Two matrices side by side where the registers allow, to keep the multipliers busy. The count is
                // hidden, as an unrolled loop would spill sums from within the products.
                if V::BLOCK > 1 && images > 1 {
                    for pair in 0..self.matrix.folding.images() / 2 {
                        products::<V, 2>(
                            &entries[2 * pair * size..],
                            size,
                            &panel[2 * pair..],
                            images,
                            &mut sums[2 * pair..],
                        );
                    }
                } else {
                    for matrix in 0..self.matrix.folding.images() {
                        products::<V, 1>(
                            &entries[matrix * size..],
                            size,
                            &panel[matrix..],
                            images,
                            &mut sums[matrix..],
                        );
                    }
                }
                // A tile in the middle of a half is its own reflection.
                let is_own_image = REFLECTS && size % TILE != 0 && t + 1 == tiles;
                for c in 0..count {
                    let mut values = [zero; 4];
                    for matrix in 0..images {
                        values[matrix] = V::load(&sums[matrix][c % 4]);
                    }
                    let values = folding.butterflies(values);
                    for image in 0..images {
                        let is_reflected = folding.is_reflected(image);
                        if !(is_reflected && is_own_image) {
                            let value = if is_reflected { values[image].reversed() } else { values[image] };
                            let index = starts[c % 4] + folding.place(image, t, n) * stride;
                            // SAFETY: as for the read above, and the column is one of the job's own.
                            unsafe { job.rows.write(index, value, scales[usize::from(is_reflected)], job.update.add) };
                        }
                    }
                }
            }
        }
    }
}

/// One tile of the products of M small matrices with four columns. The panel's tiles lie `stride` apart.
#[inline(always)]
fn products<V: Vector, const M: usize>(
    entries: &[Lanes<V::Real>],
    size: usize,
    panel: &[[Lanes<V::Real>; 4]],
    stride: usize,
    out: &mut [[Lanes<V::Real>; 4]],
) {
    let mut sums = [[V::of(0.0); 4]; M];
    assert!(entries.len() >= M * size && panel.len() >= (size - 1) / TILE * stride + M);
    // Half a tile at a time, as `size` is a multiple of that.
    for half in 0..size / HALF {
        for matrix in 0..M {
            // SAFETY: the lengths were checked above.
            let (entries, values) = unsafe {
                (entries.get_unchecked(matrix * size + half * HALF..), panel.get_unchecked(half / 2 * stride + matrix))
            };
            for k in 0..HALF {
                // SAFETY: as above.
                let column = V::load(unsafe { entries.get_unchecked(k) });
                for c in 0..4 {
                    sums[matrix][c] = sums[matrix][c].add_product(column, V::splat(values[c].0[half % 2 * HALF + k]));
                }
            }
        }
    }
    for (out, sums) in out[..M].iter_mut().zip(sums) {
        for c in 0..4 {
            out[c] = sums[c].lanes();
        }
    }
}
