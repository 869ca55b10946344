//! How the fields follow the cell.
//!
//! A strain at fixed fields breaks incompressibility, and the stress is of first order in the error of the pressure.
//! So the cell's column of the Jacobian is measured, by one evaluation for each free strain. With it the mixer predicts
//! the fields in a new cell, the stress that they will have once they are relaxed, and the relaxed modulus: block
//! elimination of a bordered system (Keller, in Applications of Bifurcation Theory, 1977).

use nalgebra::{DMatrix, DVector, Matrix3};
use serde::{Deserialize, Serialize};

use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::model::{Cell, Optimize};
use crate::numerics::Point;

/// The strain of a measurement. Soft modes magnify the propagators' errors, so it is not smaller.
pub(super) const PROBE: f64 = 5e-3;

/// An orthonormal basis of the cell's parameters, for the strains that `optimize` allows and the group leaves free.
pub(crate) fn free_strains(cell: &Cell, optimize: Optimize, group: &Group) -> Vec<Vec<f64>> {
    let (turns, mut basis) = (group.turns(cell), Vec::<DVector<f64>>::new());
    for entry in (0..9).filter(|_| optimize != Optimize::None) {
        let stress = Matrix3::from_fn(|i, j| f64::from(3 * i + j == entry || 3 * j + i == entry));
        let stress =
            turns.iter().map(|turn| turn * stress * turn.transpose()).sum::<Matrix3<f64>>() / turns.len() as f64;
        let slopes = DVector::from_vec(cell.parameter_gradient(optimize, &stress));
        let rest = basis.iter().fold(slopes, |rest, known| &rest - known * known.dot(&rest));
        basis.extend(rest.try_normalize(1e-6));
    }
    basis.into_iter().map(|strain| strain.data.into()).collect()
}

/// The cell's columns of the Jacobian.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Columns {
    pub strains: Vec<Vec<f64>>,
    /// For each, ∂φ/∂ε and −∂S/∂ε. The Hessian is symmetric, so these are also how its stress follows w and M.
    pub densities: Vec<Point>,
    /// Where they were measured: the cell's parameters and the norm of the residual. And the steps since.
    cell: Vec<f64>,
    norm: f64,
    age: usize,
}

impl Columns {
    pub fn new(strains: Vec<Vec<f64>>, densities: Vec<Point>, cell: &[f64], norm: f64) -> Self {
        Self { strains, densities, cell: cell.into(), norm, age: 0 }
    }

    /// Counts a step to this cell and norm, and says whether the state is now too unlike the one they were measured in.
    pub fn expires(&mut self, cell: &[f64], norm: f64) -> bool {
        self.age += 1;
        let has_moved = self.cell.iter().zip(cell).any(|(old, new)| (new - old).abs() > 0.03);
        let has_settled = self.norm > 0.01 && norm < 0.03 * self.norm;
        self.age >= if has_moved || has_settled { 3 } else { 20 }
    }

    /// The stress along each strain, from dF/d(each parameter), once the fields have moved by `step`.
    pub fn stresses(&self, points: &Points, gradient: &[f64], step: &Point) -> Vec<f64> {
        let stress = |(strain, densities): (&Vec<f64>, &Point)| {
            let now: f64 = strain.iter().zip(gradient).map(|(share, slope)| share * slope).sum();
            now + points.dot(&densities.fields, &step.fields)
        };
        self.strains.iter().zip(&self.densities).map(stress).collect()
    }

    /// The cell's parameters, from an amount of each strain.
    pub fn parameters(&self, amounts: &[f64]) -> Vec<f64> {
        let along =
            |parameter: usize| self.strains.iter().zip(amounts).map(|(own, amount)| amount * own[parameter]).sum();
        (0..self.cell.len()).map(along).collect()
    }

    /// The change of φ and of −S with this change of the cell's `parameters`, at fixed fields.
    pub fn density_change(&self, parameters: &[f64]) -> Point {
        let mut change = self.densities[0].zeroed();
        for (strain, densities) in self.strains.iter().zip(&self.densities) {
            change.add(strain.iter().zip(parameters).map(|(a, b)| a * b).sum(), densities);
        }
        change
    }
}

/// The Newton step −K⁻¹σ for the relaxed `modulus` K and `stress` σ. Where K is softer than `least`, or negative, it
/// takes that instead, so that the cell always moves downhill.
pub(super) fn relaxed_step(modulus: &DMatrix<f64>, stress: &DVector<f64>, least: f64) -> DVector<f64> {
    let Some(eigen) = (0.5 * (modulus + modulus.transpose())).try_symmetric_eigen(1e-12, 100) else {
        return -stress / least;
    };
    let along = eigen
        .eigenvectors
        .tr_mul(stress)
        .zip_map(&eigen.eigenvalues, |stress, modulus| stress / modulus.abs().max(least));
    -eigen.eigenvectors * along
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::symmetry::tables;

    #[test]
    fn each_lattice_has_its_number_of_free_strains() {
        let cell = Cell { lengths: vec![3.0, 3.4, 4.1], angles: vec![97.0, 103.0, 100.0] };
        for (symbol, count) in
            [("P1", 6), ("P2/m", 4), ("Pnma", 3), ("I4/mmm", 2), ("P6_3/mmc", 2), ("R-3m:R", 2), ("Ia-3d", 1)]
        {
            let group = &tables::find(symbol, 3).unwrap().settings[0];
            let counts = [Optimize::Full, Optimize::Scale, Optimize::None]
                .map(|optimize| free_strains(&group.fitted(&cell), optimize, group).len());
            assert_eq!(counts, [count, 1, 0], "{symbol}");
        }
    }

    #[test]
    fn the_step_is_newtons_but_never_uphill() {
        let (modulus, stress) =
            (DMatrix::from_diagonal(&DVector::from_vec(vec![4.0, -2.0, 0.01])), DVector::repeat(3, 1.0));
        assert!((relaxed_step(&modulus, &stress, 0.5) - DVector::from_vec(vec![-0.25, -0.5, -2.0])).amax() < 1e-12);
    }
}
