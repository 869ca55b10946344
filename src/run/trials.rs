//! Chooses among the rival starts of one input.
//!
//! They end tenths of kT apart, and a solve stays near its start. So each is relaxed roughly, and the lowest goes on.

use std::rc::Rc;

use super::capacity::Capacity;
use super::reservoir::equilibrate;
use crate::error::Result;
use crate::grid::{Fields, Points};
use crate::parallel::Comm;
use crate::phases::{Family, LAMELLAR, Placement, Structure};
use crate::refine::{Effort, Observer, Progress, Record, Solver};
use crate::scf::{Aim, Budget, Levels, Problem, Refine, StopRule};
use crate::setup::Setup;

/// These leave the free energy of a trial off by about 1e-3.
const TOLERANCE: f64 = 5e-3;
const ITERATIONS: usize = 25;
/// An open ensemble is a series of solves, whose chemical potentials are only as good as their residuals.
const OPEN_TOLERANCE: f64 = 1e-3;
const OPEN_ITERATIONS: usize = 400;
/// With a larger residual the free energy says nothing.
const FAR: f64 = 0.1;

/// Hears of a stop, but keeps the trials out of the history and the checkpoints.
pub(super) struct Unrecorded<'a>(pub &'a mut dyn Observer);

impl Observer for Unrecorded<'_> {
    fn observe(&mut self, _: &Record, points: &Points, _: &mut Progress) -> bool {
        self.budget().goes_on(points)
    }

    fn budget(&mut self) -> &mut dyn Budget {
        self.0.budget()
    }
}

/// A start that has been relaxed roughly.
pub(super) struct Trial<'a> {
    start: &'a Setup,
    /// The full problem that goes on from it.
    pub problem: Problem,
    /// Its fields. Its propagators are gone, to leave room for the next solve.
    points: Rc<Points>,
    fields: Fields,
    residual: f64,
    evaluations: usize,
    /// Whether it has turned into another phase than was asked for.
    has_strayed: bool,
    /// The free energy, or the grand potential of an open ensemble.
    potential: f64,
}

impl<'a> Trial<'a> {
    /// Relaxes `start`, under the settings of `first`.
    fn of(comm: &Comm, first: &Setup, start: &'a Setup, observer: &mut dyn Observer) -> Result<Self> {
        let Problem { model, cell, grid, group, wavenumber, .. } = start.problem.clone();
        let mut problem = Problem { model, cell, grid, group, wavenumber, ..first.problem.clone() };
        let rough = roughly(&problem);
        let observer = &mut Unrecorded(observer);
        let solution =
            Solver { comm, problem: &rough, start: &|points| start.start(points), observer }.solve(Effort::default())?;
        let solution = equilibrate(&Problem { aim: Aim::Lower, ..rough }, solution, observer)?;

        problem.model = solution.equations.melt.model.clone();
        problem.cell = solution.equations.cell.clone();
        if problem.model.exchanges() {
            problem.grid = solution.progress.current().grid.clone();
        }
        let has_strayed = solution.ran_off || has_strayed(start, &Structure::of(&solution.equations));
        let potential = solution.thermodynamics().grand_potential.unwrap_or(solution.equations.energy.free_energy);
        let residual = solution.equations.residual();
        let evaluations = solution.progress.evaluations;
        let points = solution.equations.points().clone();
        let fields = solution.equations.fields;
        Ok(Self { start, problem, points, fields, residual, evaluations, has_strayed, potential })
    }

    pub fn fields_on(&self, points: &Points) -> Fields {
        self.points.carry(&self.problem.cell, &self.fields, points)
    }

    fn beats(&self, other: &Self) -> bool {
        (self.has_strayed, self.potential) < (other.has_strayed, other.potential)
    }
}

fn roughly(problem: &Problem) -> Problem {
    let mut rough = problem.clone();
    let is_open = problem.model.exchanges();
    rough.settings.tolerance = if is_open { OPEN_TOLERANCE } else { TOLERANCE };
    rough.settings.max_iterations = if is_open { OPEN_ITERATIONS } else { ITERATIONS };
    rough.settings.stop_on = StopRule::Residual;
    rough.settings.levels = Levels::Auto;
    // The cell of an open ensemble can swell far beyond its first mesh.
    rough.refine = if is_open { problem.refine } else { Refine::NOTHING };
    rough
}

/// Layers of any kind stand for each other here, as a rough solve does not settle their order.
fn has_strayed(start: &Setup, found: &Structure) -> bool {
    let Some(asked) = start.pattern().and_then(|pattern| pattern.shaped_phase()) else { return false };
    !found.is_kind_of(if asked.family == Family::Layers { &LAMELLAR } else { asked })
}

fn placement(setup: &Setup) -> Option<&Placement> {
    setup.pattern()?.placement.as_deref()
}

pub(super) struct Choice<'a> {
    /// None if there was no choice, or no trial came close.
    pub lowest: Option<Trial<'a>>,
    /// Of all the trials.
    pub evaluations: usize,
}

/// A thick film has many placements, so only those next to the best so far are tried.
pub(super) fn choose<'a>(
    comm: &Comm,
    first: &'a Setup,
    capacity: &Capacity,
    observer: &mut dyn Observer,
) -> Result<Choice<'a>> {
    let mut choice = Choice { lowest: None, evaluations: 0 };
    let settings = &first.problem.settings;
    let may_try = settings.has_safeguards() && settings.max_iterations > 0 && !first.problem.warm;
    if !may_try || first.rivals.is_empty() {
        return Ok(choice);
    }
    // A rival may have less symmetry than the first start, and so need more memory.
    let fits = |Setup { problem, .. }: &&Setup| {
        let room = capacity.require(problem, &problem.cell, &problem.grid);
        room.inspect_err(|error| tracing::warn!("another start may lie lower, but is not tried: {error}")).is_ok()
    };
    let mut untried: Vec<&Setup> = [first].into_iter().chain(first.rivals.iter().filter(fits)).collect();
    loop {
        let leader = placement(choice.lowest.as_ref().map_or(first, |trial| trial.start));
        let is_near = |rival: &&Setup| placement(rival).zip(leader).is_none_or(|(own, leader)| own.neighbours(leader));
        let Some(next) = untried.iter().position(is_near) else { return Ok(choice) };
        let trial = Trial::of(comm, first, untried.remove(next), observer)?;
        choice.evaluations += trial.evaluations;
        if !observer.budget().goes_on(&trial.points) {
            return Ok(Choice { lowest: None, ..choice });
        }
        // A rival that melts quickly must not stand in for a first start that is merely slow.
        let may_lead = !trial.has_strayed || std::ptr::eq(trial.start, first);
        if trial.residual < FAR && choice.lowest.as_ref().map_or(may_lead, |lowest| trial.beats(lowest)) {
            choice.lowest = Some(trial);
        }
    }
}
