//! A spectral derivative along one axis, as a dense matrix product.
//!
//! Up to a few hundred points this beats a pair of FFTs, and it is as fast at 28 or 29 points as at 32.

#![allow(unsafe_code, clippy::needless_range_loop)]

use std::ops::Range;

use super::combine::{ROWS, product};
use super::{Isa, Kernel, Lanes, Vector, with_scratch};
use crate::parallel::{TILE, View, threads};

/// A circulant matrix that is even or odd under reflection.
pub(crate) enum AxisMatrix {
    /// For an axis across the lanes. Reflection splits it into two half-size matrices, stored [row block][column].
    Folded { points: usize, parity: f64, even: Vec<[f64; ROWS]>, odd: Vec<[f64; ROWS]> },
    /// For the axis along the lanes, stored [tile][column]. Where each half of the axis fills whole tiles, a shift
    /// by half splits it into two matrices of half the points.
    Tiled { points: usize, matrices: Vec<Vec<Lanes>> },
}

/// out = scale · D input, plus the old out if `add`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Update {
    pub scale: f64,
    pub add: bool,
}

impl Update {
    pub const SET: Self = Self { scale: 1.0, add: false };
}

/// An output array that threads write in disjoint columns.
#[derive(Clone, Copy)]
pub(super) struct Shared(pub *mut Lanes);

// SAFETY: each thread of a kernel writes only its own columns, and the array is borrowed for the whole call.
unsafe impl Sync for Shared {}

impl AxisMatrix {
    /// D_ij = stencil[(i − j) mod n], with stencil[−j] = parity · stencil[j].
    pub fn new(stencil: &[f64], parity: f64, along_lanes: bool) -> Self {
        let n = stencil.len();
        let entry = |i: usize, j: usize| if i < n { stencil[(i + n - j) % n] } else { 0.0 };
        if along_lanes {
            let (points, signs) = if n.is_multiple_of(2 * TILE) { (n / 2, &[1.0, -1.0][..]) } else { (n, &[0.0][..]) };
            let padded = points.next_multiple_of(TILE);
            let matrix = |sign: &f64| {
                let part = |i: usize, j: usize| {
                    if j < points {
                        (entry(i, j) + sign * entry(i, (j + points) % n)) / signs.len() as f64
                    } else {
                        0.0
                    }
                };
                let tile = |i: usize| (0..padded).map(move |j| Lanes(std::array::from_fn(|lane| part(i + lane, j))));
                (0..padded).step_by(TILE).flat_map(tile).collect()
            };
            return Self::Tiled { points, matrices: signs.iter().map(matrix).collect() };
        }
        let half = n.div_ceil(2);
        let fold = |sign: f64| {
            let weight = |j: usize| if 2 * j + 1 == n { 0.25 } else { 0.5 };
            let rows = |i: usize, j: usize| {
                std::array::from_fn(|r| weight(j) * (entry(i + r, j) + sign * entry(i + r, n - 1 - j)))
            };
            (0..half).step_by(ROWS).flat_map(|i| (0..half).map(move |j| rows(i, j))).collect()
        };
        Self::Folded { points: n, parity, even: fold(1.0), odd: fold(-1.0) }
    }

    /// Applies the matrix to every column, on all of this rank's threads.
    pub fn apply(&self, isa: Isa, view: View, input: &[Lanes], output: &mut [Lanes], update: Update) {
        let output = self.checked(view, input, output);
        threads::for_ranges(view.columns().div_ceil(4), view.size() * TILE, |fours| {
            let columns = 4 * fours.start..(4 * fours.end).min(view.columns());
            self.run(isa, Columns { view, columns, input, output, update });
        });
    }

    /// The same on the calling thread alone.
    pub fn apply_here(&self, isa: Isa, view: View, input: &[Lanes], output: &mut [Lanes]) {
        let output = self.checked(view, input, output);
        self.run(isa, Columns { view, columns: 0..view.columns(), input, output, update: Update::SET });
    }

    /// The kernels' unchecked indexing rests on these sizes.
    fn checked(&self, view: View, input: &[Lanes], output: &mut [Lanes]) -> Shared {
        let length = match self {
            Self::Folded { points, .. } => *points,
            Self::Tiled { points, matrices } => matrices.len() * points.div_ceil(TILE),
        };
        assert!(view.length == length && input.len() == view.size() && output.len() == view.size());
        Shared(output.as_mut_ptr())
    }

