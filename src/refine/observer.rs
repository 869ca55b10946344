//! What the solver reports, and to whom.

use super::progress::Progress;
use crate::grid::Points;
use crate::model::Cell;
use crate::scf::{Budget, Safeguard};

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

    /// Takes progress that should outlive the job, whatever follows.
    fn keep(&mut self, _points: &Points, _progress: &mut Progress) {}

    /// Hears of a safeguard that has fired.
    fn note(&mut self, _safeguard: Safeguard) {}

    fn budget(&mut self) -> &mut dyn Budget;
}
