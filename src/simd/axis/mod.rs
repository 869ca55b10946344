//! A spectral derivative along one axis, as a dense matrix product.
//!
//! The matrix commutes with a shift by half the axis, and up to a sign with a reflection. Each symmetry halves it:
//! sums and differences of a point's images meet a small matrix each. Up to a few hundred points this beats a
//! pair of FFTs, and it serves any size. A longer axis is a `circulant`, which takes the FFTs.

#![allow(unsafe_code)]

mod across;
mod along;
mod circulant;

use std::ops::Range;

use across::Across;
use along::Along;
use circulant::{ByTransforms, Circulant};

use super::combine::ROWS;
use super::storage::{Coefficients, Shared};
use super::{Arithmetic, Isa, Lanes, Real, Vector, with_scratch};
use crate::parallel::{Batch, Home, TILE, View, threads};

/// From this many points on, a pair of FFTs is faster than the dense product.
pub(crate) const LONG_AXIS: usize = 320;

/// The symmetries that an axis is folded by.
#[derive(Debug, Clone, Copy)]
pub(super) struct Folding {
    pub reflects: bool,
    pub shifts: bool,
}

impl Folding {
    #[inline(always)]
    pub const fn images(self) -> usize {
        (1 + self.reflects as usize) * (1 + self.shifts as usize)
    }

    #[inline(always)]
    pub const fn is_reflected(self, image: usize) -> bool {
        self.reflects && image % 2 == 1
    }

    /// Where an image of place j lies, among n places. `j` must be below n/2 if the axis is folded at all.
    #[inline(always)]
    pub const fn place(self, image: usize, j: usize, n: usize) -> usize {
        let is_shifted = self.shifts && 2 * image >= self.images();
        let j = if is_shifted { j + n / 2 } else { j };
        if self.is_reflected(image) { n - 1 - j } else { j }
    }

    /// The sums and differences of the images: a Hadamard transform, which is its own inverse but for a factor.
    #[inline(always)]
    pub fn butterflies<V: Arithmetic>(self, [a, b, c, d]: [V; 4]) -> [V; 4] {
        match self.images() {
            1 => [a; 4],
            2 => [a.add(b), a.sub(b), a, a],
            _ => {
                let [a, b, c, d] = [a.add(b), a.sub(b), c.add(d), c.sub(d)];
                [a.add(c), b.add(d), a.sub(c), b.sub(d)]
            }
        }
    }
}

/// A circulant matrix that is even or odd under reflection.
pub(crate) struct AxisMatrix {
    points: usize,
    /// The columns of each small matrix.
    pub(super) size: usize,
    pub(super) parity: f64,
    pub(super) folding: Folding,
    along_lanes: bool,
    /// The small matrices, as [block of rows][matrix][column][row]. Along the lanes a block is a tile.
    pub(super) entries: Coefficients,
    /// On a long axis this takes the place of the small matrices.
    pub(super) long: Option<Circulant>,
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

impl AxisMatrix {
    /// D_ij = stencil[(i − j) mod n], with stencil[−j] = parity · stencil[j].
    pub fn new(stencil: &[f64], parity: f64, along_lanes: bool) -> Self {
        let n = stencil.len();
        // Along the lanes, the images of a tile must be tiles.
        let folding = match along_lanes {
            true => Folding { reflects: n.is_multiple_of(TILE) && n > 2 * TILE, shifts: n.is_multiple_of(2 * TILE) },
            false => Folding { reflects: true, shifts: n.is_multiple_of(4) },
        };
        if n >= LONG_AXIS {
            let long = Some(Circulant::new(stencil, parity, along_lanes));
            return Self { points: n, size: n, parity, folding, along_lanes, entries: Coefficients::new(&[]), long };
        }
        let images = folding.images();
        let size = n.div_ceil(images).next_multiple_of(if along_lanes { along::HALF } else { 1 });
        let entry = |matrix: usize, i: usize, j: usize| {
            let term = |image: usize| {
                let sign = if (matrix & image).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
                sign * stencil[(i + n - folding.place(image, j, n)) % n]
            };
            // The middle of an odd axis is its own image.
            let copies = if folding.reflects && 2 * j + 1 == n { 2 * images } else { images };
            if i < n && j < n { (0..images).map(term).sum::<f64>() / copies as f64 } else { 0.0 }
        };
        let (rows, mut entries) = (if along_lanes { TILE } else { ROWS }, Vec::new());
        for first in (0..size).step_by(rows) {
            for matrix in 0..images {
                entries.extend((0..size).flat_map(|j| (first..first + rows).map(move |i| entry(matrix, i, j))));
            }
        }
        Self { points: n, size, parity, folding, along_lanes, entries: Coefficients::new(&entries), long: None }
    }

