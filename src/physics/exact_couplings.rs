//! The `couplings` as they are for each wave.
//!
//! An iteration does well enough with those of the longest waves. The curvature of F needs the true ones: a range weakens
//! short waves, chirality parts the two hands, and a compressible melt lets the total density follow the composition.

use std::cell::RefCell;

use nalgebra::{DMatrix, DVector, DVectorView};
use num_complex::Complex64;

use super::Melt;
use super::couplings::{Couplings, Role, compositions};
use crate::grid::mesh::Mode;
use crate::grid::{Band, Fourier};
use crate::model::FieldLayout;

pub(crate) enum ExactCouplings {
    /// They are the same for every wave.
    AtContact(Box<Couplings>),
    /// A transform, and the modes of each of its waves that the band holds.
    ByWave(Box<RefCell<Fourier>>, Vec<Option<WaveModes>>),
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

impl ExactCouplings {
    /// Those of a `melt` in its present cell. If its state `has_axis`, modes that only repeat others may be left out.
    pub fn of(melt: &Melt, band: &Band, has_axis: bool) -> Self {
        let Melt { model, interactions, .. } = melt;
        let bulk_modulus = interactions.bulk_modulus();
        if interactions.act_at_contact() && bulk_modulus.is_none() {
            return Self::AtContact(Box::new(if has_axis {
                Couplings::about_axis(model)
            } else {
                Couplings::of(model)
            }));
        }
        let fourier = Fourier::of_fields(&melt.points, model.layout(), &melt.work.cell);
        let gradient = melt.work.cell.gradient();
        let of_wave = |mode: &Mode| {
            // The mean density is fixed.
            let bulk_modulus = bulk_modulus.filter(|_| mode.index != [0; 3]);
            let modes =
                || WaveModes::of(&interactions.kernel(&mode.wavevector(&gradient)), model.layout(), bulk_modulus);
            band.holds(mode).then(modes)
        };
        let modes = fourier.modes.iter().map(of_wave).collect();
        Self::ByWave(Box::new(fourier.into()), modes)
    }

    /// Applies the operator of one `role` to the values of `Fields`.
    pub fn apply(&self, role: Role, values: &[f64]) -> Vec<f64> {
        let (fourier, modes) = match self {
            Self::AtContact(couplings) => return couplings.in_role(role).of(values),
            Self::ByWave(fourier, modes) => (fourier, modes),
        };
        let mut image = values.to_vec();
        fourier.borrow_mut().filter_fields(&mut image, |number, _, amplitudes| match &modes[number] {
            Some(own) => {
                let found = own.apply(role, DVectorView::from_slice(amplitudes, amplitudes.len()));
                amplitudes.copy_from_slice(found.as_slice());
            }
            None => amplitudes.fill(Complex64::ZERO),
        });
        image
    }

    /// The part of a change of the fields that densities can exert. Any other has a curvature without bound.
    pub fn exertable(&self, values: Vec<f64>) -> Vec<f64> {
        if matches!(self, Self::AtContact(_)) { values } else { self.apply(Role::Attraction, &values) }
    }
}
