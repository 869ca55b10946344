//! The energy of a melt, as a sum of terms. Each has a file here, and no other file knows its formula.

mod external;
mod flory_huggins;
mod maier_saupe;
mod term;

use nalgebra::{DMatrix, Matrix3, Vector3};
use num_complex::Complex64;

pub(crate) use maier_saupe::ETA_N;
pub(crate) use term::{EnergyPart, Marks, State};
use term::{Term, TermKind};

use crate::grid::Fields;
use crate::model::{Constant, FieldLayout, Model};

/// Every term that a melt can have.
const TERMS: &[TermKind] = &[flory_huggins::KIND, maier_saupe::KIND, external::KIND];

/// The keys of the `model` section that the terms declare.
pub(crate) fn constants() -> impl Iterator<Item = &'static Constant> {
    TERMS.iter().flat_map(|kind| kind.constants).copied()
}

/// The terms of one model. Each method is the sum of the terms' own.
pub(crate) struct Interactions {
    layout: FieldLayout,
    terms: Vec<Box<dyn Term>>,
}

impl Interactions {
    pub fn of(model: &Model) -> Self {
        Self { layout: model.layout(), terms: TERMS.iter().filter_map(|kind| (kind.of)(model)).collect() }
    }

    /// This rank's share of the cell average of U.
    pub fn energy(&self, state: State) -> f64 {
        self.terms.iter().map(|term| term.energy(state)).sum()
    }

    /// The cell average of one part of U, over all ranks.
    pub fn energy_part(&self, part: EnergyPart, state: State) -> f64 {
        let terms = self.terms.iter().filter(|term| term.part() == part);
        state.points.all.sum(terms.fold(0.0, |sum, term| sum + term.energy(state)))
    }

    /// The w and M that the densities exert, with no pressure.
    pub fn fields(&self, state: State) -> Fields {
        let mut fields = Fields::zeros(self.layout, state.densities.points);
        self.terms.iter().for_each(|term| term.add_fields(state, &mut fields));
        fields
    }

    pub fn kernel(&self, wavevector: &Vector3<f64>) -> DMatrix<Complex64> {
        let mut kernel = DMatrix::zeros(self.layout.count(), self.layout.count());
        self.terms.iter().for_each(|term| term.add_kernel(wavevector, &mut kernel));
        kernel
    }

    /// The kernel of the longest waves. For terms that act only at contact, it is that of every wave.
    pub fn contact_kernel(&self) -> DMatrix<f64> {
        self.kernel(&Vector3::zeros()).map(|entry| entry.re)
    }

    /// This rank's share of dU/dε at fixed densities.
    pub fn stress(&self, state: State) -> Matrix3<f64> {
        self.terms.iter().map(|term| term.stress(state)).sum()
    }

    /// Values at the fractional position `x` that have just the symmetry which all terms leave.
    pub fn marks(&self, x: [f64; 3]) -> Marks {
        let mut marks = Marks::default();
        self.terms.iter().for_each(|term| term.add_marks(x, &mut marks));
        marks
    }
}

/// This holds for any term, so a new one needs only to be switched on in the model here.
#[test]
fn the_fields_and_the_kernel_of_each_term_are_the_derivatives_of_its_energy() {
    use std::f64::consts::TAU;
    use std::rc::Rc;

    use crate::grid::Points;
    use crate::model::{Align, Cell};
    use crate::parallel::Comm;
    use crate::physics::surroundings::Surroundings;

    const STEP: f64 = 1e-3;
    let mut model = Model::diblock(12.0, 0.0, 0.6, 100.0, 2.0);
    model.environment.align = Some(Align { strength: 1.5, axis: [0.6, 0.0, 0.8] });
    constants().for_each(|constant| model.constants.set(constant, 0.3));
    let points = Rc::new(Points::whole(&Comm::alone(), &[12]));
    let cell = Cell::right_angled(vec![2.5]);
    let surroundings = Surroundings::new(&model, &points);
    let mut uniform = Fields::zeros(model.layout(), points.count());
    model.composition().into_iter().enumerate().for_each(|(monomer, fraction)| uniform[monomer].fill(fraction));
    let mut wave = uniform.clone();
    let amplitudes = nalgebra::DVector::from_fn(wave.count(), |field, _| (1.0 + field as f64).sin());
    for (field, amplitude) in amplitudes.iter().enumerate() {
        let values = wave[field].iter_mut().zip(points.positions());
        values.for_each(|(value, x)| *value = amplitude * (TAU * x[0]).cos());
    }
    let moved = |amount: f64| {
        let mut densities = uniform.clone();
        densities.add(amount, &wave);
        densities
    };
    let state = State { points: &points, cell: &cell, surroundings: &surroundings, densities: &uniform };
    for term in Interactions::of(&model).terms {
        let energy = |amount: f64| term.energy(State { densities: &moved(amount), ..state });

        let mut fields = Fields::zeros(model.layout(), points.count());
        term.add_fields(State { densities: &moved(0.1), ..state }, &mut fields);
        let slope = points.dot(&fields.with_opposite_tensors().values, &wave.values);
        assert!((slope - (energy(0.1 + STEP) - energy(0.1 - STEP)) / (2.0 * STEP)).abs() < 1e-5);

        let mut kernel = DMatrix::zeros(wave.count(), wave.count());
        term.add_kernel(&(Vector3::z() * TAU / cell.lengths[0]), &mut kernel);
        let curvature = 0.5 * amplitudes.dot(&(kernel.map(|entry| entry.re) * &amplitudes));
        assert!((curvature - (energy(STEP) - 2.0 * energy(0.0) + energy(-STEP)) / (STEP * STEP)).abs() < 1e-5);
    }
}
