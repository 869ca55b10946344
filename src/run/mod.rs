//! One solve as a job. Each row uses only those below it:
//!
//! | files | job |
//! |---|---|
//! | `job`, `batch` | A run with its folder; many solves that are shared among groups of ranks. |
//! | `verdict`, `settle` | The summary of a finding; from a start to its final state. |
//! | `saddles`, `trials`, `reservoir` | Saddles, rival starts and open ensembles, each of which takes several solves. |
//! | `warnings` | What a user should know of a result. |
//! | `watch`, `resume` | Checkpoints, saved and found again. |
//! | `deadline`, `capacity`, `memory` | The time and the memory that a job has and needs. |

mod batch;
mod capacity;
mod deadline;
pub(crate) mod job;
pub(crate) mod measurements;
pub(crate) mod memory;
mod reservoir;
mod resume;
mod saddles;
mod settle;
pub(crate) mod trials;
mod verdict;
pub(crate) mod warnings;
mod watch;

use std::time::Instant;

pub(crate) use batch::{Files, Halt, Ledger, Outcome, Place, RankGroup, Solved, UNNAMED, is_set_by_rods};
pub(crate) use capacity::{Capacity, size};
pub(crate) use deadline::Deadline;
use resume::Resumed;
pub(crate) use resume::refuse_another_run;
use settle::settle;
use watch::Watch;

use crate::config::{Config, resolved};
use crate::error::Result;
use crate::measure::Finding;
use crate::parallel::Comm;
use crate::refine::Status;
use crate::result::Summary;
use crate::setup::Setup;

/// What to do about earlier results in the output folder.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Existing {
    pub resume: bool,
    pub overwrite: bool,
}

/// Solves without writing any file but the checkpoints that `watch` has.
fn solve_quietly(comm: &Comm, setup: &Setup, mut watch: Watch, saved: Option<Resumed>) -> Result<(Summary, Finding)> {
    let began = Instant::now();
    let mut finding = settle(comm, setup, watch.capacity, &mut watch, saved)?;
    let solution = &mut finding.solution;
    if solution.status == Status::Stopped {
        watch.save_stopped(solution.equations.points(), &mut solution.progress)?;
    }
    let mut summary = verdict::summarise(setup, &mut finding);
    verdict::add_costs(&mut summary, comm, began);
    Ok((summary, finding))
}

/// Solves in this process alone.
pub(crate) fn solve_alone(config: &Config) -> Result<(Summary, Finding)> {
    let comm = Comm::alone();
    let deadline = Deadline::new();
    let setup = Setup::new(&comm, config)?;
    let capacity = Capacity::of(&comm, 1);
    capacity.require(&setup.problem, &setup.problem.cell, &setup.problem.grid)?;
    let (mut summary, finding) =
        solve_quietly(&comm, &setup, Watch::new(config, &setup.problem, &capacity, &deadline, None), None)?;
    summary.config = resolved::json(&resolved::yaml(config, &setup.as_solved(&summary)));
    Ok((summary, finding))
}
