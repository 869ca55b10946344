//! The default iteration, which chooses among three kinds of step.
//!
//! `mixing` is the fastest, and finds any stationary point nearby. Where it climbs or crawls, `descent` takes over until
//! the slope has fallen well below where it did. The pressure moves alone, by `ascent`, whenever its error hides the rest.

use serde::{Deserialize, Serialize};

use super::ascent::Ascent;
use super::cell::{Columns, PROBE, free_strains};
use super::descent::{Descent, Landscape, Relaxed};
use super::method::{Method, Step};
use super::mixing::{Mixing, depth};
use super::step_control::{Evaluated, Outcome, StepControl};
use crate::grid::Points;
use crate::numerics::{Anderson, Array, Point, Trust};
use crate::scf::equations::Equations;
use crate::scf::metric::Metric;
use crate::scf::preconditioner::Preconditioner;
use crate::scf::safeguard::Safeguard;

/// Above this norm of the residual an iterate is far from a solution, and a step must go downhill.
const FAR: f64 = 0.05;
/// Below this norm the fields have nearly converged.
const NEAR: f64 = 2e-3;
/// Above this norm the melt is beyond any linear model. The stress means little, and so does mixing the pressure.
const NONLINEAR: f64 = 0.3;
/// Mixing crawls if it has not halved the norm in so many steps.
const CRAWLS: usize = 15;
/// Descent hands back to mixing once its slope is this share of the least that mixing had reached.
const HANDOVER: f64 = 0.1;
/// The pressure is good enough for a descent once it would raise F by less than this share of what the rest would lower it.
const RELAXED: f64 = 0.25;
const MOST_PRESSURE_STEPS: usize = 8;
/// The relative error of a secant, for each unit of the norm where it was taken.
const DOUBT: f64 = 0.3;
/// The softest modes that a finer grid inherits.
const INHERITED: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// With the norm when it last halved, and the steps since.
    Mixing { halved: f64, since: usize },
    /// Until a plain step would lower the free energy by less than this.
    Descending { until: f64 },
}

/// What it has learnt on a level.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct AutoMemory {
    /// The iterate that was accepted last.
    accepted: Option<Evaluated>,
    stage: Stage,
    control: StepControl,
    mixer: Anderson,
    ascent: Ascent,
    descent: Option<Descent>,
    columns: Option<Columns>,
    elastic_modulus: f64,
    /// Whether mixing has ever climbed or crawled.
    is_soft: bool,
    /// How often the pressure has seemed to have no maximum.
    lost_maxima: usize,
}

impl AutoMemory {
    pub fn new() -> Self {
        Self {
            accepted: None,
            stage: Stage::Mixing { halved: f64::MAX, since: 0 },
            control: StepControl::new(),
            mixer: Anderson::new(false),
            ascent: Ascent::default(),
            descent: None,
            columns: None,
            elastic_modulus: 1.0,
            is_soft: false,
            lost_maxima: 0,
        }
    }

    /// What a finer grid starts with: the softest modes, which are smooth, and which take longest to learn.
    pub fn softest(&self, preconditioner: &Preconditioner) -> Self {
        let metric = Metric::of(preconditioner);
        let mixer = self.mixer.softest(&preconditioner.points, INHERITED, |step| metric.weighted_step(step));
        Self { mixer, is_soft: self.is_soft, ..Self::new() }
    }

    /// Takes its secants to other `points`.
    pub fn carry(&mut self, points: &Points, carry: impl FnMut(Vec<f64>) -> Vec<f64>) {
        self.mixer = self.mixer.carried(points, carry);
    }

    /// Of the iterate that was accepted last.
    pub fn outcome(&self) -> Option<Outcome> {
        self.accepted.as_ref().map(|accepted| accepted.outcome)
    }

    /// The iterate that has made most progress.
    pub fn iterate(&self) -> Option<&Point> {
        match (self.stage, &self.descent) {
            (Stage::Descending { .. }, Some(descent)) => Some(&descent.lowest.x),
            _ => self.accepted.as_ref().map(|accepted| &accepted.x),
        }
    }

