//! Bands and moduli, against larger cells, relaxed solves and the spinodal.

use std::f64::consts::TAU;

use serde_json::Value;

use super::measurements::{assert_ratio, column};
use crate::harness::{Case, assert_near, number, warnings};

const QUIET: &str = "output: {report: false}\nsolver: {tolerance: 1e-9, grid_error: none, stability: none}\n";

fn diblock(chi_n: f64, f: f64, phase: &str) -> Case {
    Case::new(&format!(
        "model: {{monomers: {{A: {{b: 1}}, B: {{b: 1}}}}, chi_n: {chi_n}, chains: [blocks: [{{monomer: A, length: {f}}}, \
         {{monomer: B, length: {}}}]]}}\ninitial: {{phase: {phase}}}\n{QUIET}",
        1.0 - f
    ))
}

fn smectic() -> Case {
    Case::new(&format!(
        "model: {{chi_n: 14, eta_n: 16, f: 0.5, lambda: 5, beta: 2}}\ninitial: {{phase: smectic-a}}\ngrid: {{mesh: 48, \
         n_theta: 11}}\n{QUIET}"
    ))
}

fn lengths(summary: &Value) -> Vec<f64> {
    summary["cell"]["lengths"].as_array().unwrap().iter().map(number).collect()
}

fn list<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(","))
}

/// A cell of n periods along its first edge holds the waves κ = 0 and 1/n of the `reciprocal` vector, for n = 2 and 3.
fn assert_bands_are_those_of_larger_cells(case: &Case, ranks: usize, reciprocal: [f64; 3]) {
    let solved = case.solve(1, "");
    std::fs::copy(case.file("run/fields.h5"), case.file("start.h5")).unwrap();
    let input = case.text("run.yaml");
    let kept: Vec<&str> = input.lines().filter(|line| !line.starts_with("initial")).collect();
    case.write("run.yaml", kept.join("\n") + "\ninitial: {file: start.h5}\ncell: {optimize: none}\n");
    let mesh = solved["grid"]["mesh"].as_array().unwrap();
    for periods in [2.0, 3.0] {
        let wavevector = list(reciprocal.map(|entry| entry * TAU / lengths(&solved)[0] / periods));
        let bands = case.solve(ranks, &format!("measure=bands bands.count=1 bands.wavevectors=[[0,0,0],{wavevector}]"));
        let repeats = |edge: usize| if edge == 0 { periods } else { 1.0 };
        let larger = list(mesh.iter().enumerate().map(|(edge, points)| number(points) * repeats(edge)));
        let keys =
            format!("initial.repeats={} grid.mesh={larger} solver.stability=check", list((0..mesh.len()).map(repeats)));
        assert!(number(&bands["bands"]["wavevector"][reciprocal.iter().position(|own| *own != 0.0).unwrap()]) > 0.0);
        assert_ratio(
            number(&bands["bands"]["eigenvalue"]),
            number(&case.solve(1, &keys)["stability"]["eigenvalue"]),
            5e-3,
        );
    }
}

#[test]
fn the_bands_of_layers_are_the_stability_of_two_and_three_periods() {
    assert_bands_are_those_of_larger_cells(&diblock(20.0, 0.45, "lamellar"), 3, [0.0, 0.0, 1.0]);
    let chiral = smectic();
    chiral.edit("eta_n: 16", "eta_n: 4, range: 0.1, chirality: 0.1, zeta_n: 50");
    chiral.edit("smectic-a", "lamellar");
    assert_bands_are_those_of_larger_cells(&chiral, 2, [0.0, 0.0, 1.0]);
}

#[test]
fn the_bands_of_cylinders_are_the_stability_of_two_and_three_periods() {
    let case = diblock(16.0, 0.35, "hexagonal");
    case.write("run.yaml", case.text("run.yaml") + "grid: {mesh: 18}\n");
    assert_bands_are_those_of_larger_cells(&case, 2, [1.0, 1.0 / 3f64.sqrt(), 0.0]);
}

#[test]
fn the_bands_of_a_uniform_melt_touch_zero_at_its_spinodal() {
    // Leibler's symmetric diblock has its spinodal at χN = 10.495, with k² Rg² = 3.785.
    for (chi_n, is_stable) in [(8.0, true), (12.0, false)] {
        let bands = &diblock(chi_n, 0.5, "uniform").solve(2, "measure=bands")["bands"];
        assert_near(&bands["eigenvalue"], 1.0 - chi_n / 10.495, 2e-5);
        assert_near(&bands["wavevector"][0], 3.785f64.sqrt(), 1e-2);
        assert_eq!(bands["stable"], is_stable);
    }
    // Rigid rods align at ηN = 7.5, by the longest waves.
    let rods = Case::new(
        "model: {monomers: {R: {lambda: .inf, beta: 2}}, eta_n: 6, chains: [blocks: [{monomer: R, length: 1}]]}\n\
         initial: {phase: uniform}\nmeasure: [bands]\n",
    );
    assert_near(&rods.solve(1, "")["bands"]["eigenvalue"], 1.0 - 6.0 / 7.5, 1e-3);
}

