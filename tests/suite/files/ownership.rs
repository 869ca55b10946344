//! A user's own files are never replaced, whatever their names.

use crate::harness::Case;

#[test]
fn a_run_refuses_a_folder_with_files_of_its_names_that_it_did_not_write() {
    for name in ["report.html", "history.csv", "fields.xdmf", "summary.json", "fields.h5"] {
        let case = Case::shipped("lamellar");
        case.write(name, "my notes");
        for flag in ["", "--overwrite", "--resume"] {
            let refused = case.run(1, &format!("run.yaml --output . {flag}"), 2).stderr;
            assert!(refused.contains(name) && refused.contains("--output"), "{refused}");
            assert_eq!(case.text(name), "my notes");
        }
    }
}

#[test]
fn a_report_of_the_users_stays_when_none_is_asked_for_or_rebuilt() {
    let case = Case::shipped("lamellar");
    case.write("run/report.html", "my notes");
    case.solve(1, "output.report=false");
    case.run(1, "report run", 2);
    assert_eq!(case.text("run/report.html"), "my notes");
}

#[test]
fn a_sweep_clears_only_its_own_files() {
    let case = Case::shipped("sweeps/boundary");
    case.run(1, "sweep run.yaml sweep.phases=[lamellar]", 0);
    let mine = ["notes.txt", "best.h5", "fit.json", "other.yaml", "plots/a.png"]
        .map(|name| format!("run/sweep_points/{name}"));
    mine.iter().for_each(|name| case.write(name, "{}"));
    case.run(1, "sweep run.yaml sweep.phases=[hexagonal] --overwrite", 0);
    assert!(mine.iter().all(|name| case.text(name) == "{}"));
    let mut left = std::fs::read_dir(case.file("run/sweep_points")).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(!left.any(|name| name.to_string_lossy().starts_with("lamellar")));
}