    fn run(&self, isa: Isa, columns: Columns) {
        match self {
            Self::Folded { points, parity, even, odd } => with_scratch(RUN * (points + 2), |panel| {
                isa.run(Folded { columns, parity: *parity, even, odd, panel });
            }),
            Self::Tiled { points, matrices } => with_scratch(4 * columns.view.length, |panel| {
                isa.run(Tiled { columns, points: *points, matrices, panel: panel.as_chunks_mut().0 });
            }),
        }
    }
}

struct Columns<'a> {
    view: View,
    columns: Range<usize>,
    input: &'a [Lanes],
    output: Shared,
    update: Update,
}

impl Columns<'_> {
    /// The starts of the next C columns, and how many of them are real. The last is repeated to fill up.
    #[inline(always)]
    fn next<const C: usize>(&self, first: usize, cursor: &mut (usize, usize)) -> ([usize; C], usize) {
        let count = C.min(self.columns.end - first);
        let mut starts = [0; C];
        for c in 0..C {
            if c >= count {
                starts[c] = starts[count - 1];
                continue;
            }
            starts[c] = cursor.0 + cursor.1;
            cursor.1 += 1;
            if cursor.1 == self.view.inner {
                *cursor = (cursor.0 + self.view.length * self.view.inner, 0);
            }
        }
        (starts, count)
    }

    #[inline(always)]
    fn cursor(&self) -> (usize, usize) {
        let inner = self.columns.start % self.view.inner;
        (self.view.start(self.columns.start) - inner, inner)
    }

    #[inline(always)]
    fn read(&self, index: usize) -> &Lanes {
        debug_assert!(index < self.input.len());
        // SAFETY: callers pass a column's start plus a row below `view.length`; `checked` saw the size.
        unsafe { self.input.get_unchecked(index) }
    }

    #[inline(always)]
    fn write<V: Vector>(&self, index: usize, value: V, scale: V, add: bool) {
        debug_assert!(index < self.input.len());
        // SAFETY: as in `read`, and the column is this thread's own.
        let target = unsafe { &mut *self.output.0.add(index) };
        *target = if add { V::load(target).add_product(value, scale) } else { value.mul(scale) }.lanes();
    }
}

struct Folded<'a> {
    columns: Columns<'a>,
    parity: f64,
    even: &'a [[f64; ROWS]],
    odd: &'a [[f64; ROWS]],
    panel: &'a mut [Lanes],
}

/// Columns folded at a time. The rows lie a power of two apart, in the same cache sets, so each is read in a
/// long run and then left alone.
const RUN: usize = 32;

impl Kernel for Folded<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        match (V::ROOMY, self.columns.update.add) {
            (true, true) => self.blocks::<V, 4, true>(),
            (true, false) => self.blocks::<V, 4, false>(),
            (false, true) => self.blocks::<V, 1, true>(),
            (false, false) => self.blocks::<V, 1, false>(),
        }
    }
}

