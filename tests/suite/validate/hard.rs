//! The benchmark of the default iteration: strongly segregated and strongly aligned melts, from two-line files.

use crate::convergence::{flexible, quench, rod_coil};
use crate::harness::{assert_near, number};

const RIGID: f64 = f64::INFINITY;

/// The values come from long runs of an earlier iteration. An independent solver confirms the first.
#[test]
#[ignore = "slow"]
fn hard_melts_are_reached_within_200_evaluations() {
    let melts = [
        (flexible(0.5, 100.0, "lamellar"), 5.724206, 6.24895378, 2e-5),
        (flexible(0.5, 200.0, "lamellar"), 6.48945, 7.99591885, 2e-5),
        (flexible(0.3, 80.0, "hexagonal"), 5.72145, 5.693419, 2e-5),
        (rod_coil([15.0, 60.0, 0.5, RIGID, 4.0], "smectic-a"), 3.9295, -2.5101777, 2e-5),
        (rod_coil([15.0, 60.0, 0.5, RIGID, 4.0], "smectic-c"), 4.576, -2.51241, 1e-4),
        (rod_coil([20.0, 80.0, 0.6, RIGID, 4.0], "smectic-a"), 3.93055, -2.5139256, 2e-5),
        (rod_coil([20.0, 80.0, 0.6, RIGID, 4.0], "smectic-c"), 4.652, -2.56560, 1e-4),
        (rod_coil([20.0, 60.0, 0.72, 100.0, 2.0], "hexagonal"), 3.194, 1.886247, 1e-4),
    ];
    for (case, length, free_energy, within) in melts {
        let summary = case.solve(1, "");
        let (evaluations, seconds) = (number(&summary["evaluations"]), number(&summary["wall_seconds"]));
        println!("{} of {length} Rg: {evaluations} evaluations, {seconds:.1} s", summary["structure"]);
        assert_near(&summary["free_energy"], free_energy, within);
        assert_near(&summary["cell"]["lengths"][0], length, 2e-3);
        assert!(evaluations <= 200.0);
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
