//! Frank constants and scattering, against theory and against solves that share no code with them.

use std::f64::consts::{PI, TAU};

use hdf5_metno::OpenMode;

use crate::harness::{Case, assert_near, number, warnings};

pub fn column(case: &Case, file: &str, name: &str) -> Vec<f64> {
    case.table(&format!("run/{file}.csv")).iter().map(|row| row[name].parse().unwrap()).collect()
}

pub fn assert_ratio(found: f64, expected: f64, within: f64) {
    assert!((found / expected - 1.0).abs() < within, "{found} is not {expected}");
}

fn nematic(lambda: &str, eta_n: f64) -> Case {
    Case::new(&format!(
        "model: {{monomers: {{W: {{lambda: {lambda}, beta: 2}}}}, eta_n: {eta_n}, chains: [blocks: [{{monomer: W, \
         length: 1}}]]}}\ninitial: {{phase: nematic}}\nmeasure: [frank]\n"
    ))
}

/// The references are from the correlations of wlcstat, and are over β².
#[test]
fn frank_constants_match_their_references() {
    for (lambda, eta_n, ranks, expected) in [
        (".inf", 8.0, 1, [0.137850, 0.045950, 0.423856]),
        ("5", 10.0, 2, [0.136170, 0.038381, 0.359581]),
        ("0.05", 250.0, 1, [0.088068, 0.0016018, 0.018377]),
    ] {
        let summary = nematic(lambda, eta_n).solve(ranks, "");
        for (name, expected) in ["splay", "twist", "bend"].into_iter().zip(expected) {
            assert_ratio(number(&summary["frank"][name]), 4.0 * expected, 1e-3);
        }
    }
}

#[test]
fn a_finished_run_and_a_finished_sweep_gain_their_frank_constants() {
    let case = nematic("5", 10.0);
    case.edit("measure: [frank]", "measure: []");
    let plain = case.solve(1, "");
    case.write("sweep.yaml", case.text("run.yaml") + "sweep: {vary: {model.eta_n: [10, 12]}}");
    case.run(1, "sweep sweep.yaml", 0);

    case.run(2, "run.yaml --resume measure=frank", 0);
    let measured = case.summary();
    assert!(plain["frank"].is_null() && measured["iterations"] == plain["iterations"], "{measured}");
    case.run(1, "sweep sweep.yaml --resume measure=frank", 0);
    let rows = case.table("sweep/sweep.csv");
    let row = rows.iter().find(|row| row["phase"] == "nematic").unwrap();
    assert_near(&measured["frank"]["twist"], row["frank_twist"].parse().unwrap(), 1e-5);
}

/// Half of the chains are labelled, so S_A_A is a quarter of the form factor. The references are from wlcstat.
#[test]
fn wormlike_form_factors_match_their_references() {
    for (lambda, expected) in [
        (5.0, [0.90091142, 0.57042151, 0.29562781, 0.15231190]),
        (0.05, [0.98105699, 0.88968948, 0.65018655, 0.28762963]),
    ] {
        let case = Case::new(&format!(
            "model: {{monomers: {{A: {{lambda: {lambda}, beta: 2}}, B: {{lambda: {lambda}, beta: 2}}}}, chi_n: 0, eta_n: 0, \
             chains: [{{fraction: 0.5, blocks: [{{monomer: A, length: 1}}]}}, {{blocks: [{{monomer: B, length: 1}}]}}]}}\n\
             initial: {{phase: uniform}}\nmeasure: scattering\nscattering: {{wavenumbers: [1, 2.5, 5, 10]}}\n"
        ));
        case.solve(1, "");
        let found = column(&case, "scattering", "S_A_A");
        assert!(found.len() == 4 && found.iter().zip(expected).all(|(s, p)| (4.0 * s - p).abs() < 1e-6), "{found:?}");
    }
}

const DIBLOCK: &str = "model: {monomers: {A: {b: 1}, B: {b: 1}}, chi_n: 8, chains: [blocks: [{monomer: A, length: 0.5}, \
                       {monomer: B, length: 0.5}]]}\ninitial: {phase: uniform}\nmeasure: [scattering]\n";

#[test]
fn a_symmetric_diblock_has_leiblers_peak() {
    let case = Case::new(DIBLOCK);
    case.solve(3, "");
    let peak = column(&case, "scattering", "S_A_A").into_iter().fold(0.0, f64::max);
    assert_ratio(peak, 0.5 / (10.495 - 8.0), 1e-3);
    assert!(case.text("run/report.html").contains("The column S_A_A"));

    // Beyond the spinodal there is no curve, and that of the earlier run is gone.
    let unstable = case.solve(1, "model.chi_n=11");
    assert!(warnings(&unstable).contains(&"not_measured") && !case.file("run/scattering.csv").exists(), "{unstable}");
}

