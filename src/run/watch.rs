//! Watches over a solve: saves its checkpoints, keeps it within memory, and stops it in time.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::capacity::Capacity;
use super::deadline::Deadline;
use super::resume::Checkpoints;
use crate::config::Config;
use crate::error::Result;
use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::io::checkpoint;
use crate::model::{Cell, Grid};
use crate::parallel::Interrupt;
use crate::parallel::meter::{self, Part};
use crate::refine::{Observer, Progress, Record};
use crate::scf::{Budget, Problem};

pub(super) struct Watch<'a> {
    config: &'a Config,
    problem: &'a Problem,
    /// The grid of the last iteration, and its group if a rival start or a descent from a saddle has lowered that.
    grid: Grid,
    lower_group: Option<Group>,
    pub capacity: &'a Capacity,
    deadline: &'a Deadline,
    checkpoints: Option<&'a Checkpoints>,
    last_saved: Instant,
    last_seen: Instant,
}

impl<'a> Watch<'a> {
    pub fn new(
        config: &'a Config,
        problem: &'a Problem,
        capacity: &'a Capacity,
        deadline: &'a Deadline,
        checkpoints: Option<&'a Checkpoints>,
    ) -> Self {
        Self {
            config,
            problem,
            grid: problem.grid.clone(),
            lower_group: None,
            capacity,
            deadline,
            checkpoints,
            last_saved: Instant::now(),
            last_seen: Instant::now(),
        }
    }

    /// The problem with the symmetry that the solve has now, which decides how much memory it takes.
    fn present_problem(&self) -> Problem {
        let group = self.lower_group.as_ref().unwrap_or(&self.problem.group).clone();
        Problem { group, ..self.problem.clone() }
    }

    pub fn save(&self, points: &Points, progress: &mut Progress) -> Result<()> {
        let Some(Checkpoints { paths, resolved }) = self.checkpoints else { return Ok(()) };
        meter::time(Part::Output, || {
            checkpoint::save(paths, points, self.problem.model.layout().count(), resolved, progress)
        })
    }

    /// Saves a solve that has stopped. If it may be killed at any moment, the iterate goes first, without the mixer's
    /// history, which is up to 120 times as large.
    pub fn save_stopped(&self, points: &Points, progress: &mut Progress) -> Result<()> {
        if points.all.any(self.deadline.urgent.load(Ordering::Relaxed)) {
            let memory = std::mem::take(&mut progress.memory);
            self.save(points, progress)?;
            progress.memory = memory;
        }
        self.save(points, progress)
    }
}

impl Observer for Watch<'_> {
    fn observe(&mut self, _: &Record, points: &Points, progress: &mut Progress) -> bool {
        self.grid = progress.current().grid.clone();
        let has_descended = points.group.order() < self.problem.group.on(points.mesh()).order();
        self.lower_group = has_descended.then(|| points.group.clone());
        // Stop while there is still time for another step of this length.
        let step = std::mem::replace(&mut self.last_seen, Instant::now()).elapsed();
        if self.deadline.has_passed(&points.all, self.config.time_limit, step) {
            return false;
        }
        if points.all.any(self.last_saved.elapsed() >= self.config.output.checkpoint_every) {
            self.keep(points, progress);
        }
        true
    }

    fn keep(&mut self, points: &Points, progress: &mut Progress) {
        if let Err(error) = self.save(points, progress) {
            tracing::warn!("{error}; the run goes on, and the last checkpoint stands");
        }
        self.last_saved = Instant::now();
    }

    fn budget(&mut self) -> &mut dyn Budget {
        self
    }
}

impl Budget for Watch<'_> {
    fn goes_on(&mut self, points: &Points) -> bool {
        !self.deadline.has_passed(&points.all, self.config.time_limit, Duration::ZERO)
    }

    fn interrupt(&self) -> Interrupt {
        Interrupt::on(self.deadline.urgent.clone())
    }

    fn affords_measurement(&mut self, probe: &Grid, cell: &Cell) -> bool {
        self.capacity.affords_measurement(&self.present_problem(), cell, &self.grid, probe)
    }

    fn affords_solve(&mut self, grid: &Grid, cell: &Cell) -> bool {
        let fits = self.capacity.require(&self.present_problem(), cell, grid);
        fits.inspect_err(|error| tracing::warn!("the grid stays as it is: {error}")).is_ok()
    }
}
