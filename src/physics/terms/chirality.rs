//! The twist between chiral segments: U = ½ ℓ Σ ηN_ij S_i : curl g∗S_j, where g is the Gaussian of their range.
//!
//! A chirality ℓ > 0 favours the right-handed helix n = (cos kz, sin kz, 0).

use nalgebra::{DMatrix, Vector3};
use num_complex::Complex64;

use super::maier_saupe;
use super::range::{RANGE, gaussian};
use super::term::{EnergyPart, WaveTerm, WaveTermKind};
use crate::geometry::sphere::tensor;
use crate::model::{Constant, FieldLayout, Model, Quantity};

const CHIRALITY: Constant = Constant {
    key: "chirality",
    allowed: -10.0..=10.0,
    quantity: Quantity::Length,
    needs_wormlike_monomers: true,
    needs: Some((&RANGE, "at contact, ever shorter twists gain without bound")),
    ..Constant::USUAL
};

pub(super) const KIND: WaveTermKind = WaveTermKind { constants: &[&CHIRALITY], of: Chirality::of };

struct Chirality {
    chirality: f64,
    range: f64,
    eta_n: DMatrix<f64>,
    layout: FieldLayout,
}

impl Chirality {
    fn of(model: &Model) -> Option<Box<dyn WaveTerm>> {
        let chirality = model.constants.get(&CHIRALITY);
        let range = model.constants.get(&RANGE);
        let term = || Self { chirality, range, eta_n: maier_saupe::between_tensors(model), layout: model.layout() };
        (chirality != 0.0).then(|| Box::new(term()) as Box<dyn WaveTerm>)
    }
}

impl WaveTerm for Chirality {
    fn part(&self) -> EnergyPart {
        EnergyPart::Orientation
    }

    fn add_slopes(&self, wavevector: &Vector3<f64>, densities: &[Complex64], slopes: &mut [Complex64]) {
        let strength = self.chirality * gaussian(self.range, wavevector);
        for (source, column) in self.eta_n.column_iter().enumerate() {
            let curl = tensor::curl(wavevector, &densities[self.layout.components(source)]);
            for (target, eta_n) in column.iter().enumerate() {
                let own = slopes[self.layout.components(target)].iter_mut();
                own.zip(curl).for_each(|(slope, curl)| *slope += strength * eta_n * curl);
            }
        }
    }

    fn is_handed(&self) -> bool {
        true
    }
}
