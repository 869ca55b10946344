//! Takes one start to its final state: chooses among its rivals, solves, finds the fractions of an open ensemble, checks
//! the stability, descends from a saddle, and measures the grid's error.

use super::capacity::Capacity;
use super::measurements::{self, MOST_EVALUATIONS};
use super::reservoir::equilibrate;
use super::resume::Resumed;
use super::saddles;
use super::trials::{self, Choice};
use crate::error::Result;
use crate::grid::Points;
use crate::measure::{Blocks, Finding, Inconclusive, Interface, NotMeasured, Subject};
use crate::parallel::Comm;
use crate::refine::{Effort, Observer, Solution, Solver, Start, Status};
use crate::scf::{Aim, Problem, Stability};
use crate::setup::{Setup, Slab};

/// A stability check that the input leaves to the program may take only this many evaluations.
const MOST_EVALUATIONS_UNASKED: usize = 200;
/// Each descent lowers the free energy, and most lower the symmetry, so a few are enough.
const MOST_DESCENTS: usize = 12;

pub(super) fn settle(
    comm: &Comm,
    setup: &Setup,
    capacity: &Capacity,
    observer: &mut dyn Observer,
    saved: Option<Resumed>,
) -> Result<Finding> {
    // A job that was stopped before its first step may not have finished its first fields.
    let (mut problem, mut solution) = match saved.filter(|saved| saved.progress.iterations > 0) {
        Some(saved) => resume(comm, setup, saved, observer)?,
        None => solve_afresh(comm, setup, capacity, observer)?,
    };
    if let Some(slab) = setup.slab.as_ref().filter(|slab| slab.may_widen) {
        solution = widen(&mut problem, slab, solution, capacity, observer)?;
    }
    let asked = problem.settings.stability;
    // Thick slabs have so many soft modes that a check would take far longer than the solve.
    let is_spared = setup.slab.is_some() && asked == Stability::Auto;
    let mut is_checked = asked.always_checks(problem.cell.dimension()) && !is_spared;
    if let Some(saddle) = saddles::own_saddle(comm, setup, &solution, observer)? {
        solution = saddle;
        is_checked = asked != Stability::None;
    }
    let aim = if setup.keeps_structure { problem.aim } else { Aim::Lower };
    let mut finding = Finding::unchecked(equilibrate(&Problem { aim, ..problem.clone() }, solution, observer)?);
    for descents in 0.. {
        problem.model.set_fractions(&finding.solution.equations.melt.model.fractions());
        if !is_checked || finding.solution.status != Status::Converged {
            break;
        }
        check_stability(&problem, capacity, &mut finding, observer);
        let may_descend = asked == Stability::Follow && descents < MOST_DESCENTS;
        let Some(mode) = finding.softest_mode().filter(|mode| may_descend && !mode.is_stable) else { break };
        let Some((lower_problem, lower)) = saddles::descend(&problem, &finding.solution, mode, observer)? else {
            break;
        };
        finding = Finding::unchecked(equilibrate(&lower_problem, lower, observer)?);
        problem = lower_problem;
    }
    finding.solution.measure_grid_error(&problem, observer.budget());
    if setup.wanted.blocks {
        measure_blocks(&problem, capacity, &mut finding, observer);
    }
    if finding.solution.status == Status::Converged && !setup.wanted.names().is_empty() {
        save(&mut finding.solution, observer);
    }
    finding.experiments = measurements::run(&problem, &finding.solution, &setup.wanted, capacity, observer)?;
    if finding.experiments.failures().any(|(_, reason)| reason == NotMeasured::Stopped) {
        finding.solution.status = Status::Stopped;
    }
    finding.experiments.interface = setup.slab.as_ref().map(|_| Interface::of(&mut finding.solution));
    Ok(finding)
}

