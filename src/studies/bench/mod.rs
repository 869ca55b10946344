//! The benchmarks: on the whole mesh here, on the asymmetric `unit`, from `two_lines`, and on more `cores`.
//!
//! Times are given in FFT round trips on the same mesh, so that machines can be compared.

mod cores;
mod kernels;
mod launch;
mod two_lines;
mod unit;

use std::path::Path;
use std::time::Instant;

use serde::Serialize;

use kernels::{RoundTrip, Time};

use crate::config::{Config, Document};
use crate::error::{Error, Result};
use crate::geometry::symmetry::Group;
use crate::io::names::{BENCH, FIELDS};
use crate::io::{atomic, fields, folder};
use crate::measure::Finding;
use crate::parallel::{node, threads};
use crate::physics::choose_vectors;
use crate::refine::{Solution, Status};
use crate::result::Summary;
use crate::run::solve_alone;
use crate::simd::Isa;

const N_THETA: usize = 8;
const GIB: f64 = (1 << 30) as f64;

const FLEXIBLE_GYROID: &str = "
model: {monomers: {A: {b: 1}, B: {b: 1}}, chi_n: 15, chains: [blocks: [{monomer: A, length: 0.35}, {monomer: B, length: 0.65}]]}
cell: {lengths: 8.8, optimize: scale}
grid: {mesh: 32}
initial: {phase: dg}
solver: {tolerance: 1e-8, grid_error: none}
";

/// The paper's double gyroid on the whole of n³ points.
fn gyroid(n: usize, initial: &str, solver: &str) -> String {
    on_whole_mesh(&symmetric_gyroid(n, initial, solver))
}

fn on_whole_mesh(input: &str) -> String {
    format!("{input}symmetry: none\n")
}

fn symmetric_gyroid(n: usize, initial: &str, solver: &str) -> String {
    format!(
        "model: {{chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}}\ncell: {{lengths: 4.8}}\n\
         grid: {{mesh: {n}, n_theta: {N_THETA}}}\ninitial: {{{initial}}}\nsolver: {{grid_error: none, {solver}}}\n"
    )
}

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Target {
    AtMost(f64),
    AtLeast(f64),
}
use Target::{AtLeast, AtMost};

#[derive(Serialize)]
struct Score {
    name: String,
    value: f64,
    unit: &'static str,
    seconds: Option<f64>,
    target: Option<Target>,
    met: Option<bool>,
}

#[derive(Default)]
struct Scoreboard(Vec<Score>);

impl Scoreboard {
    fn add(&mut self, name: &str, value: f64, unit: &'static str, target: Option<Target>) -> &mut Score {
        tracing::info!("{name}: {value:.2} {unit}");
        let met = target.map(|target| match target {
            AtMost(most) => value <= most,
            AtLeast(least) => value >= least,
        });
        self.0.push(Score { name: name.into(), value, unit, seconds: None, target, met });
        self.0.last_mut().expect("it was just pushed")
    }

    fn time(&mut self, name: &str, time: Time, most: Option<f64>) {
        self.add(name, time.round_trips, "round trips", most.map(AtMost)).seconds = Some(time.seconds);
    }

    fn text(&self) -> String {
        let line = |row: &Score| {
            let verdict = if row.met == Some(true) { "met" } else { "MISSED" };
            let target = row.target.map_or(String::new(), |target| match target {
                AtMost(most) => format!("at most {most}: {verdict}"),
                AtLeast(least) => format!("at least {least}: {verdict}"),
            });
            let seconds = row.seconds.map_or(String::new(), |seconds| format!("{seconds:.4} s"));
            format!("{:<52} {:>10.2} {:<12} {seconds:>11}  {target}", row.name, row.value, row.unit)
                .trim_end()
                .to_string()
                + "\n"
        };
        self.0.iter().map(line).collect()
    }
}

/// A time counts only if its solve converged.
fn converged(summary: Summary) -> Result<Summary> {
    let failed = || Error::environment("finish the benchmark", "one of its solves did not converge");
    (summary.status == Status::Converged).then_some(summary).ok_or_else(failed)
}

fn read(input: &str) -> Result<Config> {
    Config::read(&Document::parse(input, "bench".as_ref())?)
}

