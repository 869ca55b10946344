//! The attraction between parallel wormlike segments: U = −½ Σ ηN_ij S_i : S_j.

use nalgebra::DMatrix;

use super::term::{EnergyPart, State, Term, TermKind};
use crate::grid::Fields;
use crate::model::{Constant, Model};
use crate::numerics::add_scaled;

pub(crate) const ETA_N: Constant =
    Constant { key: "eta_n", needs_wormlike_monomers: true, allowed_for_pairs: Some(-1e4..=1e4), ..Constant::USUAL };

pub(super) const KIND: TermKind = TermKind { constants: &[&ETA_N], of: MaierSaupe::of };

/// ηN between the tensors of the layout.
pub(super) fn between_tensors(model: &Model) -> DMatrix<f64> {
    let monomers: Vec<usize> = model.wormlike_monomers().collect();
    let tensors = model.layout().tensors;
    DMatrix::from_fn(tensors, tensors, |a, b| model.constants.between(&ETA_N, monomers[a], monomers[b]))
}

struct MaierSaupe {
    pairs: Vec<Pair>,
}

/// The same component of two tensors that interact, as fields of the layout.
struct Pair {
    first: usize,
    second: usize,
    eta_n: f64,
}

impl MaierSaupe {
    fn of(model: &Model) -> Option<Box<dyn Term>> {
        let layout = model.layout();
        let mut pairs = Vec::new();
        for (a, row) in between_tensors(model).row_iter().enumerate() {
            for (b, &eta_n) in row.iter().enumerate().filter(|(_, eta_n)| **eta_n != 0.0) {
                let components = layout.components(a).zip(layout.components(b));
                pairs.extend(components.map(|(first, second)| Pair { first, second, eta_n }));
            }
        }
        (!pairs.is_empty()).then(|| Box::new(Self { pairs }) as Box<dyn Term>)
    }
}

impl Term for MaierSaupe {
    fn part(&self) -> EnergyPart {
        EnergyPart::Orientation
    }

    fn energy(&self, State { points, densities, .. }: State) -> f64 {
        let of_pair = |pair: &Pair| pair.eta_n * points.local_dot(&densities[pair.first], &densities[pair.second]);
        -0.5 * self.pairs.iter().map(of_pair).sum::<f64>()
    }

    fn add_fields(&self, state: State, fields: &mut Fields) {
        for pair in &self.pairs {
            add_scaled(&mut fields[pair.first], pair.eta_n, &state.densities[pair.second]);
        }
    }

    fn add_kernel(&self, kernel: &mut DMatrix<f64>) {
        for pair in &self.pairs {
            kernel[(pair.first, pair.second)] -= pair.eta_n;
        }
    }
}
