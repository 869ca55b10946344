//! The things that a user asks for: one run, a sweep, the order study, benchmarks, a check, a conversion.
//!
//! `setup` turns a config into a problem and `verdict` a solution into a summary. The rest join them to files.

pub(crate) mod bench;
mod capacity;
pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod orders;
pub(crate) mod run;
mod setup;
pub(crate) mod sweep;
mod verdict;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub(crate) use setup::Setup;

use crate::error::Result;
use crate::output::Summary;
use crate::parallel::Comm;
use crate::solver::{Observer, Problem, Progress, Record, Solver};
use crate::space::Space;

/// What to do about earlier results in the output folder.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Existing {
    pub resume: bool,
    pub overwrite: bool,
}

/// Tells a long job when to stop.
#[derive(Clone)]
pub(crate) struct Alarm {
    pub began: Instant,
    /// Raised by a signal.
    pub raised: Arc<AtomicBool>,
}

impl Alarm {
    pub fn new() -> Self {
        Self { began: Instant::now(), raised: Arc::default() }
    }

    /// Whether any rank has had a signal, or would pass `limit` within `margin`.
    fn rings(&self, comm: &Comm, limit: Option<Duration>, margin: Duration) -> bool {
        comm.any(
            self.raised.load(Ordering::Relaxed) || limit.is_some_and(|limit| self.began.elapsed() + margin >= limit),
        )
    }
}

/// An observer for solves that write nothing as they go.
struct Quiet<'a> {
    alarm: &'a Alarm,
    time_limit: Option<Duration>,
    problem: &'a Problem,
    capacity: &'a capacity::Capacity,
}

impl Observer for Quiet<'_> {
    fn observe(&mut self, _: &Record, space: &Space, _: &mut Progress) -> bool {
        !self.alarm.rings(&space.all, self.time_limit, Duration::ZERO)
    }

    fn affords(&mut self, grid: &crate::model::Grid, cell: &crate::model::Cell) -> bool {
        self.capacity.require(self.problem, cell, grid).is_ok()
    }
}

/// Solves without touching a file, other than `initial.file`.
pub(crate) fn solve_quietly(
    comm: &Comm,
    setup: &Setup,
    time_limit: Option<Duration>,
) -> Result<(Summary, crate::solver::Solution)> {
    let (alarm, problem, capacity) = (Alarm::new(), &setup.problem, capacity::Capacity::of(comm, comm.size()));
    capacity.require(problem, &problem.cell, &problem.grid)?;
    let observer = &mut Quiet { alarm: &alarm, time_limit, problem, capacity: &capacity };
    let mut solution = Solver { comm, problem, start: &|space| setup.start(space), observer }.solve(None)?;
    let mut summary = verdict::summarise(setup, &mut solution);
    verdict::add_costs(&mut summary, comm, alarm.began);
    Ok((summary, solution))
}
