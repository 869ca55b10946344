//! Replaces the rows of harmonics at a unit's points by their slopes along its lines.
//!
//! A row is two halves. Each lane of the first has its partner in the second: the cosine and sine of one (l, m). Any
//! turn that keeps the z axis is then a 2 × 2 block on each lane. A strand is a half row at each point of a line.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::axis::{AxisMatrix, Folding};
use super::combine::ROWS;
use super::storage::{Coefficients, Shared};
use super::{Isa, Kernel, Lanes, Real, Vector, with_scratch};
use crate::parallel::{TILE, threads};

/// A block between a row and two half rows of a line, each given as its strand and its point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    pub row: u32,
    pub halves: [[u16; 2]; 2],
    pub block: u32,
}

/// For each block and each lane, a 2 × 2 matrix.
pub(crate) struct Blocks {
    count: usize,
    /// The entries of a half row.
    half: usize,
    /// [block][entry of the half][the matrix, by rows]
    table: Coefficients,
}

impl Blocks {
    pub fn new(count: usize, half: usize, matrix: impl Fn(usize, usize) -> [f64; 4]) -> Self {
        let mut values = vec![0.0; count * half * 4 * TILE];
        for (entry, values) in values.chunks_exact_mut(4 * TILE).enumerate() {
            for lane in 0..TILE {
                let matrix = matrix(entry / half, entry % half * TILE + lane);
                (0..4).for_each(|i| values[i * TILE + lane] = matrix[i]);
            }
        }
        Self { count, half, table: Coefficients::new(&values) }
    }
}

/// The moves of one line.
pub(crate) struct LineMoves {
    /// Which derivative matrix it takes, the size of that, and whether it has one strand or two.
    pub family: usize,
    pub length: usize,
    pub strands: usize,
    /// These fill the strands, and the `added` add to them. A point after the last takes what nothing needs.
    pub gathers: Vec<Move>,
    pub added: Vec<Move>,
    pub scatters: Vec<Move>,
}

/// Lines whose moves are known to stay within their arrays, and to share no row.
pub(crate) struct Strands {
    lines: Vec<LineMoves>,
    /// The rows and the blocks that they need.
    ends: [usize; 2],
}

impl Strands {
    pub fn new(lines: Vec<LineMoves>) -> Self {
        let moves = |line: &LineMoves| [&line.gathers[..], &line.added, &line.scatters].concat();
        let rows_of = |line: &LineMoves| {
            let is_inside = |[strand, j]: [u16; 2]| usize::from(strand) < line.strands && usize::from(j) <= line.length;
            assert!(moves(line).iter().flat_map(|step| step.halves).all(is_inside));
            moves(line).iter().map(|step| step.row).collect::<std::collections::BTreeSet<u32>>()
        };
        let mut rows: Vec<u32> = lines.iter().flat_map(rows_of).collect();
        rows.sort_unstable();
        assert!(rows.is_sorted_by(|a, b| a < b), "a row lies on one line");
        let blocks = lines.iter().flat_map(moves).map(|step| step.block).max();
        Self { ends: [rows.last().copied(), blocks].map(|last| last.map_or(0, |last| last as usize + 1)), lines }
    }

    /// rows ← scale · D rows, on all of this rank's threads.
    pub fn differentiate<T: Real>(
        &self,
        isa: Isa,
        blocks: &Blocks,
        matrices: &[AxisMatrix],
        rows: &mut [Lanes<T>],
        scale: f64,
    ) {
        assert!(self.ends[0] * 2 * blocks.half <= rows.len() && self.ends[1] <= blocks.count);
        let longest = self.lines.iter().map(|line| line.length).max().unwrap_or(0);
        let values = 4 * TILE * blocks.half * longest * self.lines.len();
        let rows = Shared(rows.as_mut_ptr());
        threads::balanced(self.lines.len(), values, |range| {
            let rows = &rows;
            with_scratch((2 * blocks.half + 1) * (longest + 1) + 4, |scratch| {
                for index in range {
                    let (line, next) =
                        (&self.lines[index], self.lines.get(index + 1).map_or(&[][..], |next| &next.scatters));
                    isa.run(Line { blocks, line, next, matrix: &matrices[line.family], scale, rows: *rows, scratch });
                }
            });
        });
    }
}

/// SAFETY, throughout: `Strands` has seen that the moves stay within the rows, the blocks and the strands, and that no
/// other line has these rows.
struct Line<'a, T> {
    blocks: &'a Blocks,
    line: &'a LineMoves,
    /// The moves whose rows to fetch meanwhile.
    next: &'a [Move],
    matrix: &'a AxisMatrix,
    scale: f64,
    rows: Shared<T>,
    /// The strands as [strand][entry of the half][point], and then a panel.
    scratch: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for Line<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        let (line, stride) = (self.line, self.line.length + 1);
        let columns = line.strands * self.blocks.half;
        assert!(self.scratch.len() >= (columns + 1) * stride);
        self.moves::<V, true, false>(&line.gathers);
        self.moves::<V, true, true>(&line.added);
        let (strands, panel) = self.scratch.split_at_mut(columns * stride);
        let row = 2 * self.blocks.half * size_of::<Lanes<T>>();
        let portion = self.next.len().div_ceil(columns * self.matrix.size.div_ceil(ROWS));
        let mut upcoming = Upcoming { start: self.rows.0.cast_const().cast(), row, moves: self.next, portion };
        for column in strands.chunks_exact_mut(stride) {
            let (column, job) = (&mut column[..line.length], (self.matrix, self.scale));
            match &self.matrix.long {
                Some(circulant) => circulant.multiply_column(column, self.scale),
                None if self.matrix.folding.shifts => differentiate::<V, true>(job, column, panel, &mut upcoming),
                None => differentiate::<V, false>(job, column, panel, &mut upcoming),
            }
        }
        self.moves::<V, false, false>(&line.scatters);
    }
}

