//! Raises F to its maximum in the pressure, and in any other field that it is maximised over.
//!
//! F is concave in those fields, so L-BFGS gets there however poorly the preconditioner's model fits.

use serde::{Deserialize, Serialize};

use crate::grid::{Fields, Points};
use crate::numerics::{Array, Lbfgs, Point};
use crate::scf::preconditioner::Preconditioner;

/// The step that the preconditioner's model predicts to reach the maximum, from this `gradient` of F.
pub(crate) fn modelled(preconditioner: &mut Preconditioner, gradient: &[f64]) -> Fields {
    let excess = preconditioner.sum_over_monomers(gradient);
    preconditioner.with_pressure(preconditioner.couplings.repulsion.of(gradient), excess)
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ascent {
    lbfgs: Lbfgs,
    /// How many have been taken in a row.
    pub steps: usize,
}

impl Ascent {
    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        self.lbfgs.arrays()
    }

    /// Learns from two [iterate, gradient] pairs that differ by one of its steps. False if F was not concave between them.
    pub fn record(&mut self, points: &Points, new: [&Point; 2], old: [&Point; 2]) -> bool {
        self.lbfgs.record(points, &new[0].minus(old[0]), &old[1].minus(new[1]).without_cell())
    }

    pub fn step(&mut self, preconditioner: &mut Preconditioner, gradient: &Point) -> Point {
        self.steps += 1;
        let points = preconditioner.points.clone();
        let model =
            |gradient: Point| Point { fields: modelled(preconditioner, &gradient.fields).values, cell: gradient.cell };
        self.lbfgs.step_for(&points, gradient.clone().without_cell(), model)
    }
}
