//! Restores incompressibility by moving the pressure alone.
//!
//! F is concave in the pressure, and its gradient is the excess density. So L-BFGS (Nocedal, Math. Comp. 35, 773, 1980)
//! gets there however poorly the preconditioner's model fits, where mixing all fields at once may not.

use crate::points::Points;

/// A past step in pressure, and the fall in density that it caused.
pub(super) struct Pair {
    pub step: Vec<f64>,
    pub fall: Vec<f64>,
}

fn add(sum: &mut [f64], factor: f64, part: &[f64]) {
    sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += factor * part);
}

/// The step that removes `excess`, by the two-loop recursion around a `model` of that step. `pairs` has the oldest first.
pub(super) fn step(
    points: &Points,
    pairs: &[Pair],
    mut excess: Vec<f64>,
    model: impl FnOnce(Vec<f64>) -> Vec<f64>,
) -> Vec<f64> {
    let mut used = Vec::new();
    for Pair { step, fall } in pairs.iter().rev() {
        // A grid that aliases the fields can give the wrong sign, which teaches nothing.
        let curvature = points.dot(step, fall);
        if curvature > 0.0 {
            let share = points.dot(step, &excess) / curvature;
            add(&mut excess, -share, fall);
            used.push((step, fall, share, curvature));
        }
    }
    let mut pressure = model(excess);
    for (step, fall, share, curvature) in used.into_iter().rev() {
        let surplus = points.dot(fall, &pressure) / curvature;
        add(&mut pressure, share - surplus, step);
    }
    pressure
}

#[test]
fn it_corrects_a_model_that_is_wrong_by_a_factor_of_twenty() {
    let (points, mut pairs) = (Points::whole(&crate::parallel::Comm::alone(), &[4]), Vec::new());
    let (response, mut excess) = ([0.05, 0.3, 1.0, 1.6], vec![1.0; 4]);
    for _ in 0..20 {
        let step = step(&points, &pairs, excess.clone(), |excess| excess);
        let fall: Vec<f64> = step.iter().zip(response).map(|(step, response)| step * response).collect();
        add(&mut excess, -1.0, &fall);
        pairs.push(Pair { step, fall });
    }
    assert!(excess.iter().all(|excess| excess.abs() < 1e-6), "{excess:?}");
}
