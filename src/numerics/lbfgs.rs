//! The limited-memory BFGS method (Nocedal, Math. Comp. 35, 773, 1980).
//!
//! It corrects a model of the inverse Hessian of a convex function, by the steps that were taken and the changes that
//! they made to the gradient. The result stays positive, so the step that it gives always goes downhill.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::anderson::{Array, Point};
use crate::grid::Points;

/// The pairs that it keeps.
const DEPTH: usize = 30;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Pair {
    step: Point<f32>,
    change: Point<f32>,
    /// The product of the two.
    curvature: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Lbfgs {
    /// Oldest first.
    pairs: VecDeque<Pair>,
}

impl Lbfgs {
    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let points = self.pairs.iter_mut().flat_map(|pair| [&mut pair.step, &mut pair.change]);
        points.map(|point| Array::Single(&mut point.fields))
    }

    /// Learns that `step` made this `change` to the gradient. False if the pair has no positive curvature, and so
    /// teaches nothing.
    pub fn record(&mut self, points: &Points, step: &Point, change: &Point) -> bool {
        let curvature = step.dot(points, change);
        if curvature > 0.0 {
            self.pairs.push_back(Pair { step: step.narrowed(), change: change.narrowed(), curvature });
        }
        if self.pairs.len() > DEPTH {
            self.pairs.pop_front();
        }
        curvature > 0.0
    }

    /// The step that makes this `change` to the gradient, by the two-loop recursion around a `model` of that step.
    pub fn step_for(&self, points: &Points, mut change: Point, model: impl FnOnce(Point) -> Point) -> Point {
        let mut shares = Vec::new();
        for pair in self.pairs.iter().rev() {
            let share = change.dot(points, &pair.step) / pair.curvature;
            change.add(-share, &pair.change);
            shares.push(share);
        }
        let mut step = model(change);
        for (pair, share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            let surplus = step.dot(points, &pair.change) / pair.curvature;
            step.add(share - surplus, &pair.step);
        }
        step
    }
}

#[test]
fn it_corrects_a_model_that_is_wrong_by_a_factor_of_twenty() {
    let points = Points::whole(&crate::parallel::Comm::alone(), &[4]);
    let response = [0.05, 0.3, 1.0, 1.6];
    let mut lbfgs = Lbfgs::default();
    let mut excess = Point { fields: vec![1.0; 4], cell: Vec::new() };
    for _ in 0..20 {
        let step = lbfgs.step_for(&points, excess.clone(), |excess| excess);
        let fall = step.fields.iter().zip(response).map(|(step, response)| step * response).collect();
        let fall = Point::of_fields(fall);
        excess.add(-1.0, &fall);
        lbfgs.record(&points, &step, &fall);
    }
    assert!(excess.fields.iter().all(|excess| excess.abs() < 1e-6), "{excess:?}");
}
