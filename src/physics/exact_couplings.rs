//! The `couplings` as they are for each wave.
//!
//! An iteration does well enough with those of the longest waves. The curvature of F needs the true ones: a range weakens
//! short waves, chirality parts the two hands, and a compressible melt lets the total density follow the composition.

use std::cell::RefCell;

use nalgebra::{DMatrix, DVector, DVectorView, Vector3};
use num_complex::Complex64;

use super::Melt;
use super::couplings::{Couplings, Role, compositions};
use crate::grid::mesh::Mode;
use crate::grid::{Band, Fourier};
use crate::model::FieldLayout;

pub(crate) enum ExactCouplings {
    /// They are the same for every wave.
    AtContact { couplings: Box<Couplings>, parts: usize },
    /// A transform of all parts, and the modes of each of its waves k that the band holds. A Bloch wave has those of
    /// k + κ, and then those of k − κ.
    ByWave(Box<RefCell<Fourier>>, Vec<Option<Vec<WaveModes>>>),
}

/// The eigenvectors of the kernel at one wavevector, as columns, with their couplings.
pub(crate) struct WaveModes {
    fields: DMatrix<Complex64>,
    couplings: Vec<f64>,
    /// In a compressible melt: a unit change of Σφ with the composition relaxed, and its modulus.
    compression: Option<(DVector<Complex64>, f64)>,
}

impl WaveModes {
    fn of(kernel: &DMatrix<Complex64>, layout: FieldLayout, bulk_modulus: Option<f64>) -> Self {
        let mut basis = compositions(layout).resize_horizontally(layout.count() - 1, 0.0);
        layout.tensor_fields().for_each(|field| basis[(field, field - 1)] = 1.0);
        let mut modes = Self { fields: basis.map(Complex64::from), couplings: Vec::new(), compression: None };
        if basis.ncols() > 0 {
            let eigen = (modes.fields.adjoint() * kernel * &modes.fields).symmetric_eigen();
            modes.fields *= eigen.eigenvectors;
            modes.couplings = eigen.eigenvalues.iter().map(|value| -value).collect();
        }
        if let Some(modulus) = bulk_modulus {
            let share = |field: usize, _| Complex64::from(f64::from(layout.is_scalar(field)) / layout.scalars as f64);
            let even = DVector::from_fn(layout.count(), share);
            let force = kernel * &even;
            let relaxed = &even + modes.apply(Role::Curvature, force.as_view());
            let modulus = modulus + force.dotc(&relaxed).re;
            modes.compression = Some((relaxed, modulus));
        }
        modes
    }

    fn apply(&self, role: Role, amplitudes: DVectorView<Complex64>) -> DVector<Complex64> {
        let mut parts = self.fields.ad_mul(&amplitudes);
        parts.iter_mut().zip(&self.couplings).for_each(|(part, &coupling)| *part *= role.factor(coupling));
        let mut image = &self.fields * parts;
        if let (Role::Curvature, Some((relaxed, modulus))) = (role, &self.compression) {
            image -= relaxed * (relaxed.dotc(&amplitudes) / modulus);
        }
        image
    }
}

/// The image of a real and an imaginary field, from their `amplitudes` at k. The wave −k + κ is the conjugate of k − κ.
fn apply_to_bloch_wave(role: Role, [ahead, behind]: [&WaveModes; 2], amplitudes: &mut [Complex64]) {
    let (real, imaginary) = amplitudes.split_at_mut(amplitudes.len() / 2);
    let sum = |sign: f64| DVector::from_fn(real.len(), |field, _| real[field] + sign * Complex64::I * imaginary[field]);
    let [ahead, behind] = [ahead.apply(role, sum(1.0).as_view()), behind.apply(role, sum(-1.0).as_view())];
    for field in 0..real.len() {
        real[field] = 0.5 * (ahead[field] + behind[field]);
        imaginary[field] = -0.5 * Complex64::I * (ahead[field] - behind[field]);
    }
}

impl ExactCouplings {
    /// Those of a `melt` in its present cell, for Bloch waves with any `shift`. If its state `has_axis`, modes that only
    /// repeat others may be left out.
    pub fn of(melt: &Melt, band: &Band, shift: Option<Vector3<f64>>, has_axis: bool) -> Self {
        let Melt { model, interactions, .. } = melt;
        let shifts = shift.map_or(vec![Vector3::zeros()], |shift| vec![shift, -shift]);
        let bulk_modulus = interactions.bulk_modulus();
        if interactions.act_at_contact() && bulk_modulus.is_none() {
            let couplings = if has_axis { Couplings::about_axis(model) } else { Couplings::of(model) };
            return Self::AtContact { couplings: Box::new(couplings), parts: shifts.len() };
        }
        let mut fourier = Fourier::new(&melt.points, shifts.len() * model.layout().count());
        fourier.set_tensors(model.layout(), &melt.work.cell);
        let gradient = melt.work.cell.gradient();
        let of_wave = |mode: &Mode| {
            // The mean density is fixed.
            let bulk_modulus = bulk_modulus.filter(|_| mode.index != [0; 3] || shift.is_some());
            let modes = |shift: &Vector3<f64>| {
                WaveModes::of(&interactions.kernel(&(mode.wavevector(&gradient) + shift)), model.layout(), bulk_modulus)
            };
            band.holds(mode).then(|| shifts.iter().map(modes).collect())
        };
        let modes = fourier.modes.iter().map(of_wave).collect();
        Self::ByWave(Box::new(fourier.into()), modes)
    }

    /// Applies the operator of one `role` to the values of `Fields`: those of each part in turn.
    pub fn apply(&self, role: Role, values: &[f64]) -> Vec<f64> {
        let (fourier, modes) = match self {
            Self::AtContact { couplings, parts } => {
                let parts = values.chunks((values.len() / parts).max(1));
                return parts.flat_map(|part| couplings.in_role(role).of(part)).collect();
            }
            Self::ByWave(fourier, modes) => (fourier, modes),
        };
        let mut image = values.to_vec();
        fourier.borrow_mut().filter_fields(&mut image, |number, _, amplitudes| match modes[number].as_deref() {
            Some([ahead, behind]) => apply_to_bloch_wave(role, [ahead, behind], amplitudes),
            Some([own]) => {
                let found = own.apply(role, DVectorView::from_slice(amplitudes, amplitudes.len()));
                amplitudes.copy_from_slice(found.as_slice());
            }
            _ => amplitudes.fill(Complex64::ZERO),
        });
        image
    }

    /// The part of a change of the fields that densities can exert. Any other has a curvature without bound.
    pub fn exertable(&self, values: Vec<f64>) -> Vec<f64> {
        if matches!(self, Self::AtContact { .. }) { values } else { self.apply(Role::Attraction, &values) }
    }
}
