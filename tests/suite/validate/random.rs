//! Cold starts from two-line files, at seeded random parameters.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::harness::{Case, number, warnings};

const CASES: usize = 100;

/// Where f > 0.65, every other case is hexagonal.
fn case(seed: usize) -> (Case, &'static str) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed as u64);
    let (f, beta) = (random.random_range(0.4..0.8), random.random_range(1.0..10.0));
    let (lambda, phase) =
        (10f64.powf(random.random_range(-1.0..3.0)), if f > 0.65 && seed % 2 == 1 { "hexagonal" } else { "lamellar" });
    let input = |chi_n: f64, eta_n: f64| {
        Case::new(&format!(
            "model: {{chi_n: {chi_n:.2}, eta_n: {eta_n:.2}, f: {f:.3}, lambda: {lambda:.2}, beta: {beta:.2}}}\ninitial: {{phase: {phase}}}\n"
        ))
    };
    let text = input(10.0, 0.0).run(1, "check run.yaml", 0).stdout;
    let spinodal: f64 = text.split("chi_n = ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let chi_n = spinodal * random.random_range(1.15..2.5);
    (input(chi_n, chi_n * random.random_range(0.0..3.0)), phase)
}

/// Whether the label agrees with the stored density, and a change from the start is flagged.
fn is_labelled_rightly(case: &Case, asked: &str) -> bool {
    let summary = case.summary();
    let phi = hdf5_metno::File::open(case.file("run/fields.h5"))
        .unwrap()
        .dataset("phi/B")
        .unwrap()
        .read_dyn::<f64>()
        .unwrap();
    let spread = |values: ndarray::ArrayViewD<f64>| values.std(0.0);
    let structure = summary["structure"].as_str().unwrap();
    let fits = match structure {
        "uniform" | "nematic" => spread(phi.view()) < 2e-3,
        "lamellar" => spread(phi.view()) >= 2e-3 && number(&summary["order"]) <= 0.3,
        "smectic-a" | "smectic-c" => spread(phi.view()) >= 2e-3 && number(&summary["order"]) > 0.3,
        // Three equal waves: along each edge of the cell and along its diagonal.
        "hexagonal" => {
            let n = phi.shape()[0];
            let profile = |place: fn(usize, usize) -> usize| {
                let mut sums = ndarray::ArrayD::zeros(vec![n]);
                phi.indexed_iter().for_each(|(at, value)| sums[[place(at[0], n + at[1]) % n]] += value / n as f64);
                spread(sums.view())
            };
            let waves = [profile(|i, _| i), profile(|_, j| j), profile(|i, j| j - i)];
            waves.iter().all(|wave| *wave > 0.5 * waves.iter().copied().fold(2e-3, f64::max))
        }
        _ => true,
    };
    fits && warnings(&summary).contains(&"changed_phase") == (structure != asked)
}

#[test]
#[ignore = "slow"]
fn random_cases_converge_and_none_is_mislabelled() {
    let minutes = std::env::var("MINUTES_PER_CASE").map_or(30, |text| text.parse().unwrap());
    let [next, converged, mislabelled] = [0; 3].map(AtomicUsize::new);
    let work = || {
        for seed in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|seed| *seed < CASES) {
            let (mut case, asked) = case(seed);
            case.patience = Duration::from_secs(120 * minutes + 120);
            let is_converged = case.start(1, &format!("run.yaml solver.time_limit={minutes}m")).end().code == Some(0);
            let (summary, input) = (case.summary(), case.text("run.yaml").replace('\n', " "));
            let facts = ["status", "structure", "evaluations", "grid"].map(|key| summary[key].to_string()).join(" ");
            let is_mislabelled = is_converged && !is_labelled_rightly(&case, asked);
            let (seconds, flag) = (number(&summary["wall_seconds"]), if is_mislabelled { " MISLABELLED" } else { "" });
            println!("{seed} {input}{facts} {:?} {seconds:.0} s{flag}", warnings(&summary));
            converged.fetch_add(usize::from(is_converged), Ordering::Relaxed);
            mislabelled.fetch_add(usize::from(is_mislabelled), Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().unwrap().get()).for_each(|_| _ = scope.spawn(work))
    });
    let (converged, mislabelled) = (converged.into_inner(), mislabelled.into_inner());
    println!("{converged} of {CASES} converged, and {mislabelled} were mislabelled");
    assert!(converged >= 95 && mislabelled == 0);
}
