//! What a problem is to the methods that solve it.
//!
//! A solution is a stationary point of an energy F. The values of an iterate are of two kinds. F is maximised over some,
//! which for a melt are chiefly the pressure, and it is usually a minimum in the rest. The parameters of an iterate are
//! strains of the cell, in which F is a minimum too.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::numerics::{InnerProduct, Vector};
use crate::scf::safeguard::Safeguard;

/// What an evaluation found, in units in which the square of the norm is about an energy.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub free_energy: f64,
    /// The norm of the residual.
    pub norm: f64,
    /// The error that the evaluation leaves in the free energy.
    pub noise: f64,
}

impl Outcome {
    pub fn is_finite(&self) -> bool {
        (self.free_energy + self.norm * self.norm).is_finite()
    }
}

/// An iterate, with all that a step from it needs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Evaluated {
    pub x: Vector,
    /// The errors of the equations, weighted for mixing. Its parameters are the stresses.
    pub residual: Vector,
    /// The derivative of F by `x`.
    pub gradient: Vector,
    pub outcome: Outcome,
    /// The norm of the part of the residual that belongs to the pressure.
    pub compression: f64,
}

/// How a step went.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Taken(Option<Safeguard>),
    /// No step improves on the best state.
    Stuck,
    /// There is no state to go on from.
    Impossible,
}

/// How steps and energies are measured.
pub(crate) trait Measures {
    fn product(&self) -> Rc<InnerProduct>;

    /// The energy that counts as 1 in an `Outcome`.
    fn energy_unit(&self) -> f64;

    /// The length of a step, as a share of the reach within which the problem is about linear.
    fn length(&self, step: &Vector) -> f64;

    /// A step less its pressure, in the units of a residual. A plain step is then as long as the residual that it removes.
    fn weighted_step(&self, step: &Vector) -> Vector;

    /// Whether a step from a state with this `residual` points uphill, in all but the pressure.
    fn climbs(&self, step: &Vector, residual: &Vector) -> bool;

    /// The part of some values that F is minimised over.
    fn minimised_part(&self, values: &[f64]) -> Vec<f64>;
}

/// A model of the Jacobian, which is cheap beside an evaluation.
pub(crate) trait Preconditioned {
    /// Fits the model to the last evaluation, whose residual has this `norm`.
    fn fit(&mut self, norm: f64);

    fn is_fitted(&self) -> bool;

    /// The step that is predicted to remove the values of a residual.
    fn step_for(&mut self, residual: Vec<f64>) -> Vec<f64>;

    /// The step in the maximised values that is predicted to reach the maximum, from this `gradient`.
    fn ascent_for(&mut self, gradient: &[f64]) -> Vec<f64>;

    /// The predicted change of the gradient with such an `ascent`.
    fn gradient_change(&mut self, ascent: &[f64]) -> Vec<f64>;

    /// Adds to a `step` in the minimised values the ascent that keeps F at its maximum. Meanwhile a strain may make a
    /// change of its own to the gradient.
    fn with_ascent(&mut self, step: Vec<f64>, change_by_strain: Option<&[f64]>) -> Vec<f64>;

    /// The step in the minimised values that would make this `change` to the gradient if the molecules did not respond.
    fn plain_step(&self, change: &[f64]) -> Vec<f64>;

    /// The inverse of `plain_step`.
    fn plain_change(&self, step: &[f64]) -> Vec<f64>;

    /// An estimate of the second derivative of F by a parameter, at the last evaluation.
    fn elastic_modulus(&self) -> f64;
}

pub(crate) trait SaddleProblem: Measures + Preconditioned {
    /// What the last evaluation found, which was of `x`.
    fn evaluated(&mut self, x: &Vector) -> Evaluated;

    /// Evaluates `x` as accurately as the last iterate. False if that was interrupted.
    fn evaluate_nearby(&mut self, x: &Vector) -> bool;

    /// The part of the last gradient that a strain changes at fixed values. For a melt it is φ and −S.
    fn densities(&self) -> Vec<f64>;

    /// An orthonormal basis of the changes of the parameters that are allowed.
    fn free_strains(&self) -> Vec<Vec<f64>>;

    /// The values of the flat state that the last iterate can only end in, if its structure is fading away.
    fn flat_limit(&mut self) -> Option<Vec<f64>>;
}

/// What the paper's iterations need of a problem, at its last evaluation.
pub(crate) trait FixedPointProblem: Measures {
    fn errors(&self) -> Option<PaperErrors>;

    /// The step of ADI, with these lengths for the pressure, the exchange fields and M.
    fn adi_step(&mut self, lengths: [f64; 3]) -> Vector;
}

/// The errors of an evaluation that gave finite numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PaperErrors {
    pub residual: f64,
    pub xi: f64,
}
