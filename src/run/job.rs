//! One run: claim the folder, resume or start, solve with checkpoints, and write the results.

use super::capacity::Capacity;
use super::deadline::Deadline;
use super::resume::{self, Checkpoints, Saved, refuse_another_run};
use super::settle::settle;
use super::watch::Watch;
use super::{Existing, verdict};
use crate::config::{Config, resolved};
use crate::error::{Error, Result};
use crate::grid::Points;
use crate::io::folder::{self, Folder};
use crate::io::history::History;
use crate::io::names::{
    BANDS, CHECKPOINTS, FIELDS, HISTORY, PROFILE, REFLECTIONS, REPORT, SCATTERING, SEARCH, SUMMARY, SWEEP, XDMF,
};
use crate::io::stored::Stored;
use crate::io::{atomic, bands, fields, profile, scattering, xdmf};
use crate::measure::{Finding, Sampling};
use crate::model::{Grid, Optimize};
use crate::parallel::Comm;
use crate::parallel::meter::{self, Part};
use crate::refine::{Memory, Observer, Progress, Record, Status};
use crate::report;
use crate::result::{Concern, Summary};
use crate::scf::{Budget, Safeguard, StopRule};
use crate::setup::Setup;

/// Holds the input of a run that was told to overwrite, until it ends. A resume of that run has the same leave.
const OVERWRITING: &str = ".overwriting";

/// Shows and records each iteration.
struct Monitor<'a> {
    watch: Watch<'a>,
    deadline: &'a Deadline,
    show: &'a mut dyn FnMut(&Record, &Grid),
    history: Option<History>,
}

impl Observer for Monitor<'_> {
    fn observe(&mut self, record: &Record, points: &Points, progress: &mut Progress) -> bool {
        (self.show)(record, &progress.current().grid);
        if let Some(Err(cause)) =
            self.history.as_mut().map(|history| history.record(record, self.deadline.began.elapsed().as_secs_f64()))
        {
            tracing::warn!("cannot write {HISTORY} ({cause}); the run goes on without it");
            self.history = None;
        }
        self.watch.observe(record, points, progress)
    }

    fn keep(&mut self, points: &Points, progress: &mut Progress) {
        self.watch.keep(points, progress);
    }

    fn note(&mut self, safeguard: Safeguard) {
        let (name, reason) = safeguard.describe();
        tracing::info!("safeguard `{name}`: {reason}");
    }

    fn budget(&mut self) -> &mut dyn Budget {
        &mut self.watch
    }
}

/// The summary of a run that has nothing left to do.
fn finished(folder: &Folder, Setup { problem, wanted, .. }: &Setup, saved: Option<&Progress>) -> Option<Summary> {
    let summary: Summary = serde_json::from_slice(&std::fs::read(folder.file(SUMMARY)).ok()?).ok()?;
    let settings = &problem.settings;
    let is_done = match summary.status {
        Status::Converged => {
            let is_close = settings.stop_on != StopRule::Residual
                || summary.meets(settings.tolerance, problem.optimize != Optimize::None);
            let lacks_error = problem.measures_grid_error() && summary.grid_error.is_nan();
            let lacks_blocks = wanted.blocks && summary.blocks.is_empty();
            // The summary does not tell what the sections of the curves were, so those are made again from the checkpoint.
            let has_sections =
                wanted.scattering.is_some() || wanted.bands.as_ref().is_some_and(|own| *own != Sampling::default());
            is_close
                && !has_sections
                && summary.answers_all(&wanted.names())
                && (!lacks_blocks || summary.warns(Concern::NotMeasured))
                && summary.answers(settings.stability)
                && (!lacks_error || summary.warns(Concern::GridErrorUnknown))
        }
        Status::NotConverged | Status::Diverged => summary.iterations >= settings.max_iterations,
        Status::Stopped => false,
    };
    (is_done && saved.is_none_or(|saved| saved.iterations <= summary.iterations)).then_some(summary)
}

/// Clears the way for a run that goes on from `saved`, or starts afresh.
fn make_room(folder: &Folder, existing: Existing, resolved: &str, saved: Option<&Progress>) -> Result<History> {
    if saved.is_none() && existing.overwrite {
        atomic::write(&folder.file(OVERWRITING), resolved)?;
    } else if saved.is_none() {
        let advice = if existing.resume {
            "add --overwrite to replace it"
        } else {
            "add --resume to go on with it or --overwrite to replace it"
        };
        folder.require_absent(&[SUMMARY, FIELDS, CHECKPOINTS[0], CHECKPOINTS[1], SWEEP, SEARCH], advice)?;
        folder
            .require_absent(if folder::require_ours(&folder.file(REPORT)).is_ok() { &[REPORT] } else { &[] }, advice)?;
    }
    // The summary goes first and returns last, so it never vouches for files of another run. The old fields stay until
    // new ones replace them, as they may be the start.
    folder.remove(&[SUMMARY, REPORT, PROFILE, BANDS, SCATTERING, REFLECTIONS])?;
    folder.remove(if saved.is_none() { &CHECKPOINTS } else { &[] })?;
    History::open(&folder.file(HISTORY), saved.map_or(0, |saved| saved.iterations))
}

