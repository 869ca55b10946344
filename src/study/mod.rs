//! The things that a user asks for: one run, a sweep, the order study, benchmarks, a check, a conversion.
//!
//! `setup` turns a config into a problem, with its `first_cell`, `start_file` and `start_group`. `watch` looks after the
//! solve, and `verdict` and `warnings` turn its solution into a summary. The rest join them to files.

pub(crate) mod bench;
mod capacity;
pub(crate) mod check;
pub(crate) mod convert;
mod first_cell;
pub(crate) mod orders;
pub(crate) mod run;
mod setup;
mod start_file;
mod start_group;
pub(crate) mod sweep;
mod verdict;
mod warnings;
mod watch;

use std::time::Instant;

use capacity::Capacity;
pub(crate) use setup::Setup;
pub(crate) use watch::Alarm;
use watch::Watch;

use crate::config::Config;
use crate::error::Result;
use crate::output::Summary;
use crate::parallel::Comm;
use crate::solver::{Progress, Solution, Solver, Status};

/// What to do about earlier results in the output folder.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Existing {
    pub resume: bool,
    pub overwrite: bool,
}

/// Solves without writing any file but the checkpoints that `watch` has.
fn solve_quietly(comm: &Comm, setup: &Setup, mut watch: Watch, saved: Option<Progress>) -> Result<(Summary, Solution)> {
    let (began, problem) = (Instant::now(), &setup.problem);
    let mut solution =
        Solver { comm, problem, start: &|points| setup.start(points), observer: &mut watch }.solve(saved)?;
    if solution.status == Status::Stopped {
        watch.save_stopped(solution.equations.points(), &mut solution.progress)?;
    }
    let mut summary = verdict::summarise(setup, &mut solution);
    verdict::add_costs(&mut summary, comm, began);
    Ok((summary, solution))
}

/// Solves in this process alone.
pub(crate) fn solve_alone(config: &Config) -> Result<(Summary, Solution)> {
    let (comm, alarm) = (Comm::alone(), Alarm::new());
    let (setup, capacity) = (Setup::new(&comm, config)?, Capacity::of(&comm, 1));
    capacity.require(&setup.problem, &setup.problem.cell, &setup.problem.grid)?;
    solve_quietly(&comm, &setup, Watch::new((config, &setup.problem), &capacity, &alarm, None), None)
}
