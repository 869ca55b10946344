//! The interface between two coexisting flat phases.

use super::measurements::assert_ratio;
use crate::harness::{Case, assert_near, number, warnings};

const BLEND: &str = "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chi_n: 5\n  chains: [{fraction: 0.3, blocks: [{monomer: A, \
                     length: 1}]}, {blocks: [{monomer: B, length: 1}]}]\ninitial: {phase: interface}\n";

/// The reference is from an independent solver.
#[test]
fn a_blend_has_its_reference_tension_on_any_ranks() {
    let case = Case::new(BLEND);
    for ranks in [1, 3] {
        let summary = case.solve(ranks, "");
        assert!(summary["structure"] == "interface" && warnings(&summary).is_empty(), "{summary}");
        assert_near(&summary["tension"], 1.140742, 2e-5);
    }
    assert!(case.table("run/profile.csv").len() > 50);
}

/// Near the critical point, with ε = χN/2 − 1, Landau's theory gives a tension of √(8/3) ε^{3/2} and a width of √(8/3ε).
#[test]
fn a_wide_interface_gets_a_wider_cell_and_survives_a_stop() {
    let case = Case::new(BLEND);
    let excess: f64 = 0.01;
    case.edit("chi_n: 5", "chi_n: 2.02");
    let summary = case.solve(1, "");
    assert_ratio(number(&summary["tension"]), (8.0f64 / 3.0).sqrt() * excess.powf(1.5), 0.02);
    assert_ratio(number(&summary["width"]), (8.0 / (3.0 * excess)).sqrt(), 0.02);

    let stop = number(&summary["iterations"]) - 2.0;
    case.run(1, &format!("run.yaml --overwrite solver.max_iterations={stop}"), 3);
    case.run(2, "run.yaml --resume", 0);
    assert_ratio(number(&case.summary()["tension"]), number(&summary["tension"]), 1e-2);
    assert_eq!(case.summary()["cell"], summary["cell"]);

    let cramped = case.solve(1, "cell.lengths=60");
    assert!(cramped["tension"].is_null() && warnings(&cramped).contains(&"not_measured"), "{cramped}");
}

/// The references are from hand-placed slabs, to two digits.
#[test]
fn a_nematic_prefers_to_lie_in_its_interface() {
    let case = Case::new(
        "model: {monomers: {R: {lambda: 2, beta: 4}, S: {}}, chi_n: 4, eta_n: 24, chains: [{fraction: 0.47, blocks: \
         [{monomer: R, length: 1}]}], solvents: [{monomer: S, size: 0.1}]}\ninitial: {phase: interface}\n",
    );
    for (director, expected) in [("[1,0,0]", 0.045), ("[0,0,1]", 0.071)] {
        assert_near(&case.solve(1, &format!("initial.director={director}"))["tension"], expected, 1e-3);
    }
}

#[test]
fn a_sweep_gives_the_tension_at_each_point() {
    let case = Case::new(&format!("{BLEND}sweep: {{vary: {{model.chi_n: [4, 5]}}}}\n"));
    case.run(2, "sweep run.yaml", 0);
    let tensions: Vec<f64> = case.table("run/sweep.csv").iter().map(|row| row["tension"].parse().unwrap()).collect();
    assert!(tensions[0] < tensions[1] && (tensions[1] - 1.140742).abs() < 2e-5, "{tensions:?}");
    case.assert_refused("sweep run.yaml sweep.phases=[interface,lamellar]", &["sweep.phases", "alone"]);
}

#[test]
fn an_interface_that_cannot_be_is_refused() {
    let case = Case::new(BLEND);
    case.assert_refused("run.yaml model.chi_n=1.5", &["initial.phase", "coexist"]);
    case.assert_refused("run.yaml cell.optimize=scale", &["cell.optimize", "remove"]);
    case.assert_refused("run.yaml film.thickness=10", &["initial.phase", "bulk"]);
    case.assert_refused("run.yaml grid.mesh=[32,32]", &["grid.mesh", "1D"]);
    case.assert_refused("search run.yaml search.phases=[interface]", &["search.phases", "by itself"]);
    Case::shipped("lamellar").assert_refused("run.yaml initial.phase=interface", &["initial.phase", "mixture"]);
}
