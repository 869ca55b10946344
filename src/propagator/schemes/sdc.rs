//! One spectral deferred correction on Chebyshev nodes, which doubles the order of a one-step method.
//!
//! A first pass gives q⁰. Its residual is ε(s) = q(0) + A ∫q⁰ − q⁰(s), and the same method then solves
//! δ' = A δ + ε' for the correction.

use super::{Step, repeat};
use crate::parallel::View;
use crate::propagator::ordinates::Ordinates;
use crate::propagator::{Generator, Workspace};
use crate::simd::fftw::{Kind, Plan};
use crate::simd::{Arithmetic, Lanes, Recurrence, Slice, with_scratch};

pub(super) fn march(
    work: &mut Workspace,
    operator: &mut Ordinates,
    steps: &[f64],
    start: Slice,
    step: Step<Ordinates>,
) -> Vec<Slice> {
    let length = start.len();
    let mut nodes = repeat(work, operator, steps, start, step);
    if work.is_interrupted() {
        return nodes;
    }
    let integrals = step_integrals(work, &nodes, steps.iter().sum());
    let (mut correction, mut forcing) = (work.pool.take(length), work.pool.take(length));
    correction.fill(Lanes::ZERO);
    let add = |sum: &mut [Lanes], part: &[Lanes], weight: f64| {
        sum.iter_mut().zip(part).for_each(|(sum, part)| *sum = sum.add_product(Lanes::splat(weight), *part));
    };
    for (j, &h) in steps.iter().enumerate() {
        if work.is_interrupted() {
            break;
        }
        // The change of ε over the step goes in half before it and half after, as the trapezoid rule has it.
        operator.step(
            work,
            Recurrence { scale: 1.0, shift: 0.0, carry: 1.0, follows: false },
            &integrals[j],
            &nodes[j],
            &mut forcing,
        );
        add(&mut forcing, &nodes[j + 1], -1.0);
        add(&mut nodes[j], &correction, 1.0);
        add(&mut correction, &forcing, 0.5);
        let advanced = step(work, operator, h, &correction);
        work.pool.give([std::mem::replace(&mut correction, advanced)]);
        add(&mut correction, &forcing, 0.5);
    }
    add(&mut nodes[steps.len()], &correction, 1.0);
    work.pool.give(integrals.into_iter().chain([correction, forcing]));
    nodes
}

/// ∫ q ds over each step, from the Chebyshev interpolant through all nodes, by two cosine transforms.
fn step_integrals(work: &mut Workspace, nodes: &[Slice], span: f64) -> Vec<Slice> {
    const RUN: usize = 4;
    let (n, length) = (nodes.len() - 1, nodes[0].len());
    let plan = Plan::columns(Kind::Cosine, View { outer: 1, length: n + 1, inner: RUN * 8 });
    let mut integrals: Vec<Slice> = (0..n).map(|_| work.pool.take(length)).collect();
    with_scratch(2 * RUN * (n + 1), |scratch| {
        let (values, series) = scratch.as_chunks_mut::<RUN>().0.split_at_mut(n + 1);
        for start in (0..length).step_by(RUN) {
            let run = RUN.min(length - start);
            values.iter_mut().zip(nodes).for_each(|(row, node)| row[..run].copy_from_slice(&node[start..start + run]));
            plan.execute(bytemuck::cast_slice_mut(values), bytemuck::cast_slice_mut(series));
            // With q = Σ' c_k T_k, the integral has (c_{k−1} − c_{k+1})/(2k). On the nodes T_{n+1} equals T_{n−1}.
            for i in 0..RUN {
                let c = |k: usize| {
                    series.get(k).map_or(Lanes::ZERO, |row| row[i].mul(Lanes::splat(if k == n { 0.5 } else { 1.0 })))
                };
                let integral = |k: usize| c(k - 1).sub(c(k + 1)).mul(Lanes::splat(span / (8 * n * k) as f64));
                values[0][i] = Lanes::ZERO;
                (1..n).for_each(|k| values[k][i] = integral(k));
                values[n - 1][i] = values[n - 1][i].add(integral(n + 1));
                values[n][i] = integral(n).add(integral(n));
            }
            plan.execute(bytemuck::cast_slice_mut(values), bytemuck::cast_slice_mut(series));
            // The transform's variable falls as s rises.
            for (j, integral) in integrals.iter_mut().enumerate() {
                (0..run).for_each(|i| integral[start + i] = series[j][i].sub(series[j + 1][i]));
            }
        }
    });
    integrals
}
