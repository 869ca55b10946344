//! Open ensembles in which one set of chemical potentials has several states, or none of the phase that is asked for.

use std::collections::HashMap;

use crate::harness::{Case, number, warnings};

const BLEND: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 3
  chains:
    - {mu: 0, blocks: [{monomer: A, length: 1}]}
    - {mu: 0, blocks: [{monomer: B, length: 1}]}
initial: {phase: uniform}
";

/// A diblock, between the homopolymers of its two blocks.
const TERNARY: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 15
  chains:
    - {mu: -2, blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]}
    - {mu: 0, blocks: [{monomer: A, length: 0.2}]}
    - {mu: 0, blocks: [{monomer: B, length: 0.2}]}
initial: {phase: lamellar}
";

fn value(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The least grand potential of that blend by Flory and Huggins, on a fine grid of compositions.
fn least_grand_potential(chi_n: f64, mu: f64) -> f64 {
    let at = |phi: f64| phi * (phi.ln() - mu) + (1.0 - phi) * (1.0 - phi).ln() - 1.0 + chi_n * phi * (1.0 - phi);
    (1..100_000).map(|step| at(f64::from(step) / 1e5)).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_sweep_over_mu_finds_the_lower_branch_and_the_jump_in_either_direction() {
    let case = Case::new(BLEND);
    // In the last, each branch ends before it reaches the other point.
    for values in ["[-0.5,-0.2,0.1,0.25,0.4]", "[0.4,0.25,0.1,-0.2,-0.5]", "[-0.7,2]"] {
        case.run(1, &format!("sweep run.yaml --overwrite sweep.vary.model.chains.0.mu={values}"), 0);
        for row in case.table("run/sweep.csv") {
            let expected = least_grand_potential(3.0, value(&row, "model.chains.0.mu"));
            assert!((value(&row, "grand_potential") - expected).abs() < 1e-6 && row["stable"] == "true", "{row:?}");
        }
        let rows = case.table("run/boundaries.csv");
        assert!(rows.len() == 1 && rows[0]["kind"] == "crossing", "{values}: {rows:?}");
        assert!(value(&rows[0], "model.chains.0.mu").abs() < 1e-4, "{rows:?}");
    }
    // Above the critical point the composition changes as much, but smoothly.
    case.run(1, "sweep run.yaml --overwrite model.chi_n=1.9 sweep.vary.model.chains.0.mu=[-0.7,2]", 0);
    assert!(case.table("run/boundaries.csv").is_empty() && case.table("run/undetermined.csv").is_empty());
}

#[test]
fn layers_are_found_between_two_uniform_branches() {
    let case = Case::new(TERNARY);
    let keys = "model.chains.0.mu=4 sweep.vary.model.chains.1.mu=[-1.2,1] solver.stability=none";
    case.run(1, &format!("sweep run.yaml {keys}"), 0);
    assert!(case.table("run/sweep.csv").iter().all(|row| row["stable_phase"] == "uniform"));
    let rows = case.table("run/boundaries.csv");
    let phases: Vec<_> = rows.iter().map(|row| [&row["phase_a"][..], &row["phase_b"][..]]).collect();
    assert_eq!(phases, [["uniform", "lamellar"], ["lamellar", "uniform"]], "{}", case.text("stdout"));
}

/// In the bulk the blend is rich in B, but between walls that repel B the other state lies lower.
#[test]
fn walls_choose_between_the_two_states_of_a_blend() {
    let case = Case::new(BLEND);
    let keys =
        "model.chains.0.mu=-0.05 film.thickness=6 film.bottom.chi_n.B=5 film.top.chi_n.B=5 solver.stability=none";
    let chosen = case.solve(1, keys);
    let other = case.solve(1, &format!("{keys} initial.fractions=[0.07,0.93]"));
    assert!(number(&chosen["species"][0]["fraction"]) > 0.8, "{chosen}");
    assert!(number(&chosen["grand_potential"]) < number(&other["grand_potential"]) - 0.02, "{other}");
}

#[test]
fn layers_that_unbind_soon_run_off() {
    let case = Case::new(TERNARY);
    // In the second, the uniform mixture does not demix, and only one side of the layers swells.
    for keys in ["", "model.chains.1.blocks.0.length=1 model.chains.2.mu=-30 model.chains.0.mu=2"] {
        case.run(1, &format!("run.yaml --overwrite {keys}"), 3);
        let summary = case.summary();
        assert!(warnings(&summary).contains(&"ran_off"), "{summary}");
        assert!(number(&summary["cell"]["lengths"][0]) < 60.0 && number(&summary["evaluations"]) < 600.0, "{summary}");
    }
}
