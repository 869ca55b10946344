//! Finds the saddle of a crystal that has no minimum, and descends from a saddle to a lower state.

use super::warnings;
use crate::error::Result;
use crate::geometry::symmetry::tables;
use crate::grid::Points;
use crate::measure::SoftMode;
use crate::model::Grid;
use crate::parallel::Comm;
use crate::phases::{Structure, UNIFORM};
use crate::physics::Strengths;
use crate::refine::{Observer, Solution, Solver, Start, Status};
use crate::scf::{Aim, Equations, Iteration, Problem, Safeguard, Stability};
use crate::setup::Setup;

/// A cell has run off once an edge has changed by more than this strain.
const RUN_OFF: f64 = 0.12;
/// Mixing alone gets this many iterations to find a saddle.
const SADDLE_ITERATIONS: usize = 100;

/// A descent is tried with each of these root mean square changes of the densities in turn.
const KICKS: [f64; 3] = [0.1, -0.25, 0.03];
/// The first kick strains the cell by at most this much.
const LARGEST_STRAIN: f64 = 0.08;

/// Whether a start whose cell runs off is to be solved again, with mixing alone.
fn wants_own_saddle(problem: &Problem) -> bool {
    problem.cell.dimension() == 3
        && !problem.warm
        && problem.model.environment.is_uniform()
        && problem.settings.has_safeguards()
        && problem.settings.stability != Stability::Follow
}

/// A crystal with no minimum lets its cell run off into another structure. Gives its saddle, if it has one.
pub(super) fn own_saddle(
    comm: &Comm,
    setup: &Setup,
    found: &Solution,
    observer: &mut dyn Observer,
) -> Result<Option<Solution>> {
    if !setup.keeps_structure || !wants_own_saddle(&setup.problem) {
        return Ok(None);
    }
    let has_moved = setup.problem.cell.strains_to(&found.equations.cell).any(|strain| strain.abs() > RUN_OFF);
    let is_another = |structure: Structure| !structure.is_flat() && warnings::changed(setup, &structure).is_some();
    let has_turned = || found.status == Status::Converged && has_moved && is_another(Structure::of(&found.equations));
    if !found.ran_off && !has_turned() {
        return Ok(None);
    }
    observer.note(Safeguard::Stationary);
    let mut problem = Problem { aim: Aim::Stationary, ..setup.problem.clone() };
    problem.settings.max_iterations =
        problem.settings.max_iterations.min(found.progress.iterations + SADDLE_ITERATIONS);
    let start = |points: &Points| setup.start(points);
    let saddle = Solver { comm, problem: &problem, start: &start, observer }.solve(found.progress.effort())?;
    let is_own = |structure: Structure| !structure.is(&UNIFORM) && warnings::changed(setup, &structure).is_none();
    let is_found = saddle.status == Status::Converged && is_own(Structure::of(&saddle.equations));
    Ok((is_found || saddle.status == Status::Stopped).then_some(saddle))
}

/// A lower state beside the saddle, or one on the way to it if the job was stopped. Gives its problem too.
pub(super) fn descend(
    old: &Problem,
    saddle: &Solution,
    mode: &SoftMode,
    observer: &mut dyn Observer,
) -> Result<Option<(Problem, Solution)>> {
    let Equations { cell, energy, .. } = &saddle.equations;
    let comm = &saddle.equations.points().all;
    let group = mode.subgroup(cell, &saddle.equations.points().group);
    let group = if old.model.is_chiral() { group.without_reflections() } else { group };
    let mut problem = Problem { group, aim: Aim::Lower, ..saddle.continued(old) };
    problem.settings.iteration = Iteration::Auto;
    tracing::info!(
        "the state is a saddle, with an eigenvalue of {:.3e}; descending in {}",
        mode.eigenvalue,
        tables::name(&problem.group)
    );
    // Only the part of the mode that has the subgroup's symmetry is followed.
    let own_points = problem.points(comm, &Grid { n_theta: 2, ..saddle.progress.current().grid.clone() });
    let part = mode.points.carry(cell, &mode.fields, &own_points);
    let Strengths { segregation, ordering } = old.model.strengths();
    let part_share = own_points.product.norm(&part.values) / mode.points.product.norm(&mode.fields.values);
    let per_density = segregation.max(ordering).sqrt() / part_share;
    let largest_strain = mode.strain.iter().fold(f64::MIN_POSITIVE, |largest, strain| strain.abs().max(largest));

    let mut effort = saddle.progress.effort();
    for kick in KICKS {
        let amount = kick * per_density.min(LARGEST_STRAIN / (KICKS[0] * largest_strain));
        let strain: Vec<f64> = mode.strain.iter().map(|strain| amount * strain).collect();
        problem.cell = problem.group.fitted(&cell.moved(problem.optimize, &strain));
        let start = |points: &Points| {
            let mut fields = saddle.fields_on(points);
            fields.add(amount, &own_points.carry(cell, &part, points));
            Ok(Start::Fields(fields))
        };
        let solution = Solver { comm, problem: &problem, start: &start, observer }.solve(effort)?;
        // A fall is of the order of the eigenvalue's square, and anything far less is the saddle again.
        let fall = energy.free_energy - solution.equations.energy.free_energy;
        let is_lower = solution.status == Status::Converged && fall > 1e-9 + 1e-3 * mode.eigenvalue.powi(2);
        if is_lower || solution.status == Status::Stopped {
            return Ok(Some((problem, solution)));
        }
        effort = solution.progress.effort();
    }
    Ok(None)
}

#[test]
fn only_a_crystal_that_is_not_to_be_followed_downhill_looks_for_its_own_saddle() {
    let wants = |keys: &str| {
        wants_own_saddle(&crate::testing::problem(&format!(
            "model: {{chi_n: 18, f: 0.7, lambda: 100, beta: 2}}\n{keys}"
        )))
    };
    assert!(wants("initial: {phase: fcc}"));
    assert!(!wants("initial: {phase: hex}") && !wants("initial: {phase: fcc}\nsolver: {stability: follow}"));
}
