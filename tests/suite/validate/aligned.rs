//! Aligned rods in 2D and 3D, and large molecules, from two-line files.

use std::time::Duration;

use serde_json::Value;

use crate::harness::{Case, assert_near, number, warnings};
use crate::melts::molecules::{bottlebrush, honeycomb, side_chain_polymer, t_shape};
use crate::solving::convergence::{flexible, rod_coil};

fn solved(mut case: Case, keys: &str) -> Value {
    case.patience = Duration::from_secs(1800);
    let summary = case.solve(1, &format!("output.report=false {keys}"));
    let facts = ["structure", "free_energy", "cell", "grid", "evaluations", "grid_error_parts", "wall_seconds"];
    println!("{}", facts.map(|key| summary[key].to_string()).join(" "));
    summary
}

#[test]
#[ignore = "slow"]
fn aligned_cylinders_converge_within_90_evaluations() {
    let references = [
        ([20.0, 60.0, 0.72, 100.0, 2.0], 1.88624),
        ([18.0, 72.0, 0.73, 100.0, 4.0], 1.23268),
        ([25.0, 100.0, 0.7, 0.5, 3.0], 1.64696),
        ([19.8, 74.8, 0.741, 285.8, 1.6], 1.38980),
        ([26.3, 108.8, 0.682, 1.8, 4.5], -0.60241),
        ([27.2, 96.6, 0.714, 4.3, 2.1], 0.46779),
    ];
    for (melt, free_energy) in references {
        let summary = solved(rod_coil(melt, "hexagonal"), "");
        assert_near(&summary["free_energy"], free_energy, 1e-4);
        assert!(number(&summary["evaluations"]) <= 90.0 && warnings(&summary).is_empty(), "{summary}");
    }
}

#[test]
#[ignore = "slow"]
fn aligned_spheres_converge_within_200_evaluations() {
    let summary = solved(rod_coil([20.0, 70.0, 0.8, 100.0, 2.0], "bct"), "");
    assert_near(&summary["free_energy"], 2.04512, 1e-4);
    assert_near(&summary["cell"]["lengths"][0], 4.029, 0.02);
    assert_near(&summary["cell"]["lengths"][2], 3.743, 0.04);
    assert!(number(&summary["evaluations"]) <= 200.0 && warnings(&summary).is_empty(), "{summary}");
}

#[test]
#[ignore = "slow"]
fn large_molecules_reach_their_layers() {
    let diblock = ", {monomer: C, length: 20, ends: [21, 62]}";
    let references = [
        (side_chain_polymer(80, "", "8", "smectic-a"), -0.041811, 4.05429),
        (side_chain_polymer(20, diblock, "{A-R: 8, A-C: 2, C-R: 2}", "lamellar"), 0.374799, 10.2228),
        (bottlebrush([50, 50], 0.1, "lambda: 5, beta: 3", 1.0, "lamellar"), 0.048454, 37.3723),
    ];
    for (case, free_energy, period) in references {
        let summary = solved(case, "solver.stability=none");
        assert_near(&summary["free_energy"], free_energy, 2e-5);
        assert_near(&summary["cell"]["lengths"][0], period, 2e-3);
        assert!(number(&summary["evaluations"]) < 120.0 && number(&summary["grid"]["mesh"][0]) < 200.0, "{summary}");
    }
}

#[test]
#[ignore = "slow"]
fn a_honeycomb_of_long_rods_gets_its_harmonics_or_else_a_warning() {
    let melt = t_shape(0.35, [44.0, 34.0, 40.0], 30.0);
    let summary = solved(Case::new(&(melt.clone() + &honeycomb("p4mm", [0.9, 1.2]))), "solver.tolerance=1e-3");
    // On 48² points with n_theta 21 it is 7.9041, and that grid's measured error is the difference.
    assert_near(&summary["free_energy"], 7.9071, 3e-4);
    assert!(number(&summary["grid"]["n_theta"]) > 20.0 && number(&summary["grid"]["mesh"][0]) < 130.0, "{summary}");

    let keys = "grid.mesh=48 grid.n_theta=21 solver.dealias=always solver.levels=1 solver.tolerance=1e-4";
    let overfull = solved(Case::new(&(melt + &honeycomb("p6mm", [0.8, 0.7]))), keys);
    assert!(warnings(&overfull).contains(&"excess_density") && overfull["space_group"] == "p6mm", "{overfull}");
}

#[test]
#[ignore = "slow"]
fn a_dealiased_gyroid_is_refined_until_it_is_right() {
    let summary = solved(rod_coil([18.0, 9.0, 0.6, 100.0, 2.0], "dg"), "solver.dealias=always");
    assert_near(&summary["free_energy"], 2.770722, (2.0 * number(&summary["grid_error"])).min(5e-5));
}

#[test]
#[ignore = "slow"]
fn quenches_in_a_free_cell_converge_without_starting_again() {
    let case = flexible(0.38, 17.5, "random");
    for seed in 0..=8 {
        let summary =
            case.solve(1, &format!("cell.lengths=[12,12] cell.optimize=lengths grid.mesh=[40,40] initial.seed={seed}"));
        println!("quench {seed}: F {} in {} evaluations", summary["free_energy"], summary["evaluations"]);
        assert!(number(&summary["free_energy"]) < 2.72 && !case.text("stderr").contains("`restarted`"));
    }
}
