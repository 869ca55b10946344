//! The attraction between parallel wormlike segments: U = −½ ηN S:S.

use nalgebra::{DMatrix, Vector3};
use num_complex::Complex64;

use super::term::{EnergyPart, State, Term, TermKind};
use crate::grid::Fields;
use crate::model::{Constant, FieldLayout, Model, Quantity};
use crate::numerics::add_scaled;

pub(crate) const ETA_N: Constant = Constant {
    key: "eta_n",
    allowed: 0.0..=1e4,
    default: 0.0,
    quantity: Quantity::Strength,
    needs_wormlike_monomers: true,
};

pub(super) const KIND: TermKind = TermKind { constants: &[&ETA_N], of: MaierSaupe::of };

struct MaierSaupe {
    eta_n: f64,
    layout: FieldLayout,
}

impl MaierSaupe {
    fn of(model: &Model) -> Option<Box<dyn Term>> {
        let eta_n = model.constants.get(&ETA_N);
        (eta_n != 0.0).then(|| Box::new(Self { eta_n, layout: model.layout() }) as Box<dyn Term>)
    }
}

impl Term for MaierSaupe {
    fn part(&self) -> EnergyPart {
        EnergyPart::Orientation
    }

    fn energy(&self, State { points, densities, .. }: State) -> f64 {
        let squares = self.layout.tensor_fields().map(|field| points.local_dot(&densities[field], &densities[field]));
        -0.5 * self.eta_n * squares.sum::<f64>()
    }

    fn add_fields(&self, state: State, fields: &mut Fields) {
        for field in self.layout.tensor_fields() {
            add_scaled(&mut fields[field], self.eta_n, &state.densities[field]);
        }
    }

    fn add_kernel(&self, _wavevector: &Vector3<f64>, kernel: &mut DMatrix<Complex64>) {
        for field in self.layout.tensor_fields() {
            kernel[(field, field)] -= self.eta_n;
        }
    }
}
