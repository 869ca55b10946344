//! The time and the memory that a solve may take.

use crate::grid::Points;
use crate::model::{Cell, Grid};
use crate::parallel::Interrupt;

/// All ranks call these together, and must get the same answers.
pub(crate) trait Budget {
    /// Whether there is time for another evaluation.
    fn goes_on(&mut self, points: &Points) -> bool;

    /// What may cut an evaluation short. The solve then stops, and its progress can be saved.
    fn interrupt(&self) -> Interrupt;

    /// Whether one evaluation on this grid fits in memory, beside the present solution.
    fn affords_measurement(&mut self, grid: &Grid, cell: &Cell) -> bool;

    /// Whether a whole solve on this grid fits in memory.
    fn affords_solve(&mut self, grid: &Grid, cell: &Cell) -> bool;
}