fn solve(input: &str) -> Result<(Summary, Finding)> {
    let (summary, finding) = solve_alone(&read(input)?)?;
    Ok((converged(summary)?, finding))
}

/// The median of several cold starts, and the last of them.
fn cold_start(unit: &mut RoundTrip, rounds: usize, input: &str) -> Result<(Time, Summary, Solution)> {
    let mut last = None;
    let time = unit.time(rounds, || {
        last = None;
        last.insert(solve(input)).as_ref().map_or(0.0, |(summary, _)| summary.wall_seconds)
    });
    last.expect("there is a round").map(|(summary, finding)| (time, summary, finding.solution))
}

/// The median of several whole solves, from the text of the input to `fields.h5`, and the last of them.
fn whole_solve(unit: &mut RoundTrip, rounds: usize, scratch: &Path, input: &str) -> Result<(Time, Solution)> {
    let mut last = None;
    let time = unit.time(rounds, || {
        let began = Instant::now();
        last =
            Some(solve(input).and_then(|(_, finding)| {
                fields::write(&scratch.join(FIELDS), &finding, input).map(|()| finding.solution)
            }));
        began.elapsed().as_secs_f64()
    });
    last.expect("there is a round").map(|solution| (time, solution))
}

/// Fields in, densities out, at the solution and to an accuracy of 1e-9.
fn evaluation(solution: &mut Solution) -> f64 {
    let equations = &mut solution.equations;
    let began = Instant::now();
    equations.melt.evaluate(&equations.cell, &equations.fields, 1e-9);
    began.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// An evaluation's time on one thread over that on two.
fn gain_of_threads(solution: &mut Solution, rounds: usize) -> Result<f64> {
    let mut on_threads = |count: usize| threads::set_count(count).map(|()| evaluation(solution));
    (0..rounds).map(|_| Ok(on_threads(2)?.recip() * on_threads(1)?)).collect::<Result<_>>().map(median)
}

/// The rows of one mesh.
fn solves(
    table: &mut Scoreboard,
    unit: &mut RoundTrip,
    n: usize,
    [operator, one, cold]: [f64; 3],
) -> Result<(Time, Summary, Solution)> {
    table.add(&format!("FFT round trip, {n}^3"), 1e6 * unit.seconds(0.5), "us", None);
    table.time(
        &format!("wormlike operator, {n}^3"),
        kernels::application(unit, n, N_THETA, &Group::trivial(3)),
        Some(operator),
    );
    let (time, summary, mut solution) = cold_start(unit, if n == 16 { 3 } else { 1 }, &gyroid(n, "phase: dg", ""))?;
    table.time(
        &format!("evaluation, {n}^3"),
        unit.time(if n == 16 { 15 } else { 5 }, || evaluation(&mut solution)),
        Some(one),
    );
    table.time(&format!("cold start to 1e-6, {n}^3"), time, Some(cold));
    let evaluations = summary.evaluations as f64;
    table.add(&format!("evaluations of the cold start, {n}^3"), evaluations, "", (n == 16).then_some(AtMost(60.0)));
    Ok((time, summary, solution))
}

fn machine(table: &mut Scoreboard) {
    let flops = kernels::peak_flops();
    let bandwidth = kernels::peak_bandwidth();
    table.add("peak arithmetic of a core", flops / 1e9, "Gflop/s", None);
    table.add("memory bandwidth of a core", bandwidth / 1e9, "GB/s", None);
    let time = kernels::application(&mut RoundTrip::new(64), 64, N_THETA, &Group::trivial(3));
    table.time("wormlike operator, 64^3", time, Some(128.0));
    let percent = |amount: f64, peak: f64| 100.0 * amount / time.seconds / peak;
    table.add("its share of peak arithmetic", percent(kernels::application_flops(64, N_THETA), flops), "%", None);
    table.add("its share of memory bandwidth", percent(kernels::application_bytes(64, N_THETA), bandwidth), "%", None);
    for (n, n_theta) in [(24, 8), (28, 8), (40, 8), (56, 8), (32, 6), (32, 12)] {
        let name = format!("wormlike operator, {n}^3, n_theta {n_theta}");
        table.time(&name, kernels::application(&mut RoundTrip::new(n), n, n_theta, &Group::trivial(3)), None);
    }
}

fn ranks_and_memory(table: &mut Scoreboard, scratch: &Path) -> Result<()> {
    let input = gyroid(32, "phase: dg", "");
    let [one, two] = [1, 2].map(|ranks| launch::solve(scratch, "dg", &input, ranks).and_then(converged));
    let one = one?;
    let two = two?;
    table.add("2 ranks over 1, cold start, 32^3", one.wall_seconds / two.wall_seconds, "times", Some(AtLeast(1.5)));
    // From the solution on 32³ points, so that the first evaluation is a fine one, with all of its nodes.
    let input = gyroid(64, "file: dg/fields.h5", "max_iterations: 0");
    let [one, four] = [1, 4].map(|ranks| launch::solve(scratch, "large", &input, ranks).map(|summary| summary.timing));
    let one = one?;
    let four = four?;
    table.add("peak memory, 64^3, 1 rank", one.peak_memory_bytes as f64 / GIB, "GiB", Some(AtMost(6.0)));
    table.add("peak memory, 64^3, sum of 4 ranks", four.peak_memory_bytes as f64 / GIB, "GiB", Some(AtMost(6.0)));
    let share = 100.0 * four.peak_rank_memory_bytes as f64 / one.peak_memory_bytes as f64;
    table.add("largest of 4 ranks over 1 rank", share, "%", Some(AtMost(35.0)));
    Ok(())
}

fn measure(table: &mut Scoreboard, scratch: &Path, quick: bool) -> Result<()> {
    threads::set_count(1)?;
    let mut unit = RoundTrip::new(16);
    let (default, summary, _) = solves(table, &mut unit, 16, [64.0, 6e3, 2e5])?;
    let memory = summary.timing.peak_memory_bytes as f64 / 1e6;
    table.add("peak memory of the cold start, 16^3", memory, "MB", Some(AtMost(300.0)));
    unit::solves(table, scratch)?;
    if quick {
        return Ok(());
    }
    let (recipe, ..) = cold_start(&mut unit, 1, &gyroid(16, "phase: dg", "contour: rk4, iteration: aam, levels: 1"))?;
    table.time("the same with RK4 and AAM", recipe, None);
    table.add("RK4 and AAM over the default, 16^3", recipe.seconds / default.seconds, "times", None);

    let mut unit = RoundTrip::new(32);
    let (.., mut solution) = solves(table, &mut unit, 32, [96.0, 1.2e4, 3.5e5])?;
    table.add("2 threads over 1, evaluation, 32^3", gain_of_threads(&mut solution, 5)?, "times", Some(AtLeast(1.7)));
    drop(solution);
    table.time(
        "flexible gyroid to 1e-8, 32^3",
        cold_start(&mut unit, 3, &on_whole_mesh(FLEXIBLE_GYROID))?.0,
        Some(7000.0),
    );
    machine(table);
    two_lines::solves(table, scratch)?;
    let launched = [unit::fine_meshes, ranks_and_memory, cores::many_cores];
    if let Err(error) = launched.into_iter().try_for_each(|rows| rows(table, scratch)) {
        tracing::warn!("{error}; the rows that need mpirun are left out. Run `scft-mpi bench` without a launcher");
    }
    Ok(())
}

/// Writes `bench.json` in `output`, and gives the table as text.
pub(crate) fn run(output: &Path, quick: bool) -> Result<String> {
    folder::require_ours(&output.join(BENCH))?;
    choose_vectors();
    let scratch = output.join(format!(".bench-{}", std::process::id()));
    std::fs::create_dir_all(&scratch).map_err(|cause| Error::writing(output, cause))?;
    let mut table = Scoreboard::default();
    let measured = measure(&mut table, &scratch, quick);
    let _ = std::fs::remove_dir_all(scratch);
    measured?;
    let processor = node::processor();
    let simd = Isa::chosen().name();
    let all = serde_json::json!({"version": env!("CARGO_PKG_VERSION"), "processor": processor, "simd": simd, "rows": table.0});
    atomic::write_json(&output.join(BENCH), &all)?;
    Ok(format!("{processor}, {simd}\n{}", table.text()))
}
