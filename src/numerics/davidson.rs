//! The lowest eigenvalues of H v = λ B v at a saddle point, where B is zero on the unknowns that are maximised over.
//!
//! That is the lowest eigenvalue of a Schur complement. Davidson's method (J. Comput. Phys. 17, 87, 1975) finds it with
//! no inner solves: one subspace grows for each kind of unknown, and each vector of the first is kept at its maximum
//! over the second. The same subspaces serve to solve H v = 0 for the unknowns that are not held.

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
    /// i v, if the vectors are the two parts of complex ones. Its image then costs nothing.
    fn times_i(&self, _: &Vector) -> Option<Vector> {
        None
    }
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

    fn times_i(&self, pencil: &impl Pencil) -> Option<Self> {
        Some(Self { vector: pencil.times_i(&self.vector)?, image: pencil.times_i(&self.image)? })
    }
}

/// An eigenvalue, and its vector with vᵀBv = 1.
pub(crate) type Eigenpair = (f64, WithImage);

/// The vectors of each subspace at most, and those that a restart keeps. Complex ones count as one each.
pub(crate) const DEPTH: usize = 40;
const KEPT: usize = 12;
/// A vector with less than this share outside a subspace adds only round-off to it.
const NEW: f64 = 1e-7;

/// The residual at which an eigenvalue is known. Its error is about the square of this, and a lower one is missed only if
/// the start holds a hundred times less of it.
pub(crate) fn usual_tolerance(value: f64) -> f64 {
    (5e-5 + 0.02 * value.abs()).min(3e-3)
}

struct Subspaces {
    /// Orthonormal in B, with H among them.
    falling: Vec<WithImage>,
    projected: DMatrix<f64>,
    /// Orthonormal in −H.
    rising: VecDeque<WithImage>,
    /// 2 for complex vectors, each of which comes with i times itself, and otherwise 1.
    copies: usize,
}

impl Subspaces {
    fn for_vectors_like(pencil: &impl Pencil, vector: &Vector) -> Self {
        let copies = 1 + usize::from(pencil.times_i(vector).is_some());
        Self { falling: Vec::new(), projected: DMatrix::default(), rising: VecDeque::new(), copies }
    }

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
        let square = |vector: &Vector| pencil.dot(vector, &pencil.weigh(vector));
        let whole = square(&vector);
        let vector = self.new_part(pencil, vector);
        let new = square(&vector);
        if new <= NEW * NEW * whole {
            return Some(());
        }
        let pair = WithImage { image: pencil.apply(&vector)?, vector }.scaled(new.sqrt().recip());
        let turned = pair.times_i(pencil);
        self.push_falling(pencil, pair);
        if let Some(mut turned) = turned {
            // A restart among equal eigenvalues may have kept a vector without i times it.
            let weighed = pencil.weigh(&turned.vector);
            self.falling.iter().for_each(|known| turned.add(-pencil.dot(&known.vector, &weighed), known));
            let size = pencil.dot(&turned.vector, &pencil.weigh(&turned.vector)).sqrt();
            if size > 0.1 {
                self.push_falling(pencil, turned.scaled(size.recip()));
            }
        }
        Some(())
    }

    fn push_falling(&mut self, pencil: &impl Pencil, pair: WithImage) {
        let n = self.falling.len();
        self.falling.push(self.maximised(pencil, pair));
        self.projected.resize_mut(n + 1, n + 1, 0.0);
        for (i, known) in self.falling.iter().enumerate() {
            let entry = pencil.dot(&known.vector, &self.falling[n].image);
            self.projected[(i, n)] = entry;
            self.projected[(n, i)] = entry;
        }
    }

    /// None also if H is not concave along it, so that there is no maximum.
    fn add_rising(&mut self, pencil: &mut impl Pencil, vector: Vector) -> Option<()> {
        let pair = WithImage { image: pencil.apply(&vector)?, vector };
        let pair = self.maximised(pencil, pair);
        let curvature = -pencil.dot(&pair.vector, &pair.image);
        if curvature.is_nan() || curvature <= 0.0 {
            return None;
        }
        let pair = pair.scaled(curvature.sqrt().recip());
        for pair in pair.times_i(pencil).into_iter().chain([pair]) {
            let slope = |i: usize, _| pencil.dot(&pair.image, &self.falling[i].vector);
            let slopes = DMatrix::from_fn(self.falling.len(), 1, slope);
            self.falling.iter_mut().zip(&slopes).for_each(|(known, slope)| known.add(*slope, &pair));
            self.projected += &slopes * slopes.transpose();
            if self.rising.len() == self.copies * DEPTH {
                self.rising.pop_front();
            }
            self.rising.push_back(pair);
        }
        Some(())
    }

    /// At most so many of the lowest Ritz values, with their vectors. A full subspace shrinks to the lowest few.
    fn lowest(&mut self, count: usize) -> Option<Vec<Eigenpair>> {
        if self.falling.is_empty() {
            return Some(Vec::new());
        }
        let eigen = self.projected.clone().try_symmetric_eigen(1e-14, 10_000)?;
        let mut order: Vec<usize> = (0..self.falling.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let ritz = |&i: &usize| WithImage::combined(&self.falling, eigen.eigenvectors.column(i));
        let lowest = order.iter().step_by(self.copies).take(count).map(|i| (eigen.eigenvalues[*i], ritz(i))).collect();
        if order.len() >= self.copies * DEPTH {
            let kept = self.copies * KEPT;
            self.falling = order[..kept].iter().map(ritz).collect();
            self.projected =
                DMatrix::from_fn(kept, kept, |i, j| if i == j { eigen.eigenvalues[order[i]] } else { 0.0 });
        }
        eigen.eigenvalues.iter().all(|value| value.is_finite()).then_some(lowest)
    }

    /// Adds the direction in which a `residual` is larger. False if it is within the `tolerance` in both.
    fn grow(&mut self, pencil: &mut impl Pencil, residual: &Vector, tolerance: f64) -> Option<bool> {
        let descent = pencil.descent(residual);
        let ascent = pencil.ascent(residual);
        let descent = self.new_part(pencil, descent);
        // Both are squares of norms, and the second is by how much the value is still too low.
        let fall = pencil.dot(&descent, &pencil.weigh(&descent));
        let rise = pencil.dot(&ascent, residual);
        if fall <= tolerance.powi(2) && rise <= tolerance.powi(2) {
            return Some(false);
        }
        if rise > fall {
            self.add_rising(pencil, ascent)?;
        } else {
            self.add_falling(pencil, descent)?;
        }
        Some(true)
    }
}

