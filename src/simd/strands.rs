//! Moves a propagator between its tiles, whose lanes are points, and rows, whose lanes are harmonics.
//!
//! A row is two halves. Each lane of the first has its partner in the second: the cosine and sine of one (l, m). Any
//! turn that keeps the z axis is then a 2 × 2 block on each lane, and only the others need a sparse matrix.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::storage::Table;
use super::{Kernel, Lanes, Real, Vector};
use crate::parallel::TILE;

/// Two half rows, made from two others by a block. Places count half rows.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Move {
    pub inputs: [u32; 2],
    pub outputs: [u32; 2],
    pub block: u32,
}

/// For each block and each lane, a 2 × 2 matrix.
pub(crate) struct Blocks {
    /// The entries of a half row.
    half: usize,
    /// [block][entry of the half][the matrix, by rows]
    table: Table,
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
        Self { half, table: Table::new(&values) }
    }

    #[inline(always)]
    fn apply<V: Vector, const ADD: bool>(
        &self,
        moves: &[Move],
        input: &[Lanes<V::Real>],
        output: &mut [Lanes<V::Real>],
    ) {
        let (half, table) = (self.half, self.table.get::<V::Real>().as_chunks::<4>().0);
        for step in moves {
            let first = &input[step.inputs[0] as usize * half..][..half];
            let second = &input[step.inputs[1] as usize * half..][..half];
            let block = &table[step.block as usize * half..][..half];
            let places = [step.outputs[0] as usize * half, step.outputs[1] as usize * half];
            assert!(places[0].max(places[1]) + half <= output.len());
            for i in 0..half {
                let (a, b) = (V::load(&first[i]), V::load(&second[i]));
                for row in 0..2 {
                    let value = a.mul(V::load(&block[i][2 * row])).add_product(b, V::load(&block[i][2 * row + 1]));
                    // SAFETY: the assertion above covers it.
                    let target = unsafe { output.get_unchecked_mut(places[row] + i) };
                    *target = if ADD { value.add(V::load(target)) } else { value }.lanes();
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch<V: Vector>(&self, moves: &[Move], input: &[Lanes<V::Real>]) {
        let step = 64 / size_of::<Lanes<V::Real>>();
        for place in moves.iter().flat_map(|step| step.inputs) {
            for i in (0..self.half).step_by(step) {
                V::prefetch(input.as_ptr().wrapping_add(place as usize * self.half + i));
            }
        }
    }
}

/// A sparse matrix on the entries of a tile. Its rows are sorted by length, so that the loops are predictable.
pub(crate) struct Sparse {
    inputs: usize,
    outputs: usize,
    /// Rows of one length: that length, and their outputs.
    runs: Vec<(usize, Vec<u32>)>,
    columns: Vec<u32>,
    weights: Table,
}

impl Sparse {
    /// From the (input, weight) pairs of each output.
    pub fn new(inputs: usize, rows: &[Vec<(usize, f64)>]) -> Self {
        assert!(rows.iter().flatten().all(|(input, _)| *input < inputs));
        let mut order: Vec<u32> = (0..rows.len() as u32).collect();
        let length = |row: &u32| rows[*row as usize].len();
        order.sort_by_key(length);
        let entries = || order.iter().flat_map(|&row| &rows[row as usize]);
        Self {
            inputs,
            outputs: rows.len(),
            runs: order.chunk_by(|a, b| length(a) == length(b)).map(|run| (length(&run[0]), run.into())).collect(),
            columns: entries().map(|(input, _)| (TILE * input) as u32).collect(),
            weights: Table::new(&entries().map(|(_, weight)| *weight).collect::<Vec<_>>()),
        }
    }

    pub fn outputs(&self) -> usize {
        self.outputs
    }

    #[inline(always)]
    fn apply<V: Vector>(&self, input: &[Lanes<V::Real>], output: &mut [Lanes<V::Real>]) {
        assert!(input.len() >= self.inputs && output.len() >= self.outputs);
        let (mut columns, mut weights) = (&self.columns[..], bytemuck::cast_slice(self.weights.get::<V::Real>()));
        for (length, rows) in &self.runs {
            let run = (&rows[..], columns, weights);
            // SAFETY: `new` saw every input, and the assertion above the sizes.
            unsafe {
                match *length {
                    1 => multiply::<V>(1, run, input, output),
                    2 => multiply::<V>(2, run, input, output),
                    3 => multiply::<V>(3, run, input, output),
                    4 => multiply::<V>(4, run, input, output),
                    _ => multiply::<V>(*length, run, input, output),
                }
            }
            (columns, weights) = (&columns[length * rows.len()..], &weights[length * rows.len()..]);
        }
    }
}

/// # Safety
/// The rows and columns must lie within `output` and `input`, with `length` columns and weights for each row.
#[inline(always)]
unsafe fn multiply<V: Vector>(
    length: usize,
    (rows, columns, weights): (&[u32], &[u32], &[V::Real]),
    input: &[Lanes<V::Real>],
    output: &mut [Lanes<V::Real>],
) {
    for (index, &row) in rows.iter().enumerate() {
        let mut sum = V::of(0.0);
        for k in index * length..(index + 1) * length {
            let (column, weight) = unsafe { (*columns.get_unchecked(k), *weights.get_unchecked(k)) };
            sum = sum.add_product(V::splat(weight), V::load(unsafe { &*super::links::at(input.as_ptr(), column) }));
        }
        unsafe { *output.get_unchecked_mut(row as usize) = sum.lanes() };
    }
}

/// From consecutive tiles to rows, as [point][turn]. Each turn gives the lanes of a row from the components.
pub(crate) struct ToRows<'a, T> {
    pub turns: &'a [Sparse],
    pub tiles: &'a [Lanes<T>],
    pub rows: &'a mut [Lanes<T>],
    /// An entry for each lane of a row.
    pub scratch: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for ToRows<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (components, row) = (self.turns[0].inputs, self.turns[0].outputs / TILE);
        let stride = row * self.turns.len();
        for (tile, rows) in self.tiles.chunks_exact(components).zip(self.rows.chunks_exact_mut(TILE * stride)) {
            for (copy, turn) in self.turns.iter().enumerate() {
                turn.apply::<V>(tile, self.scratch);
                for (entry, lanes) in self.scratch.as_chunks::<TILE>().0[..row].iter().enumerate() {
                    V::transpose(lanes, &mut rows[copy * row + entry..], stride);
                }
            }
        }
    }
}

/// Fills the strands of some lines from rows. The `added` moves are for points that several turns lead to.
pub(crate) struct ToStrands<'a, T> {
    pub blocks: &'a Blocks,
    pub moves: &'a [Move],
    pub added: &'a [Move],
    pub rows: &'a [Lanes<T>],
    pub strands: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for ToStrands<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        const AHEAD: usize = 4;
        for (index, moves) in self.moves.chunks(AHEAD).enumerate() {
            let next = &self.moves[(index * AHEAD + moves.len())..];
            self.blocks.prefetch::<V>(&next[..next.len().min(AHEAD)], self.rows);
            self.blocks.apply::<V, false>(moves, self.rows, self.strands);
        }
        self.blocks.apply::<V, true>(self.added, self.rows, self.strands);
    }
}

