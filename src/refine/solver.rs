//! Walks through the levels of a solve, refines the last, and starts again if it fails.

use super::gauge::{self, MEASURABLE};
use super::grid_error::{Measured, Unmeasured};
use super::iterate::LevelLoop;
use super::levels::{ATTEMPTS, Level};
use super::observer::Observer;
use super::progress::{Effort, Memory, Progress, Rated};
use super::solution::{Solution, Status};
use super::strategy::{Decision, End, Standing, Strategy};
use super::{dealias, refinement};
use crate::error::Result;
use crate::grid::{Fields, Points};
use crate::model::Cell;
use crate::parallel::Comm;
use crate::physics::spinodal;
use crate::scf::{Dealias, Equations, Method, Problem, Safeguard, Starter, System, central_differences};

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

/// The best state that any failed attempt has reached.
#[derive(Default)]
struct Fallback(Option<(f64, Progress)>);

impl Fallback {
    /// Takes the best iterate of `progress` if it is better still. The memory of `progress` is cleared.
    fn offer(&mut self, progress: &mut Progress) {
        let Some(Rated { error, x }) = std::mem::take(&mut progress.memory).best else { return };
        // A solution of a weaker melt is no solution of this one.
        let error = error + (1.0 - progress.current().strength);
        if self.0.as_ref().is_none_or(|(least, _)| error < *least) {
            self.0 = Some((error, Progress { x, ..progress.clone() }));
        }
    }
}

