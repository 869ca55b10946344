//! Sweeps and phase boundaries.
//!
//! `plan` lays out the points. Groups of ranks first `follow` each phase along a line, and then find each `boundary`
//! between neighbours, the `steps` in the composition of one phase, and along a fraction the `coexistence` of phases that share a `tangent`.
//! `contest` says which phase is stable at a point, and `tables` writes the results.

mod boundary;
mod coexistence;
mod contest;
mod follow;
mod measured;
mod plan;
mod root;
mod steps;
mod stored;
mod tables;
mod tangent;

use serde::Serialize;
use serde::de::DeserializeOwned;

use boundary::Crossing;
use coexistence::TieLine;
use contest::{follow_unlisted_states, stable};
use follow::Follower;
use plan::Plan;
use tables::Results;

use super::check;
use crate::config::{Config, Document};
use crate::error::Result;
use crate::io::folder::Folder;
use crate::parallel::Comm;
use crate::phases::PHASES;
use crate::refine::Status;
use crate::report;
use crate::run::{Capacity, Deadline, Existing, Halt, Outcome, RankGroup, Solved};

/// What `check` says of a sweep: its size, and each phase at its first point.
pub(crate) fn describe(world: &Comm, document: &Document, config: &Config, ranks: usize) -> Result<String> {
    let plan = Plan::new(world, document, config)?;
    let mut text = format!("sweep            {} points, {} phases\n", plan.places.len(), plan.labels.len());
    for (phase, label) in plan.labels.iter().enumerate() {
        text += &format!("\n{label}, at the first point\n");
        text += &check::describe(world, &plan.config(phase, &plan.places[0])?, ranks)?;
    }
    Ok(text)
}

struct Sweeper<'a> {
    all: RankGroup<'a>,
    plan: &'a Plan<'a>,
}

impl Sweeper<'_> {
    fn share_out<T: Serialize + DeserializeOwned>(
        &self,
        stage: &str,
        count: usize,
        task: impl Fn(&Follower, usize) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let fits = |capacity: &Capacity| self.plan.fits(capacity).is_ok();
        self.all.share_out(stage, count, fits, |group, index| task(&Follower { group, plan: self.plan }, index))
    }

    /// Every phase at every point, as [point][phase].
    fn grid(&self) -> Outcome<Vec<Vec<Solved>>> {
        let rows: Vec<_> = self.plan.places.chunks(self.plan.row_length()).collect();
        // The dearest phases go first, so that no group is left with one at the end.
        let mut phases: Vec<usize> = (0..self.plan.labels.len()).collect();
        phases.sort_by_key(|&phase| std::cmp::Reverse(self.plan.stored_points(phase)));
        let followed = self.share_out("row", phases.len() * rows.len(), |follower, task| {
            follower.row(&self.plan.labels[phases[task / rows.len()]], rows[task % rows.len()])
        })?;
        let mut grid = vec![Vec::new(); self.plan.places.len()];
        for (index, solved) in followed.into_iter().flatten().enumerate() {
            grid[index % self.plan.places.len()].push(solved);
        }
        for point in &mut grid {
            point.sort_by_key(|solved| self.plan.listed(&solved.phase));
        }
        // A phase that is found by accident may turn into yet another.
        for round in 0..PHASES.len() {
            (0..self.plan.keys().len()).try_for_each(|key| self.fill(&mut grid, key, round))?;
            if !follow_unlisted_states(&mut grid, |found| self.plan.label_of(found)) {
                break;
            }
        }
        Ok(grid)
    }

    /// Continues each phase, along one key, to the points where it is missing.
    fn fill(&self, grid: &mut [Vec<Solved>], key: usize, round: usize) -> Outcome<()> {
        let lines = self.plan.lines(key);
        let mut tasks: Vec<_> =
            (0..grid[0].len()).flat_map(|phase| lines.iter().map(move |line| (phase, line))).collect();
        tasks.retain(|(phase, line)| {
            line.windows(2)
                .map(|pair| [0, 1].map(|end| &grid[pair[end]][*phase]))
                .any(|[a, b]| a.credited != b.credited || a.parts_from(b) || b.parts_from(a))
        });
        let filled = self.share_out(&format!("gaps_{round}_{key}"), tasks.len(), |follower, task| {
            let (phase, line) = tasks[task];
            follower.fill(line.iter().map(|&point| grid[point][phase].clone()).collect())
        })?;
        for ((phase, line), filled) in tasks.into_iter().zip(filled) {
            line.iter().zip(filled).for_each(|(&point, solved)| grid[point][phase] = solved);
        }
        Ok(())
    }

    fn tie_lines(&self, grid: &[Vec<Solved>]) -> Outcome<Vec<TieLine>> {
        let Some(axis) = self.plan.mixing_axis() else { return Ok(Vec::new()) };
        let lines = self.plan.lines(axis);
        let found = self.share_out("tie", lines.len(), |follower, line| {
            coexistence::along(follower, axis, &lines[line].iter().map(|&point| &grid[point][..]).collect::<Vec<_>>())
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    fn boundaries(&self, grid: &[Vec<Solved>]) -> Outcome<Vec<Crossing>> {
        let mut edges = self.plan.neighbours();
        edges.retain(|&[a, b]| match (stable(&grid[a]), stable(&grid[b])) {
            (Ok(first), Ok(second)) => first != second || grid[a][first].differs_in_composition(&grid[b][first]),
            _ => false,
        });
        let found = self.share_out("edge", edges.len(), |follower, edge| {
            boundary::between(follower, edges[edge].map(|point| &grid[point][..]))
        })?;
        Ok(found.into_iter().flatten().collect())
    }
}

/// Runs the sweep, and gives its outcome with the text to print.
pub(crate) fn run(
    world: &Comm,
    document: &Document,
    config: &Config,
    existing: Existing,
    deadline: &Deadline,
) -> Result<(Status, String)> {
    let plan = Plan::new(world, document, config)?;
    plan.fits(&Capacity::of(world, world.size()))?;
    let folder = Folder::claim(world, &config.output.directory)?;
    let ledger = stored::open(world, &folder, &plan, config.output.report, existing)?;
    let sweeper = Sweeper {
        all: RankGroup { ranks: world, ledger: &ledger, deadline, capacity: Capacity::of(world, world.size()) },
        plan: &plan,
    };
    let outcome = sweeper.grid().and_then(|grid| {
        let mut results = Results { plan: &plan, ties: sweeper.tie_lines(&grid)?, grid, crossings: Vec::new() };
        world.on_root(|| results.write_points(&folder))?;
        results.crossings = sweeper.boundaries(&results.grid)?;
        world.on_root(|| results.write_boundaries(&folder))?;
        Ok(results.digest())
    });
    match outcome {
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::Stopped) => Ok((Status::Stopped, "the sweep stopped early; run it again with --resume\n".into())),
        Ok(text) => {
            if world.is_root() {
                report::conclude_sweep(&folder.path, config.output.report);
            }
            Ok((Status::Converged, format!("{text}results      {}\n", folder.path.display())))
        }
    }
}