    /// Whether the pressure has twice seemed to have no maximum, which only a poor grid can bring about.
    pub fn has_lost_maximum(&self) -> bool {
        self.lost_maxima >= 2
    }

    /// Whether that iterate is near a solution.
    pub fn is_near(&self) -> bool {
        let lowest = self.descent.as_ref().filter(|_| matches!(self.stage, Stage::Descending { .. }));
        lowest.is_some_and(|descent| descent.lowest.fall < FAR * FAR)
            || self.outcome().is_some_and(|own| own.norm < FAR)
    }

    pub fn is_soft(&self) -> bool {
        self.is_soft
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let accepted = self.accepted.iter_mut().flat_map(|own| [&mut own.x, &mut own.residual, &mut own.gradient]);
        let doubles = accepted.chain(self.columns.iter_mut().flat_map(|columns| &mut columns.densities));
        let arrays = doubles.map(|point| Array::Double(&mut point.fields)).chain(self.mixer.arrays());
        arrays.chain(self.ascent.arrays()).chain(self.descent.iter_mut().flat_map(Descent::arrays)).collect()
    }
}

pub(crate) struct Auto<'a> {
    pub memory: &'a mut AutoMemory,
    pub preconditioner: &'a mut Preconditioner,
    /// Whether no step may climb, even near a solution. That takes it away from a saddle.
    pub shuns_saddles: bool,
    /// Whether the cell waits until the fields have nearly converged.
    pub is_patient: bool,
}

/// What comes next.
enum Move {
    /// A step from the accepted iterate, which the trust radius may shorten.
    By(Point),
    /// The next iterate of a descent.
    To(Point),
}

impl Method for Auto<'_> {
    fn advance(&mut self, equations: &mut Equations, x: &mut Point) -> Step {
        if !x.cell.is_empty()
            && self.memory.mixer.secants.len() >= 5
            && let Some(mut flat) = equations.flat_limit()
        {
            equations.project_and_fix_gauge(&mut flat);
            (x.fields, *self.memory) = (flat.values, AutoMemory::new());
            return Step::Taken(Some(Safeguard::Melted));
        }
        let is_accepted = self.judge(equations, x);
        let Some(from) = self.memory.accepted.take() else { return Step::Impossible };
        if self.memory.control.is_stuck() {
            self.memory.accepted = Some(from);
            return Step::Stuck;
        }
        if is_accepted || !self.preconditioner.is_fitted() {
            self.preconditioner.fit(&equations.melt, from.outcome.norm);
        }
        let (next, safeguard) = match self.memory.stage {
            Stage::Mixing { .. } => self.while_mixing(equations, &from, is_accepted),
            Stage::Descending { until } => (self.while_descending(equations, &from, is_accepted, until), None),
        };
        match next {
            Move::To(next) => *x = next,
            Move::By(step) => {
                let metric = Metric::of(self.preconditioner);
                let ascent = self.preconditioner.couplings.ascent_along(equations.points(), &step, &from.gradient);
                x.clone_from(&from.x);
                x.add(self.memory.control.limit(metric.length(equations, &step), ascent / metric.energy), &step);
            }
        }
        self.memory.accepted = Some(from);
        Step::Taken(safeguard.or((!is_accepted).then_some(Safeguard::Rejected)))
    }
}

