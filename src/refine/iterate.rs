//! The loop on one level: evaluate, report, test, advance.

use super::grids::{ATTEMPTS, Level};
use super::observer::{Observer, Record};
use super::progress::Progress;
use super::{dealias, grid_error, refinement, trim};
use crate::grid::Trim;
use crate::model::Optimize;
use crate::parallel::meter::{self, Part};
use crate::scf::{Aim, Auto, Equations, Iteration, Method, Paper, Preconditioner, Problem, Stationary, Step, StopRule};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum End {
    Converged,
    Stagnated,
    /// The error stays in waves that the harmonics cannot see.
    Blind(Trim),
    /// The shortest waves of the mesh are in the way.
    Aliased,
    /// The mesh does not hold the propagators, or the cell has outgrown it. Any level here is to be added.
    Coarse(Option<Level>),
    Diverged,
    OutOfIterations,
    /// The cell has gone downhill to far from where it began.
    RanOff,
    Stopped,
}

/// Steps without progress after which the default iteration has stagnated.
const PATIENCE: usize = 100;
/// Steps in which a start has done most of its falling.
const FAIR_TRIAL: usize = 30;

/// Fields or strains beyond these have run away, and would take the propagators for ever.
fn blew_up(equations: &Equations, progress: &Progress) -> bool {
    let model = &equations.melt.model;
    // Emptying a wall takes a pressure that grows as the mesh does, and for a solvent as 1 / size.
    let outside = if model.environment == Default::default() { 1.0 } else { 30.0 };
    let bound = 200.0 * outside * (10.0 + model.largest_chi_n() + model.eta_n);
    let is_beyond = progress.x.fields.iter().any(|value| value.is_nan() || value.abs() > bound)
        || progress.x.cell.iter().any(|strain| strain.is_nan() || strain.abs() > 2.0)
        || !progress.base.moved(equations.optimize, &progress.x.cell).is_sound();
    equations.points().all.any(is_beyond)
}

fn stagnated(problem: &Problem, progress: &Progress, error: f64) -> bool {
    let (trend, least) = (&progress.memory.trend, progress.memory.trend.error.unwrap_or(f64::MAX));
    match problem.settings.iteration {
        // Close to a solution, starting again would lose more than waiting does.
        Iteration::Auto => {
            trend.idle() > if least < 1e-3 && progress.current().tolerance.is_none() { 3 * PATIENCE } else { PATIENCE }
        }
        // Its error rises again only if the shortest waves respond with the wrong sign.
        Iteration::Adi => least < 1e-3 && error > 4.0 * least,
        Iteration::Am | Iteration::Aam => false,
    }
}

/// The level to go on with, if this one's mesh has become too coarse and is the solver's to choose.
fn finer_mesh(equations: &Equations, problem: &Problem, progress: &Progress) -> Option<Level> {
    if progress.memory.auto.has_lost_maximum() {
        return refinement::wider_level(problem, progress.current(), &equations.cell);
    }
    let accepted = progress.base.moved(equations.optimize, &progress.memory.auto.iterate()?.cell);
    refinement::stretched_level(problem, progress.current(), &progress.base, &accepted)
}

/// The accuracy of the propagators for the step that follows one with this `residual`.
fn next_accuracy(equations: &Equations, problem: &Problem, progress: &Progress, residual: f64) -> f64 {
    let settings = &problem.settings;
    // The paper's iterations and stopping rules compare successive errors, which must then be exact.
    let is_exact = settings.iteration != Iteration::Auto || settings.stop_on != StopRule::Residual;
    // Soft modes magnify the errors of the densities.
    let share = if progress.memory.auto.is_soft() { 0.01 } else { 1.0 };
    let mut accuracy = settings.accuracy_for(if is_exact { 0.0 } else { share * residual });
    // A wall's pressure has narrow wells, in which the series of a loose propagator cancel and leave F noisy.
    if problem.model.environment.has_mask() {
        accuracy = accuracy.min(1e-7);
    }
    // The last evaluation of a trial is the first of its measurement.
    let may_end_trial = progress.current().tolerance.is_some_and(|tolerance| residual < 3.0 * tolerance);
    if may_end_trial && progress.is_on_last_level() && problem.refine.any() {
        accuracy = accuracy.min(grid_error::ACCURACY);
    }
    equations.accuracy_for(accuracy)
}

