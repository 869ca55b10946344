//! Solves, checks that the state is stable, and descends from it if it is a saddle.

use super::capacity::Capacity;
use super::reservoir::equilibrate;
use super::{trials, warnings};
use crate::error::Result;
use crate::geometry::symmetry::{Group, Sample};
use crate::grid::Points;
use crate::measure::{Check, Inconclusive, SoftMode};
use crate::model::Grid;
use crate::parallel::Comm;
use crate::phases::identify::Structure;
use crate::refine::{Observer, Progress, Solution, Solver, Start, Status};
use crate::scf::{Aim, Iteration, Problem, Safeguard, Stability};
use crate::setup::Setup;

/// The evaluations of a check that was asked for, and of one that was not.
const MOST_EVALUATIONS: [usize; 2] = [2000, 200];
/// Each lowers the free energy, and most lower the symmetry.
const MOST_DESCENTS: usize = 12;
/// The root mean square changes of the densities with which a descent is tried in turn.
const KICKS: [f64; 3] = [0.1, -0.25, 0.03];
const LARGEST_STRAIN: f64 = 0.08;

/// Progress from a checkpoint, with its own group if a descent or a rival start had led to another than the problem's.
pub(super) type Resumed = (Progress, Option<Group>);

pub(super) fn settle(
    comm: &Comm,
    (setup, capacity): (&Setup, &Capacity),
    observer: &mut dyn Observer,
    saved: Option<Resumed>,
) -> Result<Solution> {
    // A job that was stopped before its first step may not have finished its first fields.
    let saved = saved.filter(|(progress, _)| progress.iterations > 0);
    let (mut problem, (saved, subgroup)) = (setup.problem.clone(), saved.unzip());
    if let Some(group) = subgroup.flatten() {
        problem.group = group;
        if problem.settings.stability == Stability::Follow {
            problem.aim = Aim::Lower;
        }
    }
    let mut solution = match saved {
        Some(progress) => {
            problem.model.set_fractions(&progress.fractions);
            Solver { comm, problem: &problem, start: &|points| setup.start(points), observer }.solve(Some(progress))?
        }
        None => {
            let trials::Choice { lowest, evaluations } = trials::choose(comm, setup, capacity, observer)?;
            problem = lowest.as_ref().map_or(problem, |trial| trial.problem.clone());
            let start = |points: &Points| match &lowest {
                Some(trial) => Ok(Start::Fields(trial.fields_on(points))),
                None => setup.start(points),
            };
            Solver { comm, problem: &problem, start: &start, observer }.solve_after(None, [0, evaluations])?
        }
    };
    let (stability, mut is_suspect) = (problem.settings.stability, problem.cell.dimension() == 1);
    if let Some(saddle) = own_saddle(comm, setup, &solution, observer)? {
        (solution, is_suspect) = (saddle, true);
    }
    let aim = if setup.keeps_structure { problem.aim } else { Aim::Lower };
    solution = equilibrate(&Problem { aim, ..problem.clone() }, solution, observer)?;
    let is_wanted = stability != Stability::None && (stability != Stability::Auto || is_suspect);
    for descents in 0.. {
        problem.model.set_fractions(&solution.equations.melt.model.fractions());
        if !is_wanted || solution.status != Status::Converged {
            break;
        }
        check_stability(&problem, capacity, &mut solution, observer);
        let Some(mode) = &solution.softest else { break };
        if mode.is_stable || stability != Stability::Follow || descents == MOST_DESCENTS {
            break;
        }
        match descend(&problem, &solution, mode, observer)? {
            Some((own, lower)) => (solution, problem) = (equilibrate(&own, lower, observer)?, own),
            None => break,
        }
    }
    solution.measure_grid_error(&problem, observer);
    Ok(solution)
}

/// Finds the softest mode of a converged state, or why that is unknown. A job that is stopped meanwhile has not finished.
fn check_stability(problem: &Problem, capacity: &Capacity, solution: &mut Solution, observer: &mut dyn Observer) {
    // The check can take far longer than the solve, so the state is saved first. Its mixer has no more to do.
    let memory = std::mem::take(&mut solution.progress.memory);
    observer.keep(solution.equations.points(), &mut solution.progress);
    solution.progress.memory = memory;

    let check = Check {
        problem,
        solved: &solution.equations,
        most_evaluations: MOST_EVALUATIONS[usize::from(problem.settings.stability == Stability::Auto)],
        fits_in_memory: &|grid| capacity.affords_check(problem, &solution.equations.cell, grid),
    };
    match check.softest_mode(solution.progress.current(), observer) {
        Ok(mode) => solution.softest = Some(mode),
        Err(Inconclusive::Stopped) => solution.status = Status::Stopped,
        Err(reason) => solution.stability_unknown = Some(reason),
    }
}

