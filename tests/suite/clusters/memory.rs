//! A job that is accepted fits in memory, and a lack of memory is called that.

use crate::harness::{Case, Ended, number};

const MIB: f64 = (1 << 20) as f64;
const ONE_STEP: &str = "solver.levels=1 solver.max_iterations=1 solver.grid_error=none";

/// The MiB that `check` gives first on the line with this label.
fn estimate(case: &Case, ranks: usize, keys: &str, label: &str) -> f64 {
    let text = case.run(1, &format!("check run.yaml --ranks {ranks} {keys}"), 0).stdout;
    let line = text.split(label).nth(1).unwrap_or_else(|| panic!("there is no `{label}` in {text}"));
    let words: Vec<&str> = line.split_whitespace().collect();
    assert!(words[1].starts_with("MiB"), "{text}");
    words[0].parse().unwrap()
}

#[test]
fn the_estimate_is_above_the_peak_and_near_it() {
    let cases = [
        ("flexible/dg", 1, "grid.mesh=96"),
        ("flexible/bcc", 2, "grid.mesh=96"),
        ("flexible/bcc", 2, "grid.mesh=32 symmetry=none"),
        ("bcc", 1, "grid.mesh=56 grid.n_theta=3"),
        ("hexagonal", 1, "grid.mesh=96"),
        ("flexible/lamellar", 1, "grid.mesh=801 solver.stability=none"),
    ];
    for (input, ranks, keys) in cases {
        let case = Case::shipped(input);
        let keys = format!("{keys} {ONE_STEP}");
        case.run(ranks, &format!("run.yaml {keys}"), 3);
        let peak = number(&case.summary()["peak_rank_memory_bytes"]) / MIB;
        let estimate = estimate(&case, ranks, &keys, "memory per rank");
        assert!((peak..1.5 * peak).contains(&estimate), "{input} {keys}: {estimate} MiB for a peak of {peak:.0}");
    }
}

#[test]
fn the_estimate_covers_both_solutions_of_an_open_ensemble() {
    let case = Case::shipped("mixtures/open-blend");
    let keys = "symmetry=none grid.mesh=[32,32,32] cell.lengths=[4,8,8] cell.optimize=none \
                solver.grid_error=none solver.tolerance=1e-4";
    let peak = number(&case.solve(1, keys)["peak_rank_memory_bytes"]) / MIB;
    assert!((peak..1.5 * peak).contains(&estimate(&case, 1, keys, "memory per rank")), "the peak is {peak:.0} MiB");
}

#[test]
fn the_estimate_covers_a_stability_check_that_is_asked_for() {
    let case = Case::shipped("hexagonal");
    let keys = "grid.mesh=36 grid.n_theta=7 solver.grid_error=none solver.stability=check";
    let summary = case.solve(1, keys);
    let peak = number(&summary["peak_rank_memory_bytes"]) / MIB;
    assert!(summary["stability"].is_object());
    assert!(estimate(&case, 1, keys, "memory per rank") < peak && peak < estimate(&case, 1, keys, "with stability"));
}

#[test]
fn under_the_lowest_limit_that_is_accepted_a_job_ends_with_its_report() {
    // The first has most of its memory in transforms, and the second has long slices.
    for (input, keys) in [("flexible/dg", "grid.mesh=96"), ("bcc", "symmetry=none grid.mesh=24 grid.n_theta=6")] {
        let case = Case::shipped(input);
        let keys: String = format!("{keys} {ONE_STEP}").split(' ').map(|key| format!(" --set {key}")).collect();
        let run = |mib: usize| case.shell(&format!("ulimit -v {}; $0 run.yaml --threads 1 {keys}", 1024 * mib));
        let is_refused = |ended: &Ended| ended.code == Some(2) && ended.stderr.contains("needs about");
        assert!(is_refused(&run(80)), "{input}");
        let ended = (88..800).step_by(8).map(run).find(|ended| !is_refused(ended)).expect("some limit is accepted");
        assert!(ended.code == Some(3) && case.file("run/report.html").exists(), "{input}: {ended:#?}");
    }
}

#[test]
fn a_field_file_that_does_not_fit_is_not_called_damaged() {
    let case = Case::shipped("flexible/bcc");
    case.solve(1, "output.report=false");
    // A dataset that is never written takes no room in its file.
    let file = case.h5("run/fields.h5", hdf5_metno::OpenMode::ReadWrite);
    for name in ["w/A", "w/B"] {
        file.unlink(name).unwrap();
        file.new_dataset::<f64>().shape([512; 3]).create(name).unwrap();
    }
    file.close().unwrap();
    for command in ["report run", "convert run/fields.h5 w.rf"] {
        let ended = case.shell(&format!("ulimit -v 1000000; $0 {command} --threads 1"));
        let is_named = ended.stderr.contains("more memory") && !ended.stderr.contains("damaged");
        assert!(ended.code == Some(2) && is_named, "{ended:#?}");
    }
}
