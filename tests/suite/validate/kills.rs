//! Solves and sweeps that are killed at random moments all resume to the same result.

use std::time::Instant;

use rand::{RngExt, SeedableRng};

use crate::harness::{Case, number, signal};

/// The free energy of a solve, or the energies and the boundary of a sweep.
fn result(case: &Case, is_sweep: bool) -> Vec<f64> {
    if !is_sweep {
        return vec![number(&case.summary()["free_energy"])];
    }
    let column = |file: &str, key: &'static str| case.table(file).into_iter().map(move |row| row[key].parse().unwrap());
    column("run/sweep.csv", "free_energy").chain(column("run/boundaries.csv", "model.f")).collect()
}

#[test]
#[ignore = "slow"]
fn a_hundred_kills_with_and_without_overwrite_lose_nothing() {
    let (mut random, mut cut_short) = (rand_chacha::ChaCha8Rng::seed_from_u64(14), 0);
    let solve = (Case::new(crate::jobs::JOB), "run.yaml", "model.chi_n=19");
    for (case, command, other) in [solve, (Case::shipped("sweeps/boundary"), "sweep run.yaml", "model.chi_n.A-B=21")] {
        let (is_sweep, often) = (command.starts_with("sweep"), "output.checkpoint_every=0.01s");
        let (job, began) = (case.start(1, &format!("{command} {often}")), Instant::now());
        assert_eq!(job.end().code, Some(0));
        let (duration, whole) = (began.elapsed(), result(&case, is_sweep));
        for kill in 0..50 {
            let (overwrites, ranks) = (kill % 2 == 1, if kill % 5 == 0 { 2 } else { 1 });
            if overwrites {
                case.run(1, &format!("{command} --overwrite {other}"), 0);
            } else {
                std::fs::remove_dir_all(case.file("run")).unwrap();
            }
            let mut job =
                case.start(ranks, &format!("{command} {often} {}", if overwrites { "--overwrite" } else { "" }));
            // Until it has begun to clear the folder, the other run stands, and a resume is rightly refused.
            let last = if is_sweep { "run/boundaries.csv" } else { "run/summary.json" };
            job.wait_until(|case| case.file("run").exists() && !case.file(last).exists());
            std::thread::sleep(duration.mul_f64(random.random_range(0.0..1.0f64).powi(2)));
            signal("KILL", &job.ranks());
            cut_short += usize::from(job.end().code != Some(0));
            case.run(1, &format!("{command} --resume"), 0);
            let found = result(&case, is_sweep);
            let is_same = found.len() == whole.len() && found.iter().zip(&whole).all(|(a, b)| (a - b).abs() < 1e-7);
            assert!(is_same, "kill {kill} of `{command}`: {found:?}, not {whole:?}");
        }
    }
    println!("{cut_short} of 100 kills came before the job's end");
    assert!(cut_short > 60);
}
