//! Turns the terms that are given wave by wave into an energy, fields, a kernel and a stress.

use std::cell::RefCell;
use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3, Vector3};
use num_complex::Complex64;

use super::term::{EnergyPart, State, WaveTerm};
use crate::grid::{Fields, Fourier, Points};

pub(super) struct Waves {
    pub terms: Vec<Box<dyn WaveTerm>>,
    /// The transform of the points that were last used.
    transform: RefCell<Option<(Rc<Points>, Fourier)>>,
}

/// ½ ρ† K ρ of one wave. `slopes` is room to work in.
fn energy_of_wave(term: &dyn WaveTerm, k: &Vector3<f64>, densities: &[Complex64], slopes: &mut [Complex64]) -> f64 {
    slopes.fill(Complex64::ZERO);
    term.add_slopes(k, densities, slopes);
    0.5 * densities.iter().zip(slopes).map(|(density, slope)| (density.conj() * *slope).re).sum::<f64>()
}

impl Waves {
    pub fn new(terms: Vec<Box<dyn WaveTerm>>) -> Self {
        Self { terms, transform: RefCell::default() }
    }

    /// Does a `task` with the transform of a state's densities, unless there are no terms.
    fn with_transform(&self, state: State, task: impl FnOnce(&mut Fourier)) {
        if self.terms.is_empty() {
            return;
        }
        let layout = state.densities.layout;
        let known = self.transform.take().filter(|(points, _)| Rc::ptr_eq(points, state.points));
        let mut fourier = known.map_or_else(|| Fourier::new(state.points, layout.count()), |(_, fourier)| fourier);
        fourier.set_tensors(layout, state.cell);
        fourier.load(&state.densities.values);
        task(&mut fourier);
        self.transform.replace(Some((state.points.clone(), fourier)));
    }

    /// Shows the weight, the wavevector and the amplitudes of each of this rank's waves. A Nyquist wave has no one
    /// wavevector, and is left out.
    fn for_each_wave(&self, state: State, mut visit: impl FnMut(f64, &Vector3<f64>, &[Complex64])) {
        self.with_transform(state, |fourier| {
            fourier.forward();
            let gradient = state.cell.gradient();
            let scale = state.points.mesh_points().powi(-2);
            let waves = fourier.modes.iter().zip(fourier.spectrum.chunks_exact(state.densities.count()));
            for (mode, amplitudes) in waves.filter(|(mode, _)| mode.is_resolved()) {
                visit(scale * f64::from(mode.multiplicity), &mode.wavevector(&gradient), amplitudes);
            }
        });
    }

    /// This rank's share of the cell average of U, over the terms that `counts` accepts.
    pub fn energy(&self, state: State, counts: impl Fn(&dyn WaveTerm) -> bool) -> f64 {
        let mut slopes = vec![Complex64::ZERO; state.densities.count()];
        let mut sum = 0.0;
        self.for_each_wave(state, |weight, k, amplitudes| {
            for term in self.terms.iter().filter(|term| counts(term.as_ref())) {
                sum += weight * energy_of_wave(term.as_ref(), k, amplitudes, &mut slopes);
            }
        });
        sum
    }

    pub fn energy_part(&self, part: EnergyPart, state: State) -> f64 {
        self.energy(state, |term| term.part() == part)
    }

    pub fn add_fields(&self, state: State, fields: &mut Fields) {
        self.with_transform(state, |fourier| {
            let gradient = state.cell.gradient();
            let mut slopes = vec![Complex64::ZERO; fields.count()];
            fourier.filter(|_, mode, amplitudes| {
                slopes.fill(Complex64::ZERO);
                for term in self.terms.iter().filter(|_| mode.is_resolved()) {
                    term.add_slopes(&mode.wavevector(&gradient), amplitudes, &mut slopes);
                }
                amplitudes.copy_from_slice(&slopes);
            });
            let mut own = Fields::zeros(fields.layout, fields.points);
            fourier.store(&mut own.values);
            fields.add(1.0, &own.with_opposite_tensors());
        });
    }

    pub fn add_kernel(&self, wavevector: &Vector3<f64>, kernel: &mut DMatrix<Complex64>) {
        let count = kernel.nrows();
        for (field, column) in kernel.as_mut_slice().chunks_exact_mut(count).enumerate() {
            let unit = || (0..count).map(|own| Complex64::from(f64::from(own == field))).collect::<Vec<_>>();
            self.terms.iter().for_each(|term| term.add_slopes(wavevector, &unit(), column));
        }
    }

    /// This rank's share of dU/dε at fixed densities, before the mean over the group. A strain takes k_i to
    /// k_i − ε_ij k_j, so each wave gives −k_j ∂U/∂k_i.
    pub fn stress(&self, state: State) -> Matrix3<f64> {
        /// Central differences over this share of k are good to about 1e-10.
        const STEP: f64 = 1e-5;
        let mut slopes = vec![Complex64::ZERO; state.densities.count()];
        let mut stress = Matrix3::zeros();
        self.for_each_wave(state, |weight, k, amplitudes| {
            let step = STEP * k.norm();
            let mut energy = |k: Vector3<f64>| -> f64 {
                self.terms.iter().map(|term| energy_of_wave(term.as_ref(), &k, amplitudes, &mut slopes)).sum()
            };
            let rise = Vector3::from_fn(|i, _| energy(k + Vector3::ith(i, step)) - energy(k - Vector3::ith(i, step)));
            if step > 0.0 {
                stress -= weight / (2.0 * step) * rise * k.transpose();
            }
        });
        stress
    }
}
