//! The lowest eigenvalue of H v = λ B v at a saddle point, where B is zero on the unknowns that are maximised over.
//!
//! That is the lowest eigenvalue of a Schur complement. Davidson's method (J. Comput. Phys. 17, 87, 1975) finds it with
//! no inner solves: one subspace grows for each kind of unknown, and each vector of the first is kept at its maximum
//! over the second.

use std::collections::VecDeque;

use nalgebra::DMatrix;

use super::vector::Vector;

pub(crate) trait Pencil {
    /// H v. None if it is to stop.
    fn apply(&mut self, vector: &Vector) -> Option<Vector>;
    /// B v
    fn weigh(&self, vector: &Vector) -> Vector;
    fn dot(&self, a: &Vector, b: &Vector) -> f64;
    /// B⁻¹ r for the minimised unknowns, less any modes that are left out. It may add a guess at the others.
    fn descent(&mut self, residual: &Vector) -> Vector;
    /// About −H⁻¹ r for the maximised unknowns alone.
    fn ascent(&mut self, residual: &Vector) -> Vector;
}

/// A vector, and H times it.
#[derive(Clone)]
pub(crate) struct WithImage {
    pub vector: Vector,
    pub image: Vector,
}

impl WithImage {
    fn add(&mut self, factor: f64, other: &Self) {
        self.vector.add(factor, &other.vector);
        self.image.add(factor, &other.image);
    }

    fn combined<'a>(pairs: &[Self], weights: impl IntoIterator<Item = &'a f64>) -> Self {
        let mut sum = Self { vector: pairs[0].vector.zeroed(), image: pairs[0].image.zeroed() };
        pairs.iter().zip(weights).for_each(|(pair, weight)| sum.add(*weight, pair));
        sum
    }

    fn scaled(self, factor: f64) -> Self {
        Self::combined(&[self], &[factor])
    }
}

/// The vectors of each subspace at most, and those that a restart keeps.
pub(crate) const DEPTH: usize = 40;
const KEPT: usize = 12;

/// The residual at which an eigenvalue is known. Its error is about the square of this, and a lower one is missed only if
/// the start holds a hundred times less of it.
fn tolerance(value: f64) -> f64 {
    (5e-5 + 0.02 * value.abs()).min(3e-3)
}

#[derive(Default)]
struct Subspaces {
    /// Orthonormal in B, with H among them.
    falling: Vec<WithImage>,
    projected: DMatrix<f64>,
    /// Orthonormal in −H.
    rising: VecDeque<WithImage>,
}

impl Subspaces {
    fn maximised(&self, pencil: &impl Pencil, mut pair: WithImage) -> WithImage {
        self.rising.iter().for_each(|known| pair.add(pencil.dot(&known.image, &pair.vector), known));
        pair
    }

    /// The part of a vector that is new to the first subspace. The rest of a residual there comes from the second's.
    fn new_part(&self, pencil: &impl Pencil, mut vector: Vector) -> Vector {
        let weighed = pencil.weigh(&vector);
        self.falling.iter().for_each(|known| vector.add(-pencil.dot(&known.vector, &weighed), &known.vector));
        vector
    }

    fn add_falling(&mut self, pencil: &mut impl Pencil, vector: Vector) -> Option<()> {
        let vector = self.new_part(pencil, vector);
        let size = pencil.dot(&vector, &pencil.weigh(&vector)).sqrt();
        let n = self.falling.len();
        let pair = WithImage { image: pencil.apply(&vector)?, vector }.scaled(size.recip());
        self.falling.push(self.maximised(pencil, pair));
        self.projected.resize_mut(n + 1, n + 1, 0.0);
        for (i, known) in self.falling.iter().enumerate() {
            let entry = pencil.dot(&known.vector, &self.falling[n].image);
            self.projected[(i, n)] = entry;
            self.projected[(n, i)] = entry;
        }
        Some(())
    }

    /// False if H is not concave along it, so that there is no maximum.
    fn add_rising(&mut self, pencil: &mut impl Pencil, vector: Vector) -> Option<bool> {
        let pair = WithImage { image: pencil.apply(&vector)?, vector };
        let pair = self.maximised(pencil, pair);
        let curvature = -pencil.dot(&pair.vector, &pair.image);
        if curvature.is_nan() || curvature <= 0.0 {
            return Some(false);
        }
        let pair = pair.scaled(curvature.sqrt().recip());
        let slopes = DMatrix::from_fn(self.falling.len(), 1, |i, _| pencil.dot(&pair.image, &self.falling[i].vector));
        self.falling.iter_mut().zip(&slopes).for_each(|(known, slope)| known.add(*slope, &pair));
        self.projected += &slopes * slopes.transpose();
        if self.rising.len() == DEPTH {
            self.rising.pop_front();
        }
        self.rising.push_back(pair);
        Some(true)
    }

