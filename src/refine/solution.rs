//! What a solve ends with.

use serde::{Deserialize, Serialize};

use super::gauge::{self, MEASURABLE};
use super::grid_error::{Measured, Unmeasured};
use super::progress::Progress;
use crate::grid::{Fields, Points};
use crate::physics::Thermodynamics;
use crate::scf::{Budget, Dealias, Equations, Levels, Problem};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The residual, and the stress where the cell is optimised, are below the tolerance.
    Converged,
    /// The iterations ran out, or stopped making progress.
    NotConverged,
    /// The fields ran away.
    Diverged,
    /// A signal or the time limit ended it.
    Stopped,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::NotConverged => "not_converged",
            Self::Diverged => "diverged",
            Self::Stopped => "stopped",
        }
    }
}

/// The end of a solve. `equations` holds its last or best state, evaluated. After an interrupt `progress` is a step ahead.
pub(crate) struct Solution {
    pub status: Status,
    pub equations: Equations,
    pub progress: Progress,

    /// Whether it was given up because its cell ran off.
    pub ran_off: bool,
    /// In an open ensemble, the least curvature of the grand potential in the fractions, over an ideal mixture's.
    pub exchange_curvature: Option<f64>,
    pub grid_error: Measured,
}

impl Solution {
    /// A measurement may have freed the propagators of `equations`, and then they are made anew.
    pub(super) fn ending(status: Status, equations: Equations, progress: Progress) -> Self {
        let grid_error = Err(Unmeasured::NotWanted);
        let mut solution = Self { status, equations, progress, ran_off: false, exchange_curvature: None, grid_error };
        solution.restore_propagators();
        solution
    }

    fn restore_propagators(&mut self) {
        self.equations.restore();
        self.progress.measurements += self.equations.take_count();
        if self.equations.melt.is_interrupted() {
            self.status = Status::Stopped;
        }
    }

    /// The problem that goes on from here: on this grid, in this cell, and with no coarser level.
    pub fn continued(&self, old: &Problem) -> Problem {
        let level = self.progress.current();
        let mut problem = Problem {
            model: self.equations.melt.model.clone(),
            cell: self.equations.cell.clone(),
            grid: level.grid.clone(),
            warm: true,
            holds_cell_first: false,
            largest_growth: f64::INFINITY,
            aliases: level.dealiased,
            dealias: if level.dealiased { Dealias::Always } else { old.dealias },
            ..old.clone()
        };
        problem.settings.levels = Levels::Count(1);
        problem
    }

    pub fn fields_on(&self, points: &Points) -> Fields {
        let Equations { melt, cell, fields, .. } = &self.equations;
        melt.points.carry(cell, fields, points)
    }

    /// Measures the error of its grid, unless the solve has done so, or the state is too far from a solution.
    pub fn measure_grid_error(&mut self, problem: &Problem, budget: &mut dyn Budget) {
        let is_near = match self.status {
            Status::Converged => true,
            Status::NotConverged => {
                let is_given_up = self.ran_off || self.equations.energy.free_energy > problem.ceiling;
                let is_start = problem.settings.max_iterations == 0 && self.equations.residual().is_finite();
                is_start || (!is_given_up && self.equations.residual() < MEASURABLE)
            }
            Status::Diverged | Status::Stopped => false,
        };
        if !is_near || !problem.measures_grid_error() {
            return;
        }
        let problem = Problem { model: self.equations.melt.model.clone(), ..problem.clone() };
        self.grid_error = gauge::present_error(&problem, &mut self.equations, &mut self.progress, budget);
        self.restore_propagators();
        if matches!(self.grid_error, Err(Unmeasured::Stopped)) {
            self.status = Status::Stopped;
        }
    }

    pub fn thermodynamics(&self) -> Thermodynamics {
        self.equations.melt.thermodynamics(&self.equations.fields, self.equations.energy.free_energy)
    }
}
