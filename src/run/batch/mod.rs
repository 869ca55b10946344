//! Many solves, shared among groups of ranks. The `ledger` hands out tasks, and remembers each that is `solved`.

mod ledger;
mod solved;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use ledger::{Files, Ledger, UNNAMED};
pub(crate) use solved::{Place, Solved, is_set_by_rods};

use super::capacity::Capacity;
use super::resume::{self, Checkpoints, Saved};
use super::watch::Watch;
use super::{Deadline, solve_quietly};
use crate::config::Config;
use crate::error::Error;
use crate::measure::Finding;
use crate::parallel::Comm;
use crate::refine::Status;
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
pub(crate) struct RankGroup<'a> {
    pub ranks: &'a Comm,
    pub ledger: &'a Ledger,
    pub deadline: &'a Deadline,
    pub capacity: Capacity,
}

impl RankGroup<'_> {
    /// Runs `task` on 0..count, each on whichever smaller group is free, and gives every rank all results in order.
    /// There are as many groups as tasks and ranks, unless a task then no longer `fits` in memory.
    pub fn share_out<T: Serialize + DeserializeOwned>(
        &self,
        stage: &str,
        count: usize,
        fits: impl Fn(&Capacity) -> bool,
        task: impl Fn(&RankGroup, usize) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let world = self.ranks;
        let capacity = |groups: usize| Capacity::of(world, world.size() / groups);
        let groups = (2..=count.min(world.size())).rev().find(|&groups| fits(&capacity(groups))).unwrap_or(1);
        let ranks = world.split(world.rank() * groups / world.size());
        let group = RankGroup { ranks: &ranks, capacity: capacity(groups), ..*self };
        let work = || {
            let mut done = Vec::new();
            for index in 0..count {
                if ranks.on_root(|| self.ledger.claim(stage, index))? {
                    done.push((index, task(&group, index)?));
                }
            }
            Ok(done)
        };
        let mut own: Option<Outcome<Vec<(usize, T)>>> = Some(work());
        world.rest();
        let mut all = Vec::new();
        for leader in (0..groups).map(|group| (group * world.size()).div_ceil(groups)) {
            all.extend(world.share(leader, || own.take().expect("a rank leads one group"))?);
        }
        all.sort_by_key(|(index, _)| *index);
        Ok(all.into_iter().map(|(_, result)| result).collect())
    }

    /// Solves, from the checkpoint of that `name` if there is one. Also gives the input as it was solved.
    pub fn solve(&self, name: &str, config: &Config, mut setup: Setup) -> Outcome<(Summary, Finding, String)> {
        setup.keeps_structure = false;
        // An estimated cell is off by a quarter at most. Layers may go from one length of their rods to two.
        setup.problem.largest_strain = f64::ln(if setup.problem.cell.dimension() > 1 { 1.5 } else { 2.5 });
        let problem = &setup.problem;
        self.capacity.require(problem, &problem.cell, &problem.grid)?;
        let checkpoints =
            Checkpoints { paths: self.ledger.checkpoints(name), resolved: setup.resolved(config, problem) };
        let saved = match resume::saved(self.ranks, &checkpoints, &setup)? {
            Saved::Progress(progress) => Some(*progress),
            Saved::Nothing | Saved::Damaged | Saved::OfAnotherRun(_) => None,
        };
        let watch = Watch::new(config, problem, &self.capacity, self.deadline, Some(&checkpoints));
        let (summary, finding) = solve_quietly(self.ranks, &setup, watch, saved)?;
        if summary.status == Status::Stopped {
            return Err(Halt::Stopped);
        }
        let input = setup.resolved(config, &setup.as_solved(&summary));
        Ok((summary, finding, input))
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