pub(super) fn iterate(
    (equations, preconditioner): (&mut Equations, &mut Preconditioner),
    problem: &Problem,
    progress: &mut Progress,
    observer: &mut dyn Observer,
) -> End {
    let settings = &problem.settings;
    let (tolerance, is_final) = progress.current().tolerance.map_or((settings.tolerance, true), |own| (own, false));
    loop {
        equations.evaluate(&progress.base, &progress.x, progress.accuracy);
        if equations.melt.is_interrupted() {
            return End::Stopped;
        }
        progress.evaluations += equations.take_count();
        let stress = (equations.optimize != Optimize::None).then(|| equations.largest_stress(equations.optimize));
        let (free_energy, residual, xi) = (equations.energy.free_energy, equations.residual(), equations.xi());
        let error = match settings.stop_on {
            _ if !(free_energy + residual).is_finite() => f64::INFINITY,
            StopRule::Residual => residual,
            StopRule::Xi => xi,
            StopRule::Energy => progress.memory.previous.map_or(f64::MAX, |energy| (free_energy - energy).abs()),
        };
        // On the way to another level, the stress need only be as small as a residual of that size makes it.
        let allowance = if is_final || settings.iteration != Iteration::Auto { 1.0 } else { 10.0 };
        let (error, worst) = (error.max(stress.unwrap_or(0.0) / allowance), residual.max(stress.unwrap_or(0.0)));
        let (iteration, level, hamiltonian) = (progress.iterations, progress.level, equations.energy.hamiltonian);
        let record = Record { iteration, level, free_energy, hamiltonian, residual, xi, stress, cell: &equations.cell };
        let go_on = observer.observe(&record, equations.points(), progress);
        let for_energy = equations.accuracy_for(settings.final_accuracy());
        if error <= tolerance {
            // The free energy is only as good as the propagators, so the last evaluation must be a fine one.
            if !is_final || progress.accuracy <= 10.0 * for_energy {
                return End::Converged;
            }
            progress.accuracy = for_energy;
            continue;
        }
        if !go_on {
            return End::Stopped;
        }
        if error.is_finite() && progress.memory.best.as_ref().is_none_or(|best| worst < best.0) {
            progress.memory.best = Some((worst, progress.x.clone()));
        }
        if progress.iterations >= settings.max_iterations
            || (progress.iterations >= FAIR_TRIAL && free_energy > problem.ceiling)
        {
            return End::OutOfIterations;
        }
        let mut strains = problem.cell.lengths.iter().zip(&equations.cell.lengths).map(|(old, new)| (new / old).ln());
        if strains.any(|strain| strain.abs() > problem.largest_strain || strain > problem.largest_growth) {
            return End::RanOff;
        }
        progress.memory.trend.update(worst, progress.memory.auto.outcome());
        if let Some(trim) = trim::needed(equations, problem, progress) {
            return End::Blind(trim);
        }
        if dealias::is_needed(problem, progress, residual) {
            return End::Aliased;
        }
        if let Some(finer) = finer_mesh(equations, problem, progress) {
            if !progress.is_on_last_level() {
                return End::Coarse(None);
            }
            if observer.affords(&finer.grid, &equations.cell) {
                return End::Coarse(Some(finer));
            }
        }
        if stagnated(problem, progress, worst) {
            return End::Stagnated;
        }
        let is_patient =
            problem.holds_cell_first || ATTEMPTS.get(progress.attempt).is_some_and(|attempt| attempt.patient);
        let (memory, x) = (&mut progress.memory, &mut progress.x);
        let shuns_saddles = problem.aim == Aim::Lower;
        let step = meter::time(Part::Mixing, || match settings.iteration {
            Iteration::Auto if problem.aim == Aim::Stationary => {
                Stationary { memory: &mut memory.paper, preconditioner }.advance(equations, x)
            }
            Iteration::Auto => {
                Auto { memory: &mut memory.auto, preconditioner, shuns_saddles, is_patient }.advance(equations, x)
            }
            _ => Paper { memory: &mut memory.paper, settings }.advance(equations, x),
        });
        progress.evaluations += equations.take_count();
        match step {
            Step::Taken(safeguard) if !blew_up(equations, progress) => {
                safeguard.into_iter().for_each(|fired| observer.note(fired))
            }
            Step::Stuck => return End::Stagnated,
            _ => return End::Diverged,
        }
        progress.iterations += 1;
        if error.is_finite() {
            progress.memory.previous = Some(free_energy);
            progress.accuracy = next_accuracy(equations, problem, progress, residual);
        }
    }
}
