//! Anderson mixing (J. ACM 12, 547, 1965): the combination of known steps that leaves the least residual.
//!
//! With steps ΔX and the changes ΔR that they made, γ minimises |r − ΔR γ|, and the result is (x − ΔX γ, r − ΔR γ).
//! What step to take from there is the caller's choice.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::grid::Points;

/// The unknowns, or their residuals: this rank's part of the fields, and the cell's parameters.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Point<T = f64> {
    #[serde(skip, default = "Vec::new")]
    pub fields: Vec<T>,
    pub cell: Vec<f64>,
}

impl Point {
    /// In a held cell.
    pub fn of_fields(fields: Vec<f64>) -> Self {
        Self { fields, cell: Vec::new() }
    }

    /// self += factor · other
    pub fn add<T: Copy + Into<f64>>(&mut self, factor: f64, other: &Point<T>) {
        self.fields.iter_mut().zip(&other.fields).for_each(|(value, &other)| *value += factor * other.into());
        self.cell.iter_mut().zip(&other.cell).for_each(|(value, other)| *value += factor * other);
    }

    pub fn zeroed(&self) -> Self {
        Self { fields: vec![0.0; self.fields.len()], cell: vec![0.0; self.cell.len()] }
    }

    pub fn scale(&mut self, factor: f64) {
        self.fields.iter_mut().chain(&mut self.cell).for_each(|value| *value *= factor);
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = self.clone();
        difference.add(-1.0, other);
        difference
    }

    /// The same fields, with zeros for the cell.
    pub fn without_cell(mut self) -> Self {
        self.cell.fill(0.0);
        self
    }

    /// Single precision halves the memory, and a difference needs no more.
    pub fn narrowed(&self) -> Point<f32> {
        Point { fields: self.fields.iter().map(|&value| value as f32).collect(), cell: self.cell.clone() }
    }

    /// The cell average of the product of the fields, plus the product of the cell's parameters.
    pub fn dot<T: Copy + Into<f64>>(&self, points: &Points, other: &Point<T>) -> f64 {
        let of_cell: f64 = self.cell.iter().zip(&other.cell).map(|(a, b)| a * b).sum();
        points.all.sum(points.local_dot(&self.fields, &other.fields)) + of_cell
    }
}

impl Point<f32> {
    fn widened(&self) -> Point {
        Point { fields: self.fields.iter().map(|&value| value.into()).collect(), cell: self.cell.clone() }
    }
}

/// A distributed array that a checkpoint stores apart from the plain values.
pub(crate) enum Array<'a> {
    Double(&'a mut Vec<f64>),
    Single(&'a mut Vec<f32>),
}

impl Array<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }

    pub fn get(&self, at: usize) -> f64 {
        match self {
            Self::Double(values) => values[at],
            Self::Single(values) => values[at].into(),
        }
    }

    pub fn set(&mut self, to: Vec<f64>) {
        match self {
            Self::Double(values) => **values = to,
            Self::Single(values) => **values = to.iter().map(|value| *value as f32).collect(),
        }
    }
}

/// How well a secant describes the present state. The weight of a poor one is kept small.
///
/// Lengths are in units over which the equations are about linear. The default is exact.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Trust {
    /// Of its step, and of the way from its end to the present state.
    length: f64,
    distance: f64,
    /// Relative, when it was new.
    error: f64,
}

impl Trust {
    /// The change of the Jacobian over a unit of length.
    const CURVATURE: f64 = 0.1;

    pub fn new(length: f64, error: f64) -> Self {
        Self { length, distance: 0.0, error: error.max(Self::CURVATURE * length) }
    }