impl Solver<'_> {
    /// Solves from the start, and counts on from the `effort` that has led to it.
    pub fn solve(&mut self, effort: Effort) -> Result<Solution> {
        let mut progress = Progress::planned(self.problem, 0, effort);
        let system = self.begin(&mut progress)?;
        self.walk(system, progress)
    }

    pub fn resume(&mut self, progress: Progress) -> Result<Solution> {
        let system = self.system(&progress);
        self.walk(system, progress)
    }

    fn walk(&mut self, mut system: System, mut progress: Progress) -> Result<Solution> {
        let strategy = Strategy::of(self.problem);
        let mut fallback = Fallback::default();
        loop {
            let end = self.solve_level(&mut system, &mut progress);
            if end == End::Converged && strategy.may_retry(progress.attempt) && self.melted_wrongly(&system, &progress)
            {
                system = self.restart(system, &mut progress)?;
                continue;
            }
            match self.added_level(&end, &mut system.equations, &mut progress) {
                Ok(added) if !system.equations.melt.is_interrupted() => progress.levels.extend(added),
                _ => return Ok(Solution::ending(Status::Stopped, system.equations, progress)),
            }
            let is_near = progress.memory.method.auto().is_some_and(|auto| auto.is_near(&system.policy));
            let standing =
                Standing { has_next_level: !progress.is_on_last_level(), attempt: progress.attempt, is_near };
            system = match strategy.after(&end, standing) {
                Decision::Finish => return Ok(Solution::ending(Status::Converged, system.equations, progress)),
                Decision::NextLevel => {
                    if end != End::Converged {
                        go_back_to_best(&mut progress, is_near || matches!(end, End::Coarse(_)));
                    }
                    self.next_level(system, &mut progress)
                }
                Decision::GoOnAfresh => {
                    let furthest = progress.memory.furthest().cloned();
                    fallback.offer(&mut progress);
                    progress.x = furthest.unwrap_or(progress.x);
                    self.go_on_afresh(system, &mut progress)
                }
                Decision::Restart => {
                    fallback.offer(&mut progress);
                    self.restart(system, &mut progress)?
                }
                Decision::GiveUp => {
                    fallback.offer(&mut progress);
                    return Ok(self.give_up(&end, system, progress, fallback));
                }
            };
        }
    }

    /// The equations of the present level.
    fn system(&mut self, progress: &Progress) -> System {
        progress.current().system(self.comm, self.problem, &progress.base, self.observer.budget())
    }

    /// Fills in the first fields of an attempt.
    fn begin(&mut self, progress: &mut Progress) -> Result<System> {
        let mut system = self.system(progress);
        progress.x.values = match (self.start)(system.equations.points())? {
            Start::Densities(densities) => {
                let budget = self.observer.budget();
                let mut starter =
                    Starter { system: &mut system, budget, cell: &self.problem.cell, accuracy: progress.accuracy };
                starter.first_fields(densities).values
            }
            Start::Fields(fields) if self.problem.settings.max_iterations == 0 => fields.values,
            Start::Fields(mut fields) => {
                fields.scale(progress.current().strength);
                system.equations.project_and_fix_gauge(&mut fields);
                fields.values
            }
        };
        Ok(system)
    }

    /// Begins the next attempt of a solve that never came near a solution.
    fn restart(&mut self, old: System, progress: &mut Progress) -> Result<System> {
        // The old propagators must go before the new ones take their memory.
        drop(old);
        self.observer.note(Safeguard::Restarted);
        let planned = Progress::planned(self.problem, progress.attempt + 1, progress.effort());
        *progress = Progress { measurements: progress.measurements, ..planned };
        self.begin(progress)
    }

    /// Begins the next attempt from the present iterate, on a wider mesh if it may.
    fn go_on_afresh(&mut self, system: System, progress: &mut Progress) -> System {
        self.observer.note(Safeguard::Restarted);
        progress.attempt += 1;
        let wider = refinement::wider_level(self.problem, progress.current(), &system.equations.cell);
        let wider = self.if_affordable(wider, &system.equations.cell);
        progress.levels.push(wider.unwrap_or_else(|| progress.current().clone()));
        self.next_level(system, progress)
    }

    /// Converges the fields, and with Barzilai-Borwein steps the cell around them.
    fn solve_level(&mut self, system: &mut System, progress: &mut Progress) -> End {
        let problem = self.problem;
        system.policy.cell_waits |= ATTEMPTS.get(progress.attempt).is_some_and(|attempt| attempt.cell_waits);
        loop {
            let end = LevelLoop { system, problem, progress, observer: self.observer }.run();
            let equations = &mut system.equations;
            let tolerance = progress.current().tolerance.unwrap_or(problem.settings.tolerance);
            if end != End::Converged
                || equations.optimize == problem.optimize
                || equations.largest_stress(problem.optimize) <= tolerance
            {
                return end;
            }
            if progress.iterations >= problem.settings.max_iterations {
                progress.memory.best = Some(Rated { error: tolerance, x: progress.x.clone() });
                return End::OutOfIterations;
            }
            let gradient = central_differences(equations, problem.optimize);
            if equations.melt.is_interrupted() {
                return End::Stopped;
            }
            progress.evaluations += 2 * gradient.len();
            progress.iterations += 1;
            // What the method has learnt in the old cell does not hold in the new one.
            let mut search = std::mem::take(&mut progress.memory).search;
            let modulus = equations.elastic_modulus(problem.optimize);
            let step = search.step(gradient, modulus, system.policy.largest_search_strain);
            progress.base = equations.cell.moved(problem.optimize, &step);
            progress.memory.search = search;
        }
    }

    /// Whether an ordered start has melted, though the uniform state is unstable to waves that fit in the cell.
    fn melted_wrongly(&self, system: &System, progress: &Progress) -> bool {
        let melt = &system.equations.melt;
        let has_melted = progress.iterations > 0
            && self.problem.wavenumber > 0.0
            && self.problem.model.environment.is_uniform()
            && melt.modulation().max(melt.modulation_of_order()) < 10.0 * progress.current().tolerance.unwrap_or(1e-4);
        has_melted && {
            let wave = spinodal::demixing_wave(&melt.model);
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
        let problem = self.problem;
        let may_dealias = problem.dealias == Dealias::IfNeeded && !progress.current().dealiased;
        let (added, safeguard) = match end {
            End::Stopped => return Err(Unmeasured::Stopped),
            _ if !progress.is_on_last_level() || problem.settings.max_iterations == 0 => return Ok(None),
            End::Converged => return self.level_after_converging(equations, progress),
            End::Blind(trim) => {
                (Some(Level { trim: Some(trim.clone()), ..progress.current().clone() }), Safeguard::Trimmed)
            }
            End::Aliased | End::Stagnated if may_dealias => {
                (Some(dealias::narrowed(problem, progress)), Safeguard::Dealiased)
            }
            End::Coarse(finer) => (finer.clone(), Safeguard::Refined),
            End::Stagnated if problem.refine.any() => {
                let Some(best) = progress.memory.best.as_ref().filter(|best| best.error < MEASURABLE) else {
                    return Ok(None);
                };
                equations.evaluate(&progress.base, &best.x, progress.accuracy);
                progress.evaluations += equations.take_count();
                (self.finer_level(equations, progress)?, Safeguard::Refined)
            }
            _ => return Ok(None),
        };
        added.iter().for_each(|_| self.observer.note(safeguard));
        Ok(added)
    }

    /// A finer level if the grid's error asks for one. Otherwise a trial goes on to the full tolerance on its own grid.
    fn level_after_converging(
        &mut self,
        equations: &mut Equations,
        progress: &mut Progress,
    ) -> Measured<Option<Level>> {
        let problem = self.problem;
        let level = progress.current();
        let dealiased = dealias::stays(problem, level, equations.residual.beyond_band);
        let in_full = level.tolerance.map(|_| Level { tolerance: None, dealiased, ..level.clone() });
        // Waves that were given up would only stall a finer grid too.
        let may_refine = problem.refine.mesh || (problem.refine.any() && !progress.has_lost_waves());
        let finer = if may_refine { self.finer_level(equations, progress)? } else { None };
        Ok(finer.or(in_full))
    }

    /// The level that the error of the state in `equations` asks for, if it fits in memory.
    fn finer_level(&mut self, equations: &mut Equations, progress: &mut Progress) -> Measured<Option<Level>> {
        let error = match gauge::present_error(self.problem, equations, progress, self.observer.budget()) {
            Err(Unmeasured::NoRoom) => return Ok(None),
            other => other?,
        };
        let finer = refinement::finer_level(self.problem, progress.current(), &equations.cell, &error);
        Ok(self.if_affordable(finer, &equations.cell))
    }

    fn if_affordable(&mut self, level: Option<Level>, cell: &Cell) -> Option<Level> {
        level.filter(|level| self.observer.budget().affords_solve(&level.grid, cell))
    }

    /// Carries the iterate to the next level, and with it the softest modes that the method has learnt.
    fn next_level(&mut self, old_system: System, progress: &mut Progress) -> System {
        let old = progress.current().clone();
        progress.level += 1;
        let new = progress.current().clone();
        if (Level { tolerance: new.tolerance, ..old.clone() }) == new {
            return old_system;
        }
        progress.base = progress.base.moved(old_system.equations.optimize, &progress.x.parameters);
        progress.x.parameters.fill(0.0);
        let learnt = progress.memory.method.auto().filter(|_| new.strength == old.strength);
        let softest = learnt.map(|auto| auto.softest(&old_system, &old_system.policy));
        progress.memory = Memory::default();
        let coarse = old_system.equations.points().clone();
        drop(old_system);

        let mut system = self.system(progress);
        let fine = system.equations.points().clone();
        let cell = system.equations.cell.clone();
        let layout = self.problem.model.layout();
        let carry = |values: Vec<f64>| coarse.carry(&cell, &Fields { layout, points: coarse.count(), values }, &fine);
        let mut fields = carry(std::mem::take(&mut progress.x.values));
        fields.scale(new.strength / old.strength);
        system.equations.project_and_fix_gauge(&mut fields);
        progress.x.values = fields.values;
        if let Some(mut softest) = softest {
            softest.carry(&fine.product, |values| {
                let mut fields = carry(values);
                system.equations.confine(&mut fields);
                fields.values
            });
            progress.memory.method = Method::Auto(softest.into());
        }
        system
    }

    /// Evaluates the best iterate of all attempts on the final grid, at full strength.
    fn give_up(&mut self, end: &End, mut system: System, mut progress: Progress, fallback: Fallback) -> Solution {
        if let Some((_, mut best)) = fallback.0 {
            best.set_effort(progress.effort());
            progress = best;
        }
        if self.problem.settings.max_iterations > 0 {
            drop(system);
            system = self.system(&progress);
            while !progress.is_on_last_level() {
                system = self.next_level(system, &mut progress);
            }
            progress.accuracy = self.problem.settings.final_accuracy();
            system.equations.evaluate(&progress.base, &progress.x, progress.accuracy);
            progress.evaluations += system.equations.take_count();
        }
        let status = if *end == End::Diverged { Status::Diverged } else { Status::NotConverged };
        Solution { ran_off: *end == End::RanOff, ..Solution::ending(status, system.equations, progress) }
    }
}

/// Replaces the iterate of a level that did not converge by the best one that it reached.
fn go_back_to_best(progress: &mut Progress, trusts_method: bool) {
    let furthest = progress.memory.furthest().filter(|_| trusts_method).cloned();
    if let Some(x) = furthest.or(progress.memory.best.take().map(|best| best.x)) {
        progress.x = x;
    }
}