impl<T: Real> Line<'_, T> {
    /// To the strands if `GATHERS`, or else to the rows.
    #[inline(always)]
    fn moves<V: Vector<Real = T>, const GATHERS: bool, const ADDS: bool>(&mut self, moves: &[Move]) {
        let (half, stride, strands) = (self.blocks.half, self.line.length + 1, self.scratch.as_mut_ptr());
        let table = self.blocks.table.get::<T>().as_ptr();
        for step in moves {
            let [[first, j], [second, k]] = step.halves;
            let places = [
                usize::from(first) * half * stride + usize::from(j),
                usize::from(second) * half * stride + usize::from(k),
            ];
            for i in 0..half {
                unsafe {
                    let row = self.rows.0.add(2 * half * step.row as usize + i);
                    let (row, line) = (
                        [row, row.add(half)],
                        [strands.add(places[0] + i * stride), strands.add(places[1] + i * stride)],
                    );
                    let (inputs, outputs) = if GATHERS { (row, line) } else { (line, row) };
                    let (a, b, matrix) =
                        (V::load(&*inputs[0]), V::load(&*inputs[1]), table.add(4 * (step.block as usize * half + i)));
                    for r in 0..2 {
                        let value =
                            a.mul(V::load(&*matrix.add(2 * r))).add_product(b, V::load(&*matrix.add(2 * r + 1)));
                        *outputs[r] = if ADDS { value.add(V::load(&*outputs[r])) } else { value }.lanes();
                    }
                }
            }
        }
    }
}

/// The rows of the next line, which another core may hold. They are fetched while the multipliers are busy.
struct Upcoming<'a> {
    start: *const u8,
    /// In bytes.
    row: usize,
    moves: &'a [Move],
    portion: usize,
}

impl Upcoming<'_> {
    #[inline(always)]
    fn fetch<V: Vector>(&mut self) {
        let (now, later) = self.moves.split_at(self.portion.min(self.moves.len()));
        for step in now {
            for line in 0..self.row / 64 {
                V::prefetch_to_write(self.start.wrapping_add(step.row as usize * self.row + 64 * line));
            }
        }
        self.moves = later;
    }
}

/// column ← scale · D column. One column at a time, so that it and the matrix stay in the first cache.
#[inline(always)]
fn differentiate<V: Vector, const SHIFTS: bool>(
    (matrix, scale): (&AxisMatrix, f64),
    column: &mut [Lanes<V::Real>],
    panel: &mut [Lanes<V::Real>],
    upcoming: &mut Upcoming,
) {
    let folding = Folding { reflects: true, shifts: SHIFTS };
    let (n, size, images, zero) = (column.len(), matrix.size, folding.images(), V::of(0.0));
    let entries: &[[V::Real; ROWS]] = bytemuck::cast_slice::<_, V::Real>(matrix.entries.get::<V::Real>()).as_chunks().0;
    assert!(
        images * size <= n + 1 && panel.len() >= images * size && entries.len() >= size.div_ceil(ROWS) * images * size
    );
    for j in 0..size {
        let mut values = [zero; 4];
        for image in 0..images {
            // SAFETY: j is at most half of n, by the assertion.
            values[image] = V::load(unsafe { column.get_unchecked(folding.place(image, j, n)) });
        }
        let folded = folding.butterflies(values);
        for image in 0..images {
            // SAFETY: the assertion covers it.
            unsafe { *panel.get_unchecked_mut(image * size + j) = folded[image].lanes() };
        }
    }
    let (scales, together) = ([V::of(scale), V::of(scale * matrix.parity)], V::BLOCK.min(images));
    let mut sums = [[Lanes::default(); 4]; ROWS];
    for block in 0..size.div_ceil(ROWS) {
        upcoming.fetch::<V>();
        // Several small matrices side by side where the registers allow, to keep the multipliers busy.
        for group in 0..images / together {
            let mut products = [[zero; ROWS]; 4];
            for j in 0..size {
                for side in 0..together {
                    let at = (group * together + side) * size + j;
                    // SAFETY: the assertion covers both.
                    let (entries, value) = unsafe {
                        (entries.get_unchecked(block * images * size + at), V::load(panel.get_unchecked(at)))
                    };
                    for r in 0..ROWS {
                        products[side][r] = products[side][r].add_product(V::splat(entries[r]), value);
                    }
                }
            }
            for side in 0..together {
                for r in 0..ROWS {
                    sums[r][group * together + side] = products[side][r].lanes();
                }
            }
        }
        for (i, sums) in (block * ROWS..size).zip(&sums) {
            let values =
                folding.butterflies([V::load(&sums[0]), V::load(&sums[1]), V::load(&sums[2]), V::load(&sums[3])]);
            // The middle of an odd axis is its own image, and the first is the one that counts.
            for image in (0..images).rev() {
                // SAFETY: as in the fold.
                unsafe {
                    *column.get_unchecked_mut(folding.place(image, i, n)) = values[image].mul(scales[image % 2]).lanes()
                };
            }
        }
    }
}