    /// Applies the matrix to every column, on all of this rank's threads.
    pub fn apply<T: Real>(&self, isa: Isa, view: View, input: &[Lanes<T>], output: &mut [Lanes<T>], update: Update) {
        self.share_out(isa, self.checked(view, input, output, update));
    }

    /// The same for a batch of a transpose: result = scale · D input.
    pub fn apply_to_batch<T: Real>(&self, isa: Isa, batch: Batch<Lanes<T>>, scale: f64) {
        let mut all = self.checked(batch.view, batch.input, batch.result, Update { scale, add: false });
        if let Some(Home { rows, stride, input, output }) = batch.home {
            let reach = (rows.len() - 1) * stride + batch.view.inner;
            assert!(!self.along_lanes && batch.view.outer == 1 && input.len().min(output.len()) >= reach);
            all.home = (rows, Rows { input, output: Shared(output.as_mut_ptr()), stride });
        }
        self.share_out(isa, all);
    }

    /// output = scale · D input, on the calling thread alone.
    pub fn apply_here<T: Real>(&self, isa: Isa, view: View, input: &[Lanes<T>], output: &mut [Lanes<T>], scale: f64) {
        self.run(isa, self.checked(view, input, output, Update { scale, add: false }));
    }

    fn share_out<T: Real>(&self, isa: Isa, all: Columns<T>) {
        threads::for_ranges(all.columns.end.div_ceil(4), all.view.size() * TILE, |fours| {
            let columns = 4 * fours.start..(4 * fours.end).min(all.columns.end);
            self.run(isa, Columns { columns, ..all.clone() });
        });
    }

    /// The kernels' unchecked indexing rests on these sizes.
    fn checked<'a, T: Real>(
        &self,
        view: View,
        input: &'a [Lanes<T>],
        output: &'a mut [Lanes<T>],
        update: Update,
    ) -> Columns<'a, T> {
        let length = if self.along_lanes { self.points.div_ceil(TILE) } else { self.points };
        assert!(view.length == length && input.len() == view.size() && output.len() == view.size());
        let rows = Rows { input, output: Shared(output.as_mut_ptr()), stride: view.inner };
        Columns { view, columns: 0..view.columns(), rows, home: (0..0, rows), update }
    }

    fn run<T: Real>(&self, isa: Isa, columns: Columns<T>) {
        let width = if self.along_lanes { 4 } else { across::RUN };
        with_scratch(width * (columns.view.length + 4 * ROWS + 1), |panel| match &self.long {
            Some(matrix) => isa.run(ByTransforms { matrix, columns, panel }),
            None if self.along_lanes => isa.run(Along { matrix: self, columns, panel }),
            None => isa.run(Across { matrix: self, columns, panel }),
        });
    }
}

/// The columns of an array that one call of a kernel works on.
#[derive(Clone)]
pub(super) struct Columns<'a, T> {
    pub view: View,
    pub columns: Range<usize>,
    pub rows: Rows<'a, T>,
    /// The rows that lie in other arrays.
    home: (Range<usize>, Rows<'a, T>),
    pub update: Update,
}

/// The input and the output, from some row on.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, T> {
    input: &'a [Lanes<T>],
    output: Shared<T>,
    stride: usize,
}

