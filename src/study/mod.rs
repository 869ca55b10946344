//! The things that a user asks for: one run, a sweep, the order study, benchmarks, a check, a conversion.
//!
//! `setup` turns a config into a problem, with its `first_cell` and `start_group`, and
//! `verdict` a solution into a summary. The rest join them to files.

pub(crate) mod bench;
mod capacity;
pub(crate) mod check;
pub(crate) mod convert;
mod first_cell;
pub(crate) mod orders;
pub(crate) mod run;
mod setup;
mod start_group;
pub(crate) mod sweep;
mod verdict;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use capacity::Capacity;
pub(crate) use setup::Setup;

use crate::config::Config;
use crate::error::Result;
use crate::model::{Cell, Grid};
use crate::output::Summary;
use crate::parallel::Comm;
use crate::points::Points;
use crate::solver::{Observer, Problem, Progress, Record, Solution, Solver};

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
    capacity: &'a Capacity,
}

impl Observer for Quiet<'_> {
    fn observe(&mut self, _: &Record, points: &Points, _: &mut Progress) -> bool {
        !self.alarm.rings(&points.all, self.time_limit, Duration::ZERO)
    }

    fn affords(&mut self, grid: &Grid, cell: &Cell) -> bool {
        self.capacity.require(self.problem, cell, grid).is_ok()
    }
}

/// Solves without writing a file.
fn solve_quietly(
    comm: &Comm,
    setup: &Setup,
    capacity: &Capacity,
    alarm: &Alarm,
    time_limit: Option<Duration>,
) -> Result<(Summary, Solution)> {
    let (began, problem) = (Instant::now(), &setup.problem);
    capacity.require(problem, &problem.cell, &problem.grid)?;
    let observer = &mut Quiet { alarm, time_limit, problem, capacity };
    let mut solution = Solver { comm, problem, start: &|points| setup.start(points), observer }.solve(None)?;
    let mut summary = verdict::summarise(setup, &mut solution);
    verdict::add_costs(&mut summary, comm, began);
    Ok((summary, solution))
}

/// Solves in this process alone.
pub(crate) fn solve_alone(config: &Config) -> Result<(Summary, Solution)> {
    let comm = Comm::alone();
    solve_quietly(&comm, &Setup::new(&comm, config)?, &Capacity::of(&comm, 1), &Alarm::new(), config.time_limit)
}