/// Solves the slabs of an interface in ever longer cells, until the middle of each is bulk.
fn widen(
    problem: &mut Problem,
    slab: &Slab,
    mut solution: Solution,
    capacity: &Capacity,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    /// Near a critical point an interface is many times as wide as a molecule.
    const MOST_DOUBLINGS: i32 = 4;
    let first = problem.clone();
    let comm = &solution.equations.points().all.clone();
    problem.cell = solution.equations.cell.clone();
    while matches!(Interface::of(&mut solution), Err(NotMeasured::NoBulk)) {
        let factor = (2.0 * problem.cell.lengths[0] / first.cell.lengths[0]).round();
        let mut longer = first.clone();
        longer.cell.lengths[0] *= factor;
        longer.grid.mesh[0] *= if first.refine.mesh { factor as usize } else { 1 };
        if factor > 2f64.powi(MOST_DOUBLINGS) || capacity.require(&longer, &longer.cell, &longer.grid).is_err() {
            break;
        }
        *problem = longer;
        tracing::info!("the slabs are too thin, so the cell grows to {} Rg", problem.cell.lengths[0]);
        let start = |points: &Points| Ok(Start::Fields(slab.fields(&problem.model, &problem.cell, points)));
        solution = Solver { comm, problem, start: &start, observer }.solve(solution.progress.effort())?;
    }
    Ok(solution)
}

/// What follows a solve can take far longer than it did, so the state is saved first. Its mixer has no more to do.
fn save(solution: &mut Solution, observer: &mut dyn Observer) {
    let memory = std::mem::take(&mut solution.progress.memory);
    observer.keep(solution.equations.points(), &mut solution.progress);
    solution.progress.memory = memory;
}

/// A job that is stopped meanwhile has not finished.
fn measure_blocks(problem: &Problem, capacity: &Capacity, finding: &mut Finding, observer: &mut dyn Observer) {
    let solution = &mut finding.solution;
    let fits = |with_spans| {
        capacity.affords_blocks(problem, &solution.equations.cell, &solution.progress.current().grid, with_spans)
    };
    if matches!(solution.status, Status::Stopped | Status::Diverged) || !fits(false) {
        return;
    }
    finding.blocks = Blocks::of(&solution.equations, fits(true), observer.budget());
    if finding.blocks.is_none() {
        solution.status = Status::Stopped;
    }
}

/// Gives the problem that the checkpoint was solving, and its solution.
fn resume(comm: &Comm, setup: &Setup, saved: Resumed, observer: &mut dyn Observer) -> Result<(Problem, Solution)> {
    let mut problem = setup.problem.clone();
    if let Some(group) = saved.own_group {
        problem.group = group;
        if problem.settings.stability == Stability::Follow {
            problem.aim = Aim::Lower;
        }
    }
    problem.model.set_fractions(&saved.progress.fractions);
    let start = |points: &Points| setup.start(points);
    let solution = Solver { comm, problem: &problem, start: &start, observer }.resume(saved.progress)?;
    Ok((problem, solution))
}

/// Gives the problem of the lowest of the rival starts, and its solution.
fn solve_afresh(
    comm: &Comm,
    setup: &Setup,
    capacity: &Capacity,
    observer: &mut dyn Observer,
) -> Result<(Problem, Solution)> {
    let Choice { lowest, evaluations } = trials::choose(comm, setup, capacity, observer)?;
    let problem = lowest.as_ref().map_or(&setup.problem, |trial| &trial.problem).clone();
    let start = |points: &Points| match &lowest {
        Some(trial) => Ok(Start::Fields(trial.fields_on(points))),
        None => setup.start(points),
    };
    let solution =
        Solver { comm, problem: &problem, start: &start, observer }.solve(Effort { iterations: 0, evaluations })?;
    Ok((problem, solution))
}

/// Finds the softest mode of a converged state, or why that is unknown. A job that is stopped meanwhile has not finished.
fn check_stability(problem: &Problem, capacity: &Capacity, finding: &mut Finding, observer: &mut dyn Observer) {
    let solution = &mut finding.solution;
    save(solution, observer);
    let is_asked = problem.settings.stability != Stability::Auto;
    let subject = Subject {
        problem,
        solved: &solution.equations,
        most_evaluations: if is_asked { MOST_EVALUATIONS } else { MOST_EVALUATIONS_UNASKED },
        fits_in_memory: &|class, grid| capacity.affords_modes(problem, class, &solution.equations.cell, grid),
    };
    match subject.softest_mode(solution.progress.current(), observer.budget()) {
        Err(Inconclusive::Stopped) => solution.status = Status::Stopped,
        verdict => finding.stability = Some(verdict),
    }
}
