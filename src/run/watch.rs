//! Watches over a solve: saves its checkpoints, keeps it within memory, and stops it in time.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use super::capacity::Capacity;
use crate::config::Config;
use crate::error::Result;
use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::io::checkpoint;
use crate::model::{Cell, Grid};
use crate::parallel::meter::{self, Part};
use crate::parallel::{Comm, Interrupt};
use crate::refine::{Observer, Progress, Record};
use crate::scf::Problem;

/// Tells a long job when to stop.
#[derive(Clone)]
pub(crate) struct Alarm {
    pub began: Instant,
    /// Raised by a signal that leaves time to finish an evaluation, and by one that does not.
    pub raised: Arc<AtomicBool>,
    pub urgent: Arc<AtomicBool>,
    /// Once it exists, it counts as the first kind. Launchers differ in the signals that they pass on.
    pub file: Option<PathBuf>,
}

impl Alarm {
    pub fn new() -> Self {
        Self { began: Instant::now(), raised: Arc::default(), urgent: Arc::default(), file: None }
    }

    /// Whether any rank has had a signal, or would pass `limit` within `margin`.
    fn rings(&self, comm: &Comm, limit: Option<Duration>, margin: Duration) -> bool {
        let is_signalled = self.raised.load(Ordering::Relaxed) || self.urgent.load(Ordering::Relaxed);
        let stop_file = self.file.as_ref().filter(|file| comm.is_root() && file.exists());
        let is_told = stop_file.is_some();
        if let Some(file) = stop_file {
            static EXPLAINED: Once = Once::new();
            EXPLAINED.call_once(|| tracing::info!("stopping, as {} exists; remove it to go on", file.display()));
        }
        comm.any(is_signalled || is_told || limit.is_some_and(|limit| self.began.elapsed() + margin >= limit))
    }
}

/// Where a solve keeps its progress.
pub(super) struct Checkpoints {
    /// The newest first.
    pub paths: [PathBuf; 2],
    /// The input that they belong to.
    pub resolved: String,
}

pub(super) struct Watch<'a> {
    config: &'a Config,
    problem: &'a Problem,
    /// The grid of the last iteration, and its group if a rival start or a descent from a saddle has lowered that.
    grid: Grid,
    lower_group: Option<Group>,
    pub capacity: &'a Capacity,
    alarm: &'a Alarm,
    checkpoints: Option<&'a Checkpoints>,
    last_saved: Instant,
    last_seen: Instant,
}

impl<'a> Watch<'a> {
    pub fn new(
        (config, problem): (&'a Config, &'a Problem),
        capacity: &'a Capacity,
        alarm: &'a Alarm,
        checkpoints: Option<&'a Checkpoints>,
    ) -> Self {
        Self {
            config,
            problem,
            grid: problem.grid.clone(),
            lower_group: None,
            capacity,
            alarm,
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
            checkpoint::save(paths, points, self.problem.model.field_count(), resolved, progress)
        })
    }

    /// Saves a solve that has stopped. If it may be killed at any moment, the iterate goes first, without the mixer's
    /// history, which is up to 120 times as large.
    pub fn save_stopped(&self, points: &Points, progress: &mut Progress) -> Result<()> {
        if points.all.any(self.alarm.urgent.load(Ordering::Relaxed)) {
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
        if self.alarm.rings(&points.all, self.config.time_limit, step) {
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

    fn goes_on(&mut self, points: &Points) -> bool {
        !self.alarm.rings(&points.all, self.config.time_limit, Duration::ZERO)
    }

    fn interrupt(&self) -> Interrupt {
        Interrupt::on(self.alarm.urgent.clone())
    }

    fn affords_measurement(&mut self, probe: &Grid, cell: &Cell) -> bool {
        self.capacity.affords_measurement(&self.present_problem(), cell, &self.grid, probe)
    }

    fn affords(&mut self, grid: &Grid, cell: &Cell) -> bool {
        let fits = self.capacity.require(&self.present_problem(), cell, grid);
        fits.inspect_err(|error| tracing::warn!("the grid stays as it is: {error}")).is_ok()
    }
}
