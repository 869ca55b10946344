//! Helfand's penalty on a change of the total density: U = ½ ζN (Σφ − m)².
//!
//! Its force is the same on every monomer, and so is part of the pressure. A melt without it is the limit ζN = ∞.

use super::term::{EnergyPart, State, Term, TermKind};
use crate::model::{Constant, Model, Quantity};

const ZETA_N: Constant = Constant {
    key: "zeta_n",
    allowed: 1.0..=f64::INFINITY,
    default: f64::INFINITY,
    quantity: Quantity::Modulus,
    ..Constant::USUAL
};

pub(super) const KIND: TermKind = TermKind { constants: &[&ZETA_N], of: Compression::of };

struct Compression {
    zeta_n: f64,
}

impl Compression {
    fn of(model: &Model) -> Option<Box<dyn Term>> {
        let zeta_n = model.constants.get(&ZETA_N);
        zeta_n.is_finite().then(|| Box::new(Self { zeta_n }) as Box<dyn Term>)
    }
}

impl Term for Compression {
    fn part(&self) -> EnergyPart {
        EnergyPart::Interaction
    }

    fn energy(&self, State { points, compression, .. }: State) -> f64 {
        0.5 * self.zeta_n * points.local_dot(compression, compression)
    }

    fn bulk_modulus(&self) -> Option<f64> {
        Some(self.zeta_n)
    }
}
