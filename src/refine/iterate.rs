//! The loop on one level: evaluate, report, test, advance.

use std::ops::ControlFlow;

use super::levels::Level;
use super::observer::{Observer, Record};
use super::progress::{Progress, Rated};
use super::strategy::End;
use super::{dealias, gauge, refinement, trim};
use crate::model::Optimize;
use crate::parallel::meter::{self, Part};
use crate::scf::{Problem, Step, StopRule, System};

/// A start has done most of its falling within so many steps.
const FAIR_TRIAL: usize = 30;

/// How far the last evaluation is from a solution.
struct Errors {
    residual: f64,
    /// This is None while the cell is held.
    stress: Option<f64>,
    /// The measure that the tolerance applies to.
    by_stop_rule: f64,
}

impl Errors {
    fn worst(&self) -> f64 {
        self.residual.max(self.stress.unwrap_or(0.0))
    }
}

pub(super) struct LevelLoop<'a> {
    pub system: &'a mut System,
    pub problem: &'a Problem,
    pub progress: &'a mut Progress,
    pub observer: &'a mut dyn Observer,
}

impl LevelLoop<'_> {
    pub fn run(&mut self) -> End {
        self.progress.memory.method.suit(self.problem);
        loop {
            if let ControlFlow::Break(end) = self.turn() {
                return end;
            }
        }
    }

    fn turn(&mut self) -> ControlFlow<End> {
        let equations = &mut self.system.equations;
        equations.evaluate(&self.progress.base, &self.progress.x, self.progress.accuracy);
        if equations.melt.is_interrupted() {
            return ControlFlow::Break(End::Stopped);
        }
        self.progress.evaluations += equations.take_count();
        let errors = self.errors();
        let goes_on = self.report(&errors);
        if errors.by_stop_rule <= self.progress.current().tolerance.unwrap_or(self.problem.settings.tolerance) {
            return self.confirm();
        }
        if !goes_on {
            return ControlFlow::Break(End::Stopped);
        }
        let memory = &mut self.progress.memory;
        if errors.by_stop_rule.is_finite() && memory.best.as_ref().is_none_or(|best| errors.worst() < best.error) {
            memory.best = Some(Rated { error: errors.worst(), x: self.progress.x.clone() });
        }
        memory.trend.update(errors.worst(), memory.accepted());
        if let Some(end) = self.passed_limit().or_else(|| self.obstacle(&errors)) {
            return ControlFlow::Break(end);
        }
        self.advance(&errors)
    }

    fn is_final_level(&self) -> bool {
        self.progress.current().tolerance.is_none()
    }

    fn errors(&mut self) -> Errors {
        // On the way to another level, the stress need only be as small as a residual of that size makes it.
        let allowance = if self.is_final_level() { 1.0 } else { self.system.policy.stress_allowance };
        let equations = &mut self.system.equations;
        let stress = (equations.optimize != Optimize::None).then(|| equations.largest_stress(equations.optimize));
        let free_energy = equations.energy.free_energy;
        let residual = equations.residual();
        let of_fields = match self.problem.settings.stop_on {
            _ if !(free_energy + residual).is_finite() => f64::INFINITY,
            StopRule::Residual => residual,
            StopRule::Xi => equations.xi(),
            StopRule::Energy => self.progress.memory.previous.map_or(f64::MAX, |old| (free_energy - old).abs()),
        };
        Errors { residual, stress, by_stop_rule: of_fields.max(stress.unwrap_or(0.0) / allowance) }
    }

    /// Shows the evaluation to the observer, and says whether that lets the solve go on.
    fn report(&mut self, errors: &Errors) -> bool {
        let equations = &self.system.equations;
        let record = Record {
            iteration: self.progress.iterations,
            level: self.progress.level,
            free_energy: equations.energy.free_energy,
            hamiltonian: equations.energy.hamiltonian,
            residual: errors.residual,
            xi: equations.xi(),
            stress: errors.stress,
            cell: &equations.cell,
        };
        self.observer.observe(&record, equations.points(), self.progress)
    }

    /// Ends a level that has met its tolerance. The free energy is only as good as the propagators, so the final level
    /// first repeats an evaluation that was a loose one.
    fn confirm(&mut self) -> ControlFlow<End> {
        let needed = self.system.equations.accuracy_for(self.problem.settings.final_accuracy());
        if !self.is_final_level() || self.progress.accuracy <= 10.0 * needed {
            return ControlFlow::Break(End::Converged);
        }
        self.progress.accuracy = needed;
        ControlFlow::Continue(())
    }

    /// The limit of the problem that the solve has passed, if any.
    fn passed_limit(&self) -> Option<End> {
        let problem = self.problem;
        let equations = &self.system.equations;
        let is_hopeless = self.progress.iterations >= FAIR_TRIAL && equations.energy.free_energy > problem.ceiling;
        if self.progress.iterations >= problem.settings.max_iterations || is_hopeless {
            return Some(End::OutOfIterations);
        }
        let is_too_far = |strain: f64| strain.abs() > problem.largest_strain || strain > problem.largest_growth;
        problem.cell.strains_to(&equations.cell).any(is_too_far).then_some(End::RanOff)
    }

    /// What keeps the solve from converging on this level, if anything does.
    fn obstacle(&mut self, errors: &Errors) -> Option<End> {
        let equations = &self.system.equations;
        if let Some(trim) = trim::needed(equations, self.problem, self.progress) {
            return Some(End::Blind(trim));
        }
        if dealias::is_needed(self.problem, self.progress, errors.residual) {
            return Some(End::Aliased);
        }
        if let Some(finer) = self.finer_level() {
            if !self.progress.is_on_last_level() {
                return Some(End::Coarse(None));
            }
            if self.observer.budget().affords_solve(&finer.grid, &equations.cell) {
                return Some(End::Coarse(Some(finer)));
            }
        }
        let trend = &self.progress.memory.trend;
        trend
            .has_stagnated(self.system.policy.stagnation, errors.worst(), self.is_final_level())
            .then_some(End::Stagnated)
    }

    /// The level to go on with, if this one's mesh has become too coarse and is the solver's to choose.
    fn finer_level(&self) -> Option<Level> {
        let Progress { base, memory, .. } = &*self.progress;
        let equations = &self.system.equations;
        if memory.has_lost_maximum() {
            return refinement::wider_level(self.problem, self.progress.current(), &equations.cell);
        }
        let accepted = base.moved(equations.optimize, &memory.furthest()?.parameters);
        refinement::stretched_level(self.problem, self.progress.current(), base, &accepted)
    }

    fn advance(&mut self, errors: &Errors) -> ControlFlow<End> {
        let free_energy = self.system.equations.energy.free_energy;
        let policy = self.system.policy;
        let Progress { memory, x, .. } = &mut *self.progress;
        let step = meter::time(Part::Mixing, || memory.method.advance(self.system, &policy, &self.problem.settings, x));
        self.progress.evaluations += self.system.equations.take_count();
        match step {
            Step::Taken(safeguard) if !self.has_blown_up() => {
                safeguard.into_iter().for_each(|fired| self.observer.note(fired))
            }
            Step::Stuck => return ControlFlow::Break(End::Stagnated),
            _ => return ControlFlow::Break(End::Diverged),
        }
        self.progress.iterations += 1;
        if errors.by_stop_rule.is_finite() {
            self.progress.memory.previous = Some(free_energy);
            self.progress.accuracy = self.next_accuracy(errors.residual);
        }
        ControlFlow::Continue(())
    }

    /// Whether the fields or the strains of the next iterate have run away.
    fn has_blown_up(&self) -> bool {
        let Progress { base, x, .. } = &*self.progress;
        let exceeds = |values: &[f64], bound: f64| values.iter().any(|value| value.is_nan() || value.abs() > bound);
        let is_beyond = exceeds(&x.values, self.system.policy.largest_field)
            || exceeds(&x.parameters, 2.0)
            || !base.moved(self.system.equations.optimize, &x.parameters).is_sound();
        self.system.equations.points().all.any(is_beyond)
    }

    /// The accuracy of the propagators for the step that follows one with this `residual`.
    fn next_accuracy(&self, residual: f64) -> f64 {
        let policy = &self.system.policy;
        let share = self.progress.memory.method.auto().map_or(1.0, |auto| auto.accuracy_share(policy));
        let tolerated = if policy.loosens_propagators { share * residual } else { 0.0 };
        let mut accuracy = self.problem.settings.accuracy_for(tolerated).min(policy.loosest_accuracy);
        // The last evaluation of a trial is the first of its measurement.
        let may_end_trial = self.progress.current().tolerance.is_some_and(|tolerance| residual < 3.0 * tolerance);
        if may_end_trial && self.progress.is_on_last_level() && self.problem.refine.any() {
            accuracy = accuracy.min(gauge::ACCURACY);
        }
        self.system.equations.accuracy_for(accuracy)
    }
}
