//! What an energy term is to the rest of the program.

use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3, Vector3};
use num_complex::Complex64;

use crate::grid::{Fields, Points};
use crate::model::{Cell, Constant, Model};
use crate::physics::surroundings::Surroundings;

/// An entry of the list of terms.
pub(crate) struct TermKind {
    /// The keys of the `model` section that it reads.
    pub constants: &'static [&'static Constant],
    /// Makes the term of a model, or gives None if that model lacks it.
    pub of: fn(&Model) -> Option<Box<dyn Term>>,
}

/// The densities that a term acts on, and where they lie.
#[derive(Clone, Copy)]
pub(crate) struct State<'a> {
    pub points: &'a Rc<Points>,
    #[allow(dead_code, reason = "only a term with a range needs it, and those of today act at contact")]
    pub cell: &'a Cell,
    pub surroundings: &'a Surroundings,
    /// φ of each monomer, and S.
    pub densities: &'a Fields,
}

/// The part of the reported free energy in which a term counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum EnergyPart {
    Interaction,
    Orientation,
    External,
}

/// Values at one place in the cell. An operation of symmetry must leave them as they are.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    pub scalars: Vec<f64>,
    pub tensors: Vec<[f64; 5]>,
}

/// One contribution U[φ, S] to the energy, in kT for each volume of N monomers.
///
/// All ranks call each method together, so a term may use Fourier transforms.
pub(crate) trait Term {
    fn part(&self) -> EnergyPart;

    /// This rank's share of the cell average of U.
    fn energy(&self, state: State) -> f64;

    /// Adds δU/δφ to each w, and −δU/δS to each M.
    fn add_fields(&self, state: State, fields: &mut Fields);

    /// Adds the second derivative of U by two density waves of this `wavevector`, in the order of the fields.
    fn add_kernel(&self, wavevector: &Vector3<f64>, kernel: &mut DMatrix<Complex64>);

    /// This rank's share of dU/dε at fixed densities. A term that acts only at contact has none.
    fn stress(&self, _state: State) -> Matrix3<f64> {
        Matrix3::zeros()
    }

    /// Adds marks of about unit size that have just the symmetry which the term leaves, at the fractional position `x`.
    /// A term that is the same in every place and direction adds none.
    fn add_marks(&self, _x: [f64; 3], _marks: &mut Marks) {}
}
