//! Moves a tile of a propagator, whose lanes are points, to rows, whose lanes are harmonics, and back.
//!
//! Each point has a row for each family of lines, turned into that family's frame.

#![allow(unsafe_code)]

use super::storage::Coefficients;
use super::{Kernel, Lanes, Real, Vector};
use crate::parallel::TILE;

/// A sparse matrix on the entries of a tile. Its rows are sorted by length, so that the loops are predictable.
pub(crate) struct Sparse {
    inputs: usize,
    outputs: usize,
    /// Rows of one length: that length, and their outputs.
    runs: Vec<(usize, Vec<u32>)>,
    columns: Vec<u32>,
    weights: Coefficients,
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
            weights: Coefficients::new(&entries().map(|(_, weight)| *weight).collect::<Vec<_>>()),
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

/// From one tile to its rows, as [family][point]. A turn gives the lanes of a row; one may serve all families.
pub(crate) struct ToRows<'a, T> {
    pub turns: &'a [Sparse],
    pub tile: &'a [Lanes<T>],
    pub rows: &'a mut [Lanes<T>],
    /// An entry for each lane of a row.
    pub scratch: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for ToRows<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let width = self.turns[0].outputs / TILE;
        for (family, rows) in self.rows.chunks_exact_mut(TILE * width).enumerate() {
            if let Some(turn) = self.turns.get(family) {
                turn.apply::<V>(self.tile, self.scratch);
            }
            for (entry, lanes) in self.scratch.as_chunks::<TILE>().0[..width].iter().enumerate() {
                V::transpose(lanes, &mut rows[entry..], width);
            }
        }
    }
}

/// From the rows of one tile, which hold the slope along each family, to its Cartesian slopes.
pub(crate) struct ToSlopes<'a, T> {
    /// From the lanes of every family's rows.
    pub turn: &'a Sparse,
    /// The entries of a row.
    pub width: usize,
    pub rows: &'a [Lanes<T>],
    pub slopes: &'a mut [Lanes<T>],
    /// As long as `rows`.
    pub scratch: &'a mut [Lanes<T>],
}

impl<T: Real> Kernel for ToSlopes<'_, T> {
    type Real = T;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (size, mut next) = (TILE * self.width, self.rows.as_ptr_range().end);
        for (rows, lanes) in self.rows.chunks_exact(size).zip(self.scratch.chunks_exact_mut(size)) {
            for (entry, lanes) in lanes.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                // Another core may hold the next tile's rows.
                for line in 0..TILE * size_of::<Lanes<T>>() / 64 {
                    V::prefetch_to_write(next.cast::<u8>().wrapping_add(64 * line));
                }
                next = next.wrapping_add(TILE);
                V::transpose_back(&rows[entry..], self.width, lanes);
            }
        }
        self.turn.apply::<V>(self.scratch, self.slopes);
    }
}
