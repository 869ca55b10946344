//! The exponential of a sparse matrix, applied to several vectors at once.

use nalgebra::DMatrix;

/// The norm of the matrix times a step is at most this. The series then loses about one digit to cancellation.
const STEP_NORM: f64 = 4.0;

/// A square matrix as (row, column, value). Entries in one place add up.
#[derive(Default)]
pub(crate) struct Sparse {
    pub entries: Vec<(usize, usize, f64)>,
}

impl Sparse {
    /// The largest sum of magnitudes in one of its `size` rows.
    fn norm(&self, size: usize) -> f64 {
        let mut sums = vec![0.0; size];
        self.entries.iter().for_each(|&(row, _, value)| sums[row] += value.abs());
        sums.into_iter().fold(0.0, f64::max)
    }

    fn apply(&self, factor: f64, vectors: &DMatrix<f64>, images: &mut DMatrix<f64>) {
        let count = vectors.nrows();
        images.fill(0.0);
        let (from, to) = (vectors.as_slice(), images.as_mut_slice());
        for &(row, column, value) in &self.entries {
            let pairs = to[row * count..][..count].iter_mut().zip(&from[column * count..][..count]);
            pairs.for_each(|(to, from)| *to += factor * value * from);
        }
    }

    /// exp(`length` A) x for each row x of `vectors`, by Taylor's series. One common factor keeps them from overflowing.
    pub fn evolve(&self, length: f64, mut vectors: DMatrix<f64>) -> DMatrix<f64> {
        let steps = (self.norm(vectors.ncols()) * length / STEP_NORM).ceil().max(1.0);
        let mut next = vectors.clone();
        for _ in 0..steps as usize {
            vectors /= vectors.amax();
            let mut term = vectors.clone();
            let mut order = 1.0;
            while term.norm() > f64::EPSILON {
                self.apply(length / (steps * order), &term, &mut next);
                std::mem::swap(&mut term, &mut next);
                vectors += &term;
                order += 1.0;
            }
        }
        vectors
    }
}

#[test]
fn agrees_with_the_dense_exponential() {
    let entries = vec![(0, 1, 7.0), (1, 0, -7.0), (1, 1, -0.5), (2, 2, -90.0), (2, 0, 1.0), (2, 0, 2.0)];
    let mut dense = DMatrix::zeros(3, 3);
    entries.iter().for_each(|&(row, column, value)| dense[(row, column)] += 1.5 * value);
    let found = Sparse { entries }.evolve(1.5, DMatrix::identity(3, 3));
    assert!((found.normalize() - dense.exp().transpose().normalize()).amax() < 1e-12);
}
