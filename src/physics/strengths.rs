//! How strong the interactions of a melt are. Guesses at grids, cells and steps scale with these, whatever the terms.

use super::terms::{ETA_N, Interactions};
use crate::model::{Model, Setting, Stiffness};

/// Above this `alignment`, a pure domain of rods orders.
pub(crate) const ALIGNS: f64 = 7.5;

/// The largest entries of the contact kernel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Strengths {
    /// Between densities. With the usual terms this is the largest χN.
    pub segregation: f64,
    /// Between order tensors. With the usual terms this is the largest |ηN|.
    pub ordering: f64,
}

impl Model {
    /// The paper's melt: a flexible block A of length f, and then a wormlike block B.
    pub fn diblock(chi_n: f64, eta_n: f64, f: f64, lambda: f64, beta: f64) -> Self {
        let mut model = Self::rod_coil(f, Stiffness::Wormlike { beta, diffusion: 0.5 / lambda });
        model.chi_n = vec![vec![0.0, chi_n], vec![chi_n, 0.0]];
        model.constants.set(&ETA_N, Setting::One(eta_n));
        model
    }

    pub fn strengths(&self) -> Strengths {
        let kernel = Interactions::of(self).contact_kernel();
        let largest = |fields: std::ops::Range<usize>| {
            kernel.view_range(fields.clone(), fields).iter().fold(0.0, |largest, entry| entry.abs().max(largest))
        };
        Strengths {
            segregation: largest(self.layout().scalar_fields()),
            ordering: largest(self.layout().tensor_fields()),
        }
    }

    /// The coupling that aligns rods inside a pure domain: ηN times the contour over which a rod keeps its direction.
    pub fn alignment(&self) -> f64 {
        let attractions = self.attractions();
        self.rods().map(|rod| attractions[rod.chief.0] * (rod.length * rod.straightness())).fold(0.0, f64::max)
    }

    /// For each monomer, the strongest coupling that can order it. Two tensors that repel order each other crosswise.
    pub fn attractions(&self) -> Vec<f64> {
        let kernel = Interactions::of(self).contact_kernel();
        let layout = self.layout();
        let of_tensor = |tensor: usize| {
            let own = layout.components(tensor).start;
            let coupling = |other: usize| if other == own { -kernel[(own, own)] } else { kernel[(own, other)].abs() };
            layout.tensor_fields().map(coupling).fold(0.0, f64::max)
        };
        (0..layout.scalars).map(|monomer| self.tensor_of(monomer).map_or(0.0, of_tensor)).collect()
    }

    /// Whether its energy differs from that of its mirror image.
    pub fn is_chiral(&self) -> bool {
        Interactions::of(self).are_handed()
    }

    /// Whether a domain of its wormlike blocks orders.
    pub fn aligns(&self) -> bool {
        self.alignment() > ALIGNS
    }
}
