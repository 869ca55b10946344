//! Runs the experiments that the input asks for, on a state that has settled.

use super::capacity::Capacity;
use super::trials::Unrecorded;
use crate::error::Result;
use crate::grid::Points;
use crate::measure::{Experiments, Subject, Wanted};
use crate::model::Grid;
use crate::phases::Structure;
use crate::refine::resolution::screening_grid;
use crate::refine::{Effort, Observer, Solution, Solver, Start, Status};
use crate::scf::{Dealias, Problem, Refine};

/// One eigenvalue or modulus that was asked for may take this many evaluations.
pub(super) const MOST_EVALUATIONS: usize = 2000;

/// Rods in 2D and 3D make a survey of the bands dear, so it uses the same state on a rough grid. None if the input gives
/// the grid, or if that state is no longer the same.
fn rough_copy(problem: &Problem, solution: &Solution, observer: &mut dyn Observer) -> Result<Option<Solution>> {
    let is_dear = problem.model.has_wormlike() && problem.cell.dimension() > 1 && problem.refine.mesh;
    if !is_dear || solution.status != Status::Converged {
        return Ok(None);
    }
    let mut rough = Problem { refine: Refine::NOTHING, dealias: Dealias::Always, ..solution.continued(problem) };
    let own = rough.grid.clone();
    let least = screening_grid(&rough);
    let mesh: Vec<usize> = least.mesh.iter().zip(&own.mesh).map(|(&least, own)| least.max(own / 2)).collect();
    rough.grid = Grid { mesh: rough.group.fitting_mesh(&mesh), ..least };
    let cost = |grid: &Grid| grid.points() * grid.n_theta.pow(2);
    if 3 * cost(&rough.grid) > cost(&own) {
        return Ok(None);
    }
    let start = |points: &Points| Ok(Start::Fields(solution.fields_on(points)));
    let comm = &solution.equations.points().all;
    let found =
        Solver { comm, problem: &rough, start: &start, observer: &mut Unrecorded(observer) }.solve(Effort::default())?;
    let name = |own: &Solution| Structure::of(&own.equations).name();
    Ok((found.status == Status::Converged && name(&found) == name(solution)).then_some(found))
}

pub(super) fn run(
    problem: &Problem,
    solution: &Solution,
    wanted: &Wanted,
    capacity: &Capacity,
    observer: &mut dyn Observer,
) -> Result<Experiments> {
    let is_surveyed = wanted.bands.as_ref().is_some_and(|bands| bands.wavevectors.is_empty());
    let rough = if is_surveyed { rough_copy(problem, solution, observer)? } else { None };
    let subject = Subject {
        problem,
        solved: &solution.equations,
        most_evaluations: MOST_EVALUATIONS,
        fits_in_memory: &|class, grid| capacity.affords_modes(problem, class, &solution.equations.cell, grid),
    };
    Ok(Experiments::on(solution, rough.as_ref(), &subject, wanted, observer.budget()))
}