/// The second difference of F in cells that `keys(strain)` gives.
fn curvature(case: &Case, keys: impl Fn(f64) -> String) -> f64 {
    const STEP: f64 = 3e-3;
    let energy = |strain: f64| number(&case.solve(1, &format!("cell.optimize=none {}", keys(strain)))["free_energy"]);
    (energy(STEP) - 2.0 * energy(0.0) + energy(-STEP)) / (STEP * STEP)
}

#[test]
fn the_moduli_of_layers_are_those_of_relaxed_solves_and_of_long_waves() {
    for (case, ranks) in [(diblock(20.0, 0.5, "lamellar"), 2), (smectic(), 1)] {
        let relaxed = case.solve(ranks, "measure=moduli");
        let period = lengths(&relaxed)[0];
        let [compression, bending] = ["compression", "bending"].map(|name| number(&relaxed["moduli"][name]));
        assert_ratio(
            curvature(&case, |strain| format!("cell.lengths=[{}]", period * (1.0 + strain))),
            compression,
            1e-3,
        );
        assert_eq!(relaxed["moduli"]["matrix"][2][2], compression);

        // All long waves displace the layers, so their eigenvalues are as B κ² to K κ⁴. Two of the second give its limit.
        let (along, across) = (0.01, 0.08f64);
        let waves = format!("[[0,0,{along}],[{across},0,0],[{},0,0],[1e-5,0,0]]", 2.0 * across);
        case.solve(1, &format!("measure=bands bands.count=1 bands.wavevectors={waves}"));
        let [squeezed, bent, more, moved] = column(&case, "bands", "eigenvalue_1")[..] else {
            panic!("there are four")
        };
        let limit = 3.0 / (4.0 / (bent - moved) - 16.0 / (more - moved));
        assert_ratio(limit / (squeezed - moved), bending * across.powi(4) / (compression * along * along), 1e-2);
    }
}

#[test]
fn the_moduli_of_cylinders_are_those_of_relaxed_solves_and_of_long_waves() {
    let case = diblock(16.0, 0.35, "hexagonal");
    case.write("run.yaml", case.text("run.yaml") + "grid: {mesh: 24}\n");
    // The second cell is under stress.
    let relaxed = lengths(&case.solve(1, ""))[0];
    for (edge, ranks) in [(1.04 * relaxed, 3), (relaxed, 1)] {
        let matrix = &case.solve(ranks, &format!("measure=moduli cell.lengths=[{edge},{edge}] cell.angles=120"))["moduli"]
            ["matrix"];
        let strained = |xx: f64, yy: f64, xy: f64| {
            let [a, b] = [[edge, 0.0], [-0.5 * edge, 0.5 * 3f64.sqrt() * edge]]
                .map(|[x, y]| [(1.0 + xx) * x + 0.5 * xy * y, 0.5 * xy * x + (1.0 + yy) * y]);
            let angle = (b[1].atan2(b[0]) - a[1].atan2(a[0])).to_degrees();
            format!("cell.lengths=[{},{}] cell.angles={angle}", a[0].hypot(a[1]), b[0].hypot(b[1]))
        };
        let entry = |i: usize, j: usize| number(&matrix[i][j]);
        assert_ratio(curvature(&case, |strain| strained(strain, 0.0, 0.0)), entry(0, 0), 2e-3);
        assert_ratio(curvature(&case, |strain| strained(strain, strain, 0.0)), 2.0 * (entry(1, 1) + entry(0, 1)), 2e-3);
        assert_ratio(curvature(&case, |strain| strained(0.0, 0.0, strain)), entry(5, 5), 2e-3);
        assert_eq!(entry(2, 2), 0.0);
    }
    let summary = case.solve(1, "measure=[bands,moduli] bands.wavevectors=[[0.05,0,0]]");
    let [sheared, squeezed] = ["eigenvalue_1", "eigenvalue_2"].map(|name| column(&case, "bands", name)[0]);
    let matrix = &summary["moduli"]["matrix"];
    assert_ratio(sheared / squeezed, number(&matrix[5][5]) / number(&matrix[0][0]), 1e-2);
}

#[test]
fn stretched_layers_buckle_and_relaxed_ones_do_not() {
    let case = diblock(20.0, 0.5, "lamellar");
    let relaxed = case.solve(1, "measure=bands");
    assert_eq!(relaxed["bands"]["stable"], true);
    let keys = format!(
        "measure=bands solver.stability=check output.report=true cell.lengths=[{}]",
        1.05 * lengths(&relaxed)[0]
    );
    let stretched = case.solve(1, &keys);
    assert!(stretched["stability"]["stable"] == true && stretched["bands"]["stable"] == false, "{stretched}");
    assert!(number(&stretched["bands"]["wavevector"][0]) > 0.1 && stretched["bands"]["wavevector"][2] == 0.0);
    assert!(case.text("run/report.html").contains("with its softest mode added"));
}

