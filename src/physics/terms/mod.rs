//! The energy of a melt, as a sum of terms. Each has a file here, and no other file knows its formula.
//!
//! A `term` acts point by point, or else on `waves`.

mod chirality;
mod compression;
mod external;
mod flory_huggins;
mod maier_saupe;
mod range;
mod term;
#[cfg(test)]
mod tests;
mod waves;

use nalgebra::{DMatrix, Matrix3, Vector3};
use num_complex::Complex64;

pub(crate) use maier_saupe::ETA_N;
pub(crate) use term::{EnergyPart, Marks, State};
use term::{Term, TermKind, WaveTermKind};
use waves::Waves;

use crate::grid::Fields;
use crate::model::{Constant, FieldLayout, Model};

/// Every term that a melt can have.
const TERMS: &[TermKind] = &[flory_huggins::KIND, maier_saupe::KIND, compression::KIND, external::KIND];
const WAVE_TERMS: &[WaveTermKind] = &[range::OF_CHI, range::OF_ETA, chirality::KIND];

/// The keys of the `model` section that the terms declare.
pub(crate) fn constants() -> impl Iterator<Item = &'static Constant> {
    TERMS.iter().flat_map(|kind| kind.constants).chain(WAVE_TERMS.iter().flat_map(|kind| kind.constants)).copied()
}

/// The terms of one model. Each method is the sum of the terms' own, and all ranks call those that take a state together.
pub(crate) struct Interactions {
    layout: FieldLayout,
    terms: Vec<Box<dyn Term>>,
    waves: Waves,
}

impl Interactions {
    pub fn of(model: &Model) -> Self {
        Self {
            layout: model.layout(),
            terms: TERMS.iter().filter_map(|kind| (kind.of)(model)).collect(),
            waves: Waves::new(WAVE_TERMS.iter().filter_map(|kind| (kind.of)(model)).collect()),
        }
    }

    /// Whether the kernel is the same for every wave.
    pub fn act_at_contact(&self) -> bool {
        self.waves.terms.is_empty()
    }

    pub fn are_handed(&self) -> bool {
        self.waves.terms.iter().any(|term| term.is_handed())
    }

    /// This rank's share of the cell average of U.
    pub fn energy(&self, state: State) -> f64 {
        self.terms.iter().map(|term| term.energy(state)).sum::<f64>() + self.waves.energy(state, |_| true)
    }

    /// The cell average of one part of U, over all ranks.
    pub fn energy_part(&self, part: EnergyPart, state: State) -> f64 {
        let terms = self.terms.iter().filter(|term| term.part() == part);
        state.points.all.sum(terms.fold(self.waves.energy_part(part, state), |sum, term| sum + term.energy(state)))
    }

    /// The cell average of the part of U that a mirror would reverse.
    pub fn handed_energy(&self, state: State) -> f64 {
        state.points.all.sum(self.waves.energy(state, |term| term.is_handed()))
    }

    /// The w and M that the densities exert, with no pressure.
    pub fn fields(&self, state: State) -> Fields {
        let mut fields = self.fields_from_afar(state);
        self.terms.iter().for_each(|term| term.add_fields(state, &mut fields));
        fields
    }

    /// The part of those that depends on the cell, as it comes from the terms that act over a distance.
    pub fn fields_from_afar(&self, state: State) -> Fields {
        let mut fields = Fields::zeros(self.layout, state.densities.points);
        self.waves.add_fields(state, &mut fields);
        fields
    }

    /// The second derivatives of U by density waves of this `wavevector`, without the `bulk_modulus`.
    pub fn kernel(&self, wavevector: &Vector3<f64>) -> DMatrix<Complex64> {
        let mut kernel = self.contact_kernel().map(Complex64::from);
        self.waves.add_kernel(wavevector, &mut kernel);
        kernel
    }

    /// The kernel of the longest waves.
    pub fn contact_kernel(&self) -> DMatrix<f64> {
        let mut kernel = DMatrix::zeros(self.layout.count(), self.layout.count());
        self.terms.iter().for_each(|term| term.add_kernel(&mut kernel));
        kernel
    }

    /// The second derivative of U by Σφ that the pressure carries. None if the melt is incompressible.
    pub fn bulk_modulus(&self) -> Option<f64> {
        self.terms.iter().filter_map(|term| term.bulk_modulus()).reduce(|sum, modulus| sum + modulus)
    }

    /// This rank's share of dU/dε at fixed densities, before the mean over the group.
    pub fn stress(&self, state: State) -> Matrix3<f64> {
        self.waves.stress(state)
    }

    /// Values at the fractional position `x` that have just the symmetry which all terms leave, handedness apart.
    pub fn marks(&self, x: [f64; 3]) -> Marks {
        let mut marks = Marks::default();
        self.terms.iter().for_each(|term| term.add_marks(x, &mut marks));
        marks
    }
}
