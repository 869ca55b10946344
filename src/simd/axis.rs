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
    /// For the axis along the lanes, stored [column][tile].
    Tiled { points: usize, columns: Vec<Lanes> },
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
            let column = |j| (0..n.div_ceil(TILE)).map(move |t| Lanes(std::array::from_fn(|i| entry(t * TILE + i, j))));
            return Self::Tiled { points: n, columns: (0..n).flat_map(column).collect() };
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
            Self::Tiled { points, .. } => points.div_ceil(TILE),
        };
        assert!(view.length == length && input.len() == view.size() && output.len() == view.size());
        Shared(output.as_mut_ptr())
    }

    fn run(&self, isa: Isa, columns: Columns) {
        match self {
            Self::Folded { points, parity, even, odd } => with_scratch(4 * (points + 1), |panel| {
                isa.run(Folded { columns, parity: *parity, even, odd, panel });
            }),
            Self::Tiled { points, columns: matrix } => isa.run(Tiled { columns, points: *points, matrix }),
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
    fn write<V: Vector>(&self, index: usize, value: V, scale: V) {
        debug_assert!(index < self.input.len());
        // SAFETY: as in `read`, and the column is this thread's own.
        let target = unsafe { &mut *self.output.0.add(index) };
        *target = if self.update.add { V::load(target).add_product(value, scale) } else { value.mul(scale) }.lanes();
    }
}

struct Folded<'a> {
    columns: Columns<'a>,
    parity: f64,
    even: &'a [[f64; ROWS]],
    odd: &'a [[f64; ROWS]],
    panel: &'a mut [Lanes],
}

/// How far ahead, in entries, a column is prefetched. The rows are too many for the hardware to follow.
const AHEAD: usize = 8;

impl Kernel for Folded<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        if V::ROOMY { self.blocks::<V, 4>() } else { self.blocks::<V, 1>() }
    }
}

impl Folded<'_> {
    #[inline(always)]
    fn blocks<V: Vector, const C: usize>(self) {
        let job = &self.columns;
        let (n, stride) = (job.view.length, job.view.inner);
        let half = n.div_ceil(2);
        let (sums, differences) = self.panel.as_chunks_mut::<C>().0[..2 * half].split_at_mut(half);
        let scales = [V::splat(job.update.scale), V::splat(job.update.scale * self.parity)];
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(C) {
            let (starts, count) = job.next::<C>(first, &mut cursor);
            for j in 0..half {
                for c in 0..C {
                    let top = V::load(job.read(starts[c] + j * stride));
                    let bottom = V::load(job.read(starts[c] + (n - 1 - j) * stride));
                    sums[j][c] = top.add(bottom).lanes();
                    differences[j][c] = top.sub(bottom).lanes();
                }
            }
            for (block, (even, odd)) in self.even.chunks_exact(half).zip(self.odd.chunks_exact(half)).enumerate() {
                let even = product::<V, C>(even, sums, [[V::splat(0.0); C]; ROWS]);
                let odd = product::<V, C>(odd, differences, [[V::splat(0.0); C]; ROWS]);
                for r in 0..ROWS {
                    let i = block * ROWS + r;
                    for c in 0..C {
                        if i < half && c < count {
                            let (top, bottom) = (starts[c] + i * stride, starts[c] + (n - 1 - i) * stride);
                            for index in [top, bottom] {
                                V::prefetch(job.input.as_ptr().wrapping_add(index + AHEAD));
                                V::prefetch(job.output.0.wrapping_add(index + AHEAD));
                            }
                            job.write(top, even[r][c].add(odd[r][c]), scales[0]);
                            if bottom != top {
                                job.write(bottom, even[r][c].sub(odd[r][c]), scales[1]);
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
    points: usize,
    matrix: &'a [Lanes],
}

impl Kernel for Tiled<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let job = &self.columns;
        let mut cursor = job.cursor();
        for first in job.columns.clone().step_by(4) {
            let (starts, count) = job.next::<4>(first, &mut cursor);
            let mut tile = 0;
            while tile < job.view.length {
                tile += match if V::ROOMY { job.view.length - tile } else { 1 } {
                    1 => self.block::<V, 1>(starts, count, tile),
                    2 => self.block::<V, 2>(starts, count, tile),
                    3 | 5 | 6 => self.block::<V, 3>(starts, count, tile),
                    _ => self.block::<V, 4>(starts, count, tile),
                };
            }
        }
    }
}

impl Tiled<'_> {
    /// Computes T tiles of four columns, and returns T.
    #[inline(always)]
    fn block<V: Vector, const T: usize>(&self, starts: [usize; 4], count: usize, tile: usize) -> usize {
        let job = &self.columns;
        let (tiles, stride) = (job.view.length, job.view.inner);
        let mut sums = [[V::splat(0.0); 4]; T];
        for source in 0..tiles {
            let mut values = [&Lanes::ZERO; 4];
            for c in 0..4 {
                values[c] = job.read(starts[c] + source * stride);
            }
            for lane in 0..TILE.min(self.points - source * TILE) {
                for t in 0..T {
                    // SAFETY: the matrix has `tiles` entries for each point, and `run` keeps tile + T ≤ tiles.
                    let column =
                        V::load(unsafe { self.matrix.get_unchecked((source * TILE + lane) * tiles + tile + t) });
                    for c in 0..4 {
                        sums[t][c] = sums[t][c].add_product(column, V::splat(values[c].0[lane]));
                    }
                }
            }
        }
        for t in 0..T {
            for c in 0..4 {
                if c < count {
                    job.write(starts[c] + (tile + t) * stride, sums[t][c], V::splat(job.update.scale));
                }
            }
        }
        T
    }
}
