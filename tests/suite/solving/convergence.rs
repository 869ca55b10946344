//! The default iteration on melts that are hard for it, and its safeguards.

use serde_json::Value;

use crate::harness::{Case, assert_near, number, warnings};

pub fn flexible(f: f64, chi_n: f64, phase: &str) -> Case {
    let blocks = format!("[{{monomer: A, length: {f}}}, {{monomer: B, length: {:.3}}}]", 1.0 - f);
    Case::new(&format!(
        "model: {{monomers: {{A: {{b: 1}}, B: {{b: 1}}}}, chi_n: {chi_n}, chains: [blocks: {blocks}]}}\ninitial: {{phase: {phase}}}\n"
    ))
}

pub fn rod_coil([chi_n, eta_n, f, lambda, beta]: [f64; 5], phase: &str) -> Case {
    let lambda = if lambda.is_finite() { lambda.to_string() } else { ".inf".into() };
    Case::new(&format!(
        "model: {{chi_n: {chi_n}, eta_n: {eta_n}, f: {f}, lambda: {lambda}, beta: {beta}}}\ninitial: {{phase: {phase}}}\n"
    ))
}

#[track_caller]
pub fn assert_fired(case: &Case, safeguard: &str) {
    let log = case.text("stderr");
    assert!(log.contains(&format!("safeguard `{safeguard}`")), "{safeguard} did not fire: {log}");
}

#[test]
fn a_strongly_segregated_lamella_and_an_aligned_smectic_find_their_cells() {
    let smectic = rod_coil([15.0, 60.0, 0.5, f64::INFINITY, 4.0], "smectic-a");
    for (case, length, free_energy) in
        [(flexible(0.5, 100.0, "lamellar"), 5.724206, 6.24895378), (smectic, 3.9295, -2.5101777)]
    {
        let summary = case.solve(1, "");
        assert_near(&summary["free_energy"], free_energy, 2e-5);
        assert_near(&summary["cell"]["lengths"][0], length, 1e-3);
        assert!(number(&summary["evaluations"]) < 80.0 && warnings(&summary).is_empty(), "{summary}");
    }
}

#[test]
fn steps_that_overshoot_in_a_very_strong_lamella_are_taken_back() {
    let case = flexible(0.5, 200.0, "lamellar");
    assert_near(&case.solve(1, "solver.stability=none")["free_energy"], 7.99591885, 2e-5);
    assert_fired(&case, "rejected");
}

#[test]
fn aligned_cylinders_converge_at_once_from_a_crude_start() {
    let case = rod_coil([20.0, 60.0, 0.72, 100.0, 2.0], "hexagonal");
    let summary = case.solve(1, "");
    assert_near(&summary["free_energy"], 1.88624, 1e-4);
    assert!(number(&summary["evaluations"]) < 60.0, "{summary}");
}

#[test]
fn a_smectic_whose_propagators_alias_gets_a_finer_mesh() {
    let case = rod_coil([60.0, 250.0, 0.7, f64::INFINITY, 2.0], "smectic-a");
    let mut job = case.start(1, "run.yaml");
    let after = |case: &Case| case.text("stderr").split("safeguard `refined`").nth(1).map(String::from);
    assert!(job.wait_until(|case| after(case).is_some_and(|log| log.contains("residual"))));
    let mesh = |log: &str| log.split("mesh ").nth(1).unwrap().split(' ').next().unwrap().parse::<usize>().unwrap();
    assert!(mesh(&after(&case).unwrap()) > mesh(&case.text("stderr")));
}

#[test]
fn a_given_mesh_is_first_solved_within_the_cutoff() {
    let case = rod_coil([15.0, 60.0, 0.5, f64::INFINITY, 4.0], "smectic-a");
    let summary = case.solve(1, "grid.mesh=96 grid.n_theta=19");
    assert_near(&summary["free_energy"], -2.5101777, 2e-5);
    assert!(number(&summary["evaluations"]) < 80.0, "{summary}");
    let restarted = format!("initial.file={} cell={{}}", case.file("weak.h5").display());
    case.solve(1, "grid.mesh=96 grid.n_theta=19 solver.dealias=never model.eta_n=10");
    std::fs::rename(case.file("run/fields.h5"), case.file("weak.h5")).unwrap();
    case.solve(1, &format!("{restarted} grid.mesh=96 grid.n_theta=19"));
    assert_fired(&case, "dealiased");
}

