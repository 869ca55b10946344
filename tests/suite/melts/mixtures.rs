//! Solvents, chemical potentials and open ensembles.

use serde_json::Value;

use crate::harness::{Case, assert_near, number, slope, warnings};

/// A smectic of rod-coil chains, swollen by a homopolymer and a solvent.
const SWOLLEN: &str = "
model:
  monomers: {A: {b: 1}, R: {lambda: 100, beta: 2}, S: {}}
  chi_n: {A-R: 18, R-S: 12, A-S: 1}
  eta_n: 40
  chains:
    - {fraction: 0.8, blocks: [{monomer: A, length: 0.5}, {monomer: R, length: 0.5}]}
    - {fraction: 0.08, blocks: [{monomer: A, length: 0.3}]}
  solvents: [{monomer: S, size: 0.05, fraction: 0.12}]
cell: {lengths: [3.6]}
grid: {mesh: [64], n_theta: 13}
initial: {phase: smectic-a}
solver: {tolerance: 1e-9, stability: none, dealias: always}
output: {report: false}
";

fn assert_species(summary: &Value, key: &str, expected: &[f64], within: f64) {
    for (index, value) in expected.iter().enumerate() {
        assert_near(&summary["species"][index][key], *value, within);
    }
}

#[test]
fn a_solution_matches_pscf_and_its_potentials_give_its_fractions_back() {
    let case = Case::shipped("mixtures/solution");
    let summary = case.solve(1, "");
    assert_near(&summary["free_energy"], -27.515397, 5e-7);
    assert_near(&summary["cell"]["lengths"][0], 6.54237, 1e-4);
    assert_near(&summary["pressure"], 32.44186, 2e-5);
    assert_species(&summary, "mu", &[27.40346, -0.351011], 2e-5);
    for (index, amount) in ["fraction: 0.5", "fraction: rest"].into_iter().enumerate() {
        case.edit(amount, &format!("mu: {}", summary["species"][index]["mu"]));
    }
    assert_species(&case.solve(1, ""), "fraction", &[0.5, 0.5], 1e-4);
}

#[test]
fn a_blend_matches_pscf_in_both_ensembles() {
    let case = Case::shipped("mixtures/open-blend");
    let open = case.solve(1, "");
    assert_species(&open, "fraction", &[0.8, 0.2], 1e-5);
    assert_near(&open["grand_potential"], -2.824055, 2e-5);
    case.edit("mu: 5.279437", "fraction: 0.8");
    assert_species(&case.solve(1, ""), "fraction", &[0.8, 0.2], 1e-12);
    case.edit("mu: 0.181157", "fraction: rest");
    let closed = case.solve(1, "");
    assert_near(&closed["free_energy"], 1.4719569, 5e-7);
    assert_near(&closed["energy"]["ideal"], -0.152098, 2e-5);
    assert_near(&closed["energy"]["interaction"], 1.624055, 2e-5);
    assert_near(&closed["pressure"], 2.824055, 2e-5);
    assert_species(&closed, "mu", &[5.279437, 0.181157], 2e-5);
}

#[test]
fn mu_is_the_derivative_of_f_by_an_amount_where_rods_align() {
    let case = Case::new(SWOLLEN);
    let summary = case.solve(1, "");
    assert!(number(&summary["order"]) > 0.5 && number(&summary["energy"]["orientation"]) < -0.5, "{summary}");
    let parts: f64 = summary["energy"].as_object().unwrap().values().map(number).sum();
    assert_near(&summary["free_energy"], parts, 1e-12);
    let per_volume = |index: usize| number(&summary["species"][index]["mu"]) / [1.0, 0.3, 0.05][index];
    // The volume is fixed, so one species comes in as the diblock leaves.
    for (index, key, fraction) in [(1, "chains.1", 0.08), (2, "solvents.0", 0.12)] {
        let found = slope(1e-4, |more| {
            case.solve(1, &format!("model.chains.0.fraction={} model.{key}.fraction={}", 0.8 - more, fraction + more))
        });
        assert!((found - (per_volume(index) - per_volume(0))).abs() < 2e-5, "{key}: {found}");
    }
}

#[test]
fn three_ranks_agree_with_one_in_an_open_ensemble_and_resume_its_checkpoint() {
    let case = Case::new(SWOLLEN);
    let closed = case.solve(1, "");
    case.edit("fraction: 0.08", &format!("mu: {}", closed["species"][1]["mu"]));
    case.edit("fraction: 0.12", &format!("mu: {}", closed["species"][2]["mu"]));
    let alone = case.solve(1, "");
    assert_species(&alone, "fraction", &[0.8, 0.08, 0.12], 1e-7);
    case.run(1, "run.yaml --overwrite solver.max_iterations=12", 3);
    case.run(3, "run.yaml --resume symmetry=none", 0);
    for key in ["free_energy", "pressure", "grand_potential"] {
        assert_near(&case.summary()[key], number(&alone[key]), 1e-7);
    }
}

#[test]
fn cylinders_in_a_solvent_are_the_same_with_symmetry_and_on_three_ranks_without() {
    let case = Case::new(SWOLLEN);
    case.edit("cell: {lengths: [3.6]}\ngrid: {mesh: [64], n_theta: 13}", "grid: {mesh: [24, 24], n_theta: 5}");
    let keys = "initial.phase=square model.eta_n=8 model.chi_n.A-R=24 model.f=0.65 solver.tolerance=1e-7";
    let [unit, whole] =
        [(1, "auto"), (3, "none")].map(|(ranks, group)| case.solve(ranks, &format!("{keys} symmetry={group}")));
    assert_eq!((&unit["structure"], &unit["symmetry"]["group"]), (&"square".into(), &"p4mm".into()));
    assert_near(&whole["free_energy"], number(&unit["free_energy"]), 1e-9);
    assert_near(&whole["species"][2]["mu"], number(&unit["species"][2]["mu"]), 1e-5);
}

#[test]
fn a_blend_that_demixes_says_so_and_keeps_its_cell_in_bounds() {
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, R: {lambda: 100, beta: 2}}\n  chi_n: 17\n  eta_n: 8\n  chains:\n\
         \x20   - {fraction: 0.5, blocks: [{monomer: A, length: 0.5}, {monomer: R, length: 0.5}]}\n\
         \x20   - {blocks: [{monomer: A, length: 2.5}]}\ninitial: {phase: lamellar}\n",
    );
    assert!(case.run(1, "check run.yaml", 0).stdout.contains("demixes"));
    for keys in ["", "model.chains.0.blocks.0.monomer=R model.chi_n=4"] {
        let ended = case.start(1, &format!("run.yaml --overwrite {keys}")).end();
        let summary = case.summary();
        assert!(warnings(&summary).contains(&"demixes"), "{ended:?}");
        assert!(number(&summary["cell"]["lengths"][0]) < 40.0 && number(&summary["evaluations"]) < 400.0, "{summary}");
    }
}

#[test]
fn bad_amounts_are_refused() {
    let case = Case::new(SWOLLEN);
    case.assert_refused("run.yaml model.chains.0.fraction=0.9", &["sum to 1.1", "rest"]);
    case.assert_refused("run.yaml model.chains.0.fraction=0.99 model.solvents.0.fraction=rest", &["leaves nothing"]);
    case.assert_refused("run.yaml model.chains.1.mu=2", &["model.chains.1.mu", "fraction", "keep one"]);
    case.assert_refused("run.yaml model.solvents.0.monomer=R", &["model.solvents.0.monomer", "wormlike"]);
    case.assert_refused("run.yaml model.chains.0.fraction=rest model.chains.1.fraction=rest", &["takes the rest"]);
}
