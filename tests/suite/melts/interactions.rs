//! Several mesogens, compressible melts, and forces with a range.

use std::f64::consts::TAU;

use hdf5_metno::OpenMode;
use serde_json::Value;

use super::chemistry::coils;
use crate::harness::{Case, assert_near, number, slope, warnings};

const DIBLOCK: &str = "{monomer: A, length: 0.45}, {monomer: B, length: 0.55}";

#[test]
fn compressible_layers_and_those_with_a_range_match_their_references_and_tend_to_the_plain_ones() {
    let plain = coils("chi_n: 20", DIBLOCK, "lamellar").solve(1, "");
    for (key, value, length, free_energy, limit) in
        [("zeta_n", 100.0, 3.99207, 2.96044313, 1e9), ("range", 0.2, 4.23306, 3.13861961, 1e-5)]
    {
        let case = coils(&format!("chi_n: 20, {key}: {value}"), DIBLOCK, "lamellar");
        let summary = case.solve(1, "");
        assert_near(&summary["free_energy"], free_energy, 1e-7);
        assert_near(&summary["cell"]["lengths"][0], length, 2e-5);
        assert!(number(&summary["evaluations"]) <= 60.0 && warnings(&summary).is_empty(), "{summary}");

        let nearly = case.solve(1, &format!("model.{key}={limit}"));
        assert_near(&nearly["free_energy"], number(&plain["free_energy"]), 1e-8);
        assert_near(&nearly["stability"]["eigenvalue"], number(&plain["stability"]["eigenvalue"]), 1e-3);
    }
}

#[test]
fn the_pressure_of_a_compressible_film_follows_its_density() {
    let case = coils("chi_n: 20, zeta_n: 50", DIBLOCK, "lamellar");
    case.solve(2, "film.thickness=5 film.interface=0.8 grid.mesh=96 solver.tolerance=1e-9");
    let [a, b, w, mask] = ["phi/A", "phi/B", "w/A", "mask"].map(|name| case.dataset(name));
    let constants: Vec<f64> = (0..96).map(|i| w[i] - 20.0 * b[i] - 50.0 * (a[i] + b[i] - mask[i])).collect();
    assert!(constants.iter().all(|constant| (constant - constants[0]).abs() < 1e-3), "{constants:?}");
    assert!((0..96).any(|i| (a[i] + b[i] - mask[i]).abs() > 0.05));
}

#[test]
fn two_mesogens_have_their_own_orders_and_their_file_keeps_both_fields() {
    let case = Case::shipped("interactions/two-mesogens");
    let summary = case.solve(1, "");
    assert_near(&summary["free_energy"], -2.7238583, 1e-6);
    assert_near(&summary["monomers"]["P"]["order"], 0.778685, 3e-6);
    assert_near(&summary["monomers"]["Q"]["order"], 0.538474, 3e-6);
    assert!(case.text("run/report.html").contains("its own local order"));

    let [p, q, all, on_p] = ["monomers/P/S", "monomers/Q/S", "S", "monomers/P/M"].map(|name| case.dataset(name));
    assert!((0..9).all(|i| (p[i] + q[i] - all[i]).abs() < 1e-12 && (12.0 * p[i] + 9.0 * q[i] - on_p[i]).abs() < 1e-4));
    let version = |case: &Case| -> i64 {
        case.h5("run/fields.h5", OpenMode::Read).attr("format_version").unwrap().read_scalar().unwrap()
    };
    assert_eq!(version(&case), 2);
    std::fs::copy(case.file("run/fields.h5"), case.file("two.h5")).unwrap();
    assert_eq!(case.solve(2, "initial={} initial.file=two.h5")["iterations"], 0);

    // One number is the same as equal pairs, and its file can start a melt that has pairs.
    let shared = case.solve(1, "model.eta_n=12 solver.tolerance=1e-9");
    assert_eq!(version(&case), 1);
    std::fs::copy(case.file("run/fields.h5"), case.file("one.h5")).unwrap();
    let equal = "model.eta_n.P-Q=12 model.eta_n.Q-Q=12 solver.tolerance=1e-9";
    for start in ["", "initial={} initial.file=one.h5"] {
        let pairs = case.solve(1, &format!("{equal} {start}"));
        assert_near(&pairs["free_energy"], number(&shared["free_energy"]), 1e-8);
        assert_near(&pairs["monomers"]["Q"]["order"], number(&shared["monomers"]["Q"]["order"]), 1e-6);
    }
}

