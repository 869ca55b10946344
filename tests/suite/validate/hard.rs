//! The benchmark of the default iteration: strongly segregated and strongly aligned melts, from two-line files.

use std::time::Duration;

use crate::harness::{Case, assert_near, number};
use crate::solving::convergence::{flexible, quench, rod_coil};

const RIGID: f64 = f64::INFINITY;

/// Each with its period, its free energy and the tolerance of that. The values come from long runs of an earlier
/// iteration. An independent solver confirms the first.
fn melts() -> [(Case, f64, f64, f64); 8] {
    [
        (flexible(0.5, 100.0, "lamellar"), 5.724206, 6.24895378, 2e-5),
        (flexible(0.5, 200.0, "lamellar"), 6.48945, 7.99591885, 2e-5),
        (flexible(0.3, 80.0, "hexagonal"), 5.72145, 5.693419, 2e-5),
        (rod_coil([15.0, 60.0, 0.5, RIGID, 4.0], "smectic-a"), 3.9295, -2.5101777, 2e-5),
        (rod_coil([15.0, 60.0, 0.5, RIGID, 4.0], "smectic-c"), 4.576, -2.51241, 1e-4),
        (rod_coil([20.0, 80.0, 0.6, RIGID, 4.0], "smectic-a"), 3.93055, -2.5139256, 2e-5),
        (rod_coil([20.0, 80.0, 0.6, RIGID, 4.0], "smectic-c"), 4.652, -2.56560, 1e-4),
        (rod_coil([20.0, 60.0, 0.72, 100.0, 2.0], "hexagonal"), 3.194, 1.886247, 1e-4),
    ]
}

#[test]
#[ignore = "slow"]
fn hard_melts_are_reached_within_200_evaluations_from_two_lines_and_from_cells_a_tenth_off() {
    for (case, length, free_energy, within) in melts() {
        let angle = if case.text("run.yaml").contains("hexagonal") { "cell.angles=120" } else { "" };
        let given =
            |factor: f64, optimize: &str| format!("{angle} cell.lengths={} cell.optimize={optimize}", factor * length);
        let counts = [String::new(), given(1.0, "none"), given(0.9, "scale"), given(1.1, "scale")].map(|keys| {
            let summary = case.solve(1, &keys);
            assert_near(&summary["free_energy"], free_energy, within);
            assert_near(&summary["cell"]["lengths"][0], length, 2e-3);
            number(&summary["evaluations"])
        });
        println!("F {free_energy}: evaluations from two lines, in the fixed cell, from 0.9 and from 1.1: {counts:?}");
        assert!(counts[0] <= 200.0 && counts[2].max(counts[3]) <= 2.0 * counts[1]);
    }
}

#[test]
#[ignore = "slow"]
fn smectics_converge_at_chi_n_30() {
    for phase in ["smectic-a", "smectic-c"] {
        let summary = rod_coil([30.0, 120.0, 0.4, RIGID, 4.0], phase).solve(1, "");
        println!("{phase}: {} at F {} in {}", summary["structure"], summary["free_energy"], summary["evaluations"]);
        assert!(summary["structure"].as_str().unwrap().starts_with("smectic"));
        assert!(number(&summary["grid_error"]) < 1e-4);
    }
}

#[test]
#[ignore = "slow"]
fn aligned_spheres_find_a_tetragonal_cell() {
    let mut case = rod_coil([20.0, 70.0, 0.8, 100.0, 2.0], "bcc");
    case.patience = Duration::from_secs(1800);
    let summary = case.solve(1, "initial.director=[0,0,1] cell.optimize=lengths");
    println!("spheres: F {} in {} and {} s", summary["free_energy"], summary["cell"], summary["wall_seconds"]);
    let [a, b, c] = [0, 1, 2].map(|edge| number(&summary["cell"]["lengths"][edge]));
    assert!(a == b && c < 0.98 * a && number(&summary["order"]) > 0.3 && number(&summary["grid_error"]) < 1e-4);
}

/// Song, Liu and Zhang, Chinese J. Polym. Sci. 36, 488, table 1.
#[test]
#[ignore = "slow"]
fn the_gyroid_at_chi_n_40_has_its_published_boundaries() {
    let mut case = Case::shipped("sweeps/gyroid");
    case.patience = Duration::from_secs(1800);
    case.run(1, "sweep run.yaml", 0);
    let rows = case.table("run/boundaries.csv");
    assert_eq!(rows.len(), 2);
    for (row, (phase, f)) in rows.iter().zip([("hexagonal", 0.31528), ("dg", 0.33742)]) {
        assert!(row["phase_a"] == phase && (row["model.f"].parse::<f64>().unwrap() - f).abs() < 1e-4, "{row:?}");
    }
}

#[test]
#[ignore = "slow"]
fn ten_quenches_from_noise_converge() {
    for seed in 1..=10 {
        let (_, summary) = quench(seed);
        println!("quench {seed}: F {} in {} evaluations", summary["free_energy"], summary["evaluations"]);
        assert!(number(&summary["free_energy"]) < 3.0);
    }
}

#[test]
#[ignore = "slow"]
fn a_weak_lamella_is_a_start_for_a_strong_one() {
    let weak = flexible(0.5, 12.0, "lamellar");
    weak.solve(1, "");
    let start = format!("initial: {{file: {}}}", weak.file("run/fields.h5").display());
    let strong = flexible(0.5, 200.0, "lamellar");
    let input = strong.text("run.yaml").replace("initial: {phase: lamellar}", &start);
    std::fs::write(strong.file("run.yaml"), input).unwrap();
    assert_near(&strong.solve(1, "cell.optimize=scale")["free_energy"], 7.99591885, 3e-5);
}
