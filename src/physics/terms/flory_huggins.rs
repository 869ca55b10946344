//! Contacts between unlike monomers: U = ½ Σ χN_ij φ_i φ_j.

use nalgebra::DMatrix;

use super::term::{EnergyPart, State, Term, TermKind};
use crate::grid::Fields;
use crate::model::Model;
use crate::numerics::add_scaled;

pub(super) const KIND: TermKind = TermKind { constants: &[], of: FloryHuggins::of };

struct FloryHuggins {
    contacts: Vec<Contact>,
}

/// One ordered pair of monomers that interact.
struct Contact {
    first: usize,
    second: usize,
    chi_n: f64,
}

impl FloryHuggins {
    fn of(model: &Model) -> Option<Box<dyn Term>> {
        let mut contacts = Vec::new();
        for (first, row) in model.chi_n.iter().enumerate() {
            contacts.extend(row.iter().enumerate().map(|(second, &chi_n)| Contact { first, second, chi_n }));
        }
        contacts.retain(|contact| contact.chi_n != 0.0);
        Some(Box::new(Self { contacts }))
    }
}

impl Term for FloryHuggins {
    fn part(&self) -> EnergyPart {
        EnergyPart::Interaction
    }

    fn energy(&self, State { points, densities, .. }: State) -> f64 {
        let of_pair = |pair: &Contact| pair.chi_n * points.local_dot(&densities[pair.first], &densities[pair.second]);
        self.contacts.iter().filter(|pair| pair.first < pair.second).map(of_pair).sum()
    }

    fn add_fields(&self, state: State, fields: &mut Fields) {
        for pair in &self.contacts {
            add_scaled(&mut fields[pair.first], pair.chi_n, &state.densities[pair.second]);
        }
    }

    fn add_kernel(&self, kernel: &mut DMatrix<f64>) {
        for pair in &self.contacts {
            kernel[(pair.first, pair.second)] += pair.chi_n;
        }
    }
}
