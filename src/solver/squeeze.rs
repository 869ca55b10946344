//! Restores incompressibility by moving the pressure alone.
//!
//! The free energy is concave in the pressure, and its gradient is the excess density. So L-BFGS with a line
//! search always gets there, however poorly the preconditioner's model fits the melt.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::anderson::Point;
use super::stage::Stage;
use crate::melt::Fields;

/// A scalar field that checkpoints store apart from the plain values.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Scalar {
    #[serde(skip)]
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Squeeze {
    /// Past steps in pressure, each with the fall in density that it caused. Oldest first.
    pub responses: VecDeque<[Scalar; 2]>,
    /// The step that has just been tried, and the excess density before it.
    pub trial: Option<[Scalar; 2]>,
    /// Steps since the other fields last moved.
    pub steps: usize,
    retreats: usize,
}

pub(super) const DEPTH: usize = 30;
/// After this many steps the other fields move, however far the pressure has come.
pub(super) const MOST_STEPS: usize = 12;
const MOST_RETREATS: usize = 2;
/// A step has gone too far when the slope at its end is this share of the one at its start, reversed.
const OVERSHOOT: f64 = 0.8;

fn add(sum: &mut [f64], factor: f64, part: &[f64]) {
    sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += factor * part);
}

fn press(stage: &Stage, x: &mut Point, factor: f64, pressure: &[f64]) {
    let w = &mut x.fields[..stage.melt.model.monomers.len() * pressure.len()];
    w.iter_mut().zip(pressure.iter().cycle()).for_each(|(w, pressure)| *w += factor * pressure);
}

impl Squeeze {
    /// Judges the step that has just been evaluated. If it went too far, takes part of it back and returns true.
    pub(super) fn retreats(&mut self, stage: &Stage, x: &mut Point) -> bool {
        let Some([mut step, mut before]) = self.trial.take() else { return false };
        let (points, excess) = (stage.points(), &stage.residual.excess);
        let (start, end) = (points.dot(&step.values, &before.values), points.dot(&step.values, excess));
        let (old, new) = (points.dot(&before.values, &before.values), points.dot(excess, excess));
        // A grid that is too coarse for the fields loses concavity, and the slope alone can then mislead.
        let is_wild = !(stage.energy.free_energy + new).is_finite() || (new > 4.0 * old && stage.residual() > 0.5);
        let is_convex = end > start && new > old;
        if is_wild || is_convex || end < -OVERSHOOT * start {
            self.retreats += 1;
            let gives_up = self.retreats > MOST_RETREATS || (is_convex && !is_wild);
            let kept = if gives_up {
                0.0
            } else if is_wild {
                0.25
            } else {
                (start / (start - end)).max(0.1)
            };
            press(stage, x, kept - 1.0, &step.values);
            step.values.iter_mut().for_each(|value| *value *= kept);
            if gives_up {
                *self = Self { steps: MOST_STEPS, ..Self::default() };
            } else {
                self.trial = Some([step, before]);
            }
            return true;
        }
        if end < start {
            add(&mut before.values, -1.0, excess);
            self.responses.push_back([step, before]);
            self.responses.drain(..self.responses.len().saturating_sub(DEPTH));
        }
        false
    }

    /// Takes a step whose root mean square is at most `reach`.
    pub(super) fn advance(&mut self, stage: &mut Stage, x: &mut Point, reach: f64) {
        let (points, mut rest) = (stage.points().clone(), stage.residual.excess.clone());
        let mut shares = Vec::new();
        for [step, fall] in self.responses.iter().rev() {
            let curvature = points.dot(&step.values, &fall.values);
            let share = points.dot(&step.values, &rest) / curvature;
            add(&mut rest, -share, &fall.values);
            shares.push((share, curvature));
        }
        let mut pressure = stage.preconditioner.pressure(&Fields::zeros(stage.fields.count, stage.fields.points), rest);
        for ([step, fall], (share, curvature)) in self.responses.iter().zip(shares.into_iter().rev()) {
            let surplus = points.dot(&fall.values, &pressure) / curvature;
            add(&mut pressure, share - surplus, &step.values);
        }
        let scale = (reach / points.dot(&pressure, &pressure).sqrt()).min(1.0);
        pressure.iter_mut().for_each(|value| *value *= scale);
        press(stage, x, 1.0, &pressure);
        self.trial = Some([pressure, stage.residual.excess.clone()].map(|values| Scalar { values }));
        (self.steps, self.retreats) = (self.steps + 1, 0);
    }
}
