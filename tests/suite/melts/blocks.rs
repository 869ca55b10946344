//! `output.blocks`: where each block lies, how far it stretches, and how often it bridges.

use serde_json::Value;

use super::chemistry::coils;
use crate::harness::{Case, assert_near, number};

const BLOCKS: &str = "output.blocks=true solver.stability=none";

fn of_each(summary: &Value, key: &str) -> Vec<Option<f64>> {
    summary["blocks"].as_array().unwrap().iter().map(|block| block[key].as_f64()).collect()
}

#[track_caller]
fn assert_all_near(found: &[f64], expected: &[f64], within: f64) {
    assert_eq!(found.len(), expected.len());
    let worst = found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max);
    assert!(
        worst <= within,
        "off by {worst:e}: {:?} for {:?}",
        &found[..found.len().min(6)],
        &expected[..found.len().min(6)]
    );
}

#[test]
fn a_triblock_bridges_and_a_diblock_has_its_ends_where_an_independent_solver_finds_them() {
    let aba = "{monomer: A, length: 0.25}, {monomer: B, length: 0.5}, {monomer: A, length: 0.25}";
    let case = coils("chi_n: 40", aba, "lamellar");
    let summary = case.solve(1, BLOCKS);
    assert_near(&summary["free_energy"], 6.4562784, 1e-6);
    assert!(matches!(of_each(&summary, "bridging")[..], [None, Some(share), None] if (share - 0.45307).abs() < 1e-4));
    // The same layers, twice in a cell of two dimensions.
    let wider = case.solve(3, &format!("{BLOCKS} cell.lengths=[6.04448,1] grid.mesh=[80,4] initial.repeats=[2,1]"));
    assert_near(&wider["blocks"][1]["bridging"], 0.45307, 1e-4);

    let diblock = coils("chi_n: 20", "{monomer: A, length: 0.45}, {monomer: B, length: 0.55}", "lamellar");
    diblock.solve(1, &format!("{BLOCKS} grid.mesh=1024 solver.grid_error=none solver.tolerance=1e-5"));
    let peak = |vertex: usize| diblock.dataset(&format!("vertices/0/{vertex}")).into_iter().fold(0.0, f64::max);
    assert_all_near(&[0, 1, 2].map(peak), &[2.4218, 2.1927, 2.1348], 3e-4);
}

#[test]
fn free_chains_have_the_extensions_of_the_textbook() {
    let case = Case::new(
        "model: {monomers: {A: {b: 1.5}, W: {lambda: 0.2, beta: 3}, R: {lambda: .inf, beta: 2}}, chains: [blocks: [
           {monomer: A, length: 0.3, dispersity: 1.4},
           {repeat: 2, blocks: [{monomer: W, length: 0.5, arms: 2, side: [{monomer: A, length: 0.1}, {monomer: R, length: 0.2}]}]},
           {monomer: R, length: 0.4, dispersity: 1.3}]]}\ninitial: {phase: uniform}\ngrid: {mesh: 4, n_theta: 5, n_lengths: 30}",
    );
    let coil = |length: f64| 6.0 * 1.5 * 1.5 * length;
    let worm = 2.0 * 9.0 * 0.2 * (0.5 - 0.2 * (1.0 - (-0.5f64 / 0.2).exp()));
    let extensions = |keys: &str| {
        of_each(&case.solve(1, &format!("{BLOCKS} {keys}")), "extension").into_iter().flatten().collect::<Vec<_>>()
    };
    assert_all_near(&extensions(""), &[coil(0.3), worm, coil(0.1), 0.16, 0.64 * 1.3], 1e-5);
    // The first block has 6 beads, and so 5 bonds and half a bond to its joint.
    let beads = extensions("model.beads=20 model.chains.0.blocks.0.dispersity=1");
    assert_all_near(&beads[..3], &[coil(5.5 / 20.0), worm, coil(0.1)], 1e-5);
}

#[test]
fn blocks_sum_to_their_monomers_with_symmetry_or_without_on_any_ranks() {
    let case = Case::new(
        "model: {monomers: {A: {}, R: {lambda: 3, beta: 2}}, chi_n: 26, eta_n: 10, chains: [blocks: [
           {monomer: R, length: 0.2}, {monomer: A, length: 0.7, side: [{monomer: A, length: 0.1}]}, {monomer: R, length: 0.15}]]}
initial: {phase: hexagonal}\ncell: {lengths: 2.6, angles: 120}\ngrid: {mesh: 24, n_theta: 5}
solver: {tolerance: 1e-9, grid_error: none, dealias: always}",
    );
    let sum = |first: &str, second: &str| -> Vec<f64> {
        case.dataset(first).iter().zip(case.dataset(second)).map(|(a, b)| a + b).collect()
    };
    let results = [(1, "symmetry=auto"), (3, "symmetry=none")].map(|(ranks, keys)| {
        let summary = case.solve(ranks, &format!("{BLOCKS} {keys}"));
        assert_eq!(summary["structure"], "hexagonal");
        assert_all_near(&sum("blocks/0/1/phi", "blocks/0/2/phi"), &case.dataset("phi/A"), 1e-8);
        assert_all_near(&sum("blocks/0/0/phi", "blocks/0/3/phi"), &case.dataset("phi/R"), 1e-8);
        assert_all_near(&sum("blocks/0/0/S", "blocks/0/3/S"), &case.dataset("S"), 1e-8);
        assert!((0.1..0.9).contains(&number(&summary["blocks"][1]["bridging"])), "{}", summary["blocks"]);
        let averages = ["order", "extension", "bridging"].into_iter().flat_map(|key| of_each(&summary, key)).flatten();
        averages
            .chain(["blocks/0/0/polar", "vertices/0/4"].into_iter().flat_map(|name| case.dataset(name)))
            .collect::<Vec<_>>()
    });
    assert_all_near(&results[0], &results[1], 2e-3);
}

/// A block carries its segments from one vertex to the next: β div(polar) is the density of its start less that of its end.
#[test]
fn the_polar_order_of_a_rod_leads_from_its_first_vertex_to_its_last() {
    const POINTS: usize = 256;
    let case = Case::new("model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}\ninitial: {phase: lamellar}");
    case.solve(1, &format!("{BLOCKS} cell.lengths=2.8 grid.mesh={POINTS} grid.n_theta=15 solver.grid_error=none"));
    let polar: Vec<f64> = case.dataset("blocks/0/1/polar").into_iter().skip(2).step_by(3).collect();
    let step = 2.8 / POINTS as f64;
    let divergence = |at: usize| 2.0 * (polar[(at + 1) % POINTS] - polar[(at + POINTS - 1) % POINTS]) / (2.0 * step);
    let sources: Vec<f64> =
        case.dataset("vertices/0/1").iter().zip(case.dataset("vertices/0/2")).map(|(a, b)| a - b).collect();
    assert!(sources.iter().any(|source| *source > 0.5));
    assert_all_near(&(0..POINTS).map(divergence).collect::<Vec<_>>(), &sources, 5e-3);
}

#[test]
fn a_finished_run_is_measured_when_blocks_are_asked_for_later() {
    let case = coils("chi_n: 20", "{monomer: A, length: 0.45}, {monomer: B, length: 0.55}", "lamellar");
    let plain = case.solve(1, "");
    case.run(1, "run.yaml --resume output.blocks=true", 0);
    assert_eq!((&case.summary()["iterations"], of_each(&case.summary(), "extension").len()), (&plain["iterations"], 2));
}
