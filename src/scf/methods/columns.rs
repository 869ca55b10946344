//! How the fields follow the cell.
//!
//! A strain at fixed fields breaks incompressibility, and the stress is of first order in the error of the pressure.
//! So the cell's column of the Jacobian is measured, by one evaluation for each free strain. With it the mixer predicts
//! the fields in a new cell, the stress that they will have once they are relaxed, and the relaxed modulus. This is block
//! elimination of a bordered system (Keller, in Applications of Bifurcation Theory, 1977).

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::numerics::{InnerProduct, Vector, add_scaled, plain_dot};

/// What the methods know of the cell.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CellModel {
    /// These are missing while the cell is held.
    pub columns: Option<Columns>,
    /// The estimate of the second derivative of F by a parameter.
    pub elastic_modulus: f64,
}

impl CellModel {
    pub const HELD: Self = Self { columns: None, elastic_modulus: 1.0 };
}

/// The cell's columns of the Jacobian.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Columns {
    pub strains: Vec<Vec<f64>>,
    /// ∂φ/∂ε and −∂S/∂ε for each strain. The Hessian is symmetric, so these are also how its stress follows w and M.
    pub densities: Vec<Vector>,
    /// The cell's parameters and the norm of the residual where they were measured.
    parameters: Vec<f64>,
    norm: f64,
    /// The number of steps since then.
    age: usize,
    pub tangents: Option<Tangents>,
}

/// How the relaxed fields follow each strain.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Tangents {
    /// For each strain, a step by a unit of it that is predicted to leave the residual as it is.
    pub steps: Vec<Vector>,
    /// The change of the stress along each strain with each of those steps, as a column.
    pub moduli: DMatrix<f64>,
    /// The number of mixed steps that they have served.
    pub age: usize,
}

impl Columns {
    pub fn new(strains: Vec<Vec<f64>>, densities: Vec<Vector>, parameters: &[f64], norm: f64) -> Self {
        Self { strains, densities, parameters: parameters.into(), norm, age: 0, tangents: None }
    }

    pub fn vectors(&mut self) -> impl Iterator<Item = &mut Vector> {
        self.densities.iter_mut().chain(self.tangents.iter_mut().flat_map(|tangents| &mut tangents.steps))
    }

    /// Counts a step to this cell and norm, and says whether the state is now too unlike the one they were measured in.
    pub fn expires(&mut self, parameters: &[f64], norm: f64) -> bool {
        self.age += 1;
        let has_moved = self.parameters.iter().zip(parameters).any(|(old, new)| (new - old).abs() > 0.03);
        let has_settled = self.norm > 0.01 && norm < 0.03 * self.norm;
        self.age >= if has_moved || has_settled { 3 } else { 20 }
    }

    /// The stress along each strain once the fields have moved by `step`, from the present dF/d(each parameter).
    pub fn stresses(&self, product: &InnerProduct, gradient: &[f64], step: &[f64]) -> Vec<f64> {
        let stress = |(strain, densities): (&Vec<f64>, &Vector)| {
            plain_dot(strain, gradient) + product.of_values(&densities.values, step)
        };
        self.strains.iter().zip(&self.densities).map(stress).collect()
    }

    /// The cell's parameters, from an amount of each strain.
    pub fn parameters(&self, amounts: &[f64]) -> Vec<f64> {
        let mut parameters = vec![0.0; self.parameters.len()];
        self.strains.iter().zip(amounts).for_each(|(strain, &amount)| add_scaled(&mut parameters, amount, strain));
        parameters
    }

    /// The change of φ and of −S with this change of the cell's `parameters`, at fixed fields.
    pub fn density_change(&self, parameters: &[f64]) -> Vec<f64> {
        let mut change = self.densities[0].zeroed();
        for (strain, densities) in self.strains.iter().zip(&self.densities) {
            change.add(plain_dot(strain, parameters), densities);
        }
        change.values
    }
}

/// The Newton step −K⁻¹σ for the relaxed `modulus` K and `stress` σ. Where K is softer than `least`, or negative, it
/// takes that instead, so that the cell always moves downhill.
pub(super) fn relaxed_step(modulus: &DMatrix<f64>, stress: &DVector<f64>, least: f64) -> DVector<f64> {
    let Some(eigen) = (0.5 * (modulus + modulus.transpose())).try_symmetric_eigen(1e-12, 100) else {
        return -stress / least;
    };
    let along_modes = eigen.eigenvectors.tr_mul(stress);
    -eigen.eigenvectors * along_modes.zip_map(&eigen.eigenvalues, |stress, modulus| stress / modulus.abs().max(least))
}

#[test]
fn the_step_is_newtons_but_never_uphill() {
    let modulus = DMatrix::from_diagonal(&DVector::from_vec(vec![4.0, -2.0, 0.01]));
    let step = relaxed_step(&modulus, &DVector::repeat(3, 1.0), 0.5);
    assert!((step - DVector::from_vec(vec![-0.25, -0.5, -2.0])).amax() < 1e-12);
}
