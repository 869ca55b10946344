//! The default iteration, which chooses among three kinds of step.
//!
//! `mixing` is the fastest, and finds any stationary point nearby. Where it climbs or crawls, `descent` takes over until
//! the slope has fallen well below where it did. The pressure moves alone, by `ascent`, whenever its error hides the rest.

use serde::{Deserialize, Serialize};

use super::ascent::Ascent;
use super::columns::{CellModel, Columns};
use super::descent::{Descent, Landscape, Relaxed};
use super::mixing::Mixing;
use super::saddle_problem::{Evaluated, Outcome, SaddleProblem, Step};
use super::step_control::StepControl;
use crate::numerics::{Anderson, Array, InnerProduct, Trust, Vector, add_scaled};
use crate::scf::policy::Policy;
use crate::scf::safeguard::Safeguard;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// It holds the norm at the time when that last halved, and the number of steps since.
    Mixing { halved_norm: f64, steps_since: usize },
    /// It goes on until a plain step would lower the free energy by less than this.
    Descending { least_fall: f64 },
}

/// The next iterate.
enum Move {
    /// A step from the accepted iterate, which the trust radius may shorten.
    By(Vector),
    /// The iterate itself, as a descent gives it.
    To(Vector),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
    /// The iterate that was accepted last.
    accepted: Option<Evaluated>,
    stage: Stage,
    control: StepControl,
    mixer: Anderson,
    ascent: Ascent,
    descent: Option<Descent>,
    cell: CellModel,
    /// Whether mixing has ever climbed or crawled.
    is_soft: bool,
    /// How often the pressure has seemed to have no maximum.
    lost_maxima: usize,
}

impl Default for Auto {
    fn default() -> Self {
        Self {
            accepted: None,
            stage: Stage::Mixing { halved_norm: f64::MAX, steps_since: 0 },
            control: StepControl::new(),
            mixer: Anderson::of_values_alone(),
            ascent: Ascent::default(),
            descent: None,
            cell: CellModel::HELD,
            is_soft: false,
            lost_maxima: 0,
        }
    }
}

impl Auto {
    /// What a finer grid starts with: the softest modes, which are smooth, and which take longest to learn.
    pub fn softest(&self, problem: &dyn SaddleProblem, policy: &Policy) -> Self {
        let mixer = self.mixer.softest(&problem.product(), policy.inherited_modes, |step| problem.weighted_step(step));
        Self { mixer, is_soft: self.is_soft, ..Self::default() }
    }

    /// Takes its secants to another grid, which has this `product`.
    pub fn carry(&mut self, product: &InnerProduct, carry: impl FnMut(Vec<f64>) -> Vec<f64>) {
        self.mixer = self.mixer.carried(product, carry);
    }

    /// The outcome of the iterate that was accepted last.
    pub fn outcome(&self) -> Option<Outcome> {
        self.accepted.as_ref().map(|accepted| accepted.outcome)
    }

    /// The lowest state of a descent that is under way.
    fn lowest(&self) -> Option<&Relaxed> {
        self.descent.as_ref().filter(|_| matches!(self.stage, Stage::Descending { .. })).map(|descent| &descent.lowest)
    }

    /// The iterate that has made most progress.
    pub fn furthest(&self) -> Option<&Vector> {
        self.lowest().map(|lowest| &lowest.x).or(self.accepted.as_ref().map(|accepted| &accepted.x))
    }

    /// Whether that iterate is near a solution.
    pub fn is_near(&self, policy: &Policy) -> bool {
        self.lowest().is_some_and(|lowest| lowest.fall < policy.far_norm.powi(2))
            || self.outcome().is_some_and(|outcome| outcome.norm < policy.far_norm)
    }

    /// Whether the pressure has twice seemed to have no maximum, which only a poor grid can bring about.
    pub fn has_lost_maximum(&self) -> bool {
        self.lost_maxima >= 2
    }

