//! The periodic cell. Its edges form a lower-triangular matrix, so no change of it is a rotation.

use nalgebra::{DMatrix, Matrix3};
use serde::{Deserialize, Serialize};

use super::Film;

/// Edges in Rg; angles in degrees: none in 1D, [γ] in 2D, [α, β, γ] in 3D.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub lengths: Vec<f64>,
    pub angles: Vec<f64>,
}

/// Which strains the solver may apply.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Optimize {
    None,
    Scale,
    Lengths,
    Full,
    /// Those of a kind that leave this edge alone, and normal to the others.
    Lateral(Strains, usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Strains {
    None,
    Scale,
    Lengths,
    Full,
}

impl Cell {
    pub fn right_angled(lengths: Vec<f64>) -> Self {
        let angles = vec![90.0; Self::angle_count(lengths.len())];
        Self { lengths, angles }
    }

    pub fn angle_count(dimension: usize) -> usize {
        dimension * (dimension - 1) / 2
    }

    /// The cell of these edges (rows), whatever their orientation.
    pub fn from_edges(edges: &DMatrix<f64>) -> Self {
        let lengths: Vec<f64> = edges.row_iter().map(|edge| edge.norm()).collect();
        let pairs: &[(usize, usize)] = [&[][..], &[(0, 1)], &[(1, 2), (0, 2), (0, 1)]][lengths.len() - 1];
        let angle = |&(a, b): &(usize, usize)| {
            let degrees = (edges.row(a).dot(&edges.row(b)) / (lengths[a] * lengths[b])).acos().to_degrees();
            if (degrees - degrees.round()).abs() < 1e-12 { degrees.round() } else { degrees }
        };
        Self { angles: pairs.iter().map(angle).collect(), lengths }
    }

    pub fn dimension(&self) -> usize {
        self.lengths.len()
    }

    /// The part of it that is repeated so many times along each edge.
    pub fn divided(&self, repeats: &[usize]) -> Self {
        let lengths = self.lengths.iter().zip(repeats).map(|(length, &count)| length / count as f64).collect();
        Self { lengths, angles: self.angles.clone() }
    }

    /// The change of the logarithm of each edge on the way to `other`.
    pub fn strains_to(&self, other: &Self) -> impl Iterator<Item = f64> {
        self.lengths.iter().zip(&other.lengths).map(|(old, new)| (new / old).ln())
    }

    /// The Cartesian axis of the first edge: a 1D cell lies along z.
    pub fn first_axis(&self) -> usize {
        if self.dimension() == 1 { 2 } else { 0 }
    }

    /// Each row is an edge.
    pub fn edges(&self) -> DMatrix<f64> {
        let cos = |degrees: f64| if degrees == 90.0 { 0.0 } else { degrees.to_radians().cos() };
        let d = self.dimension();
        let mut unit = DMatrix::identity(d, d);
        if let Some(&gamma) = self.angles.last() {
            unit[(1, 0)] = cos(gamma);
            unit[(1, 1)] = gamma.to_radians().sin();
        }
        if let [alpha, beta, gamma] = self.angles[..] {
            unit[(2, 0)] = cos(beta);
            unit[(2, 1)] = (cos(alpha) - cos(beta) * cos(gamma)) / unit[(1, 1)];
            unit[(2, 2)] = (1.0 - unit[(2, 0)].powi(2) - unit[(2, 1)].powi(2)).sqrt();
        }
        DMatrix::from_fn(d, d, |a, b| self.lengths[a] * unit[(a, b)])
    }

    /// Whether the edges span a volume worth solving in.
    pub fn is_sound(&self) -> bool {
        let flatness = self.edges().diagonal().product() / self.lengths.iter().product::<f64>();
        flatness > 0.02 && self.angles.iter().all(|angle| (0.0..180.0).contains(angle))
    }

    /// g with ∂/∂r_i = Σ_a g[i, a] ∂/∂x_a, for Cartesian i and fractional coordinates x.
    pub fn gradient(&self) -> Matrix3<f64> {
        let d = self.dimension();
        let mut inverse = DMatrix::identity(d, d);
        self.edges().solve_lower_triangular_unchecked_mut(&mut inverse);
        let mut gradient = Matrix3::zeros();
        gradient.view_mut((self.first_axis(), 0), (d, d)).copy_from(&inverse);
        gradient
    }

    /// The largest |k| among waves with at most `limit[a]` periods along edge a.
    pub fn largest_wavenumber(&self, limit: &[f64]) -> f64 {
        let gradient = self.gradient();
        let corner = |signs: usize| {
            let index = |a: usize, _| limit.get(a).map_or(0.0, |n| if signs >> a & 1 == 1 { -n } else { *n });
            (gradient * nalgebra::Vector3::from_fn(index)).norm()
        };
        std::f64::consts::TAU * (0..8).map(corner).fold(0.0, f64::max)
    }

    /// The cell after `steps` in the free parameters: logarithms of lengths, then angles in radians.
    pub fn moved(&self, optimize: Optimize, steps: &[f64]) -> Self {
        let mut cell = self.clone();
        let (edges, angles) = optimize.free(self.dimension());
        for (count, &a) in edges.iter().enumerate() {
            cell.lengths[a] *= steps[if optimize.kind() == Strains::Scale { 0 } else { count }].exp();
        }
        angles.iter().zip(steps.iter().skip(edges.len())).for_each(|(&a, step)| cell.angles[a] += step.to_degrees());
        cell
    }

    /// dF/d(parameter), from stress[i, j] = dF/dε_ij for r_j → r_j + r_i ε_ij.
    pub fn parameter_gradient(&self, optimize: Optimize, stress: &Matrix3<f64>) -> Vec<f64> {
        const STEP: f64 = 1e-5;
        let d = self.dimension();
        let count = optimize.parameter_count(self.dimension());
        let inverse = self.gradient().view((self.first_axis(), 0), (d, d)).into_owned();
        let stress = stress.view((self.first_axis(), self.first_axis()), (d, d));
        let edges = |p: usize, step: f64| {
            self.moved(optimize, &(0..count).map(|i| if i == p { step } else { 0.0 }).collect::<Vec<_>>()).edges()
        };
        (0..count).map(|p| (&inverse * (edges(p, STEP) - edges(p, -STEP))).dot(&stress) / (2.0 * STEP)).collect()
    }

    /// The largest |dF/dε| over the strains that `optimize` allows; any strain for `None`.
    pub fn largest_stress(&self, optimize: Optimize, stress: &Matrix3<f64>) -> f64 {
        let span = self.first_axis()..self.first_axis() + self.dimension();
        let slopes: Vec<f64> = match optimize {
            Optimize::Scale | Optimize::Lengths | Optimize::Lateral(..) => self.parameter_gradient(optimize, stress),
            _ => span.clone().flat_map(|i| (span.start..=i).map(move |j| stress[(i, j)])).collect(),
        };
        slopes.iter().fold(0.0, |largest, slope| slope.abs().max(largest))
    }
}

impl Optimize {
    pub fn kind(self) -> Strains {
        match self {
            Self::None => Strains::None,
            Self::Scale => Strains::Scale,
            Self::Lengths => Strains::Lengths,
            Self::Full => Strains::Full,
            Self::Lateral(kind, _) => kind,
        }
    }

    /// The same kind of strain in a film, if there is one.
    pub fn within(self, film: Option<&Film>) -> Self {
        film.filter(|_| self != Self::None).map_or(self, |film| Self::Lateral(self.kind(), film.normal))
    }

    /// The edges and the angles that may change.
    pub fn free(self, dimension: usize) -> (Vec<usize>, Vec<usize>) {
        let held = if let Self::Lateral(_, normal) = self { Some(normal) } else { None };
        let edges = (0..dimension).filter(|&a| self != Self::None && held != Some(a));
        // In 3D each angle has the number of the edge that is not one of its sides.
        let is_free =
            |a: &usize| self.kind() == Strains::Full && held.is_none_or(|normal| dimension == 3 && *a == normal);
        (edges.collect(), (0..Cell::angle_count(dimension)).filter(is_free).collect())
    }

    pub fn parameter_count(self, dimension: usize) -> usize {
        let (edges, angles) = self.free(dimension);
        if self.kind() == Strains::Scale { edges.len().min(1) } else { edges.len() + angles.len() }
    }
}
