//! Shortens the steps in the compositions that repel, as those with a negative χN do.
//!
//! A step in such a field moves the densities, whose contacts then push it back. With s for the repulsion and R for
//! the incompressible melt's response, the step that removes a residual e is e / (1 + sR). For a brush sR can be 20.

use std::rc::Rc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Points};
use crate::model::Cell;
use crate::physics::Couplings;
use crate::physics::response::ResponseTable;

pub(super) struct Screening {
    fourier: Fourier,
    /// For each mode, what turns a residual of the scalar fields into a step.
    matrices: Vec<DMatrix<f64>>,
}

impl Screening {
    /// None if no composition repels.
    pub fn new(points: &Rc<Points>, couplings: &Couplings, table: &ResponseTable, cell: &Cell) -> Option<Self> {
        if couplings.repulsion.is_zero() {
            return None;
        }
        let n = table.monomers;
        let gradient = cell.gradient();
        let repulsion = couplings.repulsion.on_scalars(n);
        let repelling = couplings.repelling.on_scalars(n);
        let identity = DMatrix::<f64>::identity(n, n);
        let fourier = Fourier::new(points, n);
        let matrix = |mode: &Mode| {
            let mut free = DMatrix::zeros(n, n);
            table.fill(mode.wavevector(&gradient).norm(), free.as_mut_slice());
            let to_pressure = free.column_sum();
            let response = &free - &to_pressure * to_pressure.transpose() / to_pressure.sum();
            let screened = (&identity + &repulsion * response).try_inverse().unwrap_or(identity.clone());
            // The amounts of the monomers are fixed, so the means meet no response.
            if table.responds_to(mode.index) {
                &identity + (screened - &identity) * &repelling
            } else {
                identity.clone()
            }
        };
        Some(Self { matrices: fourier.modes.iter().map(matrix).collect(), fourier })
    }

    pub fn shorten(&mut self, step: &mut Fields) {
        let scalars = step.scalar_values_mut();
        let mut old = Vec::new();
        self.fourier.filter_fields(scalars, |number, _, amplitudes| {
            old.clear();
            old.extend_from_slice(amplitudes);
            for (amplitude, row) in amplitudes.iter_mut().zip(self.matrices[number].row_iter()) {
                *amplitude = row.iter().zip(&old).map(|(entry, old)| entry * old).sum::<Complex64>();
            }
        });
    }
}