    /// The square of the relative error of a `change` of this size. Along a soft mode a long step changes little, and
    /// that little is mostly of second order.
    fn variance(&self, change: f64) -> f64 {
        let second_order = Self::CURVATURE * self.length * (self.length + self.distance);
        (self.error + Self::CURVATURE * self.distance).powi(2) + (second_order / change).powi(2)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Secant {
    pub step: Point<f32>,
    pub change: Point<f32>,
    trust: Trust,
    /// Its change's product with those of the older secants, and with itself.
    products: VecDeque<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Anderson {
    /// Oldest first.
    pub secants: VecDeque<Secant>,
    /// Whether the cell's residual counts in the norm.
    counts_cell: bool,
}

/// Keeps nearly dependent secants from amplifying their round-off.
const RIDGE: f64 = 1e-10;

/// A mode is soft if a step along it changes the residual by less than this share of itself.
const SOFT: f64 = 0.5;
/// The least relative error of such a mode, once it serves another grid.
const INHERITED_ERROR: f64 = 0.1;

impl Anderson {
    pub fn new(counts_cell: bool) -> Self {
        Self { secants: VecDeque::new(), counts_cell }
    }

    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let points = self.secants.iter_mut().flat_map(|secant| [&mut secant.step, &mut secant.change]);
        points.map(|point| Array::Single(&mut point.fields))
    }

    /// Learns from two [iterate, residual] pairs, keeping at most `depth` secants.
    pub fn record(&mut self, points: &Points, depth: usize, [new, old]: [[&Point; 2]; 2], trust: Trust) {
        while self.secants.len() >= depth.max(1) {
            self.secants.pop_front();
            self.secants.iter_mut().for_each(|secant| _ = secant.products.pop_front());
        }
        self.push(points, &new[0].minus(old[0]), &new[1].minus(old[1]), trust);
    }

    fn push(&mut self, points: &Points, step: &Point, change: &Point, trust: Trust) {
        let (step, change) = (step.narrowed(), change.narrowed());
        let wide = change.widened();
        self.secants.push_back(Secant { step, change, trust, products: VecDeque::new() });
        let (products, last) = (self.overlaps(points, &wide), self.secants.len() - 1);
        self.secants[last].products = products.into();
    }

    /// The products of the secants' changes, each scaled to length 1, with their variances added; and those scales.
    fn normal_equations(&self) -> (DMatrix<f64>, DVector<f64>) {
        let n = self.secants.len();
        let gram = |i: usize, j: usize| self.secants[i.max(j)].products[i.min(j)];
        let scales = DVector::from_fn(n, |i, _| 1.0 / gram(i, i).sqrt().max(1e-150));
        let ridge =
            |i: usize, j: usize| if i == j { RIDGE + self.secants[i].trust.variance(scales[i].recip()) } else { 0.0 };
        (DMatrix::from_fn(n, n, |i, j| gram(i, j) * scales[i] * scales[j] + ridge(i, j)), scales)
    }

    /// A mixer with at most `count` combinations of these secants: those that go furthest for the least change of the
    /// residual. `weighted` puts a step in the units of a residual.
    pub fn softest(&self, points: &Points, count: usize, weighted: impl Fn(&Point) -> Point) -> Self {
        let (mut softest, n) = (Self::new(self.counts_cell), self.secants.len());
        let (normal, scales) = self.normal_equations();
        let Some(inverse_root) = normal.cholesky().and_then(|factors| factors.l().try_inverse()).filter(|_| n > 0)
        else {
            return softest;
        };
        let mut lengths = DMatrix::zeros(n, n);
        for (i, secant) in self.secants.iter().enumerate() {
            // The weights are symmetric, so applying them twice to one step weighs both.
            let step = weighted(&weighted(&secant.step.widened()));
            for (j, other) in self.secants.iter().enumerate().take(i + 1) {
                lengths[(i, j)] = scales[i] * scales[j] * step.dot(points, &other.step);
                lengths[(j, i)] = lengths[(i, j)];
            }
        }
        let Some(eigen) = (&inverse_root * lengths * inverse_root.transpose()).try_symmetric_eigen(1e-12, 1000) else {
            return softest;
        };
        let mut order: Vec<usize> = (0..n).filter(|&i| eigen.eigenvalues[i] > SOFT.powi(-2)).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        for index in order.into_iter().take(count) {
            let weights = inverse_root.tr_mul(&eigen.eigenvectors.column(index)).component_mul(&scales);
            let mut step = self.secants[0].step.widened().zeroed();
            let mut change = step.clone();
            self.mix(&weights, &mut step, &mut change);
            // The change and its variance sum to 1.
            let known = points.dot(&change.fields, &change.fields).min(1.0);
            let error = ((1.0 - known) / known).sqrt().max(INHERITED_ERROR);
            softest.push(points, &step, &change, Trust::new(0.0, error));
        }
        softest
    }

    /// The same secants on other `points`, to which `carry` takes fields.
    pub fn carried(&self, points: &Points, mut carry: impl FnMut(Vec<f64>) -> Vec<f64>) -> Self {
        let mut carried = Self::new(self.counts_cell);
        for secant in &self.secants {
            let [step, change] = [&secant.step, &secant.change]
                .map(|own| Point { fields: carry(own.widened().fields), cell: own.cell.clone() });
            carried.push(points, &step, &change, secant.trust);
        }
        carried
    }

    /// The present state has moved by this `length`.
    pub fn move_on(&mut self, length: f64) {
        self.secants.iter_mut().for_each(|secant| secant.trust.distance += length);
    }

    fn overlaps(&self, points: &Points, residual: &Point) -> Vec<f64> {
        let of_cell = f64::from(self.counts_cell && points.all.is_root());
        let overlap = |Secant { change, .. }: &Secant| {
            let cell: f64 = residual.cell.iter().zip(&change.cell).map(|(a, b)| a * b).sum();
            points.local_dot(&residual.fields, &change.fields) + of_cell * cell
        };
        let mut overlaps: Vec<f64> = self.secants.iter().map(overlap).collect();
        points.all.sum_each(&mut overlaps);
        overlaps
    }

    /// Columns of γ. The first is best for `residual` among those that leave the cell where it is along each of
    /// `strains`. One for each strain follows, which moves the cell by a unit of it with the least change of residual.
    /// None if the secants cannot do that.
    pub fn weights(&self, points: &Points, residual: &Point, strains: &[Vec<f64>]) -> Option<DMatrix<f64>> {
        let (n, m) = (self.secants.len(), strains.len());
        let (normal, scales) = self.normal_equations();
        let factors = normal.cholesky()?;
        let free = factors.solve(&DVector::from_vec(self.overlaps(points, residual)).component_mul(&scales));
        let mut weights = DMatrix::zeros(n, 1 + m);
        weights.set_column(0, &free);
        if m > 0 {
            // Lagrange multipliers for the constraints.
            let moved =
                |i: usize, a: usize| self.secants[i].step.cell.iter().zip(&strains[a]).map(|(p, e)| p * e).sum::<f64>();
            let moves = DMatrix::from_fn(n, m, |i, a| scales[i] * moved(i, a));
            let responses = factors.solve(&moves);
            let units = -&responses * moves.tr_mul(&responses).cholesky()?.inverse();
            weights.set_column(0, &(&free + &units * moves.tr_mul(&free)));
            weights.columns_mut(1, m).copy_from(&units);
        }
        Some(DMatrix::from_diagonal(&scales) * weights)
    }

    /// x −= ΔX γ and residual −= ΔR γ
    pub fn mix<'a>(&self, weights: impl IntoIterator<Item = &'a f64>, x: &mut Point, residual: &mut Point) {
        for (secant, weight) in self.secants.iter().zip(weights) {
            x.add(-weight, &secant.step);
            residual.add(-weight, &secant.change);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::Comm;

    const N: usize = 6;

    /// Symmetric and indefinite, as the equations of a melt are.
    fn matrix() -> DMatrix<f64> {
        DMatrix::from_fn(
            N,
            N,
            |i, j| if i == j { [3.0, -0.02, 1.0, -2.0, 0.5, 4.0][i] } else { 0.1 * ((i * j) as f64).cos() },
        )
    }

    /// r = 1 + p c − A x, with c = (0, 1, 2, …)
    fn residual(x: &Point) -> Point {
        let r =
            DVector::from_fn(N, |i, _| 1.0 + x.cell[0] * i as f64) - matrix() * DVector::from_column_slice(&x.fields);
        Point { fields: r.data.into(), cell: vec![0.0] }
    }

    #[test]
    fn a_linear_problem_ends_in_as_many_steps_as_it_has_unknowns() {
        let (points, mut mixer) = (Points::whole(&Comm::alone(), &[N]), Anderson::new(false));
        let mut x = Point { fields: vec![0.0; N], cell: vec![0.0] };
        for _ in 0..N + 2 {
            let (mut next, mut rest) = (x.clone(), residual(&x));
            mixer.mix(&mixer.weights(&points, &rest, &[]).unwrap(), &mut next, &mut rest);
            next.add(0.3, &rest);
            mixer.record(&points, 20, [[&next, &residual(&next)], [&x, &residual(&x)]], Trust::default());
            x = next;
        }
        assert!(residual(&x).fields.iter().all(|r| r.abs() < 1e-5), "{:?}", residual(&x));
    }

    #[test]
    fn constrained_weights_give_the_solution_in_this_cell_and_its_tangent() {
        let (points, mut mixer) = (Points::whole(&Comm::alone(), &[N]), Anderson::new(false));
        let origin = Point { fields: vec![0.0; N], cell: vec![0.0] };
        assert!(mixer.weights(&points, &residual(&origin), &[vec![1.0]]).is_none());
        for k in 0..=N {
            let x = Point { fields: (0..N).map(|i| f64::from(i == k)).collect(), cell: vec![0.1 + 0.02 * k as f64] };
            mixer.record(&points, 20, [[&x, &residual(&x)], [&origin, &residual(&origin)]], Trust::default());
        }
        let weights = mixer.weights(&points, &residual(&origin), &[vec![1.0]]).unwrap();
        let sides = [DVector::repeat(N, 1.0), DVector::from_fn(N, |i, _| i as f64)];
        for (column, side) in sides.iter().enumerate() {
            let (mut x, exact) = (origin.clone(), matrix().lu().solve(side).unwrap());
            mixer.mix(weights.column(column), &mut x, &mut origin.clone());
            assert!(
                (DVector::from_vec(x.fields) - &exact).amax() < 1e-4 * exact.amax()
                    && (x.cell[0] - column as f64).abs() < 1e-9
            );
        }
    }
}
