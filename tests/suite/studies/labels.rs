//! Sweeps that compare starts under the user's own labels.

use crate::harness::Case;

const CYLINDERS: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 18
  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]
grid: {mesh: 24}
sweep:
  vary: {model.f: [0.3, 0.44, 0.7]}
  phases:
    - {phase: hexagonal, label: C(A), initial: {domain: A}}
    - {phase: hexagonal, label: 'C/B, inverse', initial: {domain: B}}
";

fn stable_labels(case: &Case) -> Vec<String> {
    let rows = case.table("run/sweep.csv").into_iter();
    rows.filter(|row| row["stable"] == "true").map(|row| row["label"].clone()).collect()
}

#[test]
fn cylinders_of_either_monomer_cross_at_the_symmetric_diblock() {
    let case = Case::new(CYLINDERS);
    case.run(2, "sweep run.yaml", 0);
    assert_eq!(stable_labels(&case), ["C(A)", "C(A)", "C/B, inverse"]);
    let rows = case.table("run/sweep.csv");
    assert_eq!([&rows[1]["phase"], &rows[2]["phase"], &rows[2]["label"]], ["hexagonal", "uniform", "uniform"]);
    assert!(rows.iter().all(|row| case.file("run").join(&row["fields"]).exists()), "{rows:?}");
    let [boundary] = &case.table("run/boundaries.csv")[..] else { panic!("{}", case.text("stdout")) };
    assert_eq!([&boundary["phase_a"], &boundary["phase_b"]], ["C(A)", "C/B, inverse"]);
    assert!((boundary["model.f"].parse::<f64>().unwrap() - 0.5).abs() < 1e-3, "{boundary:?}");
    assert!(case.text("run/diagram.json").contains(r#""phases":["C(A)","C/B, inverse","uniform"]"#));

    let before = case.text("run/sweep.csv");
    let resumed = case.run(1, "sweep run.yaml --resume", 0);
    assert!(!resumed.stderr.contains("evaluations in") && case.text("run/sweep.csv") == before, "{resumed:?}");
}

#[test]
fn of_two_starts_that_reach_one_state_the_first_stands_for_it() {
    let case = Case::new(CYLINDERS);
    case.edit("[0.3, 0.44, 0.7]", "[0.3, 0.32, 0.34]");
    let domain = "{monomer: A, center: [0, 0], radius: 1.2}";
    case.edit(
        "{phase: hexagonal, label: 'C/B, inverse', initial: {domain: B}}",
        &format!("{{label: by hand, cell: {{lengths: [4, 4], angles: 120}}, initial: {{domains: [{domain}]}}}}"),
    );
    case.run(1, "sweep run.yaml", 0);
    assert_eq!(stable_labels(&case), ["C(A)"; 3]);
    let row = &case.table("run/sweep.csv")[1];
    assert_eq!([&row["label"], &row["structure"], &row["credited"]], ["by hand", "hexagonal", "true"]);
    assert!(case.table("run/boundaries.csv").is_empty());
}

#[test]
fn a_label_must_be_a_name_of_its_own() {
    for (label, words) in [("c(a)", "twice"), ("lamellar", "another"), ("two-phase", "another"), ("'=1'", "letter")] {
        let case = Case::new(&CYLINDERS.replace("'C/B, inverse'", label));
        case.assert_refused("sweep run.yaml", &["sweep.phases.1", words]);
    }
    let unlabelled = Case::new(&CYLINDERS.replace("label: C(A), ", "").replace("label: 'C/B, inverse', ", ""));
    unlabelled.assert_refused("sweep run.yaml", &["sweep.phases.1", "`label`"]);
}
