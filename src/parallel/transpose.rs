//! Makes a distributed axis local: the ranks along it trade their pieces of all columns for whole columns.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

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

/// Memory that is aligned for any vector.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct CacheLine([u8; 64]);

/// The first `length` items of a buffer, which grows to hold them.
fn items<T: Pod>(buffer: &mut Vec<CacheLine>, length: usize) -> &mut [T] {
    let lines = (length * size_of::<T>()).div_ceil(size_of::<CacheLine>());
    if buffer.len() < lines.max(1) {
        buffer.resize(lines.max(1), CacheLine::zeroed());
    }
    &mut cast_slice_mut(buffer)[..length]
}

/// Buffers for transposes. Columns travel in batches that fit the cache, which also keeps MPI's counts small.
#[derive(Default)]
pub(crate) struct Transpose {
    buffers: [Vec<CacheLine>; 3],
    /// The [counts, offsets] of each rank's part, among the packed pieces and among the whole columns.
    layouts: [[Vec<i32>; 2]; 2],
}

const BATCH_BYTES: usize = 256 << 10;
const MESSAGE_BYTES: usize = 32 << 10;

impl Transpose {
    /// Calls `work(view, first column, input, result)` on whole columns of `input` (of `output`, if there is
    /// none), then `merge(part of output, its result)`.
    pub fn apply<T: Pod>(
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
            let whole_view = View { outer: 1, length: line.length(), inner: width };
            let own = line.rows[me].start * width;
            self.lay_out::<T>(line, width, |rank| block(rank)..block(rank) + columns(rank).len() * view.length);
            let ([packed, whole, result], [packed_layout, whole_layout]) = (&mut self.buffers, &self.layouts);
            let packed = items::<T>(packed, count * view.length);
            let [whole, result] = [whole, result].map(|buffer| items::<T>(buffer, whole_view.size()));
            meter::time(Part::Transposes, || {
                let source = input.unwrap_or(output);
                for rank in 0..ranks {
                    let target = if rank == me { &mut whole[own..] } else { &mut packed[block(rank)..] };
                    view.runs(columns(rank), |from, to| target[to].copy_from_slice(&source[from]));
                }
                line.comm.exchange(cast_slice(packed), packed_layout, cast_slice_mut(whole), whole_layout);
            });
            if width > 0 {
                work(whole_view, columns(me).start, whole, result);
            }
            meter::time(Part::Transposes, || {
                line.comm.exchange(cast_slice(result), whole_layout, cast_slice_mut(packed), packed_layout);
                for rank in 0..ranks {
                    let source = if rank == me { &result[own..] } else { &packed[block(rank)..] };
                    view.runs(columns(rank), |to, from| merge(&mut output[to], &source[from]));
                }
            });
        }
    }

    fn lay_out<T>(&mut self, line: &Line, width: usize, block: impl Fn(usize) -> Range<usize>) {
        let doubles = |items: usize| i32::try_from(items * size_of::<T>() / 8).expect("batches are small");
        self.layouts.iter_mut().flatten().for_each(Vec::clear);
        for (rank, rows) in line.rows.iter().enumerate() {
            for (layout, span) in self.layouts.iter_mut().zip([block(rank), rows.start * width..rows.end * width]) {
                // A rank copies its own part directly.
                layout[0].push(if rank == line.comm.rank() { 0 } else { doubles(span.len()) });
                layout[1].push(doubles(span.start));
            }
        }
    }
}
