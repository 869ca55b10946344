//! The lattice that a set of reflections generates.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use crate::symmetry::triangular_basis;

pub(super) type Index = Vector3<i64>;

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
                let (a, b) = (self.wavevector(&self.basis[i]), self.wavevector(&other));
                let overlap = a.dot(&b) / b.norm_squared();
                if overlap.abs() > 0.5 + 1e-9 {
                    self.basis[i] -= other * overlap.round() as i64;
                    changed = true;
                }
            }
        }
    }

    /// The lattice's shortest vectors, allowing for a cell that is a little distorted.
    pub fn first_shell(&self) -> Vec<Index> {
        const SLACK: f64 = 1.07;
        let extend =
            |sums: Vec<Index>, row: &Index| sums.iter().flat_map(|sum| (-2..=2).map(move |n| sum + row * n)).collect();
        let mut vectors = self.basis.iter().fold(vec![Index::zeros()], extend);
        vectors.retain(|vector| *vector != Index::zeros());
        let shortest = vectors.iter().map(|vector| self.wavevector(vector).norm()).fold(f64::MAX, f64::min);
        vectors.retain(|vector| self.wavevector(vector).norm() <= SLACK * shortest);
        vectors
    }

    /// How many primitive cells the computational cell holds.
    pub fn cells(&self) -> usize {
        fn gcd(a: i64, b: i64) -> i64 {
            if b == 0 { a.abs() } else { gcd(b, a % b) }
        }
        let minors = match self.basis[..] {
            [a] => a,
            [a, b] => a.cross(&b),
            [a, b, c] => Index::repeat(a.cross(&b).dot(&c)),
            _ => Index::repeat(1),
        };
        minors.iter().copied().fold(0, gcd) as usize
    }
}
