//! The rows of solves on the asymmetric unit. Their unit of time is still a round trip of the whole mesh.

use std::path::Path;

use super::Target::{AtLeast, AtMost};
use super::kernels::{self, RoundTrip};
use super::{
    FLEXIBLE_GYROID, GIB, N_THETA, Scoreboard, cores, evaluation, gain_of_threads, launch, median, on_whole_mesh,
    solve, symmetric_gyroid, whole_solve,
};
use crate::error::Result;
use crate::refine::Solution;

const SINGLE_GYROID: &str = "
model: {chi_n: 14, eta_n: 14, f: 0.6, lambda: 100, beta: 2}
cell: {lengths: 4.8}
grid: {mesh: 32, n_theta: 8}
initial: {phase: sg}
";

const CYLINDERS: &str = "
model: {chi_n: 18, eta_n: 9, f: 0.75, lambda: 300, beta: 2}
cell: {lengths: 2.88, angles: 120}
grid: {mesh: 64, n_theta: 8}
initial: {phase: hexagonal}
";

fn operator(table: &mut Scoreboard, unit: &mut RoundTrip, solution: &Solution, most: f64) {
    let points = solution.equations.points();
    let n = solution.equations.points().mesh()[0];
    let time = kernels::application(unit, n, N_THETA, &points.group);
    table.time(&format!("Ia-3d: wormlike operator, {n}^3"), time, Some(most));
}

/// The rows that take seconds.
pub(super) fn solves(table: &mut Scoreboard, scratch: &Path) -> Result<()> {
    let mut unit = RoundTrip::new(32);
    let (time, mut solution) = whole_solve(&mut unit, 5, scratch, &symmetric_gyroid(32, "phase: dg", ""))?;
    operator(table, &mut unit, &solution, 2.0);
    table.time("Ia-3d: evaluation, 32^3", unit.time(21, || evaluation(&mut solution)), Some(300.0));
    table.time("Ia-3d: cold start to 1e-6, 32^3", time, Some(1600.0));
    table.time("I4_132: cold start to 1e-6, 32^3", whole_solve(&mut unit, 5, scratch, SINGLE_GYROID)?.0, Some(16000.0));
    let time = whole_solve(&mut unit, 5, scratch, FLEXIBLE_GYROID)?.0;
    table.time("Ia-3d: flexible gyroid to 1e-8, 32^3", time, Some(500.0));
    let mut reduced = solve(CYLINDERS)?.1.solution;
    let mut whole = solve(&on_whole_mesh(CYLINDERS))?.1.solution;
    let gain = median((0..9).map(|_| evaluation(&mut whole) / evaluation(&mut reduced)).collect());
    table.add("p6mm: whole mesh over unit, evaluation, 64^2", gain, "times", Some(AtLeast(8.0)));
    Ok(())
}

/// The rows of 64³ points and more.
pub(super) fn fine_meshes(table: &mut Scoreboard, scratch: &Path) -> Result<()> {
    let input = symmetric_gyroid(64, "phase: dg", "");
    let mut solution = solve(&input)?.1.solution;
    operator(table, &mut RoundTrip::new(64), &solution, 3.0);
    table.add(
        "Ia-3d: 2 threads over 1, evaluation, 64^3",
        gain_of_threads(&mut solution, 15)?,
        "times",
        Some(AtLeast(1.7)),
    );
    drop(solution);
    cores::second_core(table, scratch, &input)?;
    for (n, most) in [(64, 0.4), (128, 2.0)] {
        let input = symmetric_gyroid(n, "file: fine/fields.h5", "max_iterations: 0");
        let memory = launch::solve(scratch, "finest", &input, 1)?.timing.peak_memory_bytes as f64 / GIB;
        table.add(&format!("Ia-3d: peak memory of an evaluation, {n}^3"), memory, "GiB", Some(AtMost(most)));
    }
    Ok(())
}