#[test]
fn a_mesogen_that_repels_another_lies_across_it() {
    let case = Case::shipped("interactions/two-mesogens");
    let summary = case.solve(1, "model.eta_n.P-P=20 model.eta_n.P-Q=-9 model.eta_n.Q-Q=0 output.report=false");
    assert!(number(&summary["monomers"]["P"]["order"]) > 0.8 && summary["monomers"]["Q"]["director"].is_null());
    assert!(case.dataset("monomers/Q/S")[8] < -0.01);
}

/// Cylinders of a triblock with two mesogens, in a solvent and in a cell under stress, with any further `keys`.
fn everything(keys: &str) -> Case {
    Case::new(&format!(
        "model:
  monomers: {{A: {{}}, P: {{lambda: 50, beta: 2}}, Q: {{lambda: 0.5, beta: 2}}, S: {{}}}}
  chi_n: {{A-P: 22, A-Q: 20, P-S: 6, Q-S: 4}}
  chains: [blocks: [{{monomer: A, length: 0.68}}, {{monomer: P, length: 0.2}}, {{monomer: Q, length: 0.12}}]]
  solvents: [{{monomer: S, size: 0.2, fraction: 0.05}}]
  {keys}
initial: {{phase: square, domain: P}}
cell: {{lengths: 3}}
grid: {{mesh: 20, n_theta: 5}}
solver: {{tolerance: 1.0e-9, grid_error: none, dealias: never}}
output: {{report: false}}
"
    ))
}

#[test]
fn the_stress_and_the_chemical_potentials_of_each_term_are_the_derivatives_of_the_free_energy() {
    const STEP: f64 = 5e-4;
    let terms = [
        "eta_n: {P-P: 14, P-Q: -6, Q-Q: 9}",
        "eta_n: 9\n  zeta_n: 30",
        "eta_n: 9\n  range: 0.15",
        "eta_n: {P-P: 14, P-Q: 6}\n  range: 0.1\n  chirality: 0.6\n  zeta_n: 200",
    ];
    for keys in terms {
        let case = everything(keys);
        let by_strain = slope(STEP, |strain| case.solve(1, &format!("cell.lengths={}", 3.0 * strain.exp())));
        let by_solvent = slope(STEP, |more| case.solve(1, &format!("model.solvents.0.fraction={}", 0.05 + more)));
        let symmetric = case.solve(1, "");
        for summary in [symmetric.clone(), case.solve(3, ""), case.solve(3, "symmetry=none")] {
            let mu = |species: usize| number(&summary["species"][species]["mu"]);
            assert_near(&summary["free_energy"], number(&symmetric["free_energy"]), 1e-9);
            // The strain is of both edges at once.
            assert_near(&summary["stress"], 0.5 * by_strain.abs(), 2e-6);
            assert!((mu(1) / 0.2 - mu(0) - by_solvent).abs() < 2e-4, "{keys}: {by_solvent} is not in {summary}");
        }
    }
}

/// F is stationary, so its derivative by a potential on one monomer is that monomer's density.
#[test]
fn the_densities_of_a_melt_with_every_term_are_the_derivatives_of_its_free_energy() {
    let case = everything("eta_n: {P-P: 14, P-Q: 6}\n  range: 0.1\n  chirality: 0.6\n  zeta_n: 40");
    let wave = |point: usize, side: usize| [point / side, point % side].map(|i| (TAU * i as f64 / side as f64).cos());
    let under = |depth: f64| -> Value {
        let potential = ndarray::Array2::from_shape_fn((8, 8), |(i, j)| depth * wave(8 * i + j, 8).iter().sum::<f64>());
        case.h5("wave.h5", OpenMode::Create).new_dataset_builder().with_data(&potential).create("h/P").unwrap();
        case.solve(1, "external.file=wave.h5")
    };
    let by_potential = slope(1e-3, |change| under(-0.2 + change));
    under(-0.2);
    let overlaps =
        case.dataset("phi/P").into_iter().enumerate().map(|(point, phi)| phi * wave(point, 20).iter().sum::<f64>());
    assert!((overlaps.sum::<f64>() / 400.0 - by_potential).abs() < 1e-6);
}