#[test]
fn a_sweep_shows_where_layers_perforate() {
    let case = diblock(20.0, 0.5, "lamellar");
    case.write(
        "run.yaml",
        case.text("run.yaml")
            + "measure: [bands, moduli]\nsweep: {vary: {model.chains.0.blocks.0.length: [0.4, 0.25]}}",
    );
    case.run(2, "sweep run.yaml", 0);
    let mut rows = case.table("run/sweep.csv");
    rows.retain(|row| row["phase"] == "lamellar");
    assert_eq!([&rows[0]["bands_stable"], &rows[1]["bands_stable"]], ["true", "false"], "{rows:?}");
    let wavenumber: f64 = rows[1]["bands_kx"].parse().unwrap();
    assert!((1.5..2.5).contains(&wavenumber) && rows[0]["compression"] == rows[0]["c33"], "{rows:?}");
}

#[test]
fn a_finished_run_gains_its_bands_and_a_flat_state_has_no_moduli() {
    let case = diblock(20.0, 0.5, "lamellar");
    let plain = case.solve(1, "");
    case.run(2, "run.yaml --resume measure=[bands,moduli]", 0);
    let measured = case.summary();
    assert!(measured["iterations"] == plain["iterations"] && measured["bands"]["stable"] == true, "{measured}");
    assert!(measured["moduli"]["bending"].is_number() && case.file("run/bands.csv").exists());

    let flat = case.solve(1, "model.chi_n=5 measure=moduli");
    assert!(
        flat["moduli"].is_null() && warnings(&flat).contains(&"not_measured") && !case.file("run/bands.csv").exists()
    );
    case.assert_refused("run.yaml bands.count=3", &["bands", "measure: [bands]"]);
    case.assert_refused("run.yaml measure=bands bands.wavevectors=[[1,0]]", &["bands.wavevectors", "three numbers"]);
}

#[test]
#[ignore = "slow"]
fn the_bands_of_aligned_cylinders_and_spheres_are_the_stability_of_larger_cells() {
    // Without the field the rods of each domain tilt on their own, and that band is too flat to tell one κ from another.
    let melt = "model: {chi_n: 20, eta_n: 40, f: 0.72, lambda: 100, beta: 2}\nexternal: {align: {strength: 2}}\n";
    // A Bloch wave keeps the G within the cutoff, and a larger cell the G + κ, so they agree only on a mesh that is fine.
    // For the crystal they differ by 5% on 16³ points, and by 0.5% on 24³.
    for (f, start, reciprocal) in [
        ("f: 0.72", "initial: {phase: hexagonal}\ngrid: {mesh: 36, n_theta: 7}", [1.0, 1.0 / 3f64.sqrt(), 0.0]),
        ("f: 0.78", "initial: {phase: bct}\ngrid: {mesh: 28, n_theta: 5}", [1.0, 0.0, 0.0]),
    ] {
        let mut case = Case::new(&format!("{melt}{start}\n{QUIET}"));
        case.patience = std::time::Duration::from_secs(1800);
        case.edit("stability: none", "stability: none, dealias: always");
        case.edit("f: 0.72", f);
        assert!(number(&case.solve(1, "")["order"]) > 0.2);
        assert_bands_are_those_of_larger_cells(&case, 2, reciprocal);
    }
}

/// The first check has the whole mesh, and the second the units of subgroups.
#[test]
fn a_crystal_has_the_same_softest_mode_by_classes() {
    let case = diblock(18.0, 0.26, "bcc");
    let keys = "grid.mesh=16 solver.stability=check cell.optimize=full";
    let whole = case.solve(1, &format!("{keys} symmetry=none"));
    let ended = case.run(2, &format!("run.yaml --overwrite {keys}"), 0);
    assert!(ended.stderr.matches("in a group of order").count() > 3, "{ended:?}");
    assert_near(&case.summary()["stability"]["eigenvalue"], number(&whole["stability"]["eigenvalue"]), 2e-5);
}

#[test]
#[ignore = "slow"]
fn a_rough_survey_of_aligned_cylinders_is_confirmed_on_their_own_grid() {
    let case = Case::new("model: {chi_n: 20, eta_n: 60, f: 0.72, lambda: 100, beta: 2}\ninitial: {phase: hexagonal}\n");
    let summary = case.solve(2, "measure=bands bands.count=1");
    let rows = case.table("run/bands.csv");
    let exact: Vec<_> = rows.iter().filter(|row| row["rough"] == "false").collect();
    assert!(rows.len() > 15 && exact.len() == 1, "{rows:?}");
    assert_near(&summary["bands"]["eigenvalue"], exact[0]["eigenvalue_1"].parse().unwrap(), 1e-9);
    assert_eq!(summary["bands"]["stable"], false);
}