/// A crystal with no minimum lets its cell run off into another structure. Gives its saddle, if it has one.
fn own_saddle(comm: &Comm, setup: &Setup, found: &Solution, observer: &mut dyn Observer) -> Result<Option<Solution>> {
    /// The strain beyond which a cell has run off, and the iterations that mixing gets.
    const RUN_OFF: f64 = 0.12;
    const ITERATIONS: usize = 100;
    let (mut problem, Progress { iterations, evaluations, .. }) = (setup.problem.clone(), &found.progress);
    let mut strains = problem.cell.lengths.iter().zip(&found.equations.cell.lengths).map(|(old, new)| (new / old).ln());
    let may = setup.keeps_structure
        && problem.cell.dimension() == 3
        && !problem.warm
        && problem.model.environment.is_uniform()
        && problem.settings.iteration == Iteration::Auto
        && problem.settings.stability != Stability::Follow;
    let has_changed = |structure: Structure| {
        !["uniform", "nematic"].contains(&&structure.name[..]) && warnings::changed(setup, &structure).is_some()
    };
    let has_moved = found.status == Status::Converged && strains.any(|strain| strain.abs() > RUN_OFF);
    if !(may && (found.ran_off || (has_moved && has_changed(found.structure())))) {
        return Ok(None);
    }
    observer.note(Safeguard::Stationary);
    problem.aim = Aim::Stationary;
    problem.settings.max_iterations = problem.settings.max_iterations.min(iterations + ITERATIONS);
    let saddle = Solver { comm, problem: &problem, start: &|points| setup.start(points), observer }
        .solve_after(None, [*iterations, *evaluations])?;
    let is_own = |structure: Structure| structure.name != "uniform" && warnings::changed(setup, &structure).is_none();
    Ok((saddle.status == Status::Stopped || saddle.status == Status::Converged && is_own(saddle.structure()))
        .then_some(saddle))
}

/// What the mode leaves of the group of its state.
fn subgroup(solution: &Solution, mode: &SoftMode, scalars: usize) -> Group {
    let (points, cell) = (solution.equations.points(), &solution.equations.cell);
    let fields: Vec<Vec<f64>> = (0..mode.fields.count).map(|field| mode.points.gather(&mode.fields[field])).collect();
    points.all.share(0, || {
        let values = (0..fields[0].len()).flat_map(|point| fields.iter().map(move |field| field[point] as f32));
        Sample::new(cell, points.mesh(), scalars, values.collect()).isotropy_subgroup(&points.group)
    })
}

/// A lower state beside the saddle, or one on the way to it if the job was stopped.
fn descend(
    old: &Problem,
    saddle: &Solution,
    mode: &SoftMode,
    observer: &mut dyn Observer,
) -> Result<Option<(Problem, Solution)>> {
    let (equations, level, model) = (&saddle.equations, saddle.progress.current(), &old.model);
    let (comm, scalars) = (&equations.points().all, model.monomers.len());
    let mut problem = Problem { group: subgroup(saddle, mode, scalars), aim: Aim::Lower, ..saddle.continued(old) };
    problem.settings.iteration = Iteration::Auto;
    tracing::info!(
        "the state is a saddle, with an eigenvalue of {:.3e}; descending in {}",
        mode.eigenvalue,
        crate::geometry::symmetry::tables::name(&problem.group)
    );
    // Only the part of the mode that has the subgroup's symmetry is followed.
    let own = problem.points(comm, &Grid { n_theta: 2, ..level.grid.clone() });
    let part = mode.points.carry(&equations.cell, &mode.fields, scalars, &own);
    let whole = mode.points.dot(&mode.fields.values, &mode.fields.values);
    let unit = (model.largest_chi_n().max(model.eta_n) * whole / own.dot(&part.values, &part.values)).sqrt();
    let largest = mode.strain.iter().fold(f64::MIN_POSITIVE, |largest, strain| strain.abs().max(largest));
    let mut counts = [saddle.progress.iterations, saddle.progress.evaluations];
    for kick in KICKS {
        let amount = kick * unit.min(LARGEST_STRAIN / (KICKS[0] * largest));
        let strain: Vec<f64> = mode.strain.iter().map(|strain| amount * strain).collect();
        problem.cell = problem.group.fitted(&equations.cell.moved(problem.optimize, &strain));
        let start = |points: &Points| {
            let mut fields = saddle.fields_on(points);
            let change = own.carry(&equations.cell, &part, scalars, points);
            fields.values.iter_mut().zip(change.values).for_each(|(value, change)| *value += amount * change);
            Ok(Start::Fields(fields))
        };
        let solution = Solver { comm, problem: &problem, start: &start, observer }.solve_after(None, counts)?;
        // A fall is of the order of the eigenvalue's square, and anything far less is the saddle again.
        let fall = equations.energy.free_energy - solution.equations.energy.free_energy;
        let is_lower = solution.status == Status::Converged && fall > 1e-9 + 1e-3 * mode.eigenvalue.powi(2);
        if is_lower || solution.status == Status::Stopped {
            return Ok(Some((problem, solution)));
        }
        counts = [solution.progress.iterations, solution.progress.evaluations];
    }
    Ok(None)
}
