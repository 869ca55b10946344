//! A sparse matrix applied to the components of every tile.

use super::{Kernel, Lanes, Vector};

pub(crate) struct SparseRows {
    pub inputs: usize,
    /// For each output component, its (input component, weight) pairs.
    pub rows: Vec<Vec<(usize, f64)>>,
}

pub(crate) struct SparseProduct<'a> {
    pub matrix: &'a SparseRows,
    pub input: &'a [Lanes],
    pub output: &'a mut [Lanes],
}

impl Kernel for SparseProduct<'_> {
    type Real = f64;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        let outputs = self.output.chunks_exact_mut(self.matrix.rows.len());
        for (input, output) in self.input.chunks_exact(self.matrix.inputs).zip(outputs) {
            for (row, output) in self.matrix.rows.iter().zip(output) {
                let mut sum = V::splat(0.0);
                for &(component, weight) in row {
                    sum = sum.add_product(V::splat(weight), V::load(&input[component]));
                }
                *output = sum.lanes();
            }
        }
    }
}
