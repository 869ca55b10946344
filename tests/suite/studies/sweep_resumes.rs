//! What `--resume` does with a sweep that was stopped, tightened or widened.

use crate::harness::{Case, signal};
use crate::studies::sweeps::boundaries;

fn solves(case: &Case, arguments: &str) -> usize {
    case.run(1, &format!("sweep run.yaml {arguments}"), 0).stderr.matches("evaluations").count()
}

#[test]
fn a_tighter_tolerance_is_met_from_the_old_solutions() {
    let case = Case::shipped("sweeps/boundary");
    solves(&case, "solver.tolerance=1e-3");
    assert_eq!(solves(&case, "--resume solver.tolerance=1e-2"), 0);
    assert!(solves(&case, "--resume solver.tolerance=1e-8") >= 10);
    for row in case.table("run/sweep.csv").iter().filter(|row| row["credited"] == "true") {
        let record: serde_json::Value =
            serde_json::from_str(&case.text(&format!("run/{}", row["fields"].replace(".h5", ".json")))).unwrap();
        assert!(record["outcome"]["Ok"]["residual"].as_f64().unwrap() <= 1e-8, "{record}");
    }
}

#[test]
fn an_explicit_limit_on_iterations_stands() {
    let case = Case::shipped("sweeps/boundary");
    for (keys, limit) in [("", "400"), ("solver.max_iterations=2000", "2000")] {
        solves(&case, &format!("--overwrite sweep.phases=[lamellar] {keys}"));
        assert!(case.text("run/sweep_points/lamellar.yaml").contains(&format!("max_iterations: {limit}\n")));
    }
}

#[test]
fn a_range_widens_either_way_and_by_set() {
    let case = Case::shipped("sweeps/boundary");
    solves(&case, "");
    let found = boundaries(&case);
    let wider = "sweep.vary.model.f.from=0.575 sweep.vary.model.f.to=0.725 sweep.vary.model.f.points=7";
    assert_eq!(solves(&case, &format!("--resume {wider}")), 6);
    assert_eq!((case.table("run/sweep.csv").len(), boundaries(&case)), (21, found));
    assert!(case.run(1, &format!("sweep run.yaml --resume {wider} model.chi_n.A-B=21"), 2).stderr.contains("chi_n"));
}

#[test]
fn a_solve_that_outlasts_the_job_goes_on_from_its_checkpoint() {
    let case = Case::new(
        "model: {chi_n: 18, eta_n: 9, lambda: 300, beta: 2}\ngrid: {mesh: 64, n_theta: 9}\nsolver: {levels: 1}\n\
         sweep: {vary: {model.f: [0.75, 0.76]}, phases: [hexagonal]}",
    );
    let checkpoint = case.file("run/sweep_points/hexagonal_0.75.checkpoint.previous.h5");
    for name in ["KILL", "USR2"] {
        let _ = std::fs::remove_dir_all(case.file("run"));
        let mut job = case.start(1, "sweep run.yaml output.checkpoint_every=0s");
        assert!(job.wait_until(|_| checkpoint.exists()));
        signal(name, &job.launcher());
        assert_eq!(job.end().code, (name == "USR2").then_some(4));
        assert!(case.run(1, "sweep run.yaml --resume", 0).stderr.contains("resuming from") && !checkpoint.exists());
    }
}
