//! Sweeps and phase boundaries.
//!
//! `plan` lays out the points on the `axes`. Groups of ranks first `follow` each phase along a row, and `contest` says
//! which is stable at each point. Along a fraction they find the `coexistence` of phases that share a `tangent`.
//!
//! They then find each `boundary` between neighbours, as a `root` on the `line` that joins them, and the `steps` between
//! the branches of one phase. A `survey` holds the solves of such a search. With a resolution, each solve has `slopes`
//! for `newton`'s method, and the boundaries are joined into curves by `trace`. `tables` writes the results.

mod axes;
mod boundary;
mod coexistence;
mod contest;
mod follow;
mod line;
mod measured;
mod newton;
mod plan;
mod root;
mod slopes;
mod steps;
mod stored;
mod survey;
mod tables;
mod tangent;
mod trace;

use std::cmp::Reverse;

use serde::Serialize;
use serde::de::DeserializeOwned;

use boundary::SearchedEdge;
use coexistence::TieLine;
use contest::{follow_unlisted_states, stable, would_lose};
use follow::Follower;
use plan::Plan;
use tables::Results;
use trace::{Rectangle, Traced, binodals};

use super::check;
use crate::config::{Config, Document};
use crate::error::Result;
use crate::io::folder::Folder;
use crate::parallel::Comm;
use crate::phases::PHASES;
use crate::refine::Status;
use crate::report;
use crate::run::{Capacity, Deadline, Existing, Halt, Outcome, Place, RankGroup, Solved};

/// What `check` says of a sweep: its size, and each phase at its first point.
pub(crate) fn describe(world: &Comm, document: &Document, config: &Config, ranks: usize) -> Result<String> {
    let plan = Plan::new(world, document, config)?;
    let traced = plan.resolution.map_or(String::new(), |share| format!("; boundaries traced to {share} of the axes"));
    let mut text = format!("sweep            {} points, {} phases{traced}\n", plan.places.len(), plan.labels.len());
    for (phase, label) in plan.labels.iter().enumerate() {
        text += &format!("\n{label}, at the first point\n");
        text += &check::describe(world, &plan.config(phase, &plan.places[0])?, ranks)?;
    }
    Ok(text)
}

