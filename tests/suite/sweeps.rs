//! Sweeps and their boundaries.

use crate::harness::{Case, signal};

/// Between layers and cylinders of the flexible diblock at χN = 20, from PSCF.
const BOUNDARY: f64 = 0.636553;

fn boundaries(case: &Case) -> Vec<(String, f64)> {
    let row = |row: std::collections::HashMap<String, String>| {
        (format!("{} {}", row["phase_a"], row["phase_b"]), row["model.f"].parse().unwrap())
    };
    case.table("run/boundaries.csv").into_iter().map(row).collect()
}

#[test]
fn the_lamellar_hexagonal_boundary_is_the_same_on_one_and_three_ranks_and_after_a_kill() {
    let case = Case::shipped("sweeps/boundary");
    case.run(1, "sweep run.yaml", 0);
    let [(phases, alone)] = &boundaries(&case)[..] else { panic!("{:?}", boundaries(&case)) };
    assert!(phases == "lamellar hexagonal" && (alone - BOUNDARY).abs() < 2e-5, "{phases} at {alone}");
    assert!(case.text("run/report.html").contains("Phase diagram"));
    case.run(1, "sweep run.yaml", 2);
    case.run(3, "sweep run.yaml --overwrite", 0);
    assert!((boundaries(&case)[0].1 - alone).abs() < 1e-9);

    std::fs::remove_dir_all(case.file("run")).unwrap();
    let mut job = case.start(1, "sweep run.yaml");
    assert!(job.wait_until(|case| case.text("stderr").contains("hexagonal at [0.625]")));
    signal("KILL", &job.ranks());
    job.end();
    case.run(1, "sweep run.yaml --resume model.chi_n.A-B=21", 2);
    assert!(!case.run(1, "sweep run.yaml --resume", 0).stderr.contains("hexagonal at [0.625]"));
    assert!((boundaries(&case)[0].1 - alone).abs() < 1e-9);
}

#[test]
fn a_phase_between_two_points_is_found_and_a_melted_one_is_not_credited() {
    let case = Case::shipped("sweeps/boundary");
    let input = case.text("run.yaml").replace("{from: 0.6, to: 0.7, points: 5}", "[0.6, 0.85]");
    std::fs::write(case.file("run.yaml"), input).unwrap();
    case.run(1, "sweep run.yaml", 0);
    let found = boundaries(&case);
    assert_eq!(
        found.iter().map(|(phases, _)| &phases[..]).collect::<Vec<_>>(),
        ["lamellar hexagonal", "hexagonal uniform"]
    );
    assert!((found[0].1 - BOUNDARY).abs() < 2e-5);
    let rows = case.table("run/sweep.csv");
    assert!(
        rows.iter()
            .filter(|row| row["model.f"] == "0.85")
            .all(|row| (row["credited"] == "true") == (row["phase"] == "uniform"))
    );
}

#[test]
fn a_failed_point_is_recorded_and_a_bad_value_is_refused_first() {
    let case = Case::shipped("sweeps/boundary");
    case.run(1, "sweep run.yaml solver.max_iterations=2", 0);
    let rows = case.table("run/sweep.csv");
    assert!(rows.len() == 15 && rows.iter().all(|row| (row["status"] == "converged") == (row["phase"] == "uniform")));
    std::fs::write(case.file("run.yaml"), case.text("run.yaml").replace("to: 0.7", "to: 1.2")).unwrap();
    assert!(case.run(1, "sweep run.yaml --overwrite", 2).stderr.contains("sweep.vary: model.f"));
    assert_eq!(case.table("run/sweep.csv"), rows);
}
