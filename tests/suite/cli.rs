//! The commands, their messages and their exit codes.

mod reports;

use hdf5_metno::OpenMode;

use crate::harness::{Case, in_repository};

#[test]
fn bad_input_gets_one_message_from_many_ranks_and_writes_nothing() {
    let case = Case::shipped("lamellar");
    let refused = case.run(3, "run.yaml model.f=1.5", 2);
    assert_eq!(refused.stderr.matches("model.f").count(), 1, "{refused:#?}");
    assert!(refused.stdout.is_empty() && !case.file("run").exists());
}

#[test]
fn a_job_that_cannot_fit_or_cannot_write_is_refused_at_once() {
    let case = Case::shipped("dg");
    let refused = case.run(1, "run.yaml grid.mesh=1024 grid.n_theta=16", 2).stderr;
    assert!(refused.contains("grid.mesh") && refused.contains("GiB") && refused.contains("nodes"), "{refused}");
    assert!(case.run(1, "run.yaml --output run.yaml/out", 1).stderr.contains("output folder"));
}

#[test]
fn a_solve_that_runs_out_of_iterations_says_so_and_saves_its_state() {
    let case = Case::shipped("lamellar");
    assert!(case.run(1, "run.yaml solver.max_iterations=3", 3).stdout.contains("raise solver.max_iterations"));
    assert!(case.summary()["status"] == "not_converged" && case.file("run/fields.h5").exists());
}

#[test]
fn check_shows_the_split_and_the_spinodal() {
    let text = Case::shipped("dg").run(1, "check run.yaml --ranks 28 model.eta_n=0 symmetry=none", 0).stdout;
    assert!(["pencils", "memory per rank", "chi_n = 10.7971"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn every_shipped_input_passes_check() {
    let (mut folders, mut checked) = (vec![in_repository("configs")], 0);
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else {
                Case::new(&std::fs::read_to_string(path).unwrap()).run(1, "check run.yaml", 0);
                checked += 1;
            }
        }
    }
    assert!(checked > 30);
}

#[test]
fn init_prints_a_file_that_runs_and_leaves_every_output() {
    let case = Case::new(&Case::new("").run(1, "init smectic-a", 0).stdout);
    assert_eq!(case.solve(1, "")["structure"], "smectic-a");
    assert_eq!(case.table("run/history.csv").len() as u64, case.summary()["iterations"].as_u64().unwrap() + 1);
    let report = case.text("run/report.html");
    assert!(report.contains("<svg") && case.text("run/fields.xdmf").contains("fields.h5:/closed/director"));
    std::fs::remove_file(case.file("run/report.html")).unwrap();
    case.run(1, "report run", 0);
    assert_eq!(case.text("run/report.html"), report);
    case.solve(1, "output.report=false");
    assert!(!case.file("run/report.html").exists());
    assert!(case.run(1, "completions bash", 0).stdout.contains("--resume"));
}

#[test]
fn names_stay_text() {
    let case = Case::shipped("flexible/hexagonal");
    let input = case
        .text("run.yaml")
        .replace("{A-B: 20}", "20")
        .replace("A: {", "'<img src=x>&': {")
        .replace("monomer: A", "monomer: '<img src=x>&'");
    std::fs::write(case.file("run.yaml"), input).unwrap();
    case.solve(1, "");
    for text in ["run/report.html", "run/fields.xdmf"].map(|name| case.text(name)) {
        assert!(!text.contains("<img") && text.contains("&lt;img src=x&gt;&amp;"));
    }
    assert!(case.h5("run/fields.h5", OpenMode::Read).link_exists("phi/<img src=x>&"));
}

#[test]
fn a_quiet_run_prints_only_its_summary_and_records_its_input_and_profile() {
    let case = Case::shipped("smectic-c");
    let ended = case.run(1, "run.yaml --quiet", 0);
    assert!(ended.stderr.is_empty() && ended.stdout.contains("converged"), "{ended:?}");
    let summary = case.summary();
    let rods = &case.table("run/profile.csv")[0];
    let [phi, order, tilt] = ["phi_B", "order", "tilt_degrees"].map(|column| rods[column].parse::<f64>().unwrap());
    assert!(phi > 0.9 && order > 0.8 && (tilt - 56.0).abs() < 5.0, "{rods:?}");
    let again = Case::new(&summary["config"].to_string()).solve(1, "");
    assert_eq!((&again["free_energy"], &again["config"]), (&summary["free_energy"], &summary["config"]));
    case.write("stop", "");
    case.run(2, "run.yaml --overwrite --stop-file stop", 4);
    case.run(1, "run.yaml --resume", 0);
}
