//! The large crystals, rod-coil melts in each new phase, and whole searches.

use std::time::{Duration, Instant};

use crate::harness::{Case, number, warnings};
use crate::solving::convergence::{flexible, rod_coil};
use crate::solving::crystals::{assert_crystal, asymmetric};
use crate::studies::search::winner;

/// The value is from a start by hand on 96 × 96 × 48 points.
#[test]
#[ignore = "slow"]
fn sigma_is_reached_from_two_lines() {
    assert_crystal(&asymmetric("sigma"), ["sigma", "P4_2/mnm"], &[(0, 22.929), (2, 12.087)], 3.218034);
}

#[test]
#[ignore = "slow"]
fn the_papers_bcc_is_a_saddle() {
    let summary = Case::shipped("paper/bcc").solve(1, "solver.stability=check");
    assert!(warnings(&summary).contains(&"saddle") && number(&summary["stability"]["eigenvalue"]) < -0.1, "{summary}");
}

#[test]
#[ignore = "slow"]
fn each_crystal_converges_for_the_rod_coil_melt_of_its_template() {
    for phase in
        ["hcp", "sc", "a15", "sigma", "c14", "c15", "alternating-gyroid", "dd", "sd", "o70", "perforated-lamellar"]
    {
        let mut case = Case::new(&Case::new("").run(1, &format!("init {phase}"), 0).stdout);
        case.patience = Duration::from_secs(1800);
        let summary = case.solve(1, "output.report=false");
        println!("{phase}: {} at F {} in {} s", summary["structure"], summary["free_energy"], summary["wall_seconds"]);
        assert!(!warnings(&summary).contains(&"changed_phase"), "{summary}");
    }
}

#[test]
#[ignore = "slow"]
fn searches_find_sigma_cylinders_and_a_tilted_smectic() {
    let melts = [
        (asymmetric("uniform"), "sigma", 3.218034),
        (flexible(0.3, 20.0, "uniform"), "hexagonal", 2.80222258),
        (rod_coil([20.0, 80.0, 0.6, f64::INFINITY, 4.0], "uniform"), "smectic-c", -2.56560),
    ];
    for (mut case, structure, free_energy) in melts {
        case.patience = Duration::from_secs(1800);
        let (job, began) = (case.start(2, "search run.yaml"), Instant::now());
        assert_eq!(job.end().code, Some(0));
        let found = winner(&case);
        println!("search: {found:?} in {:.0} s on 2 ranks", began.elapsed().as_secs_f64());
        assert!(found.0 == structure && (found.1 - free_energy).abs() < 2e-5);
    }
}
