//! Sweeps and their boundaries.

use crate::harness::{Case, signal};

/// Between layers and cylinders of the flexible diblock at χN = 20, from PSCF.
const BOUNDARY: f64 = 0.636553;

pub fn boundaries(case: &Case) -> Vec<(String, f64)> {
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
    assert!(rows.iter().all(|row| row["stable"] == "false" && row["stable_phase"] == "undetermined"));
    case.edit("to: 0.7", "to: 1.2");
    assert!(case.run(1, "sweep run.yaml --overwrite", 2).stderr.contains("sweep.vary: model.f"));
    assert_eq!(case.table("run/sweep.csv"), rows);
}

#[test]
fn a_solve_that_fails_is_not_the_end_of_a_phase() {
    let case = crate::solving::convergence::flexible(0.5, 20.0, "lamellar");
    case.edit("initial: {phase: lamellar}", "sweep: {vary: {model.chi_n: [20, 30]}, phases: [lamellar]}");
    case.run(1, "sweep run.yaml", 0);
    case.edit("30]", "30, 200]");
    let said = case.run(1, "sweep run.yaml --resume solver.max_iterations=3", 0).stdout;
    assert!(boundaries(&case).is_empty() && said.contains("undetermined at model.chi_n = 200"), "{said}");
    let open = case.table("run/undetermined.csv");
    assert!(open.len() == 1 && open[0]["reason"].contains("lamellar failed"));
    assert!(case.text("run/report.html").contains("undetermined"));

    case.run(1, "sweep run.yaml --resume", 0);
    assert!(boundaries(&case).is_empty() && case.table("run/undetermined.csv").is_empty());
    assert!(case.table("run/sweep.csv").iter().all(|row| row["stable_phase"] == "lamellar"));
}

#[test]
fn a_phase_that_ends_at_its_critical_point_makes_a_boundary() {
    let case = crate::solving::convergence::flexible(0.5, 20.0, "lamellar");
    case.edit("initial: {phase: lamellar}", "sweep: {vary: {model.chi_n: [12, 11, 10]}, phases: [lamellar]}");
    case.run(1, "sweep run.yaml", 0);
    let rows = case.table("run/boundaries.csv");
    let [chi_n, within] = ["model.chi_n", "uncertainty"].map(|key| rows[0][key].parse::<f64>().unwrap());
    assert!(
        rows.len() == 1
            && rows[0]["kind"] == "instability"
            && (chi_n - 10.49487).abs() < within + 1e-5
            && within < 1e-3,
        "{rows:?}"
    );
}

#[test]
fn a_state_found_by_accident_competes_and_an_unstable_melt_is_never_stable() {
    let case = Case::new(
        "model: {chi_n: 2, f: 0.2, lambda: 100, beta: 2}\nsweep: {vary: {model.eta_n: [6, 14, 18]}, phases: [lamellar]}",
    );
    case.run(1, "sweep run.yaml", 0);
    let stable = |case: &Case| {
        let rows = case.table("run/sweep.csv").into_iter().filter(|row| row["phase"] == "uniform");
        rows.map(|row| row["stable_phase"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(stable(&case), ["uniform", "nematic", "nematic"]);
    assert_eq!(case.table("run/boundaries.csv")[0]["phase_b"], "nematic");
    assert!(case.text("run/report.html").contains("unstable_uniform"));
    case.run(1, "sweep run.yaml --overwrite sweep.phases=[uniform]", 0);
    assert_eq!(stable(&case), ["uniform", "undetermined", "undetermined"]);
}

#[test]
fn a_key_is_tied_to_a_varied_one_and_a_phase_is_kept_within_its_range() {
    let case = Case::new(
        "model: {f: 0.6, lambda: 100, beta: 2}\nsweep:\n  vary: {model.chi_n: [14, 16]}\n  \
         tie: {model.eta_n: {to: model.chi_n, ratio: 0.5}}\n  phases: [{phase: lamellar, within: {model.chi_n: [15, 20]}}]",
    );
    case.run(1, "sweep run.yaml", 0);
    let rows: Vec<_> = case.table("run/sweep.csv").into_iter().filter(|row| row["phase"] == "lamellar").collect();
    assert_eq!(rows[0]["status"], "not_tried");
    // The reference lamella, at ηN = 8.
    assert!((rows[1]["free_energy"].parse::<f64>().unwrap() - (3.0 - 0.52062285)).abs() < 1e-5, "{rows:?}");
    case.edit("to: model.chi_n", "to: model.f");
    assert!(case.run(1, "check run.yaml", 2).stderr.contains("is not a key of sweep.vary"));
}

#[test]
fn a_crystal_whose_cell_runs_off_above_the_stable_phase_is_absent_and_leaves_no_doubt() {
    let case = crate::solving::convergence::flexible(0.5, 12.0, "o70");
    case.edit("initial: {phase: o70}", "sweep: {vary: {model.f: [0.4]}, phases: [o70, hexagonal]}");
    case.run(1, "sweep run.yaml", 0);
    let rows = case.table("run/sweep.csv");
    assert!(rows[0]["warnings"] == "ran_off" && rows[0]["stable_phase"] == "hexagonal", "{rows:?}");
    case.run(1, "sweep run.yaml --overwrite sweep.phases=[o70]", 0);
    assert_eq!(case.table("run/sweep.csv")[0]["stable_phase"], "undetermined");
}