/// From strands to one tile of each Cartesian slope.
pub(crate) struct ToSlopes<'a, T> {
    pub blocks: &'a Blocks,
    /// For this tile and those after it, as [tile][family of lines][point]. Each gives [half][point] of a family.
    pub moves: &'a [Move],
    /// From the lanes of every family's rows to the slopes.
    pub turn: &'a Sparse,
    pub strands: &'a [Lanes<T>],
    pub slopes: &'a mut [Lanes<T>],
    pub scratch: &'a mut [Lanes<T>],
}

impl<T> ToSlopes<'_, T> {
    pub fn scratch(blocks: &Blocks, turn: &Sparse) -> usize {
        turn.inputs + 2 * TILE * blocks.half
    }
}

impl<T: Real> Kernel for ToSlopes<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (half, (lanes, rows)) = (self.blocks.half, self.scratch.split_at_mut(self.turn.inputs));
        let mut moves = self.moves.chunks_exact(TILE);
        for lanes in lanes.chunks_exact_mut(2 * TILE * half) {
            let own = moves.next().expect("each family has a move for each point");
            self.blocks.prefetch::<V>(moves.clone().next().unwrap_or_default(), self.strands);
            self.blocks.apply::<V, false>(own, self.strands, rows);
            for (entry, lanes) in lanes.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                V::transpose_back(&rows[entry / half * TILE * half + entry % half..], half, lanes);
            }
        }
        self.turn.apply::<V>(lanes, self.slopes);
    }
}
