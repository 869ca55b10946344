//! The limited-memory BFGS method (Nocedal, Math. Comp. 35, 773, 1980).
//!
//! It corrects a model of the inverse Hessian of a convex function, by the steps that were taken and the changes that
//! they made to the gradient. The result stays positive, so the step that it gives always goes downhill.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::vector::{Array, InnerProduct, Vector};

/// It keeps this many pairs of a step and its change.
pub(crate) const DEPTH: usize = 30;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Correction {
    step: Vector<f32>,
    change: Vector<f32>,
    /// The product of the two.
    curvature: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Lbfgs {
    /// The oldest comes first.
    pairs: VecDeque<Correction>,
}

impl Lbfgs {
    pub fn arrays(&mut self) -> impl Iterator<Item = Array<'_>> {
        let vectors = self.pairs.iter_mut().flat_map(|pair| [&mut pair.step, &mut pair.change]);
        vectors.map(|vector| Array::Single(&mut vector.values))
    }

    /// Learns that `step` made this `change` to the gradient. False if the pair has no positive curvature, and so
    /// teaches nothing.
    pub fn record(&mut self, product: &InnerProduct, step: &Vector, change: &Vector) -> bool {
        let curvature = product.of(step, change);
        if curvature > 0.0 {
            self.pairs.push_back(Correction { step: step.narrowed(), change: change.narrowed(), curvature });
        }
        if self.pairs.len() > DEPTH {
            self.pairs.pop_front();
        }
        curvature > 0.0
    }

    /// The step that makes this `change` to the gradient, by the two-loop recursion around a `model` of that step.
    pub fn step_for(&self, product: &InnerProduct, mut change: Vector, model: impl FnOnce(Vector) -> Vector) -> Vector {
        let mut shares = Vec::new();
        for pair in self.pairs.iter().rev() {
            let share = product.of(&change, &pair.step) / pair.curvature;
            change.add(-share, &pair.change);
            shares.push(share);
        }
        let mut step = model(change);
        for (pair, share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            let surplus = product.of(&step, &pair.change) / pair.curvature;
            step.add(share - surplus, &pair.step);
        }
        step
    }
}

#[test]
fn it_corrects_a_model_that_is_wrong_by_a_factor_of_twenty() {
    let product = InnerProduct::euclidean();
    let response = [0.05, 0.3, 1.0, 1.6];
    let mut lbfgs = Lbfgs::default();
    let mut excess = Vector::of_values(vec![1.0; 4]);
    for _ in 0..20 {
        let step = lbfgs.step_for(&product, excess.clone(), |excess| excess);
        let fall = step.values.iter().zip(response).map(|(step, response)| step * response).collect();
        let fall = Vector::of_values(fall);
        excess.add(-1.0, &fall);
        lbfgs.record(&product, &step, &fall);
    }
    assert!(excess.values.iter().all(|excess| excess.abs() < 1e-6), "{excess:?}");
}
