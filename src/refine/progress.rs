//! All that a solve must remember to go on after a stop.

use serde::{Deserialize, Serialize};

use super::grid_error::{GridError, Measured, measure};
use super::grids::Level;
use super::observer::Observer;
use crate::model::Cell;
use crate::numerics::{Array, Point};
use crate::scf::{AutoMemory, CellSearch, Equations, Outcome, PaperMemory, Problem};

/// Checkpoints store this through serde, so a change to it, or to a type in it, is a new format version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub levels: Vec<Level>,
    pub level: usize,
    /// How many attempts have failed.
    pub attempt: usize,
    pub iterations: usize,
    pub evaluations: usize,
    /// The cell that the cell parameters of `x` are measured from.
    pub base: Cell,
    /// The iterate that was evaluated last, and the accuracy of that evaluation.
    pub x: Point,
    pub accuracy: f64,
    /// Of the species, where they are among the unknowns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fractions: Vec<f64>,
    /// The evaluations that measured the grid's error in this job, which `evaluations` leaves out.
    #[serde(skip)]
    pub measurements: usize,
    #[serde(skip)]
    pub memory: Memory,
}

/// What was learnt on this level. A checkpoint holds it as a cache, which another version may drop.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Memory {
    pub auto: AutoMemory,
    pub paper: PaperMemory,
    pub search: CellSearch,
    /// The smallest error, and its iterate.
    pub best: Option<(f64, Point)>,
    pub trend: Trend,
    /// The free energy of the iterate before `x`.
    pub previous: Option<f64>,
    /// What was measured on this grid.
    pub grid_error: Option<GridError>,
}

impl Default for Memory {
    fn default() -> Self {
        let (search, trend) = Default::default();
        Self {
            auto: AutoMemory::new(),
            paper: PaperMemory::new(),
            search,
            best: None,
            trend,
            previous: None,
            grid_error: None,
        }
    }
}

impl Memory {
    /// The arrays that serde skips, in a fixed order.
    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let best = self.best.iter_mut().map(|(_, x)| Array::Double(&mut x.fields));
        best.chain(self.auto.arrays()).chain(self.paper.arrays()).collect()
    }
}

/// Steps without halving the error, after which the shortest waves are suspected.
pub(super) const SLOW: usize = 20;

/// When the solve last improved.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trend {
    /// The error when it last halved, and the steps since.
    pub error: Option<f64>,
    pub since_halved: usize,
    /// The lowest free energy of an iterate that was nearly a solution, and the steps since it last fell by much.
    energy: Option<f64>,
    since_lowered: usize,
}

impl Trend {
    pub fn update(&mut self, error: f64, accepted: Option<Outcome>) {
        /// A fall in F counts if it exceeds this, and the square of the norm times the next.
        const LEAST_FALL: f64 = 1e-7;
        const MODULUS: f64 = 10.0;
        (self.since_halved, self.since_lowered) = (self.since_halved + 1, self.since_lowered + 1);
        if self.error.is_none_or(|old| error < 0.5 * old) {
            (self.error, self.since_halved) = (Some(error.min(f64::MAX)), 0);
        }
        let Some(Outcome { free_energy, norm, .. }) = accepted else { return };
        let bound = free_energy + MODULUS * norm * norm;
        if self.energy.is_none_or(|old| bound < old - LEAST_FALL.max(norm * norm)) {
            (self.energy, self.since_lowered) = (Some(bound), 0);
        }
    }

    /// The steps since the error halved or the free energy fell, as it does for long while a quench coarsens.
    pub fn idle(&self) -> usize {
        self.since_halved.min(self.since_lowered)
    }
}

impl Progress {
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

    /// The error of the present grid, for the state that `equations` holds. A measurement stands until F has
    /// changed by more than the error that it found.
    pub fn grid_error(
        &mut self,
        problem: &Problem,
        equations: &mut Equations,
        observer: &mut dyn Observer,
    ) -> Measured {
        let is_same = |known: &GridError| (known.free_energy - equations.energy.free_energy).abs() < known.total;
        if let Some(known) = self.memory.grid_error.clone().filter(is_same) {
            return Ok(known);
        }
        let error = measure(problem, equations, &self.levels[self.level], observer, &mut self.measurements)?;
        let (mesh, harmonics, contour) = (error.of_mesh(), error.harmonics, error.contour);
        tracing::info!(
            "the grid's error is {mesh:.0e} in space, {harmonics:.0e} in orientation and {contour:.0e} along the contour"
        );
        Ok(self.memory.grid_error.insert(error).clone())
    }

    /// The iterate that a solve which is held up goes on from, if it has come near a solution. On the way down from a
    /// saddle, that is not the one with the least error.
    pub fn furthest(&self) -> Option<Point> {
        self.memory.auto.iterate().filter(|_| self.memory.auto.is_near()).cloned()
    }

    /// The cell of the iterate.
    pub fn cell(&self, problem: &Problem) -> Cell {
        problem.group.fitted(&self.base.moved(problem.moving(), &self.x.cell))
    }
}

#[test]
fn a_solve_is_idle_only_while_neither_its_error_nor_its_free_energy_falls() {
    let idle_after = |error: fn(f64) -> f64, energy: fn(f64) -> f64| {
        let mut trend = Trend::default();
        (0..200).map(f64::from).for_each(|step| {
            trend.update(error(step), Some(Outcome { free_energy: energy(step), norm: error(step), noise: 0.0 }))
        });
        trend.idle()
    };
    assert!(idle_after(|step| 0.95f64.powf(step), |_| 1.0) < 20);
    assert!(idle_after(|_| 1e-3, |step| -1e-6 * step) < 20);
    assert!(idle_after(|step| 1e-3 * (1.5 + 0.4 * step.sin()), |step| 1e-7 * step.cos()) > 150);
}
