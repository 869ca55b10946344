//! An open ensemble, as a series of closed ones whose fractions `exchange` chooses.
//!
//! A swollen phase takes up solvent at almost no cost, and its cell must follow. At fixed fractions that soft mode is
//! absent, so each solve is as well conditioned as that of a melt.

use crate::error::Result;
use crate::grid::Points;
use crate::model::Cell;
use crate::numerics::roots::SecantSearch;
use crate::refine::{Effort, Observer, Solution, Solver, Start, Status};
use crate::scf::{Aim, Exchange, Problem};

const MOST_STEPS: usize = 60;
/// A step that fails is halved down to this share.
const SHORTEST: f64 = 0.1;
/// The error that is allowed in μ, in tolerances of the solves. It is of first order in their residual.
const ALLOWANCE: f64 = 30.0;

/// A cell may not grow so many times in one step, nor in a series of them that does not halve the mismatch of μ.
const UNBOUND: f64 = 2.0;

/// Below this share of an ideal mixture's curvature, a second state with the same potentials may lie near.
const SOFT: f64 = 0.1;

/// Goes on from `solution` until the open species have their chemical potentials, and gives the fields the constant
/// that those ask for.
pub(crate) fn equilibrate(problem: &Problem, solution: Solution, observer: &mut dyn Observer) -> Result<Solution> {
    if problem.model.open_species().is_empty() {
        return Ok(solution);
    }
    let mut reservoir = Reservoir { problem, observer, exchange: Exchange::new(&problem.model) };
    let mut solution = reservoir.settle(solution)?;
    // The twin may well be a saddle, which is of no use to whoever compares states.
    let wants_twin = problem.model.exchanges() && !problem.warm && problem.aim != Aim::Lower;
    if solution.status == Status::Converged && wants_twin {
        solution = reservoir.closed_twin(&solution)?.unwrap_or(solution);
    }
    if solution.status == Status::Converged {
        let shifts = solution.thermodynamics().shifts;
        solution.equations.shift_fields(&shifts);
        solution.exchange_curvature =
            problem.model.exchanges().then(|| reservoir.exchange.softest(&fractions(&solution)).0);
    }
    Ok(solution)
}

fn fractions(solution: &Solution) -> Vec<f64> {
    solution.equations.melt.model.fractions()
}

/// Watches the cell on the way to the given chemical potentials.
///
/// Domains that are out of each other's reach lie in a bulk phase, which fixes μ. They take up any amount more of it with
/// no change in μ, so a potential beyond that one is never reached.
#[derive(Default)]
struct Swelling {
    /// The longest edge, and the mismatch of μ, when that last halved.
    mark: Option<(f64, f64)>,
}

impl Swelling {
    /// Whether the cell has grown too much since the mismatch last halved.
    fn has_unbound(&mut self, cell: &Cell, mismatch: f64) -> bool {
        let edge = cell.lengths.iter().copied().fold(0.0, f64::max);
        match self.mark {
            Some((old_edge, old_mismatch)) if mismatch > 0.5 * old_mismatch => edge > UNBOUND * old_edge,
            _ => {
                self.mark = Some((edge, mismatch));
                false
            }
        }
    }
}

struct Reservoir<'a> {
    problem: &'a Problem,
    observer: &'a mut dyn Observer,
    exchange: Exchange,
}