pub(crate) fn run(
    comm: &Comm,
    config: &Config,
    mut existing: Existing,
    deadline: &Deadline,
    show: &mut dyn FnMut(&Record, &Grid),
) -> Result<Summary> {
    let setup = meter::time(Part::Unshared, || Setup::new(comm, config))?;
    let problem = &setup.problem;
    let capacity = Capacity::of(comm, comm.size());
    capacity.require(problem, &problem.cell, &problem.grid)?;
    if let Some(file) = &setup.file {
        // Damage anywhere in the starting file must show before anything is overwritten.
        setup.start(&Points::whole(comm, &vec![1; problem.cell.dimension()]))?;
        tracing::info!("initial.file {}", file.reading);
        file.warnings.iter().for_each(|warning| tracing::warn!("{}", warning.message));
    }
    let folder = Folder::claim(comm, &config.output.directory)?;
    let checkpoints = Checkpoints {
        paths: CHECKPOINTS.map(|name| folder.file(name)),
        resolved: comm.share(0, || setup.resolved(config, problem)),
    };
    let has_leave = comm.on_root(|| {
        folder.require_ours(&[SUMMARY, FIELDS, XDMF, HISTORY, CHECKPOINTS[0], CHECKPOINTS[1]])?;
        folder.require_ours(if config.output.report { &[REPORT] } else { &[] })?;
        folder.require_ours(if config.wanted.scattering.is_some() { &[SCATTERING, REFLECTIONS] } else { &[] })?;
        folder.require_ours(if config.wanted.bands.is_some() { &[BANDS] } else { &[] })?;
        let told = std::fs::read_to_string(folder.file(OVERWRITING));
        Ok(existing.resume && told.is_ok_and(|told| resolved::difference(&told, &checkpoints.resolved).is_none()))
    })?;
    existing.overwrite |= has_leave;
    let saved = match if existing.resume { resume::saved(comm, &checkpoints, &setup)? } else { Saved::Nothing } {
        Saved::Progress(progress) => Some(*progress),
        Saved::OfAnotherRun(refusal) if !has_leave => return Err(refusal),
        Saved::Damaged if !existing.overwrite => {
            return Err(Error::file(&folder.path, "no checkpoint here is whole; add --overwrite to start afresh"));
        }
        _ => None,
    };
    if existing.resume
        && (saved.is_some() || !existing.overwrite)
        && let Some(summary) = comm.share(0, || finished(&folder, &setup, saved.as_ref().map(|saved| &saved.progress)))
    {
        if saved.is_none() {
            let old = comm.on_root(|| Ok(Stored::open_header(&folder.file(FIELDS))?.config()))?;
            refuse_another_run(&old, &setup.resolved(config, &setup.as_solved(&summary)))?;
        }
        tracing::info!("this run has finished already; there is nothing to do");
        return Ok(summary);
    }
    let mut history = None;
    comm.on_root(|| {
        make_room(&folder, existing, &checkpoints.resolved, saved.as_ref().map(|saved| &saved.progress))
            .map(|new| history = Some(new))
    })?;
    let watch = Watch::new(config, problem, &capacity, deadline, Some(&checkpoints));
    let mut monitor = Monitor { watch, deadline, show, history };
    let mut finding = settle(comm, &setup, &capacity, &mut monitor, saved)?;
    conclude(&mut monitor, &folder, config, &setup, &mut finding)
}

fn conclude(
    monitor: &mut Monitor,
    folder: &Folder,
    config: &Config,
    setup: &Setup,
    finding: &mut Finding,
) -> Result<Summary> {
    let solution = &mut finding.solution;
    let points = solution.equations.points().clone();
    let stopped = solution.status == Status::Stopped;
    if stopped {
        monitor.watch.save_stopped(&points, &mut solution.progress)?;
    } else {
        solution.progress.memory = Memory::default();
        let _ = monitor.watch.save(&points, &mut solution.progress).inspect_err(|error| tracing::warn!("{error}"));
    }
    if let Some(Err(cause)) = monitor.history.as_mut().map(History::finish) {
        tracing::warn!("cannot write {HISTORY} ({cause})");
    }
    let mut summary = verdict::summarise(setup, finding);
    let equations = &finding.solution.equations;
    let path = folder.file(FIELDS);
    let input = setup.resolved(config, &setup.as_solved(&summary));
    let model = &equations.melt.model;
    summary.config = resolved::json(&input);
    meter::time(Part::Output, || {
        if !equations.has_densities() {
            points.all.on_root(|| folder.remove(&[XDMF]))?;
            return fields::write_bare(&path, equations, &input);
        }
        fields::write(&path, finding, &input)
            .inspect_err(|_| tracing::error!("the results cannot be saved; they are:\n{summary}"))?;
        if equations.cell.dimension() == 1 {
            profile::write(&folder.file(PROFILE), &equations.melt, &equations.cell)?;
        }
        if let Some(Ok(found)) = &finding.experiments.bands {
            points.all.on_root(|| bands::write(&folder.file(BANDS), found))?;
        }
        if let Some(Ok(found)) = &finding.experiments.scattering {
            points.all.on_root(|| scattering::write(folder, model, found))?;
        }
        points.all.on_root(|| atomic::write(&folder.file(XDMF), xdmf::describe(model, points.mesh())))
    })?;
    verdict::add_costs(&mut summary, &points.all, monitor.deadline.began);
    points.all.on_root(|| {
        atomic::write_json(&folder.file(SUMMARY), &summary)?;
        folder::remove(&folder.file(OVERWRITING))?;
        // A job that is being stopped may have only a second left.
        if !stopped {
            report::conclude_run(&folder.path, config.output.report);
        }
        Ok(())
    })?;
    Ok(summary)
}
