//! What an energy term is to the rest of the program.

use std::rc::Rc;

use nalgebra::{DMatrix, Vector3};
use num_complex::Complex64;

use crate::grid::{Fields, Points};
use crate::model::{Cell, Constant, Model};
use crate::physics::surroundings::Surroundings;

/// An entry of a list of terms.
pub(crate) struct Kind<T: ?Sized> {
    /// The keys of the `model` section that it reads.
    pub constants: &'static [&'static Constant],
    /// Makes the term of a model, or gives None if that model lacks it.
    pub of: fn(&Model) -> Option<Box<T>>,
}

pub(crate) type TermKind = Kind<dyn Term>;
pub(crate) type WaveTermKind = Kind<dyn WaveTerm>;

/// The densities that a term acts on, and where they lie.
#[derive(Clone, Copy)]
pub(crate) struct State<'a> {
    pub points: &'a Rc<Points>,
    pub cell: &'a Cell,
    pub surroundings: &'a Surroundings,
    /// φ of each monomer, and S.
    pub densities: &'a Fields,
    /// The Σφ − m that the pressure calls for. It is empty in an incompressible melt.
    pub compression: &'a [f64],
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

/// One contribution U[φ, S] to the energy that acts point by point, in kT for each volume of N monomers.
pub(crate) trait Term {
    fn part(&self) -> EnergyPart;

    /// This rank's share of the cell average of U.
    fn energy(&self, state: State) -> f64;

    /// Adds δU/δφ to each w, and −δU/δS to each M.
    fn add_fields(&self, _state: State, _fields: &mut Fields) {}

    /// Adds the second derivatives of U by the densities, in the order of the fields.
    fn add_kernel(&self, _kernel: &mut DMatrix<f64>) {}

    /// The second derivative by Σφ, for a term that lets that differ from the mask.
    fn bulk_modulus(&self) -> Option<f64> {
        None
    }

    /// Adds marks of about unit size that have just the symmetry which the term leaves, at the fractional position `x`.
    /// A term that is the same in every place and direction adds none.
    fn add_marks(&self, _x: [f64; 3], _marks: &mut Marks) {}
}

/// One contribution that acts over a distance: U = ½ Σ_k ρ(k)† K(k) ρ(k), where ρ is φ and S. K is Hermitian, and
/// vanishes at k = 0. The energy, the fields and the stress all follow from it.
pub(crate) trait WaveTerm {
    fn part(&self) -> EnergyPart;

    /// Adds K ρ to `slopes`, for the amplitudes ρ of the wave exp(ik·r).
    fn add_slopes(&self, wavevector: &Vector3<f64>, densities: &[Complex64], slopes: &mut [Complex64]);

    /// Whether it differs from its mirror image.
    fn is_handed(&self) -> bool {
        false
    }
}
