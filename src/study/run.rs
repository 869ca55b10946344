//! One run: claim the folder, resume or start, solve with checkpoints, and write the results.

use std::time::Instant;

use super::capacity::Capacity;
use super::{Alarm, Existing, Setup, verdict};
use crate::config::{Config, resolved};
use crate::error::{Error, Result};
use crate::model::{Cell, Grid};
use crate::output::folder::{self, CHECKPOINTS, FIELDS, Folder, HISTORY, REPORT, SUMMARY, XDMF};
use crate::output::history::History;
use crate::output::{Summary, checkpoint, fields, xdmf};
use crate::parallel::Comm;
use crate::parallel::meter::{self, Part};
use crate::points::Points;
use crate::report;
use crate::solver::{Memory, Observer, Problem, Progress, Record, Safeguard, Solution, Solver, Status};

/// Records each iteration, saves checkpoints and watches for a reason to stop.
struct Monitor<'a> {
    config: &'a Config,
    problem: &'a Problem,
    resolved: &'a str,
    folder: &'a Folder,
    capacity: Capacity,
    alarm: &'a Alarm,
    show: &'a mut dyn FnMut(&Record, &Grid),
    history: Option<History>,
    last_saved: Instant,
    last_seen: Instant,
}

impl Monitor<'_> {
    fn save(&self, points: &Points, progress: &mut Progress) -> Result<()> {
        meter::time(Part::Output, || {
            checkpoint::save(self.folder, points, self.problem.model.field_count(), self.resolved, progress)
        })
    }
}

impl Observer for Monitor<'_> {
    fn observe(&mut self, record: &Record, points: &Points, progress: &mut Progress) -> bool {
        (self.show)(record, &progress.current().grid);
        if let Some(Err(cause)) =
            self.history.as_mut().map(|history| history.record(record, self.alarm.began.elapsed().as_secs_f64()))
        {
            tracing::warn!("cannot write {HISTORY} ({cause}); the run goes on without it");
            self.history = None;
        }
        // Stop while there is still time for another step of this length.
        let step = std::mem::replace(&mut self.last_seen, Instant::now()).elapsed();
        if self.alarm.rings(&points.all, self.config.time_limit, step) {
            return false;
        }
        if points.all.any(self.last_saved.elapsed() >= self.config.output.checkpoint_every) {
            if let Err(error) = self.save(points, progress) {
                tracing::warn!("{error}; the run goes on, and the last checkpoint stands");
            }
            self.last_saved = Instant::now();
        }
        true
    }

    fn note(&mut self, safeguard: Safeguard) {
        let (name, reason) = safeguard.describe();
        tracing::info!("safeguard `{name}`: {reason}");
    }

    fn affords(&mut self, grid: &Grid, cell: &Cell) -> bool {
        self.capacity
            .require(self.problem, cell, grid)
            .inspect_err(|error| tracing::warn!("the grid stays as it is: {error}"))
            .is_ok()
    }
}

/// The newest whole checkpoint of this same run, if there is any checkpoint.
fn saved_progress(
    comm: &Comm,
    folder: &Folder,
    (problem, resolved): (&Problem, &str),
    existing: Existing,
) -> Result<Option<Progress>> {
    let mut damage = None;
    for path in CHECKPOINTS.map(|name| folder.file(name)) {
        if !comm.share(0, || path.exists()) {
            continue;
        }
        match checkpoint::load(comm, &path, problem) {
            Ok(checkpoint) => {
                refuse_another_run(&checkpoint.config, resolved)?;
                // A damaged file must not become the fallback of the next checkpoint.
                comm.on_root(|| folder.remove(&CHECKPOINTS[..usize::from(damage.is_some())]))?;
                tracing::info!("resuming from {} at iteration {}", path.display(), checkpoint.progress.iterations);
                return Ok(Some(checkpoint.progress_for(problem)));
            }
            Err(error) => {
                tracing::warn!("{error}");
                damage.get_or_insert(error);
            }
        }
    }
    match damage {
        Some(_) if !existing.overwrite => {
            Err(Error::file(&folder.path, "no checkpoint here is whole; add --overwrite to start afresh"))
        }
        _ => Ok(None),
    }
}

pub(super) fn refuse_another_run(old: &str, new: &str) -> Result<()> {
    resolved::difference(old, new).map_or(Ok(()), |(key, change)| {
        Err(Error::input(
            key,
            format!(
                "{change}, so the checkpoint is of another run; restore it, or use --overwrite in place of --resume"
            ),
        ))
    })
}