    /// The share of their usual error that the propagators may have.
    pub fn accuracy_share(&self, policy: &Policy) -> f64 {
        match self.stage {
            Stage::Descending { .. } => policy.descent_accuracy,
            Stage::Mixing { .. } if self.is_soft => policy.soft_accuracy,
            Stage::Mixing { .. } => 1.0,
        }
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let accepted = self.accepted.iter_mut().flat_map(|own| [&mut own.x, &mut own.residual, &mut own.gradient]);
        let doubles = accepted.chain(self.cell.columns.iter_mut().flat_map(Columns::vectors));
        let arrays = doubles.map(|vector| Array::Double(&mut vector.values)).chain(self.mixer.arrays());
        arrays.chain(self.ascent.arrays()).chain(self.descent.iter_mut().flat_map(Descent::arrays)).collect()
    }

    /// Moves `x`, which `problem` has just evaluated, to the next iterate.
    pub fn advance(&mut self, problem: &mut dyn SaddleProblem, policy: &Policy, x: &mut Vector) -> Step {
        // A flat melt has no best cell, so a free cell would drift for as long as the last waves take to fade.
        let may_melt = !x.parameters.is_empty() && self.mixer.secant_count() >= policy.steps_before_melting;
        if may_melt && let Some(flat) = problem.flat_limit() {
            x.values = flat;
            *self = Self::default();
            return Step::Taken(Some(Safeguard::Melted));
        }
        Turn { state: self, problem, policy }.take(x)
    }
}

/// One step of the method, with what it works on.
struct Turn<'a> {
    state: &'a mut Auto,
    problem: &'a mut dyn SaddleProblem,
    policy: &'a Policy,
}

