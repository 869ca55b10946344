//! The lattice that a set of reflections generates.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use crate::geometry::symmetry::triangular_basis;

pub(crate) type Index = Vector3<i64>;

pub(super) struct Lattice {
    /// A short basis of the reciprocal lattice. Its size is the number of directions in which the density varies.
    pub basis: Vec<Index>,
    gradient: Matrix3<f64>,
}

impl Lattice {
    pub fn generated_by(reflections: impl Iterator<Item = Index>, gradient: Matrix3<f64>) -> Self {
        let rows = triangular_basis(reflections);
        let mut lattice = Self { basis: rows.into_iter().filter(|row| *row != Index::zeros()).collect(), gradient };
        lattice.shorten();
        // A left-handed basis would exchange the two screws of a pair.
        if lattice.basis.len() == 3 && lattice.frame().determinant() < 0.0 {
            lattice.basis[2] *= -1;
        }
        lattice
    }

    pub fn wavevector(&self, index: &Index) -> Vector3<f64> {
        TAU * self.gradient * index.cast()
    }

    fn shorten(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (i, j) in (0..self.basis.len()).flat_map(|i| (0..3).map(move |j| (i, j))) {
                let Some(&other) = self.basis.get(j).filter(|_| i != j) else { continue };
                let a = self.wavevector(&self.basis[i]);
                let b = self.wavevector(&other);
                let overlap = a.dot(&b) / b.norm_squared();
                if overlap.abs() > 0.5 + 1e-9 {
                    self.basis[i] -= other * overlap.round() as i64;
                    changed = true;
                }
            }
            // In 3D the sum of all three can be shorter than the longest, though no pair is.
            self.basis.sort_by(|a, b| (self.gradient * a.cast()).norm().total_cmp(&(self.gradient * b.cast()).norm()));
            if let [a, b, c] = self.basis[..] {
                let is_shorter = |sum: &Index| self.wavevector(sum).norm() < (1.0 - 1e-9) * self.wavevector(&c).norm();
                if let Some(shorter) = [c + a + b, c + a - b, c - a + b, c - a - b].into_iter().find(is_shorter) {
                    self.basis[2] = shorter;
                    changed = true;
                }
            }
        }
    }

    /// The wavevectors of the basis as columns, completed by unit vectors that are normal to them.
    pub fn frame(&self) -> Matrix3<f64> {
        let vectors: Vec<_> = self.basis.iter().map(|index| self.wavevector(index)).collect();
        let a = vectors.first().copied().unwrap_or(Vector3::z());
        let b = vectors.get(1).copied().unwrap_or_else(|| a.cross(&Vector3::ith(a.iamin(), 1.0)).normalize());
        Matrix3::from_columns(&[a, b, vectors.get(2).copied().unwrap_or_else(|| a.cross(&b).normalize())])
    }

    /// Gives the index of a wave in the basis, if it lies on the lattice.
    pub fn coordinates(&self) -> impl Fn(Index) -> Option<Index> {
        let inverse = self.frame().try_inverse().unwrap_or_default();
        move |index| {
            let found = (inverse * self.wavevector(&index)).map(|x| x.round() as i64);
            (self.basis.iter().zip(&found).map(|(row, n)| row * *n).sum::<Index>() == index).then_some(found)
        }
    }

    /// How many primitive cells the computational cell holds.
    pub fn cells(&self) -> usize {
        let minors = match self.basis[..] {
            [a] => a,
            [a, b] => a.cross(&b),
            [a, b, c] => Index::repeat(a.cross(&b).dot(&c)),
            _ => Index::repeat(1),
        };
        minors.iter().copied().fold(0, num_integer::gcd) as usize
    }
}
