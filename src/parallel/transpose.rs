//! Makes a distributed axis local: the ranks along it trade their pieces of all columns for whole columns.

use std::ops::Range;

use bytemuck::Pod;

use super::Comm;
use super::decomposition::share;
use super::meter::{self, Part};

/// An array seen as [outer][length][inner]. A column is one (outer, inner) pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct View {
    pub outer: usize,
    pub length: usize,
    pub inner: usize,
}

impl View {
    pub fn along(shape: &[usize], axis: usize, batch: usize) -> Self {
        let inner = shape[axis + 1..].iter().product::<usize>() * batch;
        Self { outer: shape[..axis].iter().product(), length: shape[axis], inner }
    }

    pub fn columns(&self) -> usize {
        self.outer * self.inner
    }

    pub fn size(&self) -> usize {
        self.columns() * self.length
    }

    /// Where `column` starts; its next entry is `inner` further on.
    #[inline(always)]
    pub fn start(&self, column: usize) -> usize {
        column / self.inner * self.length * self.inner + column % self.inner
    }

    /// Calls `copy(in the array, in a packed [length][columns] block)` for each contiguous run.
    fn runs(&self, columns: Range<usize>, mut copy: impl FnMut(Range<usize>, Range<usize>)) {
        let mut column = columns.start;
        while column < columns.end {
            let run = (self.inner - column % self.inner).min(columns.end - column);
            let start = self.start(column);
            for row in 0..self.length {
                let (array, block) = (start + row * self.inner, row * columns.len() + column - columns.start);
                copy(array..array + run, block..block + run);
            }
            column += run;
        }
    }
}

/// The ranks along one axis, and the rows of it that each holds.
#[derive(Clone)]
pub(crate) struct Line {
    pub comm: Comm,
    pub rows: Vec<Range<usize>>,
}

impl Line {
    pub fn is_local(&self) -> bool {
        self.comm.size() == 1
    }

    pub fn length(&self) -> usize {
        self.rows.last().map_or(0, |rows| rows.end)
    }
}

/// Buffers for transposes. Columns travel in batches that fit the cache, which also keeps MPI's counts small.
#[derive(Default)]
pub(crate) struct Transpose<T> {
    packed: Vec<T>,
    whole: Vec<T>,
    result: Vec<T>,
    packed_layout: [Vec<i32>; 2],
    whole_layout: [Vec<i32>; 2],
}

const BATCH_BYTES: usize = 256 << 10;
const MESSAGE_BYTES: usize = 32 << 10;

impl<T: Pod> Transpose<T> {
    /// Calls `work(view, first column, input, result)` on whole columns of `input` (of `output`, if there is
    /// none), then `merge(part of output, its result)`.
    pub fn apply(
        &mut self,
        line: &Line,
        view: View,
        (input, output): (Option<&[T]>, &mut [T]),
        mut work: impl FnMut(View, usize, &mut [T], &mut [T]),
        merge: impl Fn(&mut [T], &[T]),
    ) {
        let (ranks, me) = (line.comm.size(), line.comm.rank());
        let bytes = BATCH_BYTES.max(MESSAGE_BYTES * ranks);
        let batch = ranks * (bytes / (size_of::<T>() * line.length())).next_multiple_of(8).max(8);
        for first in (0..view.columns()).step_by(batch) {
            let count = batch.min(view.columns() - first);
            let columns = |rank: usize| {
                let part = share(count, ranks, rank);
                first + part.start..first + part.end
            };
            let block = |rank: usize| (columns(rank).start - first) * view.length;
            let width = columns(me).len();
            let whole = View { outer: 1, length: line.length(), inner: width };
            let own = line.rows[me].start * width;
            meter::time(Part::Transposes, || {
                self.prepare(line, whole.size(), count * view.length, width, |rank| {
                    block(rank)..block(rank) + columns(rank).len() * view.length
                });
                let source = input.unwrap_or(output);
                for rank in 0..ranks {
                    let target = if rank == me { &mut self.whole[own..] } else { &mut self.packed[block(rank)..] };
                    view.runs(columns(rank), |from, to| target[to].copy_from_slice(&source[from]));
                }
                let (send, receive) = (bytemuck::cast_slice(&self.packed), bytemuck::cast_slice_mut(&mut self.whole));
                line.comm.exchange(send, &self.packed_layout, receive, &self.whole_layout);
            });
            if width > 0 {
                work(whole, columns(me).start, &mut self.whole[..whole.size()], &mut self.result[..whole.size()]);
            }
            meter::time(Part::Transposes, || {
                let (send, receive) = (bytemuck::cast_slice(&self.result), bytemuck::cast_slice_mut(&mut self.packed));
                line.comm.exchange(send, &self.whole_layout, receive, &self.packed_layout);
                for rank in 0..ranks {
                    let source = if rank == me { &self.result[own..] } else { &self.packed[block(rank)..] };
                    view.runs(columns(rank), |to, from| merge(&mut output[to], &source[from]));
                }
            });
        }
    }

    fn prepare(
        &mut self,
        line: &Line,
        whole: usize,
        packed: usize,
        width: usize,
        block: impl Fn(usize) -> Range<usize>,
    ) {
        for (buffer, size) in [(&mut self.packed, packed), (&mut self.whole, whole), (&mut self.result, whole)] {
            if buffer.len() < size.max(1) {
                buffer.resize(size.max(1), T::zeroed());
            }
        }
        let doubles = |items: usize| i32::try_from(items * size_of::<T>() / 8).expect("batches are small");
        self.packed_layout.iter_mut().chain(&mut self.whole_layout).for_each(Vec::clear);
        for (rank, rows) in line.rows.iter().enumerate() {
            let spans = [block(rank), rows.start * width..rows.end * width];
            for (layout, span) in [&mut self.packed_layout, &mut self.whole_layout].into_iter().zip(spans) {
                // A rank copies its own part directly.
                layout[0].push(if rank == line.comm.rank() { 0 } else { doubles(span.len()) });
                layout[1].push(doubles(span.start));
            }
        }
    }
}
