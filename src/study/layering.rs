//! Chooses among the ways in which layers can fill a film. They differ by tenths of kT, and a solve that begins with a poor
//! one stays there or crawls out of it. So each is relaxed roughly, and the lowest goes on.

use super::Setup;
use crate::error::Result;
use crate::model::{Cell, Grid};
use crate::parallel::{Comm, Interrupt};
use crate::phases::Pattern;
use crate::points::Points;
use crate::solver::{Iteration, Levels, Observer, Progress, Record, Refine, Solution, Solver, Start, StopRule};

/// These leave the free energy off by about 1e-3.
const TOLERANCE: f64 = 5e-3;
const ITERATIONS: usize = 25;
/// With a larger residual the free energy says nothing.
const FAR: f64 = 0.1;

/// Hears of a stop, but keeps the trials out of the history and the checkpoints.
struct Unrecorded<'a>(&'a mut dyn Observer);

impl Observer for Unrecorded<'_> {
    fn observe(&mut self, _: &Record, points: &Points, _: &mut Progress) -> bool {
        self.0.goes_on(points)
    }

    fn goes_on(&mut self, points: &Points) -> bool {
        self.0.goes_on(points)
    }

    fn interrupt(&self) -> Interrupt {
        self.0.interrupt()
    }

    fn affords(&mut self, _: &Grid, _: &Cell) -> bool {
        false
    }
}

/// The lowest trial, if there is a choice and any came close, and the evaluations that all took.
pub(super) fn lowest(comm: &Comm, setup: &Setup, observer: &mut dyn Observer) -> Result<(Option<Solution>, usize)> {
    let (mut problem, mut best, mut evaluations) = (setup.problem.clone(), None::<Solution>, 0);
    let settings = &mut problem.settings;
    let may = settings.iteration == Iteration::Auto && settings.max_iterations > ITERATIONS && !problem.warm;
    let Some(pattern) = setup.pattern().filter(|pattern| may && !pattern.rivals.is_empty()) else {
        return Ok((None, 0));
    };
    (settings.tolerance, settings.stop_on, settings.max_iterations) = (TOLERANCE, StopRule::Residual, ITERATIONS);
    (settings.levels, problem.refine) = (Levels::Auto, Refine::NOTHING);
    for placement in pattern.placement.as_deref().into_iter().chain(&pattern.rivals) {
        let own = Pattern { placement: Some(Box::new(placement.clone())), ..pattern.clone() };
        let start = |points: &Points| Ok(Start::Densities(own.densities(&problem.model, &problem.cell, points)));
        let trial =
            Solver { comm, problem: &problem, start: &start, observer: &mut Unrecorded(observer) }.solve(None)?;
        evaluations += trial.progress.evaluations;
        if !observer.goes_on(trial.equations.points()) {
            return Ok((None, evaluations));
        }
        let energy = |solution: &Solution| solution.equations.energy.free_energy;
        if trial.equations.residual() < FAR && best.as_ref().is_none_or(|best| energy(&trial) < energy(best)) {
            best = Some(trial);
        }
    }
    Ok((best, evaluations))
}
