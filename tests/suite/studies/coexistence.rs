//! Sweeps over a fraction.

use std::collections::HashMap;

use crate::harness::Case;

const BLEND: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 3
  chains: [{blocks: [{monomer: A, length: 1}]}, {blocks: [{monomer: B, length: 1}]}]
sweep:
  vary: {model.chains.0.fraction: {from: 0.02, to: 0.98, points: 7}}
  phases: [uniform]
";

#[track_caller]
fn assert_column(row: &HashMap<String, String>, column: &str, expected: f64, within: f64) {
    assert!((row[column].parse::<f64>().unwrap() - expected).abs() <= within, "{column} of {row:?}");
}

#[test]
fn homopolymers_demix_as_flory_huggins_theory_says_and_no_point_between_is_stable() {
    let case = Case::new(BLEND);
    for (ranks, flag) in [(1, ""), (3, "--overwrite"), (1, "--resume")] {
        case.run(ranks, &format!("sweep run.yaml {flag}"), 0);
        let [tie] = &case.table("run/coexistence.csv")[..] else { panic!("{}", case.text("run/coexistence.csv")) };
        assert_column(tie, "fraction_a", 0.070720, 1e-5);
        assert_column(tie, "fraction_b", 0.929280, 1e-5);
        let stable: Vec<bool> = case.table("run/sweep.csv").iter().map(|row| row["stable"] == "true").collect();
        assert_eq!(stable, [true, false, false, false, false, false, true]);
    }
    assert!(case.text("run/report.html").contains(">\ntwo-phase\n<"));
}

#[test]
fn rods_in_a_solvent_have_the_coexistence_of_maier_saupe_theory() {
    let case = Case::new(
        "model:\n  monomers: {R: {lambda: .inf, beta: 2}, S: {}}\n  eta_n: 12\n\
         \x20 chains: [{blocks: [{monomer: R, length: 1}]}]\n  solvents: [{monomer: S, size: 0.1}]\n\
         sweep: {vary: {model.chains.0.fraction: [0.3, 0.5, 0.7, 0.9]}, phases: [nematic]}\n",
    );
    case.run(1, "sweep run.yaml", 0);
    let tie = &case.table("run/coexistence.csv")[0];
    assert_eq!((&tie["phase_a"][..], &tie["phase_b"][..]), ("uniform", "nematic"));
    assert_column(tie, "fraction_a", 0.557577, 1e-4);
    assert_column(tie, "fraction_b", 0.581533, 1e-4);
    assert_column(tie, "order_b", 0.50214, 1e-3);
}

#[test]
fn the_other_species_shrink_in_proportion() {
    let case = Case::new(BLEND);
    case.edit("{blocks: [{monomer: A", "{fraction: 0.2, blocks: [{monomer: A");
    case.edit("{blocks: [{monomer: B, length: 1}]}]", "{fraction: 0.6, blocks: [{monomer: B, length: 1}]}]");
    case.edit("chi_n: 3", "chi_n: 1\n  solvents: [{monomer: B, size: 0.5, fraction: 0.2}]");
    case.run(1, "sweep run.yaml", 0);
    let middle = &case.table("run/sweep.csv")[3];
    for (column, fraction) in [("fraction_0", 0.5), ("fraction_1", 0.375), ("fraction_2", 0.125)] {
        assert_column(middle, column, fraction, 1e-12);
    }
    assert!(case.table("run/coexistence.csv").is_empty());
}

/// F falls so steeply from a pure melt that a uniform state a little further on looks like a second phase.
#[test]
fn a_line_from_a_pure_melt_has_no_false_region() {
    let case = Case::shipped("sweeps/rod-coil-blend");
    case.run(2, "sweep run.yaml sweep.vary.model.chi_n=[11] sweep.vary.model.chains.1.fraction=[0,0.1,0.2]", 0);
    assert!(case.table("run/coexistence.csv").iter().all(|tie| tie["fraction_a"].parse::<f64>().unwrap() > 0.2));
}
