//! The things that a user asks for: one run, a sweep, a search, the order study, benchmarks, a check, a conversion.
//!
//! `setup` turns a config into a problem, with its `first_cell`, `first_film`, `first_fractions`, `start_file`,
//! `start_group` and `named_files`, within the `grid_limits`. `settle` chooses among `rivals`, solves, and checks the
//! stability under a `watch`. `verdict` and `warnings` turn the solution into a summary. A sweep and a search are each a
//! `batch` of those. The rest join them to files.

mod batch;
mod capacity;
pub(crate) mod job;
pub(crate) mod memory;
pub(crate) mod reservoir;
mod settle;
pub(crate) mod trials;
mod verdict;
pub(crate) mod warnings;
mod watch;

use std::time::Instant;

pub(crate) use batch::{Crew, Files, Halt, Ledger, Outcome, Place, Solved, UNNAMED, is_set_by_rods};
pub(crate) use capacity::{Capacity, size};
use settle::{Resumed, settle};
pub(crate) use watch::Alarm;
use watch::Watch;

use crate::config::{Config, resolved};
use crate::error::Result;
use crate::parallel::Comm;
use crate::refine::{Solution, Status};
use crate::result::Summary;
use crate::setup::Setup;

/// What to do about earlier results in the output folder.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Existing {
    pub resume: bool,
    pub overwrite: bool,
}

/// Solves without writing any file but the checkpoints that `watch` has.
fn solve_quietly(comm: &Comm, setup: &Setup, mut watch: Watch, saved: Option<Resumed>) -> Result<(Summary, Solution)> {
    let began = Instant::now();
    let mut solution = settle(comm, (setup, watch.capacity), &mut watch, saved)?;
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
    let (mut summary, solution) =
        solve_quietly(&comm, &setup, Watch::new((config, &setup.problem), &capacity, &alarm, None), None)?;
    summary.config = resolved::json(&resolved::yaml(config, &setup.as_solved(&summary)));
    Ok((summary, solution))
}
