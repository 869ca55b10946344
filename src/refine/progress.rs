//! All that a solve must remember to go on after a stop.

use serde::{Deserialize, Serialize};

use super::grid_error::GridError;
use super::levels::{self, ATTEMPTS, Level};
use crate::model::Cell;
use crate::numerics::{Array, Vector};
use crate::scf::{Auto, CellSearch, Method, Outcome, Problem, Trend};

/// The work that a solve has done.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub iterations: usize,
    pub evaluations: usize,
}

/// Checkpoints store this through serde, so a change to it, or to a type in it, is a new format version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub levels: Vec<Level>,
    pub level: usize,
    /// How many attempts have failed.
    pub attempt: usize,
    pub iterations: usize,
    pub evaluations: usize,
    /// The cell that the parameters of `x` are measured from.
    pub base: Cell,
    /// The iterate that was evaluated last, and the accuracy of that evaluation.
    pub x: Vector,
    pub accuracy: f64,
    /// The fractions of the species, where they are among the unknowns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fractions: Vec<f64>,
    /// The evaluations that measured the grid's error in this job, which `evaluations` leaves out.
    #[serde(skip)]
    pub measurements: usize,
    #[serde(skip)]
    pub memory: Memory,
}

/// An iterate with its error, which is the larger of its residual and its stress.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Rated {
    pub error: f64,
    pub x: Vector,
}

/// What was learnt on this level. A checkpoint holds it as a cache, which another version may drop.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Memory {
    pub(super) method: Method,
    pub(super) search: CellSearch,
    /// The iterate with the smallest error.
    pub(super) best: Option<Rated>,
    pub(super) trend: Trend,
    /// The free energy of the iterate before `x`.
    pub(super) previous: Option<f64>,
    /// The error that was measured on this grid.
    pub(super) grid_error: Option<GridError>,
}

impl Memory {
    /// The arrays that serde skips, in a fixed order.
    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let best = self.best.iter_mut().map(|best| Array::Double(&mut best.x.values));
        best.chain(self.method.arrays()).collect()
    }

    /// The outcome of the iterate that the method accepted last.
    pub(super) fn accepted(&self) -> Option<Outcome> {
        self.method.auto()?.outcome()
    }

    /// The iterate that has made most progress. On the way down from a saddle, it is not the one with the least error.
    pub(super) fn furthest(&self) -> Option<&Vector> {
        self.method.auto()?.furthest()
    }

    pub(super) fn has_lost_maximum(&self) -> bool {
        self.method.auto().is_some_and(Auto::has_lost_maximum)
    }
}

impl Progress {
    /// The beginning of an attempt, which counts on from `effort`. Its fields are still to be filled in.
    pub(super) fn planned(problem: &Problem, attempt: usize, effort: Effort) -> Self {
        let settings = &problem.settings;
        let needs_every_digit = settings.max_iterations == 0 || problem.warm;
        let no_strain = vec![0.0; problem.moving().parameter_count(problem.cell.dimension())];
        Self {
            levels: levels::plan(problem, ATTEMPTS[attempt]),
            level: 0,
            attempt,
            iterations: effort.iterations,
            evaluations: effort.evaluations,
            base: problem.cell.clone(),
            x: Vector { values: Vec::new(), parameters: no_strain },
            accuracy: settings.accuracy_for(if needs_every_digit { 0.0 } else { 1.0 }),
            fractions: if problem.model.exchanges() { problem.model.fractions() } else { Vec::new() },
            measurements: 0,
            memory: Memory::default(),
        }
    }

    pub fn effort(&self) -> Effort {
        Effort { iterations: self.iterations, evaluations: self.evaluations }
    }

    pub fn set_effort(&mut self, effort: Effort) {
        self.iterations = effort.iterations;
        self.evaluations = effort.evaluations;
    }

    pub fn current(&self) -> &Level {
        &self.levels[self.level]
    }

    pub fn is_on_last_level(&self) -> bool {
        self.level + 1 == self.levels.len()
    }

    /// Whether the shortest waves of the mesh were tried and given up.
    pub fn has_lost_waves(&self) -> bool {
        self.current().dealiased
            && self.current().tolerance.is_none()
            && self.levels.iter().rev().nth(1).is_some_and(|level| !level.dealiased)
    }

    /// The cell of the iterate.
    pub fn cell(&self, problem: &Problem) -> Cell {
        problem.group.fitted(&self.base.moved(problem.moving(), &self.x.parameters))
    }
}