impl Reservoir<'_> {
    fn solve_at(&mut self, from: &Solution, fractions: &[f64]) -> Result<Solution> {
        let mut problem = from.continued(self.problem);
        problem.model.set_fractions(fractions);
        problem.largest_strain = problem.largest_strain.min(UNBOUND.ln());
        tracing::info!("the fractions move to {fractions:.6?}");
        let comm = &from.equations.points().all;
        let start = |points: &Points| Ok(Start::Fields(from.fields_on(points)));
        let effort = Effort { iterations: from.progress.iterations + 1, ..from.progress.effort() };
        let mut solver = Solver { comm, problem: &problem, start: &start, observer: self.observer };
        let mut solution = solver.solve(effort)?;
        solution.progress.measurements += from.progress.measurements;
        Ok(solution)
    }

    fn settle(&mut self, mut solution: Solution) -> Result<Solution> {
        let tolerance = self.problem.settings.tolerance;
        let mut share = 1.0;
        let mut was_close = false;
        let mut swelling = Swelling::default();
        for steps in 0.. {
            let here = fractions(&solution);
            let mu = solution.thermodynamics().mu;
            let mismatch = self.exchange.mismatch(&mu);
            let is_close = self.exchange.mismatch(&mu) <= ALLOWANCE * tolerance;
            if solution.status != Status::Converged || mismatch <= tolerance || (is_close && was_close) {
                break;
            }
            if steps == MOST_STEPS || solution.progress.iterations >= self.problem.settings.max_iterations {
                solution.status = if is_close { Status::Converged } else { Status::NotConverged };
                break;
            }
            if swelling.has_unbound(&solution.equations.cell, mismatch) {
                solution.status = Status::NotConverged;
                solution.ran_off = true;
                break;
            }
            self.exchange.learn(&here, &mu);
            let found = self.solve_at(&solution, &self.exchange.step(&here, &mu, share))?;
            let has_melted = found.equations.melt.modulation() < 0.1 * solution.equations.melt.modulation() - 1e-4;
            let is_good = found.status == Status::Converged && !has_melted;
            if is_good || found.status == Status::Stopped || share < 2.0 * SHORTEST {
                solution = found;
                share = (2.0 * share).min(1.0);
                was_close = is_close;
            } else {
                solution.progress.set_effort(found.progress.effort());
                share *= 0.5;
            }
        }
        Ok(solution)
    }

    /// Several states can have the same differences of μ. Potentials that come from a closed ensemble single one out, as
    /// only there the mean of ξ is 0. This looks for it along the softest change of composition.
    fn closed_twin(&mut self, known: &Solution) -> Result<Option<Solution>> {
        /// A pressure of fewer tolerances than this counts as zero.
        const ZERO: f64 = 1e3;
        /// The first step in the fractions, and the longest.
        const FIRST_STEP: f64 = 0.02;
        const LONGEST_STEP: f64 = 0.15;
        let origin = fractions(known);
        let zero = ZERO * self.problem.settings.tolerance;
        let (curvature, direction) = self.exchange.softest(&origin);
        let first_constant = known.thermodynamics().constant;
        if curvature.abs() > SOFT || first_constant.abs() < zero {
            return Ok(None);
        }
        let exchange = self.exchange.clone();
        let mut search = SecantSearch::default();
        search.learn(0.0, first_constant);
        let mut t = FIRST_STEP;
        let mut found = None;
        for _ in 0..8 {
            let next: Vec<f64> = origin.iter().zip(&direction).map(|(phi, change)| phi + t * change).collect();
            if t.abs() > 2.0 * LONGEST_STEP || next.iter().any(|phi| *phi <= 0.0) {
                break;
            }
            let solution = self.solve_at(found.as_ref().unwrap_or(known), &next)?;
            let state = solution.thermodynamics();
            if solution.status != Status::Converged {
                self.exchange = exchange;
                return Ok((solution.status == Status::Stopped).then_some(solution));
            }
            self.exchange.learn(&next, &state.mu);
            if state.constant.abs() < 0.003 * zero {
                if self.exchange.mismatch(&state.mu) <= ALLOWANCE * self.problem.settings.tolerance {
                    return Ok(Some(solution));
                } else if self.exchange.mismatch(&state.mu) < zero {
                    return Ok(Some(self.settle(solution)?).filter(|twin| twin.status != Status::NotConverged));
                }
                break;
            }
            search.learn(t, state.constant);
            let Some(root) = search.estimate() else { break };
            t = root.clamp(t - LONGEST_STEP, t + LONGEST_STEP);
            found = Some(solution);
        }
        self.exchange = exchange;
        Ok(None)
    }
}