/// The summary of a run that has nothing left to do.
fn finished(folder: &Folder, problem: &Problem, saved: Option<&Progress>) -> Option<Summary> {
    let summary: Summary = serde_json::from_slice(&std::fs::read(folder.file(SUMMARY)).ok()?).ok()?;
    let settings = &problem.settings;
    let is_done = match summary.status {
        Status::Converged => {
            settings.stop_on != crate::solver::StopRule::Residual || summary.residual <= settings.tolerance
        }
        Status::NotConverged | Status::Diverged => summary.iterations >= settings.max_iterations,
        Status::Stopped => false,
    };
    (is_done && saved.is_none_or(|saved| saved.iterations <= summary.iterations)).then_some(summary)
}

pub(crate) fn run(
    comm: &Comm,
    config: &Config,
    existing: Existing,
    alarm: &Alarm,
    show: &mut dyn FnMut(&Record, &Grid),
) -> Result<Summary> {
    let setup = Setup::new(comm, config)?;
    let (problem, capacity) = (&setup.problem, Capacity::of(comm, comm.size()));
    capacity.require(problem, &problem.cell, &problem.grid)?;
    if setup.pattern().is_none() {
        // Damage anywhere in the starting file must show before anything is overwritten.
        setup.start(&Points::whole(comm, &vec![1; problem.cell.dimension()]))?;
    }
    let resolved = comm.share(0, || resolved::yaml(config, problem));
    let folder = Folder::claim(comm, &config.output.directory)?;
    let saved = if existing.resume { saved_progress(comm, &folder, (problem, &resolved), existing)? } else { None };
    if existing.resume
        && (saved.is_some() || !existing.overwrite)
        && let Some(summary) = comm.share(0, || finished(&folder, problem, saved.as_ref()))
    {
        if saved.is_none() {
            let old = comm.on_root(|| Ok(crate::output::stored::Stored::open(&folder.file(FIELDS))?.config()))?;
            refuse_another_run(&old, &resolved::yaml(config, &setup.as_solved(&summary)))?;
        }
        tracing::info!("this run has finished already; there is nothing to do");
        return Ok(summary);
    }
    let mut history = None;
    comm.on_root(|| {
        if saved.is_none() && !existing.overwrite {
            let advice = if existing.resume {
                "add --overwrite to replace it"
            } else {
                "add --resume to go on with it or --overwrite to replace it"
            };
            folder.require_absent(&[SUMMARY, FIELDS, CHECKPOINTS[0], CHECKPOINTS[1]], advice)?;
        }
        // The summary goes first and returns last, so it never vouches for files of another run.
        folder.remove(&[SUMMARY, REPORT])?;
        folder.remove(if saved.is_none() { &CHECKPOINTS } else { &[] })?;
        history = Some(History::open(&folder.file(HISTORY), saved.as_ref().map_or(0, |saved| saved.iterations))?);
        Ok(())
    })?;
    let (now, resolved) = (Instant::now(), &resolved);
    let mut monitor = Monitor {
        config,
        problem,
        resolved,
        folder: &folder,
        capacity,
        alarm,
        show,
        history,
        last_saved: now,
        last_seen: now,
    };
    let mut solution =
        Solver { comm, problem, start: &|points| setup.start(points), observer: &mut monitor }.solve(saved)?;
    conclude(&mut monitor, &setup, &mut solution)
}

fn conclude(monitor: &mut Monitor, setup: &Setup, solution: &mut Solution) -> Result<Summary> {
    let (folder, points) = (monitor.folder, solution.equations.points().clone());
    let stopped = solution.status == Status::Stopped;
    if !stopped {
        solution.progress.memory = Memory::default();
    }
    match monitor.save(&points, &mut solution.progress) {
        Err(error) if !stopped => tracing::warn!("{error}"),
        saved => saved?,
    }
    if let Some(Err(cause)) = monitor.history.as_mut().map(History::finish) {
        tracing::warn!("cannot write {HISTORY} ({cause})");
    }
    let mut summary = verdict::summarise(setup, solution);
    let equations = &solution.equations;
    meter::time(Part::Output, || {
        let config = resolved::yaml(monitor.config, &setup.as_solved(&summary));
        fields::write(&folder.file(FIELDS), &equations.melt, &equations.cell, &equations.fields, &config)
            .inspect_err(|_| tracing::error!("the results cannot be saved; they are:\n{summary}"))?;
        points.all.on_root(|| folder::write(&folder.file(XDMF), xdmf::describe(&equations.melt.model, points.mesh())))
    })?;
    verdict::add_costs(&mut summary, &points.all, monitor.alarm.began);
    points.all.on_root(|| {
        folder::write_json(&folder.file(SUMMARY), &summary)?;
        // A job that is being stopped may have only a second left.
        if monitor.config.output.report && !stopped {
            let _ = report::write(&folder.path).inspect_err(|error| tracing::warn!("there is no report: {error}"));
        }
        Ok(())
    })?;
    Ok(summary)
}
