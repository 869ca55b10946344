//! Finds the saddle point. It neither prints nor opens files: it reports to an [`Observer`].
//!
//! `Solver` walks through the `levels` and tries again when one fails. On each, `iterate` alternates a `stage`'s
//! evaluations with the steps of `adaptive` (the default) or `paper`; both build on `anderson`.
//! `adaptive` takes its steps from `metric`, the `preconditioner` and `squeeze`.

mod adaptive;
mod anderson;
mod band;
mod cell_search;
mod iterate;
pub(crate) mod levels;
mod local_response;
pub(crate) mod memory;
mod metric;
mod paper;
mod preconditioner;
mod progress;
pub(crate) mod refine;
mod residual;
mod settings;
mod squeeze;
mod stage;
mod trim;

use adaptive::Safeguards;
use anderson::Point;
use iterate::{End, iterate};
use levels::Level;
pub(crate) use progress::{Array, Progress};
use serde::{Deserialize, Serialize};
pub(crate) use settings::{CellMethod, Dealias, Iteration, LevelSettings, Levels, Problem, Settings, StopRule};
pub(crate) use stage::Stage;

use crate::analysis;
use crate::error::Result;
use crate::melt::{Fields, response};
use crate::model::{Cell, Grid};
use crate::parallel::Comm;
use crate::points::Points;

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The residual, and the stress where the cell is optimised, are below the tolerance.
    Converged,
    /// The iterations ran out, or stopped making progress.
    NotConverged,
    /// The fields ran away.
    Diverged,
    /// A signal or the time limit ended it.
    Stopped,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::NotConverged => "not_converged",
            Self::Diverged => "diverged",
            Self::Stopped => "stopped",
        }
    }
}

/// What one evaluation found.
pub(crate) struct Record<'a> {
    pub iteration: usize,
    pub level: usize,
    pub free_energy: f64,
    pub hamiltonian: Option<f64>,
    pub residual: f64,
    pub xi: f64,
    pub stress: Option<f64>,
    pub cell: &'a Cell,
}

/// All ranks call these together, and must get the same answers.
pub(crate) trait Observer {
    /// Sees each evaluation, at a moment when `progress` could be saved. False stops the solve.
    fn observe(&mut self, record: &Record, points: &Points, progress: &mut Progress) -> bool;

    /// Whether the solver may refine to this grid.
    fn affords(&mut self, _grid: &Grid, _cell: &Cell) -> bool {
        true
    }
}

/// Where a solve begins.
pub(crate) enum Start {
    /// A guess at φ and S.
    Densities(Fields),
    Fields(Fields),
}

pub(crate) struct Solver<'a> {
    pub comm: &'a Comm,
    pub problem: &'a Problem,
    /// Gives the start on any mesh.
    pub start: &'a dyn Fn(&Points) -> Result<Start>,
    pub observer: &'a mut dyn Observer,
}

/// The end of a solve. `stage` holds its last or best state, evaluated.
pub(crate) struct Solution {
    pub status: Status,
    pub stage: Stage,
    pub progress: Progress,
}

/// A plain attempt, a cautious one, and a continuation from weaker interactions.
const ATTEMPTS: usize = 3;

