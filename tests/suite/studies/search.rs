//! Searches from a model alone.

use crate::harness::{Case, signal};
use crate::solving::convergence::flexible;

/// The structure and the free energy in the first row of `search.csv`, which must have been checked.
pub fn winner(case: &Case) -> (String, f64) {
    let rows = case.table("run/search.csv");
    let energies: Vec<f64> = rows.iter().filter_map(|row| row["free_energy"].parse().ok()).collect();
    assert!(
        energies.is_sorted() && rows[0]["saddle"] == "false" && case.file("run").join(&rows[0]["fields"]).exists(),
        "{rows:?}"
    );
    (rows[0]["structure"].clone(), energies[0])
}

fn few() -> Case {
    let case = flexible(0.3, 20.0, "uniform");
    case.edit("initial: {phase: uniform}", "search: {phases: [lamellar, square, hexagonal, bcc, dg], random: 3}");
    case
}

#[test]
fn a_search_ranks_distinct_states_on_any_ranks_and_after_a_kill() {
    let case = few();
    assert!(case.run(1, "check run.yaml", 0).stdout.contains("dg of A"));
    assert!(case.run(1, "search run.yaml", 0).stdout.contains("no global minimum"));
    let (alone, rows) = (winner(&case), case.table("run/search.csv"));
    assert!(alone.0 == "hexagonal" && (alone.1 - 2.80222258).abs() < 1e-5, "{alone:?}");
    assert!(
        rows[0]["other_starts"].contains("random") && rows[1]["structure"] == "dg" && rows[1]["space_group"] == "Ia-3d",
        "{rows:?}"
    );
    assert!(case.text("run/report.html").contains("\"kind\":\"solid\""));
    case.run(1, "search run.yaml", 2);
    case.run(1, "search run.yaml --resume model.chi_n=21", 2);
    case.run(3, "search run.yaml --overwrite", 0);
    assert!((winner(&case).1 - alone.1).abs() < 1e-9);

    std::fs::remove_dir_all(case.file("run")).unwrap();
    let mut job = case.start(1, "search run.yaml");
    assert!(job.wait_until(|case| case.text("stderr").contains("hexagonal_0:")));
    signal("KILL", &job.ranks());
    job.end();
    assert!(!case.run(1, "search run.yaml --resume", 0).stderr.contains("hexagonal_0:"));
    assert_eq!(winner(&case), alone);
}

#[test]
fn a_winner_that_is_a_saddle_leads_to_the_state_below_it() {
    let case = few();
    case.run(1, "search run.yaml search.phases=[square] search.random=0", 0);
    let rows = case.table("run/search.csv");
    assert!(
        winner(&case).0 == "hexagonal" && rows[0]["start"] == "below square of A" && rows[1]["saddle"] == "true",
        "{rows:?}"
    );
}
