//! Anderson mixing (J. ACM 12, 547, 1965): the combination of known steps that leaves the least residual.
//!
//! With steps ΔX and the changes ΔR that they made, γ minimises |r − ΔR γ|, and the result is (x − ΔX γ, r − ΔR γ).
//! What step to take from there is the caller's choice.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::vector::{Array, InnerProduct, Vector, plain_dot};
use crate::parallel::meter::{self, Part};

/// How well a secant describes the present state. The weight of a poor one is kept small.
///
/// Lengths are in units over which the equations are about linear. The default is an exact secant.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Trust {
    /// The length of its step.
    length: f64,
    /// The length of the way from the end of its step to the present state.
    distance: f64,
    /// Its relative error when it was new.
    error: f64,
}

impl Trust {
    /// The relative change of the Jacobian over a unit of length.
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

/// A step, and the change that it made to the residual.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Secant {
    step: Vector<f32>,
    change: Vector<f32>,
    trust: Trust,
    /// The products of its change with those of the older secants, and last with itself.
    products: VecDeque<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Anderson {
    /// The oldest comes first.
    secants: VecDeque<Secant>,
    /// Whether the parameters of a residual count in its norm.
    counts_parameters: bool,
}

/// This is added to the diagonal of the normal equations, so that nearly dependent secants do not amplify round-off.
const RIDGE: f64 = 1e-10;

/// A mode is soft if a step along it changes the residual by less than this share of itself.
const SOFT: f64 = 0.5;
/// A soft mode that is handed to another problem is taken to have at least this relative error.
const INHERITED_ERROR: f64 = 0.1;

impl Anderson {
    /// A mixer that makes the whole residual small.
    pub fn of_whole_residual() -> Self {
        Self { secants: VecDeque::new(), counts_parameters: true }
    }

    /// A mixer that makes the values of the residual small, and leaves its parameters to the caller.
    pub fn of_values_alone() -> Self {
        Self { secants: VecDeque::new(), counts_parameters: false }
    }

    fn emptied(&self) -> Self {
        Self { secants: VecDeque::new(), counts_parameters: self.counts_parameters }
    }

    pub fn secant_count(&self) -> usize {
        self.secants.len()
    }

    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let vectors = self.secants.iter_mut().flat_map(|secant| [&mut secant.step, &mut secant.change]);
        vectors.map(|vector| Array::Single(&mut vector.values))
    }

    /// Learns that `step` made this `change` to the residual, and forgets all but the latest `depth` secants.
    pub fn record(&mut self, product: &InnerProduct, depth: usize, step: &Vector, change: &Vector, trust: Trust) {
        while self.secants.len() >= depth.max(1) {
            self.secants.pop_front();
            self.secants.iter_mut().for_each(|secant| _ = secant.products.pop_front());
        }
        self.push(product, step, change, trust);
    }

    fn push(&mut self, product: &InnerProduct, step: &Vector, change: &Vector, trust: Trust) {
        let change = change.narrowed();
        let rounded_change = change.widened();
        self.secants.push_back(Secant { step: step.narrowed(), change, trust, products: VecDeque::new() });
        let newest = self.secants.len() - 1;
        self.secants[newest].products = self.overlaps(product, &rounded_change).into();
    }

