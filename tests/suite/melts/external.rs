//! Aligning fields, and masks and potentials from a file.

use std::f64::consts::TAU;

use hdf5_metno::OpenMode;

use crate::harness::{Case, assert_near, number, slope};

const RODS: &str = "
model: {monomers: {R: {lambda: .inf, beta: 2}}, eta_n: 5, chains: [blocks: [{monomer: R, length: 1}]]}
external: {align: {strength: 0.5}}
initial: {phase: uniform}
";

/// A smectic film on a patterned substrate, in a tilted field.
const PATTERNED: &str = "
model: {chi_n: 16, eta_n: 26, f: 0.6, lambda: 100, beta: 2}
film: {interface: 0.7, bottom: {anchoring: 3}, top: {chi_n: {B: 4}}}
external: {file: pattern.h5, align: {strength: 0.7, axis: [0.6, 0, 0.8]}}
cell: {lengths: [5]}
grid: {mesh: [96], n_theta: 9}
initial: {phase: smectic-a}
solver: {tolerance: 1e-9, stability: none, dealias: always}
output: {report: false}
";

/// A function of the fractions of the edges.
type Formula<'a> = &'a dyn Fn(&[f64]) -> f64;

fn write_pattern(case: &Case, mesh: &[usize], datasets: &[(&str, Formula)]) {
    let file = case.h5("pattern.h5", OpenMode::Create);
    for (name, value) in datasets {
        let array = ndarray::ArrayD::from_shape_fn(mesh, |at| {
            value(&(0..mesh.len()).map(|a| at[a] as f64 / mesh[a] as f64).collect::<Vec<_>>())
        });
        file.new_dataset_builder().with_data(&array).create(*name).unwrap();
    }
}

#[test]
fn rods_in_a_field_of_either_sign_follow_maier_saupe_theory() {
    let case = Case::new(RODS);
    let along = case.solve(1, "");
    assert_near(&along["free_energy"], -1.04394605, 1e-7);
    assert_near(&along["order"], 0.287281, 1e-5);
    let across = case.solve(1, "model.eta_n=4 external.align.strength=-1 external.align.axis=[1,2,2]");
    assert_near(&across["free_energy"], -1.07254671, 1e-7);
}

#[test]
fn densities_and_order_are_the_derivatives_of_f_by_what_is_imposed() {
    let case = Case::new(PATTERNED);
    let wave = |x: f64| (2.0 * TAU * x + 0.4).cos() + 0.5;
    let with = |monomer: &str, more: f64, keys: &str| {
        let potential =
            |own: &str, x: f64| (TAU * x).sin() * f64::from(own == "A") + more * wave(x) * f64::from(own == monomer);
        write_pattern(&case, &[20], &[("h/A", &|x| potential("A", x[0])), ("h/B", &|x| potential("B", x[0]))]);
        case.solve(1, keys)
    };
    with("A", 0.0, "");
    let ([a, b, s], volume) =
        (["phi/A", "phi/B", "S"].map(|name| case.dataset(name)), case.dataset("mask").iter().sum::<f64>());
    for (monomer, phi) in [("A", a), ("B", b)] {
        let expected = phi.iter().enumerate().map(|(i, phi)| phi * wave(i as f64 / 96.0)).sum::<f64>() / volume;
        let found = slope(1e-3, |more| with(monomer, more, ""));
        assert!((found - expected).abs() < 1e-6, "{monomer}: {found} for {expected}");
    }
    let along = s.chunks(9).map(|s| 0.36 * s[0] + 0.96 * s[2] + 0.64 * s[8]).sum::<f64>() / volume;
    let found = slope(1e-3, |more| with("A", 0.0, &format!("external.align.strength={}", 0.7 + more)));
    assert!(along > 0.05 && (found + along).abs() < 1e-6, "{found} for {along}");
}

/// The force on the whole structure is all that tells the start from the solution.
#[test]
fn a_weak_potential_moves_the_whole_lamella_into_its_trough() {
    let case = crate::solving::convergence::flexible(0.5, 15.0, "lamellar");
    write_pattern(&case, &[8], &[("h/A", &|x| -0.01 * (TAU * (x[0] - 0.2)).cos())]);
    // The layers are off the trough by the residual over the curvature of F, which is only 6e-4 here.
    case.solve(1, "cell.lengths=3.7 grid.mesh=40 external.file=pattern.h5 solver.tolerance=1e-8");
    let phi = case.dataset("phi/A");
    assert!((1..20).all(|step| (phi[8 + step] - phi[(48 - step) % 40]).abs() < 1e-3) && phi[8] > 0.8, "{phi:?}");
}

