//! How a solved isotropic or nematic melt answers a weak wave, with all of its interactions: δρ = −S(k) h.
//!
//! The harmonics are chosen here, so the answer does not carry the error of the solve's grid.

use nalgebra::{DMatrix, DVector, Vector3};
use num_complex::Complex64;

use super::NotMeasured;
use crate::geometry::sphere::tensor;
use crate::model::Model;
use crate::physics::flat::{Basis, FlatMelt};
use crate::physics::terms::Interactions;
use crate::scf::Equations;

/// The places of xz and yz among the components of a tensor. A turn of the director changes these.
pub(super) const XZ: usize = 3;
pub(super) const YZ: usize = 4;

/// More harmonics change the response by less than this share.
const ACCURACY: f64 = 1e-9;
const MOST_HARMONICS: usize = 2500;
const FIRST_BASIS: Basis = Basis { degrees: 5, highest_order: 2 };
/// A state is biaxial if more than this share of its M is not along the director.
const BIAXIAL: f64 = 1e-2;

pub(super) struct Fluctuations<'a> {
    melt: FlatMelt<'a>,
    interactions: Interactions,
    /// It suffices for the waves so far, and only grows.
    basis: Basis,
}

/// For each tensor of a nematic, the part of −M that is along the director. They are 0 in an isotropic melt.
pub(super) fn potentials(solved: &Equations, is_nematic: bool) -> Result<Vec<f64>, NotMeasured> {
    let mean = |own: usize| solved.points().mean_tensor(&solved.cell, |point| solved.fields.tensor(own, point));
    let tensors: Vec<[f64; 5]> = (0..solved.fields.layout.tensors).map(mean).collect();
    let by_order = tensors.iter().map(|own| tensor::order_and_director(*own));
    let Some((_, director)) = by_order.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| is_nematic) else {
        return Ok(vec![0.0; tensors.len()]);
    };
    let axial = tensor::dyad(director).map(|component| 1.5f64.sqrt() * component);
    let potentials: Vec<f64> = tensors.iter().map(|own| -tensor::contract(own, &axial)).collect();
    let whole: f64 = tensors.iter().map(|own| tensor::contract(own, own)).sum();
    let along: f64 = potentials.iter().map(|potential| potential * potential).sum();
    if whole - along > BIAXIAL.powi(2) * whole { Err(NotMeasured::Biaxial) } else { Ok(potentials) }
}

impl<'a> Fluctuations<'a> {
    /// About the solution that lies near these `potentials`.
    pub fn new(model: &'a Model, potentials: &[f64]) -> Result<Self, NotMeasured> {
        let melt = FlatMelt::new(model, DVector::from_column_slice(potentials));
        let mut own = Self { melt, interactions: Interactions::of(model), basis: FIRST_BASIS };
        if own.is_nematic() {
            own.free_response(Vector3::zeros())?;
            // A turn of the director must cost nothing to many digits, so its state gets more degrees than a wave needs.
            own.basis.degrees += 4;
            own.make_consistent()?;
        }
        Ok(own)
    }

    fn is_nematic(&self) -> bool {
        self.melt.potentials.amax() > 0.0
    }

    /// The place among the fields of one `component` of each tensor.
    pub fn places_of(&self, component: usize) -> Vec<usize> {
        let layout = self.melt.model.layout();
        (0..layout.tensors).map(|own| layout.components(own).start + component).collect()
    }

    /// The axial component of each S. Turning the potential turns S with it, so S = −R v in the components of a turn.
    pub fn orders(&self) -> DVector<f64> {
        let turns = self.places_of(XZ);
        let response = self.melt.response(Vector3::zeros(), Basis { highest_order: 2, ..self.basis });
        -response.select_rows(&turns).select_columns(&turns) * &self.melt.potentials
    }

    /// Newton's method for the potentials that the order exerts.
    fn make_consistent(&mut self) -> Result<(), NotMeasured> {
        let axial = self.places_of(0);
        let kernel = self.interactions.contact_kernel().select_rows(&axial).select_columns(&axial);
        let mut potentials = self.melt.potentials.clone();
        let mut mismatch_at = |potentials: &DVector<f64>| {
            self.melt.potentials.copy_from(potentials);
            &kernel * self.orders() - potentials
        };
        for _ in 0..8 {
            let size = potentials.amax();
            let mismatch = mismatch_at(&potentials);
            if mismatch.amax() < 1e-12 * size {
                return Ok(());
            }
            let slope = |own: usize| {
                let mut moved = potentials.clone();
                moved[own] += 1e-6 * size;
                (mismatch_at(&moved) - &mismatch) / (1e-6 * size)
            };
            let jacobian = DMatrix::from_columns(&(0..axial.len()).map(slope).collect::<Vec<_>>());
            potentials -= jacobian.lu().solve(&mismatch).ok_or(NotMeasured::Unresolved)?;
        }
        Err(NotMeasured::Unresolved)
    }

    /// R(k), in so many harmonics that more do not change it.
    fn free_response(&mut self, k: Vector3<f64>) -> Result<DMatrix<f64>, NotMeasured> {
        let mut response = self.melt.response(k, self.basis);
        while self.melt.model.has_wormlike() {
            let Basis { degrees, highest_order } = self.basis;
            let more_degrees = Basis { degrees: degrees + 2 * degrees.div_ceil(12), highest_order };
            // A wave along the director mixes no orders.
            let more_orders =
                (k.x != 0.0).then(|| Basis { degrees, highest_order: highest_order + degrees.div_ceil(8) });
            let trials = [more_degrees].into_iter().chain(more_orders);
            let mut responses = trials.map(|basis| (basis, self.melt.response(k, basis)));
            let Some(better) = responses.find(|(_, finer)| (finer - &response).amax() > ACCURACY * finer.amax()) else {
                break;
            };
            (self.basis, response) = better;
            if self.basis.size() > MOST_HARMONICS {
                return Err(NotMeasured::Unresolved);
            }
        }
        Ok(response)
    }

    /// S(k) among all fields, for a k in the xz plane. With R = L Lᵀ and the kernel U, it is L (1 + Lᵀ U L)⁻¹ Lᵀ.
    pub fn structure_factors(&mut self, k: Vector3<f64>) -> Result<DMatrix<f64>, NotMeasured> {
        let free = self.free_response(k)?;
        let layout = self.melt.model.layout();
        // The pressure removes the part that would change the total density, as far as the melt resists that.
        let total = DVector::from_fn(layout.count(), |field, _| f64::from(layout.is_scalar(field)));
        let to_pressure = &free * &total;
        let compliance = self.interactions.bulk_modulus().map_or(0.0, f64::recip);
        let held = &free - &to_pressure * to_pressure.transpose() / (total.dot(&to_pressure) + compliance);

        let eigen = held.symmetric_eigen();
        let roots = eigen.eigenvalues.map(|value| value.max(0.0).sqrt());
        let root = (eigen.eigenvectors * DMatrix::from_diagonal(&roots)).map(Complex64::from);
        let identity = DMatrix::identity(layout.count(), layout.count());
        let curvature = (identity + root.transpose() * self.interactions.kernel(&k) * &root).symmetric_eigen();
        if !curvature.eigenvalues.iter().all(|value| *value > 0.0) {
            return Err(NotMeasured::Unstable { wavenumber: k.norm() });
        }
        let modes = root * curvature.eigenvectors;
        let softness = DMatrix::from_diagonal(&curvature.eigenvalues.map(|value| Complex64::from(value.recip())));
        Ok((&modes * softness * modes.adjoint()).map(|entry| entry.re))
    }
}
