//! Walks through the levels of a solve, refines the last, and starts again if it fails.

use super::grid_error::{MEASURABLE, Measured, Unmeasured};
use super::grids::{self, ATTEMPTS, Level};
use super::iterate::{End, iterate};
use super::observer::Observer;
use super::progress::{Memory, Progress};
use super::solution::{Solution, Status};
use super::{dealias, refinement};
use crate::error::Result;
use crate::grid::{Fields, Points};
use crate::model::Cell;
use crate::numerics::Point;
use crate::parallel::Comm;
use crate::phases::identify;
use crate::physics::response;
use crate::scf::{
    Aim, Dealias, Equations, Iteration, Preconditioner, Problem, Safeguard, Starter, central_differences,
};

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

/// The machinery of one level.
struct Stage {
    equations: Equations,
    preconditioner: Preconditioner,
}

impl Solver<'_> {
    /// Solves from the start, or from saved progress.
    pub fn solve(&mut self, saved: Option<Progress>) -> Result<Solution> {
        self.solve_after(saved, [0, 0])
    }

    /// The same, where a fresh start counts on from so many iterations and evaluations.
    pub fn solve_after(&mut self, saved: Option<Progress>, counts: [usize; 2]) -> Result<Solution> {
        let (mut stage, mut progress) = match saved {
            Some(progress) => (self.stage(progress.current(), &progress.base), progress),
            None => self.begin(0, counts)?,
        };
        // The best that failed attempts reached, with its error.
        let mut fallback: Option<(f64, Progress)> = None;
        loop {
            let end = self.solve_level(&mut stage, &mut progress);
            let may_retry = self.problem.settings.iteration == Iteration::Auto
                && self.problem.aim != Aim::Stationary
                && progress.attempt + 1 < ATTEMPTS.len();
            if end == End::Converged && may_retry && self.fell_into_unstable_uniform(&stage.equations, &progress) {
                (stage, progress) = self.restart(stage, &progress)?;
                continue;
            }
            let added = self.added_level(&end, &mut stage.equations, &mut progress);
            let is_done = end == End::Converged && added == Ok(None) && progress.is_on_last_level();
            if is_done || added.is_err() {
                stage.equations.restore();
                progress.measurements += stage.equations.take_count();
            }
            let Some(added) = added.ok().filter(|_| !stage.equations.melt.is_interrupted()) else {
                return Ok(Solution::new(Status::Stopped, stage.equations, progress));
            };
            if is_done {
                return Ok(Solution::new(Status::Converged, stage.equations, progress));
            }
            progress.levels.extend(added);
            // A coarse grid may have no solution where a finer one does.
            if !matches!(end, End::Diverged | End::OutOfIterations | End::RanOff) && !progress.is_on_last_level() {
                if end != End::Converged {
                    let best = progress.memory.best.take().map(|(_, x)| x);
                    let last = progress.memory.auto.iterate().filter(|_| matches!(end, End::Coarse(_))).cloned();
                    progress.x = progress.furthest().or(last).or(best).unwrap_or(progress.x);
                }
                stage = self.next_level(stage, &mut progress);
                continue;
            }
            let furthest = progress.furthest().filter(|_| end == End::Stagnated);
            if let Some((error, x)) = std::mem::take(&mut progress.memory).best {
                let error = error + (1.0 - progress.current().strength);
                if fallback.as_ref().is_none_or(|(least, _)| error < *least) {
                    fallback = Some((error, Progress { x, ..progress.clone() }));
                }
            }
            // Layers are cheap enough to try once more.
            let is_gone = end == End::RanOff && (self.problem.cell.dimension() > 1 || progress.attempt > 0);
            if !may_retry || end == End::OutOfIterations || is_gone {
                return Ok(self.give_up((end, stage, progress), fallback.map(|(_, best)| best)));
            }
            match furthest {
                Some(x) => stage = self.go_on_afresh(stage, &mut progress, x),
                None => (stage, progress) = self.restart(stage, &progress)?,
            }
        }
    }

    /// The next attempt of a solve that never came near a solution. It begins at the start.
    fn restart(&mut self, old: Stage, progress: &Progress) -> Result<(Stage, Progress)> {
        drop(old);
        self.observer.note(Safeguard::Restarted);
        let (stage, new) = self.begin(progress.attempt + 1, [progress.iterations, progress.evaluations])?;
        Ok((stage, Progress { measurements: progress.measurements, ..new }))
    }

    /// The next attempt of one that did. It goes on from `x` with nothing remembered, on a wider mesh if it may.
    fn go_on_afresh(&mut self, stage: Stage, progress: &mut Progress, x: Point) -> Stage {
        self.observer.note(Safeguard::Restarted);
        (progress.attempt, progress.x) = (progress.attempt + 1, x);
        let wider = self.wider_level(&stage.equations, progress);
        progress.levels.push(wider.unwrap_or_else(|| progress.current().clone()));
        self.next_level(stage, progress)
    }

    fn stage(&self, level: &Level, cell: &Cell) -> Stage {
        let mut equations = Equations::new(self.comm, self.problem, level, cell);
        equations.melt.work.interrupt = self.observer.interrupt();
        Stage {
            preconditioner: Preconditioner::new(&equations.melt, &equations.cell, &equations.residual.band),
            equations,
        }
    }

    fn begin(&mut self, attempt: usize, [iterations, evaluations]: [usize; 2]) -> Result<(Stage, Progress)> {
        let (problem, settings) = (self.problem, &self.problem.settings);
        let levels = grids::plan(problem, ATTEMPTS[attempt]);
        let mut stage = self.stage(&levels[0], &problem.cell);
        let accuracy = settings.accuracy_for(if settings.max_iterations == 0 || problem.warm { 0.0 } else { 1.0 });
        let fields = match (self.start)(stage.equations.points())? {
            Start::Densities(densities) => {
                let Stage { equations, preconditioner } = &mut stage;
                let mut starter =
                    Starter { equations, preconditioner, observer: self.observer, cell: &problem.cell, accuracy };
                Fields { values: starter.first_fields(densities).fields, ..stage.equations.fields }
            }
            Start::Fields(fields) if settings.max_iterations == 0 => fields,
            Start::Fields(mut fields) => {
                fields.values.iter_mut().for_each(|value| *value *= levels[0].strength);
                stage.equations.project_and_fix_gauge(&mut fields);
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
                cell: vec![0.0; problem.moving().parameter_count(problem.cell.dimension())],
            },
            accuracy,
            fractions: if problem.model.exchanges() { problem.model.fractions() } else { Vec::new() },
            measurements: 0,
            memory: Memory::default(),
        };
        Ok((stage, progress))
    }

    /// Converges the fields, and with Barzilai-Borwein steps the cell around them.
    fn solve_level(&mut self, Stage { equations, preconditioner }: &mut Stage, progress: &mut Progress) -> End {
        let problem = self.problem;
        loop {
            let end = iterate((equations, preconditioner), problem, progress, self.observer);
            let tolerance = progress.current().tolerance.unwrap_or(problem.settings.tolerance);
            if end != End::Converged
                || equations.optimize == problem.optimize
                || equations.largest_stress(problem.optimize) <= tolerance
            {
                return end;
            }
            if progress.iterations >= problem.settings.max_iterations {
                progress.memory.best = Some((tolerance, progress.x.clone()));
                return End::OutOfIterations;
            }
            let gradient = central_differences(equations, problem.optimize);
            if equations.melt.is_interrupted() {
                return End::Stopped;
            }
            progress.evaluations += 2 * gradient.len();
            progress.iterations += 1;
            let mut search = std::mem::take(&mut progress.memory).search;
            let step = search.step(equations, problem.optimize, gradient);
            (progress.base, progress.memory.search) = (equations.cell.moved(problem.optimize, &step), search);
        }
    }

    /// Whether an ordered start has melted, though the uniform state is unstable to waves that fit in the cell.
    fn fell_into_unstable_uniform(&self, equations: &Equations, progress: &Progress) -> bool {
        let has_melted = progress.iterations > 0
            && self.problem.wavenumber > 0.0
            && self.problem.model.environment.is_uniform()
            && identify::modulation(&equations.melt) < 10.0 * progress.current().tolerance.unwrap_or(1e-4);
        has_melted && {
            let wave = response::demixing_wave(&equations.melt.model);
            let fits = |length: &f64| length * wave.wavenumber > 0.7 * std::f64::consts::TAU;
            wave.gain > 1.02 && self.problem.cell.lengths.iter().any(fits)
        }
    }

    /// The level that is to follow the last one, after it has ended in this way.
    fn added_level(
        &mut self,
        end: &End,
        equations: &mut Equations,
        progress: &mut Progress,
    ) -> Measured<Option<Level>> {
        let (problem, level) = (self.problem, progress.current().clone());
        let may_dealias = problem.dealias == Dealias::IfNeeded && !level.dealiased;
        let (added, safeguard) = match end {
            End::Stopped => return Err(Unmeasured::Stopped),
            _ if !progress.is_on_last_level() || problem.settings.max_iterations == 0 => return Ok(None),
            // A grid that may be refined is first solved only far enough to judge it.
            End::Converged => {
                let dealiased = dealias::stays(problem, &level, equations.residual.beyond_band);
                let same = level.tolerance.map(|_| Level { tolerance: None, dealiased, ..level.clone() });
                // Waves that were given up would only stall a finer grid too.
                let may_refine = problem.refine.mesh || (problem.refine.any() && !progress.has_lost_waves());
                let finer = if may_refine { self.finer_level(equations, progress)? } else { None };
                return Ok(finer.or(same));
            }
            End::Blind(trim) => (Some(Level { trim: Some(trim.clone()), ..level }), Safeguard::Trimmed),
            End::Aliased | End::Stagnated if may_dealias => {
                (Some(dealias::narrowed(problem, progress)), Safeguard::Dealiased)
            }
            End::Coarse(finer) => (finer.clone(), Safeguard::Refined),
            End::Stagnated if problem.refine.any() => {
                let Some((_, best)) = progress.memory.best.as_ref().filter(|(error, _)| *error < MEASURABLE) else {
                    return Ok(None);
                };
                equations.evaluate(&progress.base, best, progress.accuracy);
                progress.evaluations += equations.take_count();
                (self.finer_level(equations, progress)?, Safeguard::Refined)
            }
            _ => return Ok(None),
        };
        added.iter().for_each(|_| self.observer.note(safeguard));
        Ok(added)
    }

    /// The level that the error of the state in `equations` asks for, if it fits in memory.
    fn finer_level(&mut self, equations: &mut Equations, progress: &mut Progress) -> Measured<Option<Level>> {
        let error = match progress.grid_error(self.problem, equations, self.observer) {
            Err(Unmeasured::NoRoom) => return Ok(None),
            other => other?,
        };
        let finer = refinement::finer_level(self.problem, progress.current(), &equations.cell, &error);
        Ok(finer.filter(|finer| self.observer.affords(&finer.grid, &equations.cell)))
    }

    fn wider_level(&mut self, equations: &Equations, progress: &Progress) -> Option<Level> {
        let wider = refinement::wider_level(self.problem, progress.current(), &equations.cell);
        wider.filter(|wider| self.observer.affords(&wider.grid, &equations.cell))
    }

    /// Carries the iterate to the next level.
    fn next_level(&self, stage: Stage, progress: &mut Progress) -> Stage {
        let (old, new) = (progress.current().clone(), progress.levels[progress.level + 1].clone());
        progress.level += 1;
        if (Level { tolerance: new.tolerance, ..old.clone() }) == new {
            return stage;
        }
        progress.base = progress.base.moved(stage.equations.optimize, &progress.x.cell);
        progress.x.cell.fill(0.0);
        let is_same_melt = new.strength == old.strength;
        let softest = is_same_melt.then(|| progress.memory.auto.softest(&stage.preconditioner));
        progress.memory = Memory::default();
        let (coarse, model) = (stage.equations.points().clone(), &self.problem.model);
        drop(stage);
        let mut stage = self.stage(&new, &progress.base);
        let (fine, cell) = (stage.equations.points().clone(), stage.equations.cell.clone());
        let carry = |values: Vec<f64>| {
            let fields = Fields { values, count: model.field_count(), points: coarse.count() };
            coarse.carry(&cell, &fields, model.monomers.len(), &fine)
        };
        let mut fields = carry(std::mem::take(&mut progress.x.fields));
        fields.values.iter_mut().for_each(|value| *value *= new.strength / old.strength);
        stage.equations.project_and_fix_gauge(&mut fields);
        progress.x.fields = fields.values;
        if let Some(mut softest) = softest {
            softest.carry(&fine, |values| {
                let mut fields = carry(values);
                stage.equations.residual.confine(&mut fields, &cell);
                fields.values
            });
            progress.memory.auto = softest;
        }
        stage
    }

    /// Evaluates the best iterate of all attempts on the final grid, at full strength.
    fn give_up(&self, (end, mut stage, mut progress): (End, Stage, Progress), best: Option<Progress>) -> Solution {
        let status = if end == End::Diverged { Status::Diverged } else { Status::NotConverged };
        if let Some(best) = best {
            progress = Progress { iterations: progress.iterations, evaluations: progress.evaluations, ..best };
        }
        if self.problem.settings.max_iterations > 0 {
            drop(stage);
            stage = self.stage(progress.current(), &progress.base);
            while !progress.is_on_last_level() {
                stage = self.next_level(stage, &mut progress);
            }
            progress.accuracy = self.problem.settings.final_accuracy();
            stage.equations.evaluate(&progress.base, &progress.x, progress.accuracy);
            progress.evaluations += stage.equations.take_count();
        }
        let status = if stage.equations.melt.is_interrupted() { Status::Stopped } else { status };
        Solution { ran_off: end == End::RanOff, ..Solution::new(status, stage.equations, progress) }
    }
}