#[test]
fn a_pore_holds_its_melt_on_any_mesh_and_ranks() {
    let case = Case::new(
        "model: {chi_n: 14, eta_n: 6, f: 0.6, lambda: 10, beta: 1.5}\nexternal: {file: pattern.h5}\n\
         cell: {lengths: [4, 4]}\ngrid: {mesh: 40, n_theta: 5}\ninitial: {phase: uniform}\n",
    );
    let mask = |x: &[f64]| 0.5 - 0.49 * (1.5 * ((TAU * x[0]).cos() + (TAU * x[1]).cos() + 0.3)).tanh();
    write_pattern(&case, &[45, 45], &[("mask", &mask), ("h/A", &|x| 5.0 * (1.0 - mask(x)))]);
    let [unit, whole] =
        [(1, "auto"), (3, "none")].map(|(ranks, group)| case.solve(ranks, &format!("symmetry={group}")));
    assert_eq!(unit["symmetry"]["group"], "p4mm");
    assert_near(&whole["free_energy"], number(&unit["free_energy"]), 1e-8);
    case.solve(1, "grid.mesh=60");
    let [a, b] = ["phi/A", "phi/B"].map(|name| case.dataset(name));
    let error = |i: usize| (a[i] + b[i] - mask(&[(i / 60) as f64 / 60.0, (i % 60) as f64 / 60.0])).abs();
    let worst = (0..3600).map(error).fold(0.0, f64::max);
    assert!(worst < 1e-3, "{worst}");
    write_pattern(&case, &[8, 8], &[("mask", &|x| 0.6 + x[0])]);
    case.assert_refused("run.yaml --overwrite", &["external.file", "[0, 1]"]);
    write_pattern(&case, &[8, 8], &[("mask", &|x| f64::from(x[1] < 0.5))]);
    case.assert_refused("run.yaml --overwrite", &["external.file", "smooth it"]);
    write_pattern(&case, &[8, 8], &[("h/Q", &|_| 1.0)]);
    case.assert_refused("run.yaml --overwrite", &["external.file", "/h/Q"]);
}

#[test]
fn a_job_does_not_resume_once_its_potentials_have_changed() {
    let case = crate::solving::convergence::flexible(0.5, 15.0, "lamellar");
    let write = |depth: f64| write_pattern(&case, &[8], &[("h/A", &|x| -depth * (TAU * x[0]).cos())]);
    let keys = "cell.lengths=3.7 grid.mesh=32 external.file=pattern.h5";
    let jobs = [
        ("run.yaml --output unfinished solver.max_iterations=3", 3),
        ("run.yaml --output finished", 0),
        ("sweep run.yaml --output sweep sweep.vary.model.chi_n=[14,15]", 0),
    ];
    write(0.5);
    jobs.iter().for_each(|(job, code)| drop(case.run(1, &format!("{job} {keys}"), *code)));
    write(0.6);
    jobs.iter().for_each(|(job, _)| {
        case.assert_refused(&format!("{job} {keys} --resume"), &["external.file", "other values"])
    });
    // The same values serve, in a file that was written anew and lies elsewhere.
    write(0.5);
    std::fs::rename(case.file("pattern.h5"), case.file("moved.h5")).unwrap();
    jobs.iter()
        .for_each(|(job, code)| drop(case.run(1, &format!("{job} {keys} external.file=moved.h5 --resume"), *code)));
}

#[test]
fn layers_do_not_stay_on_the_ridge_of_a_potential() {
    let case = crate::solving::convergence::flexible(0.45, 18.0, "lamellar");
    let [trough, ridge] = [-0.5, 0.5].map(|height| {
        write_pattern(&case, &[8], &[("h/A", &|x| height * (TAU * x[0]).cos())]);
        case.solve(1, "cell.lengths=3.8 grid.mesh=32 external.file=pattern.h5")
    });
    assert_near(&ridge["free_energy"], number(&trough["free_energy"]), 1e-8);
}