/// S is defined by the answer to a weak potential, which a plain solve gives too. The molecules have every kind of joint.
#[test]
fn a_nematics_structure_factor_is_its_answer_to_a_weak_potential() {
    let model = "model:\n  monomers: {A: {b: 1}, R: {lambda: 4, beta: 3}, W: {lambda: 1, beta: 2}, S: {}}\n  \
        chi_n: {A-R: 2, A-W: 1, R-S: 1}\n  eta_n: {R-R: 40, R-W: 25, W-W: 10}\n  zeta_n: 30\n  range: 0.1\n  chains:\n  \
        - blocks: [{repeat: 2, blocks: [{monomer: R, length: 0.3, side: [{monomer: A, length: 0.05}]}]}, {monomer: W, \
        length: 0.3}]\n  - {fraction: 0.2, blocks: [{monomer: R, length: 0.4, dispersity: 1.1}, {monomer: A, length: 0.1}]}\n  \
        solvents: [{monomer: S, size: 0.1, fraction: 0.05}]\nsolver: {tolerance: 1e-10, stability: none, grid_error: none}\n\
        output: {report: false}\n";
    let (wavenumber, depth) = (2.0, 1e-3);
    let case = Case::new(&format!(
        "{model}initial: {{phase: nematic}}\nmeasure: [scattering]\nscattering: {{wavenumbers: {wavenumber}}}\n"
    ));
    case.solve(1, "");
    let predicted = ["S_A_A", "S_A_R"].map(|name| column(&case, "scattering", name));
    let wave: Vec<f64> = (0..8).map(|point| (TAU * f64::from(point) / 8.0).cos()).collect();
    let potential: Vec<f64> = wave.iter().map(|cosine| depth * cosine).collect();
    case.h5("wave.h5", OpenMode::Create).new_dataset_builder().with_data(&potential).create("h/A").unwrap();
    for (angle, director) in ["[0, 0, 1]", "[1, 0, 0]"].into_iter().enumerate() {
        let keys = format!(
            "initial: {{phase: nematic, director: {director}}}\nexternal: {{file: wave.h5}}\ncell: {{lengths: [{}]}}\n\
             grid: {{mesh: 8, n_theta: 21, n_lengths: 12}}\n",
            TAU / wavenumber
        );
        case.write("run.yaml", model.to_string() + &keys);
        case.solve(1, "");
        for (monomer, predicted) in ["phi/A", "phi/R"].into_iter().zip(&predicted) {
            let amplitude =
                case.dataset(monomer).iter().zip(&wave).map(|(phi, cosine)| phi * cosine).sum::<f64>() / 4.0;
            assert_ratio(-amplitude / depth, predicted[angle], 1e-4);
        }
    }
}

#[test]
fn reflections_hold_all_of_the_variance_and_the_powder_curve_holds_them() {
    let case = Case::new(DIBLOCK);
    case.edit("chi_n: 8", "chi_n: 20");
    case.edit("A, length: 0.5", "A, length: 0.3");
    case.edit("B, length: 0.5", "B, length: 0.7");
    case.solve(2, "initial.phase=hexagonal scattering.width=0.005");
    let [wavenumbers, multiplicities, intensities] =
        ["wavenumber", "multiplicity", "intensity"].map(|name| column(&case, "reflections", name));
    for (k, square) in wavenumbers.iter().zip([1.0, 3.0, 4.0, 7.0]) {
        assert_ratio((k / wavenumbers[0]).powi(2), square, 1e-9);
    }
    assert_eq!(multiplicities[..4], [6.0, 6.0, 6.0, 12.0]);
    let phi = case.dataset("phi/A");
    let variance = phi.iter().map(|phi| (phi - 0.3).powi(2)).sum::<f64>() / phi.len() as f64;
    assert_ratio(multiplicities.iter().zip(intensities).map(|(count, each)| count * each).sum(), variance, 1e-5);
    // Porod's invariant: ∫ k² I dk = 2π² times the variance.
    let [k, powder] = ["k", "powder"].map(|name| column(&case, "scattering", name));
    let invariant: f64 = k.iter().zip(powder).map(|(own, intensity)| own * own * intensity * (k[1] - k[0])).sum();
    assert_ratio(invariant, 2.0 * PI * PI * variance, 1e-3);
}

/// With no χ, a blend of equal chains scatters Δρ² φ (1 − φ) times the volume of a chain, times Debye's function.
#[test]
fn a_sample_scatters_in_absolute_units() {
    let case = Case::new(
        "sample:\n  chi: 0\n  monomers: {H: {molar_mass: 104, density: 1.04, segment: 0.68, sld: 1.4}, D: {molar_mass: 104, \
         density: 1.04, segment: 0.68, sld: 6.4}}\n  chains: [{fraction: 0.3, blocks: [{monomer: H, mn: 104000}]}, {blocks: \
         [{monomer: D, mn: 104000}]}]\ninitial: {phase: uniform}\nmeasure: [scattering]\n",
    );
    case.solve(1, "");
    let chain_volume_cm3 = 104_000.0 / 1.04 / 6.02214076e23;
    let intensities = column(&case, "scattering", "intensity_per_cm");
    for (q, intensity) in column(&case, "scattering", "q_per_nm").into_iter().zip(intensities) {
        let x = q * q * 1000.0 * 0.68 * 0.68 / 6.0;
        let debye = 2.0 * (x + (-x).exp_m1()) / (x * x);
        assert_ratio(intensity, 25e20 * 0.21 * chain_volume_cm3 * debye, 1e-7);
    }
    // Its tables are known as the program's own, so the next run replaces them.
    case.solve(1, "scattering.wavenumbers=1");
    assert!(case.table("run/scattering.csv").len() == 1 && !case.text("stderr").contains("no profile"));
}

#[test]
fn a_measurement_that_does_not_apply_gives_no_number() {
    let case = nematic("5", 10.0);
    for (keys, reason) in [("model.eta_n=3", "no nematic"), ("external.align.strength=1", "for the bulk")] {
        let summary = case.solve(1, keys);
        assert!(summary["frank"].is_null() && summary["warnings"].to_string().contains(reason), "{summary}");
    }
    case.assert_refused("run.yaml measure=frnak", &["measure", "frank"]);
    case.assert_refused("run.yaml scattering.width=0.1", &["scattering", "measure: [scattering]"]);
    let flexible = Case::new(DIBLOCK);
    flexible.assert_refused("run.yaml measure=frank", &["measure", "wormlike"]);
    flexible.write("sweep.yaml", DIBLOCK.to_string() + "sweep: {vary: {model.chi_n: [5, 6]}}");
    flexible.assert_refused("sweep sweep.yaml", &["measure", "one run"]);
}