impl<'a, T: Real> Columns<'a, T> {
    /// The arrays that hold a row, from that row on.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Rows<'a, T> {
        let (rows, row) =
            if self.home.0.contains(&row) { (self.home.1, row - self.home.0.start) } else { (self.rows, row) };
        let offset = row * rows.stride;
        Rows { input: &rows.input[offset..], output: Shared(rows.output.0.wrapping_add(offset)), ..rows }
    }

    /// The starts of the next C columns, and how many of them are real. The last is repeated to fill up.
    #[inline(always)]
    pub fn next<const C: usize>(&self, first: usize, cursor: &mut (usize, usize)) -> ([usize; C], usize) {
        let count = C.min(self.columns.end - first);
        let (mut starts, mut last) = ([0; C], 0);
        for (c, start) in starts.iter_mut().enumerate() {
            if c < count {
                last = cursor.0 + cursor.1;
                cursor.1 += 1;
                if cursor.1 == self.view.inner {
                    *cursor = (cursor.0 + self.view.length * self.view.inner, 0);
                }
            }
            *start = last;
        }
        (starts, count)
    }

    #[inline(always)]
    pub fn cursor(&self) -> (usize, usize) {
        let inner = self.columns.start % self.view.inner;
        (self.view.start(self.columns.start) - inner, inner)
    }
}

impl<T: Real> Rows<'_, T> {
    /// # Safety
    /// `index` must be the start of a column of these rows plus a whole number of rows, and lie within the view.
    #[inline(always)]
    pub unsafe fn read<V: Vector<Real = T>>(&self, index: usize) -> V {
        debug_assert!(index < self.input.len());
        // SAFETY: the index lies within the view, and `checked` saw that the array is as long as that.
        V::load(unsafe { self.input.get_unchecked(index) })
    }

    /// # Safety
    /// As for `read`, and the column must be one of those that this call of the kernel was given.
    #[inline(always)]
    pub unsafe fn write<V: Vector<Real = T>>(&self, index: usize, value: V, scale: V, add: bool) {
        debug_assert!(index < self.input.len());
        // SAFETY: as in `read`, and the column is this thread's own.
        let target = unsafe { &mut *self.output.0.add(index) };
        *target = if add { V::load(target).add_product(value, scale) } else { value.mul(scale) }.lanes();
    }

    /// # Safety
    /// As for `write`.
    #[inline(always)]
    pub unsafe fn set<V: Vector<Real = T>>(&self, index: usize, value: V) {
        debug_assert!(index < self.input.len());
        // SAFETY: as in `write`.
        unsafe { self.output.0.add(index).write(value.lanes()) };
    }

    /// Asks for an entry of both arrays, which may lie beyond them.
    #[inline(always)]
    pub fn prefetch<V: Vector>(&self, index: usize) {
        V::prefetch(self.input.as_ptr().wrapping_add(index));
        V::prefetch(self.output.0.wrapping_add(index));
    }
}

#[test]
fn every_folding_matches_the_whole_matrix() {
    const INNER: usize = 11;
    let cases = (2..=33).chain([LONG_AXIS, LONG_AXIS + 3]).flat_map(|n| [-1.0, 1.0].map(|parity| (n, parity)));
    for ((n, parity), isa) in cases.flat_map(|case| Isa::available().into_iter().map(move |isa| (case, isa))) {
        let stencil: Vec<f64> = (0..n).map(|j| (j as f64).sin() + parity * (((n - j) % n) as f64).sin()).collect();
        for (along_lanes, add) in [(false, false), (false, true), (true, false), (true, true)] {
            let view = View { outer: 1, length: if along_lanes { n.div_ceil(TILE) } else { n }, inner: INNER };
            let place = |point: usize, column: usize| match along_lanes {
                true => (point / TILE * INNER + column, point % TILE),
                false => (point * INNER + column, column % TILE),
            };
            let value = |point: usize, column: usize| ((point * point + 7 * column) as f64).cos();
            let points = || (0..n).flat_map(|point| (0..INNER).map(move |column| (point, column)));
            let (mut input, mut output) =
                (vec![Lanes([0.0; TILE]); view.size()], vec![Lanes([1.0; TILE]); view.size()]);
            for (point, column) in points() {
                let (entry, lane) = place(point, column);
                input[entry].0[lane] = value(point, column);
            }
            let matrix = AxisMatrix::new(&stencil, parity, along_lanes);
            matrix.apply(isa, view, &input, &mut output, Update { scale: 0.7, add });
            for (point, column) in points() {
                let product: f64 = (0..n).map(|j| stencil[(point + n - j) % n] * value(j, column)).sum();
                let (entry, lane) = place(point, column);
                let error = output[entry].0[lane] - 0.7 * product - f64::from(add);
                assert!(error.abs() < 1e-12, "{n} points, parity {parity}, along {along_lanes}, add {add}");
            }
        }
    }
}