impl Turn<'_> {
    fn take(&mut self, x: &mut Vector) -> Step {
        let is_accepted = self.judge(x);
        if self.state.accepted.is_some() && self.state.control.is_stuck() {
            return Step::Stuck;
        }
        let Some(from) = self.state.accepted.take() else { return Step::Impossible };
        if is_accepted || !self.problem.is_fitted() {
            self.problem.fit(from.outcome.norm);
        }
        let (next, safeguard) = match self.state.stage {
            Stage::Mixing { .. } => self.while_mixing(&from, is_accepted),
            Stage::Descending { least_fall } => (self.while_descending(&from, is_accepted, least_fall), None),
        };
        *x = match next {
            Move::To(next) => next,
            Move::By(step) => self.within_radius(&from, &step),
        };
        self.state.accepted = Some(from);
        Step::Taken(safeguard.or((!is_accepted).then_some(Safeguard::Rejected)))
    }

    /// The iterate after as much of `step` as the trust radius allows.
    fn within_radius(&mut self, from: &Evaluated, step: &Vector) -> Vector {
        let slope = |step: &[f64]| self.problem.product().of_values(step, &from.gradient.values);
        let ascent = slope(&step.values) - slope(&self.problem.minimised_part(&step.values));
        let share = self.state.control.limit(self.problem.length(step), ascent / self.problem.energy_unit());
        let mut x = from.x.clone();
        x.add(share, step);
        x
    }

    /// Learns from the evaluation of `x`, and says whether it is accepted.
    fn judge(&mut self, x: &Vector) -> bool {
        let new = self.problem.evaluated(x);
        let is_finite = new.outcome.is_finite();
        let Some(old) = self.state.accepted.take() else {
            self.state.accepted = is_finite.then_some(new);
            return is_finite;
        };
        let step = x.minus(&old.x);
        let is_accepted = match self.state.stage {
            _ if self.state.ascent.steps > 0 => self.judge_ascent(&step, &old, &new),
            // A descent judges its step once the pressure has followed, if the melt holds together until then.
            Stage::Descending { .. } => is_finite && new.outcome.norm < (2.0 * old.outcome.norm).max(1.0),
            Stage::Mixing { .. } => self.state.control.accepts(self.policy, old.outcome, new.outcome),
        };
        let length = self.problem.length(&step);
        if is_accepted {
            self.state.mixer.move_on(length);
        }
        if is_finite {
            let error = self.policy.secant_error * new.outcome.norm.max(old.outcome.norm);
            self.record(&step, &new.residual.minus(&old.residual), Trust::new(length, error));
        }
        self.state.accepted = Some(if is_accepted { new } else { old });
        is_accepted
    }

    fn judge_ascent(&mut self, step: &Vector, old: &Evaluated, new: &Evaluated) -> bool {
        let is_accepted = self.state.control.accepts_ascent(self.policy, old.outcome, new.outcome);
        if !new.outcome.is_finite() {
            return is_accepted;
        }
        let is_concave = self.state.ascent.record(&self.problem.product(), step, old.gradient.minus(&new.gradient));
        // An exact F is concave in the pressure. A step that has not run wild finds it otherwise only on a poor grid.
        let has_lost_maximum = !is_concave && new.outcome.norm < 2.0 * old.outcome.norm;
        self.state.lost_maxima += usize::from(has_lost_maximum);
        is_accepted && !has_lost_maximum
    }

    fn record(&mut self, step: &Vector, change: &Vector, trust: Trust) {
        self.state.mixer.record(&self.problem.product(), self.policy.mixer_depth, step, change, trust);
    }

    fn while_mixing(&mut self, from: &Evaluated, is_accepted: bool) -> (Move, Option<Safeguard>) {
        let Stage::Mixing { halved_norm, steps_since } = &mut self.state.stage else {
            unreachable!("the caller chose")
        };
        let norm = from.outcome.norm;
        *steps_since += 1;
        if norm < 0.5 * *halved_norm {
            *halved_norm = norm;
            *steps_since = 0;
        }
        let least_norm = halved_norm.min(norm);
        let crawls = *steps_since > self.policy.crawling_steps_at(norm);

        if from.compression > self.policy.nonlinear_norm && self.state.ascent.steps < self.policy.most_pressure_steps {
            return (self.pressure_step(from), None);
        }
        self.state.ascent = Ascent::default();
        if is_accepted {
            self.measure_cell(from);
        }
        let must_descend = norm > self.policy.far_norm || self.policy.shuns_saddles;
        if !crawls && let Some(step) = self.mixed_step(from, must_descend) {
            return (Move::By(step), None);
        }
        // The descent ends well within what counts as near, or mixing would soon be sent back.
        let last_slope = (self.policy.handover * least_norm).min(self.policy.far_norm / 3.0);
        let least_fall = self.problem.energy_unit() * last_slope * last_slope;
        self.state.stage = Stage::Descending { least_fall };
        self.state.is_soft = true;
        (self.while_descending(from, true, least_fall), Some(Safeguard::Descent))
    }

    fn pressure_step(&mut self, from: &Evaluated) -> Move {
        Move::By(self.state.ascent.step(self.problem, &from.gradient))
    }

    fn mixed_step(&mut self, from: &Evaluated, must_descend: bool) -> Option<Vector> {
        let Auto { mixer, cell, .. } = &mut *self.state;
        Mixing { problem: self.problem, policy: self.policy, mixer, cell }.step(from, must_descend)
    }

    fn while_descending(&mut self, from: &Evaluated, is_accepted: bool, least_fall: f64) -> Move {
        let mut is_lower = false;
        if is_accepted || self.state.ascent.steps > 0 {
            match self.judge_descent(from) {
                Some(verdict) => is_lower = verdict,
                None => return self.pressure_step(from),
            }
        } else if let Some(descent) = &mut self.state.descent {
            descent.reject(self.policy);
        }
        self.state.ascent.steps = 0;
        self.state.control = StepControl::new();
        if is_lower && is_accepted {
            self.measure_cell(from);
        }
        let mut descent = self.state.descent.take().unwrap_or_else(|| Descent::starting_at(self.relaxed(from)));
        let has_arrived = is_lower && descent.lowest.fall < least_fall;
        if !has_arrived && !descent.is_stuck(self.problem.energy_unit()) {
            let next = descent.next(&mut Landscape { problem: self.problem, cell: &self.state.cell });
            self.state.descent = Some(descent);
            return Move::To(next);
        }
        // A descent that has arrived is kept, so that it can go on from its lowest state if mixing wanders off.
        descent.pause();
        self.state.descent = has_arrived.then_some(descent);
        self.state.stage = Stage::Mixing { halved_norm: from.outcome.norm, steps_since: 0 };
        self.state.ascent = Ascent::default();
        Move::By(self.mixed_step(from, false).expect("a step that may climb always exists"))
    }

    /// Whether `here` is the lowest state of the descent so far. None if its pressure must first be improved.
    fn judge_descent(&mut self, here: &Evaluated) -> Option<bool> {
        let found = self.relaxed(here);
        let noise = self.problem.energy_unit() * here.outcome.noise;
        let descent = self.state.descent.as_ref();
        let may_be_lower = descent.is_none_or(|descent| descent.may_be_lower(found.energy, noise + found.rise));
        let is_rough = found.rise > self.policy.relaxed_share * found.fall;
        if is_rough && may_be_lower {
            if self.state.ascent.steps < self.policy.most_pressure_steps {
                return None;
            }
            self.state.lost_maxima += 1;
        }
        let Some(descent) = &mut self.state.descent else {
            self.state.descent = Some(Descent::starting_at(found));
            return Some(true);
        };
        if is_rough {
            descent.reject(self.policy);
            return Some(false);
        }
        Some(descent.judge(&Landscape { problem: self.problem, cell: &self.state.cell }, self.policy, found, noise))
    }

    fn relaxed(&mut self, from: &Evaluated) -> Relaxed {
        let free_energy = self.problem.energy_unit() * from.outcome.free_energy;
        Landscape { problem: self.problem, cell: &self.state.cell }.relax(&from.x, free_energy, &from.gradient)
    }

    /// The stress is of first order in the error of the fields, so the cell waits for them. It waits less if they make
    /// little headway, as the cell may be what is in their way.
    fn norm_that_frees_cell(&self) -> f64 {
        let policy = self.policy;
        match self.state.stage {
            _ if policy.cell_waits => policy.near_norm,
            Stage::Mixing { steps_since, .. } if steps_since < policy.crawling_steps / 4 => 2.0 * policy.far_norm,
            _ => policy.nonlinear_norm,
        }
    }

    /// Updates the model of the cell at the iterate that was just evaluated. Its columns are measured only if they are
    /// missing or out of date.
    fn measure_cell(&mut self, here: &Evaluated) {
        if here.x.parameters.is_empty() {
            return;
        }
        self.state.cell.elastic_modulus = self.problem.elastic_modulus();
        let is_free = here.outcome.norm < self.norm_that_frees_cell();
        let is_due = match &mut self.state.cell.columns {
            Some(columns) => columns.expires(&here.x.parameters, here.outcome.norm),
            None => is_free,
        };
        if is_due
            && let Some(columns) = self.measure_columns(here)
            && self.state.cell.columns.replace(columns).is_none()
        {
            // The cell now joins the unknowns, so the slopes of a descent so far lack its part.
            self.state.descent = None;
        }
    }

    /// None if an evaluation was interrupted.
    fn measure_columns(&mut self, here: &Evaluated) -> Option<Columns> {
        let probe = self.policy.probe_strain;
        let strains = self.problem.free_strains();
        let before = self.problem.densities();
        let mut densities = Vec::new();
        for strain in &strains {
            let mut x = here.x.clone();
            add_scaled(&mut x.parameters, probe, strain);
            if !self.problem.evaluate_nearby(&x) {
                return None;
            }
            let change = self.problem.evaluated(&x).residual.minus(&here.residual);
            self.record(&x.minus(&here.x), &change, Trust::new(0.0, self.policy.secant_error * here.outcome.norm));
            let slopes = self.problem.densities().into_iter().zip(&before).map(|(new, old)| (new - old) / probe);
            densities.push(Vector::of_values(slopes.collect()));
        }
        Some(Columns::new(strains, densities, &here.x.parameters, here.outcome.norm))
    }
}