pub fn quench(seed: usize) -> (Case, Value) {
    let case = flexible(0.3, 20.0, "random");
    let summary = case.solve(1, &format!("cell.lengths=[8,8] grid.mesh=[32,32] initial.seed={seed}"));
    (case, summary)
}

#[test]
fn a_quench_turns_away_from_saddles() {
    let (case, summary) = quench(1);
    assert_fired(&case, "descent");
    // Wherever the pressure is nearly right, F is no higher than it has been.
    let value = |row: &std::collections::HashMap<String, String>, column: &str| row[column].parse::<f64>().unwrap();
    let history = case.table("run/history.csv");
    let relaxed = history.iter().filter(|row| value(row, "residual") < 0.01).map(|row| value(row, "free_energy"));
    relaxed.fold(f64::MAX, |lowest, energy| {
        assert!(energy < lowest + 1e-4, "{energy} after {lowest}");
        lowest.min(energy)
    });
    // The uniform melt has χN f (1 − f) − 1.
    assert!(number(&summary["free_energy"]) < 3.2 - 0.2, "{summary}");
}

#[test]
fn a_descent_goes_on_from_a_checkpoint_as_if_it_had_not_stopped() {
    let (whole, summary) = quench(3);
    let keys = "cell.lengths=[8,8] grid.mesh=[32,32] initial.seed=3";
    let case = flexible(0.3, 20.0, "random");
    let mut job = case.start(1, &format!("run.yaml {keys}"));
    assert!(job.wait_until(|case| case.text("stderr").contains("`descent`")));
    crate::harness::signal("USR2", &job.launcher());
    job.end();
    case.run(2, &format!("run.yaml --resume {keys}"), 0);
    assert_fired(&whole, "descent");
    assert_near(&case.summary()["free_energy"], number(&summary["free_energy"]), 1e-5);
    assert_near(&case.summary()["evaluations"], number(&summary["evaluations"]), 0.2 * number(&summary["evaluations"]));
}

#[test]
fn a_start_outside_the_spinodal_melts() {
    let case = flexible(0.5, 8.0, "lamellar");
    assert_near(&case.solve(1, "")["free_energy"], 8.0 / 4.0 - 1.0, 1e-9);
    assert_fired(&case, "melted");
}

#[test]
fn a_solve_that_cannot_converge_starts_again_and_then_names_the_cause() {
    let case = flexible(0.5, 15.0, "lamellar");
    case.run(1, "run.yaml cell.lengths=3.7 grid.mesh=256 solver.tolerance=1e-15", 3);
    assert_fired(&case, "restarted");
    assert!(case.text("stdout").contains("near round-off"), "{}", case.text("stdout"));
}

#[test]
fn layers_that_fade_into_a_nematic_do_not_take_the_cell_with_them() {
    let summary = rod_coil([2.0, 14.0, 0.2, 100.0, 2.0], "lamellar").solve(1, "");
    assert!(summary["structure"] == "nematic" && number(&summary["evaluations"]) < 80.0, "{summary}");
}

#[test]
fn a_smectic_of_long_rods_fades_into_a_nematic_at_the_first_attempt() {
    let case = rod_coil([4.0, 16.0, 0.2, 100.0, 4.0], "smectic-a");
    assert_eq!(case.solve(1, "")["structure"], "nematic");
    assert!(!case.text("stderr").contains("`restarted`"));
}

#[test]
fn a_crystal_with_a_soft_cell_melts_without_a_second_attempt() {
    let case = Case::new(
        "model:\n  chi_n: 11\n  monomers: {A: {b: 1}, B: {b: 1}}\n  \
         chains: [{blocks: [{monomer: A, length: 0.38}, {monomer: B, length: 0.62}]}]\n\
         initial: {phase: o70}\n",
    );
    let log = case.run(1, "run.yaml", 0).stderr;
    let summary = case.summary();
    assert!(!log.contains("`restarted`") && number(&summary["evaluations"]) < 400.0, "{summary}");
    assert_near(&summary["free_energy"], 11.0 * 0.38 * 0.62 - 1.0, 1e-9);
}