/// The spinodal comes from a linear response, and the check from differences of whole evaluations.
#[test]
fn the_softest_mode_of_a_uniform_melt_is_that_of_its_spinodal() {
    let after = |text: &str, words: &str| -> f64 {
        text.split(words).nth(1).and_then(|rest| rest.split(' ').next()?.parse().ok()).unwrap()
    };
    let eigenvalue = |case: &Case| number(&case.solve(1, "solver.stability=check")["stability"]["eigenvalue"]);

    let ranged = coils("chi_n: 9, range: 0.3", DIBLOCK, "uniform");
    let spinodal = after(&ranged.run(1, "check run.yaml", 0).stdout, "chi_n = ");
    assert!(spinodal > 12.0 && (eigenvalue(&ranged) - (1.0 - 9.0 / spinodal)).abs() < 1e-4);

    let lopsided = "{monomer: A, length: 0.2}, {monomer: B, length: 0.8}";
    let soft = coils("chi_n: 20, zeta_n: 3", lopsided, "uniform");
    let spinodal = after(&soft.run(1, "check run.yaml", 0).stdout, "chi_n = ");
    assert!(
        spinodal < 24.0
            && eigenvalue(&coils(&format!("chi_n: {spinodal}, zeta_n: 3"), lopsided, "uniform")).abs() < 1e-4
    );

    let chiral = Case::shipped("interactions/blue-phase");
    chiral.edit("blue-phase-1", "uniform");
    let factor = after(&chiral.run(1, "check run.yaml", 0).stdout, "grows beyond ");
    assert!((eigenvalue(&chiral) - (1.0 - 1.0 / factor)).abs() < 1e-4);
}

#[test]
fn a_sample_gives_them_in_its_own_units() {
    let case = Case::shipped("molecules/conjugated-diblock");
    case.edit("sample:\n", "sample:\n  zeta: 1\n  range: 0.5\n");
    let pair = "sample.eta={} sample.eta.P3HT-P3HT=0.1 output.report=false";
    let summary = case.solve(1, pair);
    let printed = case.run(1, &format!("check run.yaml {pair}"), 0).stdout;
    let reduced = printed.lines().find_map(|line| line.strip_prefix("model ")).unwrap().trim();
    assert!(reduced.contains(&format!("zeta_n: {:.3}", number(&summary["units"]["n"]).floor())[..11]), "{reduced}");
    let again = Case::new(&format!("model: {reduced}\ninitial: {{phase: {}}}", summary["structure"])).solve(1, "");
    assert_near(&again["free_energy"], number(&summary["free_energy"]), 2e-5);
}

#[test]
fn impossible_interactions_are_refused() {
    let case = Case::shipped("lamellar");
    for (keys, words) in [
        ("model.chirality=0.1", &["model.chirality", "range"][..]),
        ("model.eta_n={} model.eta_n.A-B=5", &["model.eta_n.A-B", "flexible"]),
        ("model.eta_n={} model.eta_n.B-C=5", &["model.eta_n.B-C", "A, B"]),
        ("model.zeta_n=-1", &["model.zeta_n"]),
        ("model.range=-0.1", &["model.range"]),
        ("cell={} initial.phase=cholesteric", &["initial.phase", "chirality"]),
    ] {
        case.assert_refused(&format!("run.yaml {keys}"), words);
    }
    let flexible = coils("chi_n: 20", DIBLOCK, "blue-phase-2");
    flexible.assert_refused("run.yaml", &["initial.phase", "wormlike"]);
    flexible.assert_refused("run.yaml model.range=0.1 model.chirality=0.1", &["model.chirality", "wormlike"]);
}
