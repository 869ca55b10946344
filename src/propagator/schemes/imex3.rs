//! The implicit-explicit Runge-Kutta scheme (3,4,3) of Ascher, Ruuth and Spiteri.

use crate::propagator::Workspace;
use crate::propagator::splitting::Imex;
use crate::simd::{Lanes, Slice};

/// The middle root of 6γ³ − 18γ² + 9γ − 1.
const GAMMA: f64 = 0.435_866_521_508_459;
const C2: f64 = 0.5 * (1.0 + GAMMA);
const B: [f64; 3] = [-1.5 * GAMMA * GAMMA + 4.0 * GAMMA - 0.25, 1.5 * GAMMA * GAMMA - 5.0 * GAMMA + 1.25, GAMMA];
const IMPLICIT: [[f64; 2]; 3] = [[0.0, 0.0], [C2 - GAMMA, 0.0], [B[0], B[1]]];

/// The free parameter, a₄₂ = a₄₃. The other entries follow from the order conditions, to full precision.
const FREE: f64 = 0.552_929_147_9;
const A32: f64 = (1.0 / 6.0 - B[2] * FREE * (GAMMA + C2)) / (B[1] * GAMMA);
const EXPLICIT: [[f64; 3]; 3] = [[GAMMA, 0.0, 0.0], [C2 - A32, A32, 0.0], [1.0 - 2.0 * FREE, FREE, FREE]];

pub(super) fn step<A: Imex>(work: &mut Workspace, operator: &mut A, h: f64, q: &[Lanes]) -> Slice {
    // q, its explicit slope, then for each stage: its right-hand side, itself, and its explicit slope.
    // A stage's implicit slope is (stage − right-hand side)/(hγ).
    let mut terms = vec![work.pool.copy_of(q), work.pool.take(q.len())];
    operator.explicit(work, q, &mut terms[1]);
    let weights = |first: f64, implicit: &[f64], explicit: &[f64]| -> Vec<f64> {
        let stages = implicit.iter().zip(explicit).flat_map(|(a, b)| [-a / GAMMA, a / GAMMA, h * b]);
        [1.0, h * first].into_iter().chain(stages).collect()
    };
    for (implicit, explicit) in IMPLICIT.iter().zip(EXPLICIT) {
        let right = work.sum(&terms, &weights(explicit[0], implicit, &explicit[1..]));
        let (mut stage, mut slope) = (work.pool.copy_of(&right), work.pool.take(q.len()));
        operator.solve(work, h * GAMMA, &mut stage);
        operator.explicit(work, &stage, &mut slope);
        terms.extend([right, stage, slope]);
    }
    let next = work.sum(&terms, &weights(0.0, &B, &B));
    work.pool.give(terms);
    next
}

#[test]
fn the_derived_entries_round_to_the_published_ones() {
    assert!((EXPLICIT[1][0] - 0.3212789).abs() < 1e-7 && (A32 - 0.3966544).abs() < 1e-7);
    assert!((6.0 * GAMMA.powi(3) - 18.0 * GAMMA * GAMMA + 9.0 * GAMMA - 1.0).abs() < 1e-14);
}
