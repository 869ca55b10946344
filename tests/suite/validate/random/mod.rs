//! Cold starts from the two-line files that `draw` makes. `label` checks their names.

mod draw;
mod films;
mod label;
mod liquid_crystals;

use std::sync::Mutex;
use std::time::Duration;

use crate::harness::{Case, number, warnings};

/// One case in this many is solved again on a much finer grid.
const SAMPLED: usize = 5;

struct Outcome {
    is_converged: bool,
    is_mislabelled: bool,
    /// The true error over `grid_error`.
    understatement: Option<f64>,
}

/// Solves again from the result, in its cell, with 1.5 times the points on each axis and 1.5 times the degrees.
fn understatement(case: &Case) -> Option<f64> {
    let coarse = case.summary();
    let finer = |size: &serde_json::Value| (1.5 * number(size)) as usize;
    let mesh: Vec<usize> = coarse["grid"]["mesh"].as_array()?.iter().map(|n| finer(n).next_multiple_of(8)).collect();
    let n_theta =
        Some(&coarse["grid"]["n_theta"]).filter(|n| n.is_number()).map(|n| format!(", n_theta: {}", finer(n) | 1));
    let model = case.text("run.yaml").lines().next()?.to_string();
    let (file, n_theta) = (case.file("run/fields.h5"), n_theta.unwrap_or_default());
    let mut fine = Case::new(&format!(
        "{model}\ninitial: {{file: {}}}\ngrid: {{mesh: {mesh:?}{n_theta}}}\nsolver: {{tolerance: 1e-5}}\n",
        file.display()
    ));
    let error = |fine: &Case| (number(&fine.summary()["free_energy"]) - number(&coarse["free_energy"])).abs();
    converges(&mut fine, "solver.grid_error=none solver.stability=none")
        .then(|| error(&fine) / number(&coarse["grid_error"]))
}

/// Whether it converges within its evaluations, over all levels. The clock only guards against a hang, unless
/// `MINUTES_PER_CASE` is set.
fn converges(case: &mut Case, keys: &str) -> bool {
    const MOST_EVALUATIONS: f64 = 600.0;
    let seconds = 60.0 * setting("MINUTES_PER_CASE", 60.0);
    case.patience = Duration::from_secs_f64(2.0 * seconds + 120.0);
    let limits = format!("solver.max_iterations={MOST_EVALUATIONS} solver.time_limit={seconds:.0}s");
    let ended = case.start(1, &format!("run.yaml output.report=false {limits} {keys}")).end();
    ended.code == Some(0) && number(&case.summary()["evaluations"]) <= MOST_EVALUATIONS
}

/// A line on a solve that has ended. The blocks of a long molecule are cut short.
fn describe(seed: usize, case: &Case) -> String {
    let (summary, input) = (case.summary(), case.text("run.yaml").replace('\n', " "));
    let facts = ["status", "structure", "evaluations", "grid"].map(|key| summary[key].to_string()).join(" ");
    format!("{seed} {input:.400} {facts} {:?} {:.1} s", warnings(&summary), number(&summary["wall_seconds"]))
}

fn try_seed(seed: usize) -> Outcome {
    let (mut case, asked) = draw::case(seed);
    let is_converged = converges(&mut case, "");
    let summary = case.summary();
    let is_flagged = warnings(&summary).contains(&"changed_phase");
    // Aligned layers are still the layers that were asked for.
    let is_layered = |name: &str| name == "lamellar" || name.starts_with("smectic");
    let found = summary["structure"].as_str().unwrap();
    let is_flag_right = is_flagged == (found != asked) || (is_layered(found) && is_layered(asked));
    let is_mislabelled = is_converged && !(label::is_right(&case) && is_flag_right);
    let understatement = (is_converged && seed.is_multiple_of(SAMPLED)).then(|| understatement(&case)).flatten();
    let flag = if is_mislabelled { " MISLABELLED" } else { "" };
    let check = understatement.map_or(String::new(), |ratio| format!(", true error {ratio:.2} of its estimate"));
    println!("{}{check}{flag}", describe(seed, &case));
    Outcome { is_converged, is_mislabelled, understatement }
}

fn setting(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Tries so many seeds, one to a core.
fn on_all_cores<T: Send>(cases: u32, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let first = setting("FIRST_SEED", 0.0) as usize;
    let seeds = Mutex::new(first..first + setting("CASES", cases.into()) as usize);
    let next = || seeds.lock().unwrap().next();
    let work = || std::iter::from_fn(next).map(&task).collect::<Vec<_>>();
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().unwrap().get();
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

#[test]
#[ignore = "slow"]
fn random_cases_converge_with_the_right_name_and_an_honest_error() {
    let outcomes = on_all_cores(200, try_seed);
    let count = |test: fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| test(outcome)).count();
    let (all, converged, mislabelled) =
        (outcomes.len(), count(|one| one.is_converged), count(|one| one.is_mislabelled));
    let sampled = count(|one| one.understatement.is_some());
    let honest = count(|one| one.understatement.is_some_and(|ratio| ratio < 3.0));
    println!("{converged} of {all} converged, and {mislabelled} were mislabelled");
    println!("the true error was under 3 times grid_error in {honest} of {sampled}");
    assert!(100 * converged >= 98 * all && mislabelled == 0 && 100 * honest >= 95 * sampled);
}