impl Folded<'_> {
    #[inline(always)]
    fn blocks<V: Vector, const C: usize, const ADD: bool>(self) {
        let job = &self.columns;
        let (n, stride) = (job.view.length, job.view.inner);
        let half = n.div_ceil(2);
        // For each C columns: the sums of mirrored rows, their differences, and a gap that spreads the cache sets.
        let (panel, size) = (self.panel.as_chunks_mut::<C>().0, 2 * half + 1);
        let scales = [V::splat(job.update.scale), V::splat(job.update.scale * self.parity)];
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(RUN) {
            let (starts, count) = job.next::<RUN>(first, &mut cursor);
            let groups = &starts.as_chunks::<C>().0[..count.div_ceil(C)];
            for j in 0..half {
                let (top, bottom) = (j * stride, (n - 1 - j) * stride);
                for (starts, panel) in groups.iter().zip(panel.chunks_exact_mut(size)) {
                    for c in 0..C {
                        V::prefetch(job.input.as_ptr().wrapping_add(starts[c] + top + stride));
                        V::prefetch(job.input.as_ptr().wrapping_add(starts[c] + bottom).wrapping_sub(stride));
                        let (top, bottom) = (V::load(job.read(starts[c] + top)), V::load(job.read(starts[c] + bottom)));
                        (panel[j][c], panel[half + j][c]) = (top.add(bottom).lanes(), top.sub(bottom).lanes());
                    }
                }
            }
            for (block, (even, odd)) in self.even.chunks_exact(half).zip(self.odd.chunks_exact(half)).enumerate() {
                for (group, (starts, panel)) in groups.iter().zip(panel.chunks_exact(size)).enumerate() {
                    let even = product::<V, C>(even, &panel[..half], [[V::splat(0.0); C]; ROWS]);
                    let odd = product::<V, C>(odd, &panel[half..2 * half], [[V::splat(0.0); C]; ROWS]);
                    for r in 0..ROWS {
                        let i = block * ROWS + r;
                        for c in 0..C {
                            if i < half && (C == 1 || group * C + c < count) {
                                let (top, bottom) = (starts[c] + i * stride, starts[c] + (n - 1 - i) * stride);
                                job.write(top, even[r][c].add(odd[r][c]), scales[0], ADD);
                                if bottom != top {
                                    job.write(bottom, even[r][c].sub(odd[r][c]), scales[1], ADD);
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

struct Tiled<'a> {
    columns: Columns<'a>,
    /// The points of each matrix: all of the axis, or half of it if there are two.
    points: usize,
    matrices: &'a [Vec<Lanes>],
    panel: &'a mut [[Lanes; 4]],
}

impl Kernel for Tiled<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (job, tiles) = (&self.columns, self.points.div_ceil(TILE));
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(4) {
            let (starts, count) = job.next::<4>(first, &mut cursor);
            for t in 0..tiles {
                for c in 0..4 {
                    let low = V::load(job.read(starts[c] + t * job.view.inner));
                    if self.matrices.len() == 1 {
                        self.panel[t][c] = low.lanes();
                    } else {
                        let high = V::load(job.read(starts[c] + (tiles + t) * job.view.inner));
                        (self.panel[t][c], self.panel[tiles + t][c]) = (low.add(high).lanes(), low.sub(high).lanes());
                    }
                }
            }
            let mut tile = 0;
            while tile < tiles {
                tile += match if V::ROOMY { tiles - tile } else { 1 } {
                    1 => self.block::<V, 1>(starts, count, tile),
                    3 => self.block::<V, 3>(starts, count, tile),
                    _ => self.block::<V, 2>(starts, count, tile),
                };
            }
        }
    }
}

impl Tiled<'_> {
    /// T tiles of one matrix's product with four columns.
    #[inline(always)]
    fn product<V: Vector, const T: usize>(&self, part: usize, tile: usize) -> [[V; 4]; T] {
        let (matrix, tiles) = (&self.matrices[part][..], self.points.div_ceil(TILE));
        let mut sums = [[V::splat(0.0); 4]; T];
        for (source, values) in self.panel[part * tiles..][..tiles].iter().enumerate() {
            // The matrix has zeros for the lanes beyond the mesh, so this loop has a fixed length.
            for lane in 0..TILE {
                for t in 0..T {
                    // SAFETY: the matrix has `tiles` entries for each lane of each tile, and tile + T ≤ tiles.
                    let column = V::load(unsafe { matrix.get_unchecked(((tile + t) * tiles + source) * TILE + lane) });
                    for c in 0..4 {
                        sums[t][c] = sums[t][c].add_product(column, V::splat(values[c].0[lane]));
                    }
                }
            }
        }
        sums
    }

    /// Writes T tiles of four columns, in each half if there are two. Returns T.
    #[inline(always)]
    fn block<V: Vector, const T: usize>(&self, starts: [usize; 4], count: usize, tile: usize) -> usize {
        let (job, is_split) = (&self.columns, self.matrices.len() == 2);
        let (scale, add, stride) = (V::splat(job.update.scale), job.update.add, job.view.inner);
        let periodic = self.product::<V, T>(0, tile);
        let alternating = if is_split { self.product::<V, T>(1, tile) } else { periodic };
        for t in 0..T {
            for c in 0..4 {
                let index = starts[c] + (tile + t) * stride;
                if c < count && is_split {
                    job.write(index, periodic[t][c].add(alternating[t][c]), scale, add);
                    job.write(index + self.points / TILE * stride, periodic[t][c].sub(alternating[t][c]), scale, add);
                } else if c < count {
                    job.write(index, periodic[t][c], scale, add);
                }
            }
        }
        T
    }
}
