//! `initial.file`: what is assumed about it, and what is said.

use std::f64::consts::TAU;

use hdf5_metno::OpenMode;
use hdf5_metno::types::FixedAscii;

use crate::harness::{Case, assert_near, number, warnings};
use crate::solving::convergence::{flexible, rod_coil};

/// A converged melt with its result in `old.h5`, and an input that starts from `file`.
fn solved(f: f64, chi_n: f64, phase: &str, file: &str) -> (Case, serde_json::Value) {
    let case = flexible(f, chi_n, phase);
    let summary = case.solve(1, "");
    std::fs::rename(case.file("run/fields.h5"), case.file("old.h5")).unwrap();
    case.edit(&format!("phase: {phase}"), &format!("file: {file}"));
    (case, summary)
}

/// A 1D file of PSCF's with 32 rows.
fn r_grid(length: f64, row: impl Fn(f64) -> String) -> String {
    let rows: String = (0..32).map(|i| row((TAU * f64::from(i) / 32.0).cos()) + "\n").collect();
    format!(
        "format 1 0\ndim 1\ncrystal_system lamellar\nN_cell_param 1\ncell_param {length}\nN_monomer 2\nmesh 32\n{rows}"
    )
}

#[test]
fn a_cell_that_is_frozen_only_by_default_is_said_to_be_stressed() {
    let (case, _) = solved(0.5, 12.0, "lamellar", "old.h5");
    assert!(warnings(&case.solve(1, "")).is_empty());
    let frozen = case.solve(1, "model.chi_n=30");
    assert!(warnings(&frozen) == ["stressed_cell"] && case.text("stdout").contains("cell.optimize: scale"));
    assert!(warnings(&case.solve(1, "model.chi_n=30 cell.optimize=none")).is_empty());
    let free = case.solve(1, "model.chi_n=30 cell.optimize=scale");
    assert!(warnings(&free).is_empty() && number(&free["free_energy"]) < number(&frozen["free_energy"]) - 0.05);
}

#[test]
fn rough_densities_are_taken_for_densities_and_the_guess_can_be_overruled() {
    let (case, exact) = solved(0.5, 20.0, "lamellar", "guess.rf");
    case.write("guess.rf", r_grid(1.6, |wave| format!("{} {}", 0.53 + 0.47 * wave, 0.5 - 0.45 * wave)));
    let guessed = case.solve(1, "cell.optimize=scale");
    assert_near(&guessed["free_energy"], number(&exact["free_energy"]), 1e-5);
    assert!(warnings(&guessed) == ["assumed_densities"] && case.text("stderr").contains("read as densities"));
    assert!(warnings(&case.solve(1, "cell.optimize=scale initial.holds=densities")).is_empty());
    assert!(case.run(1, "check run.yaml initial.holds=fields", 0).stdout.contains("read as fields"));
    // Within a film's walls the densities sum to 0.
    case.write("guess.rf", r_grid(1.6, |wave| format!("{0} {0}", 0.5 * (1.0 - wave).min(1.0))));
    assert!(case.run(1, "check run.yaml", 0).stdout.contains("read as densities"));
}

#[test]
fn a_file_in_another_unit_of_length_is_noticed_and_converted() {
    let (case, exact) = solved(0.5, 20.0, "lamellar", "w.rf");
    case.run(1, "convert old.h5 w.rf --unit 0.4", 0);
    let said = case.run(1, "check run.yaml", 0).stdout;
    assert!(said.contains("unexpected_cell") && said.contains("initial.unit"), "{said}");
    let again = case.solve(1, "initial.unit=0.4");
    assert_near(&again["free_energy"], number(&exact["free_energy"]), 1e-9);
    assert!(warnings(&again).is_empty());
    assert!(case.run(1, "check run.yaml initial.file=old.h5 initial.unit=0.4", 2).stderr.contains("initial.unit"));
}