    /// The products of the secants' changes, each scaled to length 1, with their variances added. Also gives the scales.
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
    pub fn softest(&self, product: &InnerProduct, count: usize, weighted: impl Fn(&Vector) -> Vector) -> Self {
        let mut softest = self.emptied();
        let n = self.secants.len();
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
                lengths[(i, j)] = scales[i] * scales[j] * product.of(&step, &other.step);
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
            // The square of the change and its variance sum to 1.
            let known = product.of_values(&change.values, &change.values).min(1.0);
            let error = ((1.0 - known) / known).sqrt().max(INHERITED_ERROR);
            softest.push(product, &step, &change, Trust::new(0.0, error));
        }
        softest
    }

    /// The same secants in another space, which has this `product` and to which `carry` takes values.
    pub fn carried(&self, product: &InnerProduct, mut carry: impl FnMut(Vec<f64>) -> Vec<f64>) -> Self {
        let mut carried = self.emptied();
        for secant in &self.secants {
            let [step, change] = [&secant.step, &secant.change]
                .map(|own| Vector { values: carry(own.widened().values), parameters: own.parameters.clone() });
            carried.push(product, &step, &change, secant.trust);
        }
        carried
    }

    /// Notes that the present state has moved by this `length`, which makes every secant less certain.
    pub fn move_on(&mut self, length: f64) {
        self.secants.iter_mut().for_each(|secant| secant.trust.distance += length);
    }

    /// The product of `residual` with the change of each secant, in one reduction.
    fn overlaps(&self, product: &InnerProduct, residual: &Vector) -> Vec<f64> {
        // Every rank holds the parameters, so only one may add them.
        let share_of_parameters = f64::from(self.counts_parameters && product.ranks.is_root());
        let overlap = |Secant { change, .. }: &Secant| {
            let of_parameters = plain_dot(&residual.parameters, &change.parameters);
            product.local(&residual.values, &change.values) + share_of_parameters * of_parameters
        };
        let mut overlaps: Vec<f64> = self.secants.iter().map(overlap).collect();
        product.ranks.sum_each(&mut overlaps);
        overlaps
    }

    /// Columns of γ, or None if the secants do not span the `held` directions of the parameters.
    ///
    /// The first column is the best for `residual` among those that move the parameters along no held direction. One
    /// follows for each such direction, which moves the parameters by a unit of it with the least change of residual.
    pub fn weights(&self, product: &InnerProduct, residual: &Vector, held: &[Vec<f64>]) -> Option<DMatrix<f64>> {
        let n = self.secants.len();
        let (factors, scales) = meter::time(Part::Unshared, || {
            let (normal, scales) = self.normal_equations();
            Some((normal.cholesky()?, scales))
        })?;
        let free = factors.solve(&DVector::from_vec(self.overlaps(product, residual)).component_mul(&scales));
        let mut weights = DMatrix::zeros(n, 1 + held.len());
        weights.set_column(0, &free);
        if !held.is_empty() {
            // The constraints are imposed by Lagrange multipliers.
            let moved = |i: usize, a: usize| scales[i] * plain_dot(&self.secants[i].step.parameters, &held[a]);
            let moves = DMatrix::from_fn(n, held.len(), moved);
            let responses = factors.solve(&moves);
            let units = -&responses * moves.tr_mul(&responses).cholesky()?.inverse();
            weights.set_column(0, &(&free + &units * moves.tr_mul(&free)));
            weights.columns_mut(1, held.len()).copy_from(&units);
        }
        Some(DMatrix::from_diagonal(&scales) * weights)
    }

    /// x −= ΔX γ and residual −= ΔR γ
    pub fn mix<'a>(&self, weights: impl IntoIterator<Item = &'a f64>, x: &mut Vector, residual: &mut Vector) {
        for (secant, weight) in self.secants.iter().zip(weights) {
            x.add(-weight, &secant.step);
            residual.add(-weight, &secant.change);
        }
    }

    /// Mixes with the weights that are best for this `residual`, with no constraint.
    pub fn mix_freely(&self, product: &InnerProduct, x: &mut Vector, residual: &mut Vector) {
        if let Some(weights) = self.weights(product, residual, &[]) {
            self.mix(&weights, x, residual);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const N: usize = 6;

    /// It is symmetric and indefinite, as the Hessian at a saddle point is.
    fn matrix() -> DMatrix<f64> {
        DMatrix::from_fn(
            N,
            N,
            |i, j| if i == j { [3.0, -0.02, 1.0, -2.0, 0.5, 4.0][i] } else { 0.1 * ((i * j) as f64).cos() },
        )
    }

    /// r = 1 + p c − A x, with c = (0, 1, 2, …)
    fn residual(x: &Vector) -> Vector {
        let source = DVector::from_fn(N, |i, _| 1.0 + x.parameters[0] * i as f64);
        let r = source - matrix() * DVector::from_column_slice(&x.values);
        Vector { values: r.data.into(), parameters: vec![0.0] }
    }

    fn record(mixer: &mut Anderson, new: &Vector, old: &Vector) {
        let change = residual(new).minus(&residual(old));
        mixer.record(&InnerProduct::euclidean(), 20, &new.minus(old), &change, Trust::default());
    }

    #[test]
    fn a_linear_problem_ends_in_as_many_steps_as_it_has_unknowns() {
        let mut mixer = Anderson::of_values_alone();
        let mut x = Vector { values: vec![0.0; N], parameters: vec![0.0] };
        for _ in 0..N + 2 {
            let mut next = x.clone();
            let mut rest = residual(&x);
            mixer.mix_freely(&InnerProduct::euclidean(), &mut next, &mut rest);
            next.add(0.3, &rest);
            record(&mut mixer, &next, &x);
            x = next;
        }
        assert!(residual(&x).values.iter().all(|r| r.abs() < 1e-5), "{:?}", residual(&x));
    }

    #[test]
    fn constrained_weights_give_the_solution_at_these_parameters_and_its_tangent() {
        let product = InnerProduct::euclidean();
        let mut mixer = Anderson::of_values_alone();
        let origin = Vector { values: vec![0.0; N], parameters: vec![0.0] };
        assert!(mixer.weights(&product, &residual(&origin), &[vec![1.0]]).is_none());
        for k in 0..=N {
            let values = (0..N).map(|i| f64::from(i == k)).collect();
            record(&mut mixer, &Vector { values, parameters: vec![0.1 + 0.02 * k as f64] }, &origin);
        }
        let weights = mixer.weights(&product, &residual(&origin), &[vec![1.0]]).unwrap();
        let sides = [DVector::repeat(N, 1.0), DVector::from_fn(N, |i, _| i as f64)];
        for (column, side) in sides.iter().enumerate() {
            let exact = matrix().lu().solve(side).unwrap();
            let mut x = origin.clone();
            mixer.mix(weights.column(column), &mut x, &mut origin.clone());
            assert!((DVector::from_vec(x.values) - &exact).amax() < 1e-4 * exact.amax());
            assert!((x.parameters[0] - column as f64).abs() < 1e-9);
        }
    }
}
