//! Anderson mixing: the combination of recent iterates whose residual is smallest.
//!
//! With differences ΔX and ΔR between successive iterates and residuals, γ minimises |r − ΔR γ|, and the result
//! is (x − ΔX γ, r − ΔR γ). What step to take from there is the caller's choice.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::points::Points;

/// The unknowns, or their residuals: this rank's part of the fields, and the cell's parameters.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Point<T = f64> {
    #[serde(skip, default = "Vec::new")]
    pub fields: Vec<T>,
    pub cell: Vec<f64>,
}

impl Point {
    /// self += factor · other
    pub fn add<T: Copy + Into<f64>>(&mut self, factor: f64, other: &Point<T>) {
        self.fields.iter_mut().zip(&other.fields).for_each(|(value, &other)| *value += factor * other.into());
        self.cell.iter_mut().zip(&other.cell).for_each(|(value, other)| *value += factor * other);
    }

    /// This rank's share of the inner product: a cell average over the fields, plus the cell's parameters.
    pub fn local_dot<T: Copy + Into<f64>>(&self, points: &Points, other: &Point<T>) -> f64 {
        let cell: f64 = self.cell.iter().zip(&other.cell).map(|(a, b)| a * b).sum();
        points.local_dot(&self.fields, &other.fields) + if points.all.is_root() { cell } else { 0.0 }
    }

    pub fn norm(&self, points: &Points) -> f64 {
        points.all.sum(self.local_dot(points, self)).sqrt()
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Anderson {
    /// The newest iterate and its residual.
    pub last: Option<[Point; 2]>,
    /// (Δx, Δr), oldest first. Single precision halves the memory, and a difference needs no more.
    pub differences: VecDeque<[Point<f32>; 2]>,
    /// Δr_i · Δr_j for j ≤ i.
    gram: VecDeque<VecDeque<f64>>,
}

impl Anderson {
    /// Records an iterate, keeping at most `depth` differences.
    pub fn push(&mut self, points: &Points, depth: usize, x: Point, residual: Point) {
        if let Some([old_x, mut change]) = self.last.take() {
            while self.differences.len() >= depth.max(1) {
                self.differences.pop_front();
                self.gram.pop_front();
                self.gram.iter_mut().for_each(|row| _ = row.pop_front());
            }
            let difference = |new: &Point, old: &Point| Point {
                fields: new.fields.iter().zip(&old.fields).map(|(new, old)| (new - old) as f32).collect(),
                cell: new.cell.iter().zip(&old.cell).map(|(new, old)| new - old).collect(),
            };
            let pair = [difference(&x, &old_x), difference(&residual, &change)];
            change.fields.iter_mut().zip(&pair[1].fields).for_each(|(wide, narrow)| *wide = f64::from(*narrow));
            change.cell.clone_from(&pair[1].cell);
            self.differences.push_back(pair);
            self.gram.push_back(self.overlaps(points, &change).into());
        }
        self.last = Some([x, residual]);
    }

    fn overlaps(&self, points: &Points, residual: &Point) -> Vec<f64> {
        let mut overlaps: Vec<f64> =
            self.differences.iter().map(|[_, change]| residual.local_dot(points, change)).collect();
        points.all.sum_each(&mut overlaps);
        overlaps
    }

    /// The best combination and its residual, from at most the `newest` differences.
    pub fn mix(&self, points: &Points, newest: usize) -> [Point; 2] {
        let [mut x, mut residual] = self.last.clone().expect("an iterate was pushed");
        let skipped = self.differences.len().saturating_sub(newest);
        let n = self.differences.len() - skipped;
        if n == 0 {
            return [x, residual];
        }
        let gram = |i: usize, j: usize| self.gram[skipped + i.max(j)][skipped + i.min(j)];
        let scales = DVector::from_fn(n, |i, _| 1.0 / gram(i, i).sqrt().max(1e-150));
        let right = DVector::from_column_slice(&self.overlaps(points, &residual)[skipped..]).component_mul(&scales);
        // The ridge keeps nearly dependent differences from amplifying their round-off.
        const RIDGE: f64 = 1e-10;
        let matrix =
            DMatrix::from_fn(n, n, |i, j| gram(i, j) * scales[i] * scales[j] + if i == j { RIDGE } else { 0.0 });
        if let Some(factors) = matrix.cholesky() {
            let weights = factors.solve(&right).component_mul(&scales);
            for ([step, change], weight) in self.differences.iter().skip(skipped).zip(&weights) {
                x.add(-weight, step);
                residual.add(-weight, change);
            }
        }
        [x, residual]
    }
}
