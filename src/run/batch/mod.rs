//! Many solves, shared among groups of ranks. The `ledger` hands out tasks, and remembers each that is `solved`.

mod ledger;
mod solved;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use ledger::{Files, Ledger, UNNAMED};
pub(crate) use solved::{Place, Solved, is_set_by_rods};

use super::capacity::Capacity;
use super::job::{self, Saved};
use super::watch::{Checkpoints, Watch};
use super::{Alarm, solve_quietly};
use crate::config::Config;
use crate::error::Error;
use crate::parallel::Comm;
use crate::refine::{Solution, Status};
use crate::result::Summary;
use crate::setup::Setup;

/// Why a batch ends early.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Halt {
    Stopped,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(crate) type Outcome<T> = Result<T, Halt>;

/// Ranks that work on one solve at a time.
pub(crate) struct Crew<'a> {
    pub ranks: &'a Comm,
    pub ledger: &'a Ledger,
    pub alarm: &'a Alarm,
    pub capacity: Capacity,
}

impl Crew<'_> {
    /// Runs `task` on 0..count, each on whichever smaller crew is free, and gives every rank all results in order.
    /// There are as many crews as tasks and ranks, unless a task then no longer `fits` in memory.
    pub fn share_out<T: Serialize + DeserializeOwned>(
        &self,
        (stage, count): (&str, usize),
        fits: impl Fn(&Capacity) -> bool,
        task: impl Fn(&Crew, usize) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let world = self.ranks;
        let capacity = |crews: usize| Capacity::of(world, world.size() / crews);
        let crews = (2..=count.min(world.size())).rev().find(|&crews| fits(&capacity(crews))).unwrap_or(1);
        let ranks = world.split(world.rank() * crews / world.size());
        let crew = Crew { ranks: &ranks, capacity: capacity(crews), ..*self };
        let work = || {
            let mut done = Vec::new();
            for index in 0..count {
                if ranks.on_root(|| self.ledger.claim(stage, index))? {
                    done.push((index, task(&crew, index)?));
                }
            }
            Ok(done)
        };
        let mut own: Option<Outcome<Vec<(usize, T)>>> = Some(work());
        world.rest();
        let mut all = Vec::new();
        for leader in (0..crews).map(|crew| (crew * world.size()).div_ceil(crews)) {
            all.extend(world.share(leader, || own.take().expect("a rank leads one crew"))?);
        }
        all.sort_by_key(|(index, _)| *index);
        Ok(all.into_iter().map(|(_, result)| result).collect())
    }

    /// Solves, from the checkpoint of that `name` if there is one. Also gives the input as it was solved.
    pub fn solve(&self, name: &str, config: &Config, mut setup: Setup) -> Outcome<(Summary, Solution, String)> {
        setup.keeps_structure = false;
        // An estimated cell is off by a quarter at most. Layers may go from one length of their rods to two.
        setup.problem.largest_strain = f64::ln(if setup.problem.cell.dimension() > 1 { 1.5 } else { 2.5 });
        let problem = &setup.problem;
        self.capacity.require(problem, &problem.cell, &problem.grid)?;
        let checkpoints =
            Checkpoints { paths: self.ledger.checkpoints(name), resolved: setup.resolved(config, problem) };
        let saved = match job::saved(self.ranks, &checkpoints, &setup)? {
            Saved::Progress(progress) => Some(*progress),
            Saved::Nothing | Saved::Damaged | Saved::OfAnotherRun(_) => None,
        };
        let watch = Watch::new((config, problem), &self.capacity, self.alarm, Some(&checkpoints));
        let (summary, solution) = solve_quietly(self.ranks, &setup, watch, saved)?;
        if summary.status == Status::Stopped {
            return Err(Halt::Stopped);
        }
        let input = setup.resolved(config, &setup.as_solved(&summary));
        Ok((summary, solution, input))
    }

    /// Records the solve that `attempt` fills in, even if its input is refused, and logs it under `label`.
    pub fn record(
        &self,
        label: &str,
        mut solved: Solved,
        attempt: impl FnOnce(&mut Solved) -> Outcome<()>,
    ) -> Outcome<Solved> {
        match attempt(&mut solved) {
            Err(Halt::Failed(error @ Error::Input { .. })) => solved.outcome = Err(error.to_string()),
            other => other?,
        }
        self.ranks.on_root(|| self.ledger.record(&solved))?;
        match &solved.outcome {
            Ok(Summary { status, structure, free_energy, evaluations, wall_seconds, .. }) => {
                tracing::info!(
                    "{label}: {}, {structure}, F {free_energy:.8}, {evaluations} evaluations in {wall_seconds:.1} s",
                    status.name()
                )
            }
            Err(problem) => tracing::warn!("{label}: {problem}"),
        }
        Ok(solved)
    }
}