#[test]
fn a_cell_that_fills_with_copies_of_the_unit_says_so_in_two_dimensions() {
    let case = rod_coil([18.0, 9.0, 0.75, 300.0, 2.0], "hexagonal");
    // From one cylinder in so large a cell, round-off decides among many states. This start leans towards four.
    case.edit("phase: hexagonal", "modes: [{monomer: B, wave: [2, 0]}, {monomer: B, wave: [1, 0], amplitude: 0.04}]");
    let summary = case.solve(1, "symmetry=p6mm cell.lengths=6 cell.angles=120 grid.n_theta=4 grid.mesh=32");
    assert!(summary["structure"] == "hexagonal" && warnings(&summary).contains(&"changed_period"), "{summary}");
    assert!(case.text("stdout").contains("4 primitive cells"));
    assert!(warnings(&flexible(0.3, 20.0, "hexagonal").solve(1, "initial.repeats=[2,1]")).is_empty());
}

#[test]
fn a_nan_is_refused_in_a_whole_sentence() {
    let (case, _) = solved(0.5, 12.0, "lamellar", "w.rf");
    case.write("w.rf", r_grid(1.6, |wave| format!("{wave} {}", if wave < -0.99 { f64::NAN } else { 3.0 })));
    let refused = case.run(1, "check run.yaml", 2).stderr;
    assert!(refused.contains("w.rf:24: a field's value is `NaN`, but must be a number"), "{refused}");
}

#[test]
fn a_small_file_that_claims_a_huge_mesh_is_refused_under_a_memory_cap() {
    let (case, _) = solved(0.5, 12.0, "lamellar", "huge.h5");
    let file = case.h5("huge.h5", OpenMode::Create);
    for name in ["w/A", "w/B"] {
        file.new_dataset::<f64>().chunk([8; 3]).shape([1024; 3]).create(name).unwrap();
    }
    let edges = file.new_dataset::<f64>().shape([3, 3]).create("cell").unwrap();
    edges.write_raw(&[4.0, 0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 4.0]).unwrap();
    drop((edges, file));
    for command in ["run.yaml --overwrite --set grid.mesh=16", "check run.yaml", "convert huge.h5 w.rf"] {
        let ended = case.shell(&format!("ulimit -v 3000000; $0 {command} --threads 1"));
        assert!(ended.code == Some(2) && ended.stderr.contains("memory"), "{ended:#?}");
    }
}

#[test]
fn the_order_of_monomers_is_read_from_text_of_fixed_length() {
    let (case, _) = solved(0.3, 20.0, "lamellar", "old.h5");
    let first_value = |order: &[&str]| {
        let file = case.h5("old.h5", OpenMode::ReadWrite);
        file.delete_attr("monomers").unwrap();
        let texts: Vec<_> = order.iter().map(|text| FixedAscii::<8>::from_ascii(text).unwrap()).collect();
        file.new_attr::<FixedAscii<8>>().shape(order.len()).create("monomers").unwrap().write_raw(&texts).unwrap();
        drop(file);
        case.run(1, "convert old.h5 c.rf --densities --overwrite", 0);
        let text = case.text("c.rf");
        text.split("mesh").nth(1).unwrap().split_whitespace().nth(1).unwrap().parse::<f64>().unwrap()
    };
    let [a, b, listed] = [&["A\nB"][..], &["B\nA"], &["B", "A"]].map(first_value);
    assert!((a + b - 1.0).abs() < 1e-5 && (a - b).abs() > 0.5 && listed == b);
}

#[test]
fn a_job_does_not_resume_once_its_start_has_changed_unless_that_is_its_own_result() {
    let case = crate::solving::convergence::flexible(0.5, 15.0, "lamellar");
    let write_start = |chi_n: f64| {
        case.run(1, &format!("first.yaml --overwrite cell.lengths=3.7 grid.mesh=32 model.chi_n={chi_n}"), 0);
        case.run(1, "convert first/fields.h5 start.rf --overwrite", 0);
    };
    case.write("first.yaml", case.text("run.yaml"));
    case.edit("phase: lamellar", "file: first/fields.h5");
    for start in ["first/fields.h5", "start.rf"] {
        write_start(12.0);
        case.run(1, &format!("run.yaml --overwrite initial.file={start} solver.max_iterations=2"), 3);
        write_start(13.0);
        case.assert_refused(&format!("run.yaml --resume initial.file={start}"), &["initial.file", "other values"]);
        write_start(12.0);
        case.run(1, &format!("run.yaml --resume initial.file={start}"), 0);
    }
    let own = "run.yaml initial.file=run/fields.h5 model.chi_n=18";
    case.run(1, &format!("{own} --overwrite solver.max_iterations=2"), 3);
    case.run(1, &format!("{own} --resume"), 0);
}