/// As many eigenvalues as there are `guesses` at their vectors, or all if there are fewer. Each is found to the residual
/// `tolerance(value)`. None if the pencil stops it, or has no maximum.
pub(crate) fn lowest(
    pencil: &mut impl Pencil,
    guesses: Vec<Vector>,
    tolerance: impl Fn(f64) -> f64,
) -> Option<Vec<Eigenpair>> {
    let count = guesses.len();
    let mut spaces = Subspaces::for_vectors_like(pencil, guesses.first()?);
    guesses.into_iter().try_for_each(|guess| spaces.add_falling(pencil, guess))?;
    'growing: loop {
        let found = spaces.lowest(count)?;
        for (value, pair) in &found {
            let mut residual = pair.image.clone();
            residual.add(-value, &pencil.weigh(&pair.vector));
            if spaces.grow(pencil, &residual, tolerance(*value))? {
                continue 'growing;
            }
        }
        return Some(found);
    }
}

/// The stationary point of vᵀHv among the vectors that have the parameters of `held`, to a residual of `tolerance`.
pub(crate) fn relaxed(pencil: &mut impl Pencil, held: Vector, tolerance: f64) -> Option<WithImage> {
    let mut spaces = Subspaces::for_vectors_like(pencil, &held);
    let mut pair = WithImage { image: pencil.apply(&held)?, vector: held };
    while spaces.grow(pencil, &pair.image.clone().with_zero_parameters(), tolerance)? {
        pair = spaces.maximised(pencil, pair);
        if !spaces.falling.is_empty() {
            let slope = |i: usize, _| pencil.dot(&spaces.falling[i].vector, &pair.image);
            let amounts = spaces.projected.clone().lu().solve(&DMatrix::from_fn(spaces.falling.len(), 1, slope))?;
            pair.add(-1.0, &WithImage::combined(&spaces.falling, &amounts));
            spaces.lowest(0)?;
        }
    }
    Some(pair)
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

    fn saddle() -> DMatrix<f64> {
        let diagonal = |i: usize| if i < N { 0.03 * i as f64 - 0.1 } else { -0.1 - 0.03 * (i - N) as f64 };
        DMatrix::from_fn(2 * N, 2 * N, |i, j| {
            f64::from(i == j) * diagonal(i) + 0.01 * (((i + 1) * (j + 1)) as f64).sin()
        })
    }

    #[test]
    fn it_finds_the_lowest_eigenvalues_of_the_schur_complement() {
        let h = saddle();
        let block = |i: usize, j: usize| h.view((i * N, j * N), (N, N)).into_owned();
        let schur = block(0, 0) - block(0, 1) * block(1, 1).try_inverse().unwrap() * block(1, 0);
        let mut expected: Vec<f64> = schur.symmetric_eigenvalues().iter().map(|value| 0.5 * value).collect();
        expected.sort_by(f64::total_cmp);
        let guess =
            |n: usize| part(&Vector::of_values((0..2 * N).map(|i| ((i * n) as f64).cos()).collect()), true, 1.0);
        let found = lowest(&mut Dense(h), (0..3).map(guess).collect(), usual_tolerance).unwrap();
        assert_eq!(found.len(), 3);
        found
            .iter()
            .zip(expected)
            .for_each(|((value, _), expected)| assert!((value - expected).abs() < 1e-4, "{value}"));
    }
}
