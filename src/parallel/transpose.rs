//! Makes a distributed axis local: the ranks along it trade their pieces of all columns for whole columns.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::board::{Board, SLOT_BYTES};
use super::decomposition::share;
use super::meter::{self, Part};
use super::{Comm, View};

/// The ranks along one axis, and the rows of it that each holds.
#[derive(Clone)]
pub(crate) struct MeshLine {
    pub comm: Comm,
    pub rows: Vec<Range<usize>>,
    board: Option<Rc<RefCell<Board>>>,
}

impl MeshLine {
    pub fn new(comm: Comm, rows: Vec<Range<usize>>) -> Self {
        Self { board: Board::open(&comm).map(|board| Rc::new(RefCell::new(board))), comm, rows }
    }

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
pub(super) fn items<T: Pod>(buffer: &mut Vec<CacheLine>, length: usize) -> &mut [T] {
    let lines = (length * size_of::<T>()).div_ceil(size_of::<CacheLine>());
    if buffer.len() < lines.max(1) {
        // Growing by itself it could double, and unused room counts against `ulimit -v`.
        buffer.reserve_exact(lines.max(1) - buffer.len());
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

const MESSAGE_BYTES: usize = 32 << 10;

/// Whole columns for a rank to work on: `result` is to be made from `input`.
pub(crate) struct Batch<'a, T> {
    pub view: View,
    /// The number of the first column.
    pub first: usize,
    pub input: &'a mut [T],
    pub result: &'a mut [T],
    pub home: Option<Home<'a, T>>,
}

/// Rows that stayed in the rank's own arrays. These begin at the batch's first column, with rows `stride` apart.
pub(crate) struct Home<'a, T> {
    pub rows: Range<usize>,
    pub stride: usize,
    pub input: &'a [T],
    pub output: &'a mut [T],
}

/// The rank's own arrays.
pub(crate) enum Arrays<'a, T> {
    InPlace(&'a mut [T]),
    Apart(&'a [T], &'a mut [T]),
    /// Apart, and the work can take a [`Home`], which spares the copies of a rank to itself.
    Direct(&'a [T], &'a mut [T]),
}

impl<T> Arrays<'_, T> {
    fn input(&self) -> &[T] {
        match self {
            Self::InPlace(input) => input,
            Self::Apart(input, _) | Self::Direct(input, _) => input,
        }
    }

    fn output(&mut self) -> &mut [T] {
        let (Self::InPlace(output) | Self::Apart(_, output) | Self::Direct(_, output)) = self;
        output
    }

    /// Only along the outermost axis do consecutive columns lie side by side.
    fn home(&mut self, line: &MeshLine, view: View, first: usize) -> Option<Home<'_, T>> {
        let rows = line.rows[line.comm.rank()].clone();
        match self {
            Self::Direct(input, output) if view.outer == 1 => {
                Some(Home { rows, stride: view.inner, input: &input[first..], output: &mut output[first..] })
            }
            _ => None,
        }
    }
}

impl Transpose {
    /// Calls `work` on batches of whole columns of the input, then `merge(part of the output, its result)`.
    pub fn apply<T: Pod>(
        &mut self,
        line: &MeshLine,
        view: View,
        mut arrays: Arrays<T>,
        mut work: impl FnMut(Batch<T>),
        merge: impl Fn(&mut [T], &[T]),
    ) {
        let (ranks, me) = (line.comm.size(), line.comm.rank());
        let fitting = |bytes: usize| bytes / (size_of::<T>() * line.length()) / 8 * 8;
        let mut board = line.board.as_ref().filter(|_| fitting(SLOT_BYTES) > 0).map(|board| board.borrow_mut());
        let bytes = if board.is_some() { SLOT_BYTES } else { SLOT_BYTES.max(MESSAGE_BYTES * ranks) };
        let (step, stays) = (ranks * fitting(bytes).max(8), arrays.home(line, view, 0).is_some());
        for first in (0..view.columns()).step_by(step) {
            let count = step.min(view.columns() - first);
            let columns = |rank: usize| {
                let part = share(count, ranks, rank);
                first + part.start..first + part.end
            };
            let block = |rank: usize| (columns(rank).start - first) * view.length;
            let rows_in = |rank: usize| line.rows[me].start * columns(rank).len();
            // Each starts with its neighbour, so that no slot has all ranks at it at once.
            let partners = (1..ranks + usize::from(!stays)).map(|offset| (me + offset) % ranks);
            let width = columns(me).len();
            let whole = View { outer: 1, length: line.length(), inner: width };
            let pack = |arrays: &Arrays<T>, rank: usize, target: &mut [T]| {
                view.runs(columns(rank), |from, to| target[to].copy_from_slice(&arrays.input()[from]));
            };
            let unpack = |arrays: &mut Arrays<T>, rank: usize, source: &[T]| {
                view.runs(columns(rank), |to, from| merge(&mut arrays.output()[to], &source[from]));
            };
            let mut work_on = |arrays: &mut Arrays<T>, [input, result]: [&mut [T]; 2]| {
                if width > 0 {
                    let (first, size) = (columns(me).start, whole.size());
                    let home = arrays.home(line, view, first);
                    work(Batch { view: whole, first, input: &mut input[..size], result: &mut result[..size], home });
                }
            };
            if let Some(board) = &mut board {
                let own_rows = |rank: usize| rows_in(rank)..line.rows[me].end * columns(rank).len();
                meter::time(Part::Transposes, || {
                    for rank in partners.clone() {
                        // SAFETY: each rank fills only its own rows, and the last batch's columns were done with before its
                        // second barrier.
                        pack(&arrays, rank, unsafe { board.columns(rank, own_rows(rank)) });
                    }
                    line.comm.barrier();
                });
                // SAFETY: between the two barriers each rank uses only its own slots.
                work_on(&mut arrays, unsafe { board.slots(me) });
                meter::time(Part::Transposes, || {
                    line.comm.barrier();
                    for rank in partners.rev() {
                        // SAFETY: all results are finished, and none is written before the next batch's first barrier.
                        unpack(&mut arrays, rank, unsafe { board.results(rank, own_rows(rank)) });
                    }
                });
                let [out, back] = [(count - width) * view.length, width * (whole.length - view.length)];
                meter::count_sent((out + back) * size_of::<T>());
                continue;
            }
            self.lay_out::<T>(line, width, |rank| block(rank)..block(rank) + columns(rank).len() * view.length);
            let ([packed, input, result], [packed_layout, whole_layout]) = (&mut self.buffers, &self.layouts);
            let packed = items::<T>(packed, count * view.length);
            let [input, result] = [input, result].map(|buffer| items::<T>(buffer, whole.size()));
            meter::time(Part::Transposes, || {
                for rank in partners.clone() {
                    pack(
                        &arrays,
                        rank,
                        if rank == me { &mut input[rows_in(me)..] } else { &mut packed[block(rank)..] },
                    );
                }
                line.comm.exchange::<f64>(cast_slice(packed), packed_layout, cast_slice_mut(input), whole_layout);
            });
            work_on(&mut arrays, [input, result]);
            meter::time(Part::Transposes, || {
                line.comm.exchange::<f64>(cast_slice(result), whole_layout, cast_slice_mut(packed), packed_layout);
                for rank in partners {
                    unpack(&mut arrays, rank, if rank == me { &result[rows_in(me)..] } else { &packed[block(rank)..] });
                }
            });
        }
    }

    fn lay_out<T>(&mut self, line: &MeshLine, width: usize, block: impl Fn(usize) -> Range<usize>) {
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
