//! What the solver reports, and to whom.

use super::progress::Progress;
use crate::grid::Points;
use crate::model::{Cell, Grid};
use crate::parallel::Interrupt;
use crate::scf::Safeguard;

/// What one evaluation found.
pub(crate) struct Record<'a> {
    pub iteration: usize,
    pub level: usize,
    pub free_energy: f64,
    pub hamiltonian: Option<f64>,
    pub residual: f64,
    pub xi: f64,
    pub stress: Option<f64>,
    pub cell: &'a Cell,
}

/// All ranks call these together, and must get the same answers.
pub(crate) trait Observer {
    /// Sees each evaluation, at a moment when `progress` could be saved. False stops the solve.
    fn observe(&mut self, record: &Record, points: &Points, progress: &mut Progress) -> bool;

    /// Is asked before each evaluation that is no step of the solve, as in a stability check. False stops it.
    fn goes_on(&mut self, _points: &Points) -> bool {
        true
    }

    /// Is given progress that should outlive the job, whatever follows.
    fn keep(&mut self, _points: &Points, _progress: &mut Progress) {}

    /// Hears of a safeguard that has fired.
    fn note(&mut self, _safeguard: Safeguard) {}

    /// What may cut an evaluation short. The solve then stops, and its progress can be saved.
    fn interrupt(&self) -> Interrupt {
        Interrupt::default()
    }

    /// Whether one evaluation on this grid fits in memory.
    fn affords_measurement(&mut self, _grid: &Grid, _cell: &Cell) -> bool {
        true
    }

    /// Whether the solver may refine to this grid.
    fn affords(&mut self, _grid: &Grid, _cell: &Cell) -> bool {
        true
    }
}
