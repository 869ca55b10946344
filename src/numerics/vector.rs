//! Long vectors that are spread over ranks, and their inner product.

use serde::{Deserialize, Serialize};

use crate::parallel::Comm;
use crate::simd::vectorised;

/// sum += factor · other
pub(crate) fn add_scaled<T: Copy + Into<f64>>(sum: &mut [f64], factor: f64, other: &[T]) {
    vectorised(|| sum.iter_mut().zip(other).for_each(|(sum, &other)| *sum += factor * other.into()));
}

/// The plain inner product of two short lists that every rank holds.
pub(crate) fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Many values, of which each rank holds a part, and a few parameters that every rank holds.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Vector<T = f64> {
    /// A checkpoint stores these apart from the plain data, as an [`Array`].
    #[serde(skip, default = "Vec::new")]
    pub values: Vec<T>,
    /// The stored name is part of the format of checkpoints.
    #[serde(rename = "cell")]
    pub parameters: Vec<f64>,
}

impl Vector {
    /// A vector with no parameters.
    pub fn of_values(values: Vec<f64>) -> Self {
        Self { values, parameters: Vec::new() }
    }

    /// self += factor · other
    pub fn add<T: Copy + Into<f64>>(&mut self, factor: f64, other: &Vector<T>) {
        add_scaled(&mut self.values, factor, &other.values);
        add_scaled(&mut self.parameters, factor, &other.parameters);
    }

    pub fn zeroed(&self) -> Self {
        Self { values: vec![0.0; self.values.len()], parameters: vec![0.0; self.parameters.len()] }
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().chain(&mut self.parameters).for_each(|value| *value *= factor);
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = self.clone();
        difference.add(-1.0, other);
        difference
    }

    /// The same values, with zeros for the parameters.
    pub fn with_zero_parameters(mut self) -> Self {
        self.parameters.fill(0.0);
        self
    }

    /// Single precision halves the memory, and a difference of two iterates needs no more.
    pub fn narrowed(&self) -> Vector<f32> {
        Vector { values: self.values.iter().map(|&value| value as f32).collect(), parameters: self.parameters.clone() }
    }
}

impl Vector<f32> {
    pub fn widened(&self) -> Vector {
        Vector { values: self.values.iter().map(|&value| value.into()).collect(), parameters: self.parameters.clone() }
    }
}

/// A weighted mean of products. The values of a vector come in runs that are each as long as the weights.
pub(crate) struct InnerProduct {
    pub ranks: Comm,
    /// For this rank's part of one run.
    weights: Vec<f64>,
    /// The sum of the weights of all ranks.
    total_weight: f64,
}

impl InnerProduct {
    pub fn new(ranks: &Comm, weights: Vec<f64>, total_weight: f64) -> Self {
        Self { ranks: ranks.clone(), weights, total_weight }
    }

    /// The plain sum of products, in one process.
    #[cfg(test)]
    pub fn euclidean() -> Self {
        Self::new(&Comm::alone(), vec![1.0], 1.0)
    }

    /// This rank's share of the product of two lists of values.
    pub fn local<T: Copy + Into<f64>>(&self, a: &[f64], b: &[T]) -> f64 {
        let run = self.weights.len().max(1);
        let of_run = |(a, b): (&[f64], &[T])| {
            vectorised(
                #[inline(always)]
                || weighted_dot(&self.weights, a, b),
            )
        };
        a.chunks(run).zip(b.chunks(run)).map(of_run).sum::<f64>() / self.total_weight
    }

    /// The product of two lists of values, over all ranks.
    pub fn of_values<T: Copy + Into<f64>>(&self, a: &[f64], b: &[T]) -> f64 {
        self.ranks.sum(self.local(a, b))
    }

    /// The product of the values plus that of the parameters.
    pub fn of<T: Copy + Into<f64>>(&self, a: &Vector, b: &Vector<T>) -> f64 {
        self.of_values(&a.values, &b.values) + plain_dot(&a.parameters, &b.parameters)
    }

    pub fn norm(&self, values: &[f64]) -> f64 {
        self.of_values(values, values).sqrt()
    }
}

/// Σ weights · a · b
#[inline(always)]
fn weighted_dot<T: Copy + Into<f64>>(weights: &[f64], a: &[f64], b: &[T]) -> f64 {
    // Independent partial sums let the compiler use vector instructions.
    const SUMS: usize = 16;
    let mut sums = [0.0; SUMS];
    let (weights, last_weights) = weights.as_chunks::<SUMS>();
    let (a, last_a) = a.as_chunks::<SUMS>();
    let (b, last_b) = b.as_chunks::<SUMS>();
    for ((a, b), weights) in a.iter().zip(b).zip(weights) {
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum += weights[i] * a[i] * b[i].into();
        }
    }
    let last = last_a.iter().zip(last_b).zip(last_weights);
    sums.iter().sum::<f64>() + last.map(|((a, &b), weight)| weight * a * b.into()).sum::<f64>()
}

/// The values of a vector, lent to whatever stores or restores them.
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
