//! The derivative of a solution's free energy by each varied key.
//!
//! F is stationary in the fields, in the strains that are optimised and in the fractions of open species. So its
//! derivative is that at fixed fields (Hellmann and Feynman), and takes one evaluation for each key and no solve.

use super::axes::Shares;
use super::plan::Plan;
use crate::model::{Cell, Model};
use crate::run::Solved;
use crate::scf::{Equations, Problem};
use crate::setup;

/// The step of the difference, as a share of the axis, and the accuracy of F that it needs.
const STEP: f64 = 1e-5;
const ACCURACY: f64 = 1e-10;

/// A converged solve, whose fields can be evaluated at other places.
pub(super) struct FixedFields<'a> {
    pub plan: &'a Plan<'a>,
    /// The number of the listed phase that it was solved as.
    pub phase: usize,
    /// Its problem as it was solved, with the final cell, grid and fractions.
    pub problem: Problem,
    pub equations: &'a mut Equations,
}

impl FixedFields<'_> {
    /// None for a key whose change alters the unknowns themselves, as when ηN leaves zero.
    pub fn slopes(&mut self, place: &[f64]) -> Vec<Option<f64>> {
        // Its own propagators make room for those of the other melts.
        self.equations.release();
        let accuracy = self.equations.accuracy_for(ACCURACY);
        let here = self.equations.potential_in(&self.problem, accuracy);
        let first_cell = self.melt_and_cell(place).map(|(_, cell)| cell);
        let shares = self.plan.axes.shares(place);
        let slope = |key: usize| {
            // The step leads into the sweep, where the input is known to be valid.
            let step = (STEP * self.plan.axes.spans[key]).copysign(0.5 - shares[key]);
            let mut nearby = place.to_vec();
            nearby[key] += step;
            let problem = self.problem_at(&nearby, first_cell.as_ref()?)?;
            Some((self.equations.potential_in(&problem, accuracy) - here) / step).filter(|slope| slope.is_finite())
        };
        (0..place.len()).map(slope).collect()
    }

    fn melt_and_cell(&self, place: &[f64]) -> Option<(Model, Cell)> {
        setup::melt_and_cell(&self.equations.points().all, &self.plan.config(self.phase, place).ok()?).ok()
    }

    /// What the solve found stays as it is, and what the input sets moves as it does from the `first_cell` of the solve.
    fn problem_at(&self, place: &[f64], first_cell: &Cell) -> Option<Problem> {
        let solved = &self.problem;
        let (mut model, moved) = self.melt_and_cell(place)?;
        if model.layout() != solved.model.layout() || moved.dimension() != solved.cell.dimension() {
            return None;
        }
        if model.exchanges() {
            let open = model.open_species();
            let found = solved.model.fractions();
            let mut fractions = model.fractions();
            let share = |of: &[f64]| open.iter().map(|&species| of[species]).sum::<f64>();
            let scale = share(&fractions) / share(&found);
            open.iter().for_each(|&species| fractions[species] = scale * found[species]);
            model.set_fractions(&fractions);
        }
        let mut cell = solved.cell.clone();
        let (free_edges, free_angles) = solved.optimize.free(cell.dimension());
        for edge in (0..cell.lengths.len()).filter(|edge| !free_edges.contains(edge)) {
            cell.lengths[edge] *= moved.lengths[edge] / first_cell.lengths[edge];
        }
        for angle in (0..cell.angles.len()).filter(|angle| !free_angles.contains(angle)) {
            cell.angles[angle] += moved.angles[angle] - first_cell.angles[angle];
        }
        Some(Problem { model, cell, ..solved.clone() })
    }
}

/// The gradient of a credited solve's free energy, by shares of the axes.
pub(super) fn gradient(plan: &Plan, solved: &Solved) -> Option<Shares> {
    let mut gradient = Shares::zeros();
    for (key, span) in plan.axes.spans.iter().enumerate() {
        gradient[key] = span * solved.slopes.get(key).copied().flatten()?;
    }
    solved.credited.then_some(gradient)
}

/// The free energy of one state less that of another, at one place.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gap {
    pub at: Shares,
    pub value: f64,
    pub gradient: Shares,
    /// What the two grids may add to the value.
    pub error: f64,
}

impl Gap {
    /// None unless both are credited, have their slopes and are two states.
    pub fn between(plan: &Plan, a: &Solved, b: &Solved) -> Option<Self> {
        let gap = Self {
            at: plan.axes.shares(&a.place),
            value: a.energy()? - b.energy()?,
            gradient: gradient(plan, a)? - gradient(plan, b)?,
            error: a.credit()?.grid_doubt() + b.credit()?.grid_doubt(),
        };
        (!a.is_same_state(b) && gap.gradient != Shares::zeros()).then_some(gap)
    }

    /// Its value at another point, to first order.
    pub fn value_at(&self, point: Shares) -> f64 {
        self.value + self.gradient.dot(&(point - self.at))
    }

    /// The shortest step to where it vanishes.
    pub fn step_to_zero(&self) -> Shares {
        -self.value * self.gradient / self.gradient.norm_squared()
    }

    /// How far the errors of the grids may move that place.
    pub fn blur(&self) -> f64 {
        self.error / self.gradient.norm()
    }
}