impl Solver<'_> {
    /// Solves from the start, or from saved progress.
    pub fn solve(&mut self, saved: Option<Progress>) -> Result<Solution> {
        let (mut stage, mut progress) = match saved {
            Some(progress) => (self.stage(progress.current(), &progress.base), progress),
            None => self.begin(0, [0, 0])?,
        };
        // The best that failed attempts reached: its error, level, cell and fields.
        let mut fallback: Option<(f64, Progress)> = None;
        loop {
            let end = self.solve_level(&mut stage, &mut progress);
            let may_retry = self.problem.settings.iteration == Iteration::Auto && progress.attempt + 1 < ATTEMPTS;
            let last_level = progress.level + 1 == progress.levels.len();
            match end {
                End::Stopped => return Ok(Solution { status: Status::Stopped, stage, progress }),
                End::Converged if may_retry && self.fell_into_unstable_uniform(&stage, &progress) => {}
                End::Converged if last_level && !self.refine(&stage, &mut progress) => {
                    return Ok(Solution { status: Status::Converged, stage, progress });
                }
                End::Converged => {
                    stage = self.next_level(stage, &mut progress);
                    continue;
                }
                // A coarse grid may have no solution where a finer one does, and ADI none but a dealiased one.
                End::Stalled
                    if !last_level
                        || self.dealias_for_adi(&mut progress)
                        || self.outgrew(&mut stage, &mut progress) =>
                {
                    progress.x = progress.best.take().map_or(progress.x, |best| best.1);
                    stage = self.next_level(stage, &mut progress);
                    continue;
                }
                End::Stalled | End::Diverged | End::OutOfIterations => {
                    if let Some((error, x)) = progress.best.take() {
                        let error = error + (1.0 - progress.current().strength);
                        progress.restart(Safeguards::new(true));
                        if fallback.as_ref().is_none_or(|(least, _)| error < *least) {
                            fallback = Some((error, Progress { x, ..progress.clone() }));
                        }
                    }
                    if !may_retry || end == End::OutOfIterations {
                        return Ok(self.give_up(end, stage, progress, fallback.map(|(_, best)| best)));
                    }
                }
            }
            drop(stage);
            (stage, progress) = self.begin(progress.attempt + 1, [progress.iterations, progress.evaluations])?;
        }
    }

    fn stage(&self, level: &Level, cell: &Cell) -> Stage {
        Stage::new(self.comm, self.problem, level, cell, self.problem.moving())
    }

    fn begin(&self, attempt: usize, [iterations, evaluations]: [usize; 2]) -> Result<(Stage, Progress)> {
        let (problem, settings) = (self.problem, &self.problem.settings);
        let mut levels = levels::plan(problem, attempt);
        if attempt == 1 && levels.len() > 2 && settings.levels == Levels::Auto {
            levels.remove(0);
        }
        if attempt == 2 {
            // From just inside the spinodal, where every phase is smooth, in steps of at most 20%.
            let weakest = (1.3 / response::instability(&problem.model, 1.0).gain).min(1.0);
            let steps = (-weakest.ln() / 0.2).ceil() as i32;
            let weaker = |i: i32| Level {
                strength: weakest.powf(f64::from(i) / f64::from(steps)),
                tolerance: Some(1e-3),
                ..levels[0].clone()
            };
            levels.splice(..0, (1..=steps).rev().map(weaker).collect::<Vec<_>>());
        }
        let mut stage = self.stage(&levels[0], &problem.cell);
        let fields = match (self.start)(stage.points())? {
            Start::Densities(densities) => stage.fields_of(&densities),
            Start::Fields(fields) if settings.max_iterations == 0 => fields,
            Start::Fields(mut fields) => {
                fields.values.iter_mut().for_each(|value| *value *= levels[0].strength);
                stage.tidy(&mut fields);
                fields
            }
        };
        let progress = Progress {
            levels,
            level: 0,
            attempt,
            iterations,
            evaluations,
            base: problem.cell.clone(),
            x: Point {
                fields: fields.values,
                cell: vec![0.0; stage.optimize.parameter_count(problem.cell.dimension())],
            },
            accuracy: settings.accuracy_for(if settings.max_iterations == 0 || problem.warm { 0.0 } else { 1.0 }),
            anderson: Default::default(),
            squeeze: Default::default(),
            guards: Safeguards::new(problem.warm && attempt == 0),
            search: Default::default(),
            best: None,
            milestone: None,
            previous: None,
        };
        Ok((stage, progress))
    }

    /// Converges the fields, and with Barzilai-Borwein steps the cell around them.
    fn solve_level(&mut self, stage: &mut Stage, progress: &mut Progress) -> End {
        let problem = self.problem;
        loop {
            let end = iterate(stage, problem, progress, self.observer);
            let tolerance = progress.current().tolerance.unwrap_or(problem.settings.tolerance);
            if end != End::Converged
                || stage.optimize == problem.optimize
                || stage.largest_stress(problem.optimize) <= tolerance
            {
                return end;
            }
            if progress.iterations >= problem.settings.max_iterations {
                progress.best = Some((tolerance, progress.x.clone()));
                return End::OutOfIterations;
            }
            let gradient = cell_search::central_differences(stage, problem.optimize);
            progress.evaluations += 2 * gradient.len();
            progress.iterations += 1;
            let step = progress.search.step(stage, problem.optimize, gradient);
            progress.base = stage.cell.moved(problem.optimize, &step);
            progress.restart(Safeguards::new(true));
        }
    }

    /// Whether an ordered start has melted, though the uniform state is unstable to waves that fit in the cell.
    fn fell_into_unstable_uniform(&self, stage: &Stage, progress: &Progress) -> bool {
        let has_melted = progress.iterations > 0
            && self.problem.wavenumber > 0.0
            && analysis::modulation(&stage.melt) < 10.0 * progress.current().tolerance.unwrap_or(1e-4);
        has_melted && {
            let wave = response::demixing_wave(&stage.melt.model);
            let fits = |length: &f64| length * wave.wavenumber > 0.7 * std::f64::consts::TAU;
            wave.gain > 1.02 && self.problem.cell.lengths.iter().any(fits)
        }
    }

    /// Carries the iterate to the next level.
    fn next_level(&self, stage: Stage, progress: &mut Progress) -> Stage {
        let (old, new) = (progress.current().clone(), progress.levels[progress.level + 1].clone());
        progress.level += 1;
        if (Level { tolerance: new.tolerance, ..old.clone() }) == new {
            return stage;
        }
        progress.base = progress.base.moved(stage.optimize, &progress.x.cell);
        progress.x.cell.fill(0.0);
        progress.restart(Safeguards::new(true));
        progress.search.forget();
        let (coarse, count, scalars) = (stage.points().clone(), stage.fields.count, self.problem.model.monomers.len());
        drop(stage);
        let mut stage = self.stage(&new, &progress.base);
        let values = std::mem::take(&mut progress.x.fields);
        let mut to =
            coarse.carry(&stage.cell, &Fields { values, count, points: coarse.count() }, scalars, stage.points());
        to.values.iter_mut().for_each(|value| *value *= new.strength / old.strength);
        stage.tidy(&mut to);
        progress.x.fields = to.values;
        stage
    }

    /// Evaluates the best iterate of all attempts on the final grid, at full strength.
    fn give_up(&self, end: End, mut stage: Stage, mut progress: Progress, best: Option<Progress>) -> Solution {
        let status = if end == End::Diverged { Status::Diverged } else { Status::NotConverged };
        if let Some(best) = best {
            progress = Progress { iterations: progress.iterations, evaluations: progress.evaluations, ..best };
        }
        if self.problem.settings.max_iterations > 0 {
            drop(stage);
            stage = self.stage(progress.current(), &progress.base);
            while progress.level + 1 < progress.levels.len() {
                stage = self.next_level(stage, &mut progress);
            }
            progress.accuracy = self.problem.settings.final_accuracy();
            stage.evaluate(&progress.base, &progress.x, progress.accuracy);
            progress.evaluations += 1;
        }
        Solution { status, stage, progress }
    }
}