impl Auto<'_> {
    /// Learns from the evaluation of `x`, and says whether it is accepted.
    fn judge(&mut self, equations: &mut Equations, x: &Point) -> bool {
        let new = Evaluated::of(equations, self.preconditioner, x);
        let is_finite = new.outcome.merit().is_finite();
        let Some(old) = self.memory.accepted.take() else {
            self.memory.accepted = is_finite.then_some(new);
            return is_finite;
        };
        let was_pressure = self.memory.ascent.steps > 0;
        let mut is_accepted = match self.memory.stage {
            // A descent judges its step once the pressure has followed, if the melt holds together until then.
            Stage::Descending { .. } if !was_pressure => {
                is_finite && new.outcome.norm < (2.0 * old.outcome.norm).max(1.0)
            }
            _ => self.memory.control.accepts(old.outcome, new.outcome, was_pressure),
        };
        if was_pressure && is_finite {
            let is_concave = self.memory.ascent.record(equations.points(), [x, &new.gradient], [&old.x, &old.gradient]);
            // An exact F is concave in the pressure. A step that has not run wild finds it otherwise only on a poor grid.
            if !is_concave && new.outcome.norm < 2.0 * old.outcome.norm {
                self.memory.lost_maxima += 1;
                is_accepted = false;
            }
        }
        let length = Metric::of(self.preconditioner).length(equations, &x.minus(&old.x));
        if is_accepted {
            self.memory.mixer.move_on(length);
        }
        if is_finite {
            self.record(&new, &old, Trust::new(length, DOUBT * new.outcome.norm.max(old.outcome.norm)));
        }
        self.memory.accepted = Some(if is_accepted { new } else { old });
        is_accepted
    }

    fn record(&mut self, new: &Evaluated, old: &Evaluated, trust: Trust) {
        let Preconditioner { points, model, .. } = &*self.preconditioner;
        let pairs = [[&new.x, &new.residual], [&old.x, &old.residual]];
        self.memory.mixer.record(points, depth(model, points.stored()), pairs, trust);
    }

    fn while_mixing(
        &mut self,
        equations: &mut Equations,
        from: &Evaluated,
        is_accepted: bool,
    ) -> (Move, Option<Safeguard>) {
        let Stage::Mixing { halved, since } = &mut self.memory.stage else { unreachable!("the caller chose") };
        let norm = from.outcome.norm;
        (*halved, *since) = if norm < 0.5 * *halved { (norm, 0) } else { (*halved, *since + 1) };
        let (least_norm, crawls) = (halved.min(norm), *since > CRAWLS);
        if from.compression > NONLINEAR && self.memory.ascent.steps < MOST_PRESSURE_STEPS {
            return (self.pressure_step(from), None);
        }
        self.memory.ascent = Ascent::default();
        if is_accepted {
            self.measure_columns(equations, from);
        }
        let must_descend = norm > FAR || self.shuns_saddles;
        if !crawls && let Some(step) = self.mixing().step(from, must_descend) {
            return (Move::By(step), None);
        }
        let energy = Metric::of(self.preconditioner).energy;
        // It ends well within what counts as near, or mixing would soon be sent back.
        let slope = (HANDOVER * least_norm).min(FAR / 3.0);
        let until = energy * slope * slope;
        (self.memory.stage, self.memory.is_soft) = (Stage::Descending { until }, true);
        (self.while_descending(equations, from, true, until), Some(Safeguard::Descent))
    }

    fn pressure_step(&mut self, from: &Evaluated) -> Move {
        Move::By(self.memory.ascent.step(self.preconditioner, &from.gradient))
    }

    fn while_descending(&mut self, equations: &mut Equations, from: &Evaluated, is_accepted: bool, until: f64) -> Move {
        let metric = Metric::of(self.preconditioner);
        let steps = self.memory.ascent.steps;
        let mut is_lower = false;
        if is_accepted || steps > 0 {
            let found = self.relaxed(equations, from);
            let noise = metric.energy * from.outcome.noise;
            let descent = self.memory.descent.as_ref();
            let may_be_lower = descent.is_none_or(|descent| descent.may_be_lower(found.energy, noise + found.rise));
            let is_rough = found.rise > RELAXED * found.fall;
            if is_rough && may_be_lower && steps < MOST_PRESSURE_STEPS {
                return self.pressure_step(from);
            }
            self.memory.lost_maxima += usize::from(is_rough && may_be_lower);
            let landscape = Landscape::new(self.preconditioner, None, self.memory.elastic_modulus);
            match &mut self.memory.descent {
                Some(descent) if is_rough => descent.reject(),
                Some(descent) => is_lower = descent.judge(&landscape, found, noise),
                None => (self.memory.descent, is_lower) = (Some(Descent::from(found)), true),
            }
        } else {
            self.memory.descent.iter_mut().for_each(Descent::reject);
        }
        (self.memory.ascent.steps, self.memory.control) = (0, StepControl::new());
        if is_lower && is_accepted {
            self.measure_columns(equations, from);
        }
        if self.memory.descent.is_none() {
            self.memory.descent = Some(Descent::from(self.relaxed(equations, from)));
        }
        let AutoMemory { descent, columns, elastic_modulus, .. } = &mut *self.memory;
        let descent = descent.as_mut().expect("it has just been made sure of");
        let has_arrived = is_lower && descent.lowest.fall < until;
        if !has_arrived && !descent.is_stuck(metric.energy) {
            let mut landscape = Landscape::new(self.preconditioner, columns.as_ref(), *elastic_modulus);
            return Move::To(descent.next(&mut landscape, |step| metric.length(equations, step)));
        }
        // A descent that has arrived is kept, so that it can go on from its lowest state if mixing wanders off.
        descent.pause();
        self.memory.descent.take_if(|_| !has_arrived);
        self.memory.stage = Stage::Mixing { halved: from.outcome.norm, since: 0 };
        self.memory.ascent = Ascent::default();
        Move::By(self.mixing().step(from, false).expect("a step that may climb always exists"))
    }

    fn mixing(&mut self) -> Mixing<'_> {
        let AutoMemory { mixer, columns, elastic_modulus, .. } = &*self.memory;
        Mixing {
            mixer,
            preconditioner: self.preconditioner,
            columns: columns.as_ref(),
            elastic_modulus: *elastic_modulus,
        }
    }

    fn relaxed(&mut self, equations: &mut Equations, from: &Evaluated) -> Relaxed {
        let free_energy = Metric::of(self.preconditioner).energy * from.outcome.free_energy;
        let mut landscape =
            Landscape::new(self.preconditioner, self.memory.columns.as_ref(), self.memory.elastic_modulus);
        landscape.relax(equations, &from.x, free_energy, &from.gradient)
    }

    /// The stress is of first order in the error of the fields, so the cell waits for them. It waits less if they make
    /// little headway, as the cell may be what is in their way.
    fn norm_that_frees_cell(&self) -> f64 {
        match self.memory.stage {
            _ if self.is_patient => NEAR,
            Stage::Mixing { since, .. } if since < CRAWLS / 4 => 2.0 * FAR,
            _ => NONLINEAR,
        }
    }

    /// Measures the cell's columns at the iterate that was just evaluated, if they are missing or out of date.
    fn measure_columns(&mut self, equations: &mut Equations, here: &Evaluated) {
        if here.x.cell.is_empty() {
            return;
        }
        let norm = here.outcome.norm;
        self.memory.elastic_modulus = equations.elastic_modulus(equations.optimize);
        let is_free = norm < self.norm_that_frees_cell();
        let is_due = match &mut self.memory.columns {
            Some(columns) => columns.expires(&here.x.cell, norm),
            None => is_free,
        };
        if !is_due {
            return;
        }
        let strains = free_strains(&equations.cell, equations.optimize, &equations.group);
        let before = equations.melt.densities.clone();
        let scalars = equations.melt.model.monomers.len() * before.points;
        let mut densities = Vec::new();
        for strain in &strains {
            let mut x = here.x.clone();
            x.cell.iter_mut().zip(strain).for_each(|(parameter, share)| *parameter += PROBE * share);
            equations.evaluate_nearby(&x);
            if equations.melt.is_interrupted() {
                return;
            }
            let strained = Evaluated::of(equations, self.preconditioner, &x);
            self.record(&strained, here, Trust::new(0.0, DOUBT * norm));
            let changes = equations.melt.densities.values.iter().zip(&before.values).enumerate();
            let slopes = changes.map(|(at, (new, old))| (new - old) / if at < scalars { PROBE } else { -PROBE });
            densities.push(Point::of_fields(slopes.collect()));
        }
        if self.memory.columns.replace(Columns::new(strains, densities, &here.x.cell, norm)).is_none() {
            // The cell now joins the unknowns, so the slopes of a descent so far lack its part.
            self.memory.descent = None;
        }
    }
}
