//! The honeycombs of T- and X-shaped molecules, and broken lamellae, by name.

use serde_json::Value;

use super::molecules::t_shape;
use crate::harness::{Case, assert_near, number, warnings};
use crate::solving::convergence::rod_coil;

/// The phase, its group, the side chain, the cell's edge, and the free energy with its tolerance.
const REFERENCES: [(&str, &str, f64, f64, f64, f64); 4] = [
    ("honeycomb-triangle", "p6mm", 0.25, 3.8538, 6.25105, 1e-4),
    ("honeycomb-square", "p4mm", 0.45, 3.6667, 5.99490, 1e-4),
    ("honeycomb-pentagon", "p4gm", 0.62, 8.81, 5.5938, 5e-4),
    ("honeycomb-hexagon", "p6mm", 0.8, 5.5345, 5.14411, 1e-4),
];
const ROUGH: &str = "output: {report: false}\ngrid: {mesh: 24, n_theta: 11}\n\
                     solver: {dealias: always, tolerance: 1e-3, grid_error: none}\n";

fn melt(side: f64, rest: &str) -> Case {
    Case::new(&(t_shape(side, [34.0, 22.0, 24.0], 15.0) + rest))
}

fn assert_named(summary: &Value, phase: &str, group: &str) {
    assert!(summary["structure"] == phase && summary["space_group"] == group, "{summary}");
    assert!(!warnings(summary).contains(&"changed_phase"), "{summary}");
}

#[test]
#[ignore = "slow"]
fn each_honeycomb_is_reached_from_two_lines() {
    for (phase, group, side, edge, free_energy, within) in REFERENCES {
        let summary = melt(side, &format!("initial: {{phase: {phase}}}")).solve(1, "");
        println!("{phase}: F {} in {} s", summary["free_energy"], summary["wall_seconds"]);
        assert_named(&summary, phase, group);
        assert_near(&summary["free_energy"], free_energy, within);
        assert_near(&summary["cell"]["lengths"][0], edge, 2e-3 * edge);
    }
}

#[test]
fn a_honeycomb_is_named_by_its_molecule_and_not_by_the_letters_of_its_monomers() {
    for (phase, group, side, ..) in [REFERENCES[0], REFERENCES[3]] {
        let case = melt(side, &format!("initial: {{phase: {phase}}}\n{ROUGH}"));
        let plain = case.solve(2, "");
        assert_named(&plain, phase, group);
        case.write("run.yaml", case.text("run.yaml").replace('A', "#").replace('B', "A").replace('#', "B"));
        let swapped = case.solve(1, "");
        assert_named(&swapped, phase, group);
        assert_eq!([&plain["domain"], &swapped["domain"]], ["B", "A"]);
        assert_near(&swapped["free_energy"], number(&plain["free_energy"]), 1e-5);
    }
}

#[test]
fn a_honeycomb_that_stands_in_a_film_keeps_its_name() {
    let film = "film: {thickness: 3, interface: 0.9}\ninitial: {phase: honeycomb-square, orientation: perpendicular}\n";
    let summary = melt(0.45, &format!("{film}{ROUGH}")).solve(2, "grid.mesh=16 grid.n_theta=9 solver.tolerance=1e-2");
    assert_named(&summary, "honeycomb-square", "P4/mmm");
    assert_eq!(summary["film"]["orientation"], "perpendicular");
}

#[test]
fn a_square_start_that_ends_as_a_honeycomb_is_credited_unless_that_is_listed_too() {
    let sweep = "sweep: {vary: {model.eta_n: [15]}, phases: [{phase: square, initial: {domain: B}}]}\n";
    let case = melt(0.45, &format!("{sweep}{ROUGH}"));
    case.run(1, "sweep run.yaml", 0);
    let row = &case.table("run/sweep.csv")[0];
    assert_eq!([&row["phase"], &row["structure"], &row["stable"]], ["square", "honeycomb-square", "true"]);

    case.edit("B}}]", "B}}, honeycomb-square]");
    case.run(1, "sweep run.yaml --overwrite", 0);
    let rows = case.table("run/sweep.csv");
    assert_eq!([&rows[0]["credited"], &rows[0]["stable_phase"]], ["false", "honeycomb-square"]);
}

#[test]
fn a_search_tries_honeycombs_only_for_rods_with_side_chains() {
    let starts = |case: Case| case.run(1, "check run.yaml", 0).stdout;
    assert!(starts(melt(0.45, "")).contains("honeycomb-pentagon"));
    let of_diblock = starts(Case::new("model: {chi_n: 15, eta_n: 60, f: 0.7, lambda: 100, beta: 4}"));
    assert!(of_diblock.contains("broken-lamellar") && !of_diblock.contains("honeycomb"), "{of_diblock}");
}

#[test]
fn strips_of_rods_are_broken_lamellae_only_while_the_rods_are_aligned_in_the_plane() {
    let case = rod_coil([12.0, 48.0, 0.68, 100.0, 4.0], "broken-lamellar");
    case.write("run.yaml", case.text("run.yaml") + "\n" + &ROUGH.replace("mesh: 24", "mesh: [24, 32]"));
    let strips = case.solve(2, "");
    assert_named(&strips, "broken-lamellar", "c2mm");
    assert_near(&strips["director"][0], 1.0, 1e-6);
    assert_eq!(case.solve(1, "model.chi_n=20 model.eta_n=5 model.f=0.72")["structure"], "hexagonal");
}

#[test]
#[ignore = "slow"]
fn a_longer_side_chain_wins_a_polygon_with_more_sides() {
    for (phase, _, side, _, free_energy, within) in [REFERENCES[0], REFERENCES[1], REFERENCES[3]] {
        let all = REFERENCES.map(|(phase, ..)| phase).join(", ");
        let mut case = melt(side, &format!("search: {{phases: [{all}], random: 0}}"));
        case.patience = std::time::Duration::from_secs(1800);
        case.run(2, "search run.yaml", 0);
        let lowest = &case.table("run/search.csv")[0];
        assert_eq!(lowest["structure"], phase, "{}", case.text("stdout"));
        assert!((lowest["free_energy"].parse::<f64>().unwrap() - free_energy).abs() < within, "{lowest:?}");
    }
}