    /// The lowest Ritz value and vector. A full subspace shrinks to the lowest few.
    fn lowest(&mut self) -> Option<(f64, WithImage)> {
        let eigen = self.projected.clone().try_symmetric_eigen(1e-14, 10_000)?;
        let mut order: Vec<usize> = (0..self.falling.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let ritz = |&i: &usize| WithImage::combined(&self.falling, eigen.eigenvectors.column(i));
        let lowest = (eigen.eigenvalues[order[0]], ritz(&order[0]));
        if order.len() >= DEPTH {
            self.falling = order[..KEPT].iter().map(ritz).collect();
            self.projected =
                DMatrix::from_fn(KEPT, KEPT, |i, j| if i == j { eigen.eigenvalues[order[i]] } else { 0.0 });
        }
        lowest.0.is_finite().then_some(lowest)
    }
}

/// The eigenvalue, and its vector with vᵀBv = 1, from a rough residual as the `start`. None if the pencil stops it, or
/// has no maximum.
pub(crate) fn lowest(pencil: &mut impl Pencil, start: &Vector) -> Option<(f64, WithImage)> {
    let mut spaces = Subspaces::default();
    let first = pencil.descent(start);
    spaces.add_falling(pencil, first)?;
    loop {
        let (value, pair) = spaces.lowest()?;
        let mut residual = pair.image.clone();
        residual.add(-value, &pencil.weigh(&pair.vector));
        let descent = pencil.descent(&residual);
        let ascent = pencil.ascent(&residual);
        let descent = spaces.new_part(pencil, descent);
        // Both are squares of norms, and the second is by how much the eigenvalue is still too low.
        let fall = pencil.dot(&descent, &pencil.weigh(&descent));
        let rise = pencil.dot(&ascent, &residual);
        let enough = tolerance(value).powi(2);
        if fall <= enough && rise <= enough {
            return Some((value, pair));
        }
        if rise > fall {
            spaces.add_rising(pencil, ascent)?.then_some(())?;
        } else {
            spaces.add_falling(pencil, descent)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;

    /// The first `N` unknowns are minimised, with B = 2, and the other `N` maximised.
    const N: usize = 60;

    struct Dense(DMatrix<f64>);

    fn part(vector: &Vector, first: bool, factor: f64) -> Vector {
        let fields = vector.values.iter().enumerate().map(|(i, x)| if (i < N) == first { factor * x } else { 0.0 });
        Vector::of_values(fields.collect())
    }

    impl Pencil for Dense {
        fn apply(&mut self, vector: &Vector) -> Option<Vector> {
            Some(Vector::of_values((&self.0 * DVector::from_column_slice(&vector.values)).data.into()))
        }
        fn weigh(&self, vector: &Vector) -> Vector {
            part(vector, true, 2.0)
        }
        fn dot(&self, a: &Vector, b: &Vector) -> f64 {
            a.values.iter().zip(&b.values).map(|(a, b)| a * b).sum()
        }
        fn descent(&mut self, residual: &Vector) -> Vector {
            part(residual, true, 0.5)
        }
        fn ascent(&mut self, residual: &Vector) -> Vector {
            part(residual, false, 1.0)
        }
    }

    #[test]
    fn it_finds_the_lowest_eigenvalue_of_the_schur_complement() {
        let diagonal = |i: usize| if i < N { 0.03 * i as f64 - 0.1 } else { -0.1 - 0.03 * (i - N) as f64 };
        let h = DMatrix::from_fn(2 * N, 2 * N, |i, j| {
            f64::from(i == j) * diagonal(i) + 0.01 * (((i + 1) * (j + 1)) as f64).sin()
        });
        let block = |i: usize, j: usize| h.view((i * N, j * N), (N, N)).into_owned();
        let schur = block(0, 0) - block(0, 1) * block(1, 1).try_inverse().unwrap() * block(1, 0);
        let start = Vector::of_values(vec![1.0; 2 * N]);
        let (value, _) = lowest(&mut Dense(h), &start).unwrap();
        assert!((value - 0.5 * schur.symmetric_eigenvalues().min()).abs() < 1e-4, "{value}");
    }
}