/// The points in the meshes of these solves. Tasks go in falling order of it, so that no group is left with a dear one
/// at the end.
fn size<'a>(solves: impl Iterator<Item = &'a Solved>) -> usize {
    solves.filter_map(Solved::credit).map(|found| found.grid.mesh.iter().product::<usize>()).sum()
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
        self.all.share_out(stage, count, fits, |group, index| {
            task(&Follower { group, plan: self.plan, tag: String::new() }, index)
        })
    }

    /// Every phase at every point, as [point][phase].
    fn grid(&self) -> Outcome<Vec<Vec<Solved>>> {
        let rows: Vec<_> = self.plan.places.chunks(self.plan.row_length()).collect();
        let mut phases: Vec<usize> = (0..self.plan.labels.len()).collect();
        phases.sort_by_key(|&phase| Reverse(self.plan.stored_points(phase)));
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
            let is_hopeless = |index: usize| {
                let beside = [index.wrapping_sub(1), index + 1].into_iter().filter_map(|index| line.get(index));
                let found: Vec<&[Solved]> =
                    beside.map(|&point| &grid[point][..]).filter(|point| point[phase].credited).collect();
                !found.is_empty() && found.iter().all(|from| would_lose(self.plan, phase, from, &grid[line[index]]))
            };
            let hopeless: Vec<&Place> = (0..line.len())
                .filter(|&index| is_hopeless(index))
                .map(|index| &self.plan.places[line[index]])
                .collect();
            follower.fill(line.iter().map(|&point| grid[point][phase].clone()).collect(), &hopeless)
        })?;
        for ((phase, line), filled) in tasks.into_iter().zip(filled) {
            line.iter().zip(filled).for_each(|(&point, solved)| grid[point][phase] = solved);
        }
        Ok(())
    }

    fn tie_lines(&self, grid: &[Vec<Solved>]) -> Outcome<Vec<TieLine>> {
        let Some(axis) = self.plan.mixing_axis() else { return Ok(Vec::new()) };
        let lines = self.plan.lines(axis);
        let points = |line: usize| lines[line].iter().map(|&point| &grid[point][..]).collect::<Vec<_>>();
        let on_lines =
            self.share_out("tie", lines.len(), |follower, line| coexistence::along(follower, axis, &points(line)))?;
        let gaps = if self.plan.resolution.is_some() { lines.len() - 1 } else { 0 };
        let mut added = self.share_out("binodal", gaps, |follower, line| {
            let rows = [line, line + 1].map(|line| binodals::Row { points: points(line), ties: &on_lines[line] });
            binodals::between(follower, axis, rows)
        })?;
        added.resize(lines.len(), Vec::new());
        Ok(on_lines.into_iter().zip(added).flat_map(|(own, added)| [own, added]).flatten().collect())
    }

    /// Searches between each two neighbours that may have a boundary between them.
    fn boundaries(&self, grid: &[Vec<Solved>]) -> Outcome<Vec<([usize; 2], SearchedEdge)>> {
        let mut edges = self.plan.neighbours();
        edges.retain(|&[a, b]| match (stable(&grid[a]), stable(&grid[b])) {
            (Ok(first), Ok(second)) => first != second || self.plan.may_step(&grid[a][first], &grid[b][first]),
            _ => false,
        });
        let neighbours = edges.clone();
        edges.sort_by_key(|ends| Reverse(size(ends.iter().flat_map(|&point| &grid[point]))));
        let found = self.share_out("edge", edges.len(), |follower, edge| {
            boundary::between(follower, edges[edge].map(|point| &grid[point][..]), &[])
        })?;
        let mut searched: Vec<_> = edges.into_iter().zip(found).collect();
        searched.sort_by_key(|(ends, _)| neighbours.iter().position(|own| own == ends));
        for round in (0..searched.len()).filter(|_| self.plan.resolution.is_some()) {
            if !self.search_again(grid, &mut searched, round)? {
                break;
            }
        }
        Ok(searched)
    }

    /// Carries each phase that is stable on one side of a rectangle to its other sides. Says whether any lacked one.
    fn search_again(
        &self,
        grid: &[Vec<Solved>],
        searched: &mut [([usize; 2], SearchedEdge)],
        round: usize,
    ) -> Outcome<bool> {
        let rectangles = self.plan.rectangles();
        let are_sides_of_one = |a: [usize; 2], b: [usize; 2]| {
            rectangles.iter().any(|corners| a.iter().chain(&b).all(|end| corners.contains(end)))
        };
        let mut tasks = Vec::new();
        for (index, (ends, own)) in searched.iter().enumerate() {
            let teachers =
                searched.iter().filter(|(others, other)| own.lacks_phase_of(other) && are_sides_of_one(*ends, *others));
            let news: Vec<&Solved> = teachers.flat_map(|(_, other)| &other.solves).collect();
            if !news.is_empty() {
                tasks.push((index, *ends, news.into_iter().chain(&own.solves).collect::<Vec<_>>()));
            }
        }
        let found = self.share_out(&format!("edge_{round}"), tasks.len(), |follower, task| {
            let (_, ends, known) = &tasks[task];
            boundary::between(follower, ends.map(|point| &grid[point][..]), known)
        })?;
        let indices: Vec<usize> = tasks.into_iter().map(|(index, ..)| index).collect();
        indices.iter().zip(found).for_each(|(&index, edge)| searched[index].1 = edge);
        Ok(!indices.is_empty())
    }

    /// Traces the boundaries through each rectangle that they enter.
    fn curves(&self, grid: &[Vec<Solved>], edges: &[([usize; 2], SearchedEdge)]) -> Outcome<Option<Traced>> {
        let corners = self.plan.rectangles();
        if self.plan.resolution.is_none() || corners.is_empty() {
            return Ok(None);
        }
        let mut rectangles: Vec<Rectangle> =
            corners.into_iter().filter_map(|own| Rectangle::of(own, grid, edges)).collect();
        rectangles.sort_by_key(|rectangle| Reverse(size(rectangle.solves.iter().copied())));
        let parts = self.share_out("trace", rectangles.len(), |follower, task| rectangles[task].trace(follower))?;
        Ok(Some(Traced::joined(parts)))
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
        let ties = sweeper.tie_lines(&grid)?;
        let mut results = Results { plan: &plan, ties, grid, crossings: Vec::new(), traced: None };
        world.on_root(|| results.write_points(&folder))?;
        let edges = sweeper.boundaries(&results.grid)?;
        results.traced = sweeper.curves(&results.grid, &edges)?;
        results.crossings = edges.into_iter().flat_map(|(_, edge)| edge.crossings).collect();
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
