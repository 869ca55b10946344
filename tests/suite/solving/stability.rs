//! The stability check, and descents from saddles.

use serde_json::Value;

use crate::harness::{Case, assert_near, number, signal, warnings};
use crate::solving::convergence::flexible;

fn eigenvalue(summary: &Value) -> f64 {
    assert_eq!(summary["stability"]["stable"] == false, warnings(summary).contains(&"saddle"), "{summary}");
    number(&summary["stability"]["eigenvalue"])
}

#[test]
fn the_uniform_melt_turns_into_a_saddle_at_its_spinodal() {
    for (case, spinodal) in [
        (flexible(0.5, 10.0, "uniform"), 10.495),
        (crate::solving::convergence::rod_coil([10.0, 0.0, 0.6, 100.0, 2.0], "uniform"), 10.79711),
    ] {
        for share in [0.999, 1.001] {
            let summary = case.solve(1, &format!("model.chi_n={}", share * spinodal));
            assert!(
                (eigenvalue(&summary) - (1.0 - share)).abs() < 1e-4 && summary["stability"]["stable"] == (share < 1.0),
                "{summary}"
            );
        }
    }
}

/// An independent solver gives gains of 0.995 and 1.193 for a tilt.
#[test]
fn one_smectic_a_is_barely_stable_and_the_other_tilts_into_the_reference() {
    assert!((eigenvalue(&Case::shipped("smectic-a").solve(1, "")) - 0.005).abs() < 5e-4);
    let case = Case::shipped("smectic-c");
    let saddle = case.solve(1, "initial.phase=smectic-a");
    assert!((eigenvalue(&saddle) + 0.193).abs() < 5e-4 && case.text("run/report.html").contains(">xz</tspan>"));
    assert!((eigenvalue(&case.solve(3, "initial.phase=smectic-a symmetry=none")) - eigenvalue(&saddle)).abs() < 1e-4);
    // A finished run has more to do once it is told to follow.
    case.run(2, "run.yaml --resume initial.phase=smectic-a solver.stability=follow", 0);
    let tilted = case.summary();
    assert!(tilted["structure"] == "smectic-c" && eigenvalue(&tilted) > 0.0, "{tilted}");
    assert_near(&tilted["hamiltonian"], -0.792772, 5e-6);
    assert!(case.solve(1, "solver.stability=none")["stability"].is_null());
}

#[test]
fn a_square_lattice_shears_into_a_hexagonal_one_and_a_stopped_descent_resumes_in_its_subgroup() {
    let case = flexible(0.3, 20.0, "square");
    assert!(case.solve(1, "")["stability"].is_null());
    let keys = "cell.optimize=full solver.stability=follow grid.mesh=64 solver.levels=1";
    let mut job = case.start(1, &format!("run.yaml --overwrite {keys}"));
    assert!(
        job.wait_until(|case| case
            .text("stderr")
            .split("descending")
            .nth(1)
            .is_some_and(|log| log.lines().count() > 8))
    );
    signal("USR2", &job.launcher());
    assert_eq!(job.end().code, Some(4));
    let log = case.run(1, &format!("run.yaml --resume {keys}"), 0).stderr;
    let summary = case.summary();
    assert!(!log.contains("descending") && summary["space_group"] == "p6mm" && eigenvalue(&summary) > 0.0, "{log}");
    assert_near(&summary["free_energy"], 2.80222258, 2e-7);
}

#[test]
fn a_sweep_finds_where_a_smectic_tilts() {
    let case = Case::new(
        "model: {chi_n: 16, eta_n: 32, f: 0.6, lambda: 100}\ncell: {lengths: 3.6, optimize: none}\ngrid: {mesh: 48, n_theta: 13}\n\
         solver: {dealias: always}\nsweep: {vary: {model.beta: [2.4, 1.9]}, phases: [smectic-a, smectic-c]}",
    );
    case.run(1, "sweep run.yaml", 0);
    let rows = case.table("run/boundaries.csv");
    assert!(rows.len() == 1 && rows[0]["kind"] == "instability", "{}", case.text("stderr"));
    let flags = case
        .table("run/sweep.csv")
        .into_iter()
        .filter(|row| row["phase"] == "smectic-a")
        .map(|row| row["saddle"].clone());
    assert_eq!(flags.collect::<Vec<_>>(), ["true", "false"]);
    // Just beyond it a tilted state exists, and just before it none.
    let beta: f64 = rows[0]["model.beta"].parse().unwrap();
    case.edit("sweep: {vary: {model.beta: [2.4, 1.9]}, phases: [smectic-a, smectic-c]}", "initial: {phase: smectic-c}");
    std::fs::remove_dir_all(case.file("run")).unwrap();
    let found =
        [0.02, -0.02].map(|offset| case.solve(1, &format!("model.beta={}", beta + offset))["structure"].clone());
    assert_eq!(found, ["smectic-c", "smectic-a"]);
}

#[test]
fn a_job_that_is_stopped_in_its_check_has_not_finished() {
    let case = Case::shipped("smectic-c");
    case.run(1, "run.yaml --output saddle initial.phase=smectic-a solver.stability=none", 0);
    // From there the first evaluation has converged, so nothing but the check hears of the stop.
    case.edit("phase: smectic-c", "file: saddle/fields.h5");
    let keys = "solver.levels=1 solver.grid_error=none solver.tolerance=1e-4";
    case.write("stop", "");
    case.run(1, &format!("run.yaml --stop-file stop {keys}"), 4);
    assert_eq!(case.summary()["iterations"], 0);
    case.run(1, &format!("run.yaml --resume {keys}"), 0);
    assert!(eigenvalue(&case.summary()) < -0.1);
}

#[test]
fn a_converged_state_outlives_a_job_that_is_killed_in_its_check() {
    let case = flexible(0.25, 20.0, "bcc");
    let keys = "grid.mesh=32 output.report=false";
    let mut job = case.start(1, &format!("run.yaml {keys} solver.stability=check"));
    assert!(job.wait_until(|case| case.file("run/checkpoint.h5").exists()));
    drop(job);
    assert!(!case.file("run/fields.h5").exists());
    let log = case.run(1, &format!("run.yaml --resume {keys}"), 0).stderr;
    assert!(log.contains(&format!("at iteration {}\n", case.summary()["iterations"])), "{log}");
}

/// Its softest mode is a zigzag of four points, on whichever mesh.
#[test]
fn a_twisted_nematic_of_rigid_rods_gets_no_eigenvalue_that_belongs_to_the_mesh() {
    let case = Case::new(
        "model: {monomers: {R: {lambda: .inf, beta: 2}}, eta_n: 10, chains: [blocks: [{monomer: R, length: 1}]]}\n\
         cell: {lengths: [40]}\ngrid: {mesh: [32], n_theta: 13}\ninitial: {phase: nematic, director: [1, 0, 0]}\n",
    );
    assert!(eigenvalue(&case.solve(1, "")) > 0.0);
    std::fs::copy(case.file("run/fields.h5"), case.file("twisted.h5")).unwrap();
    let twisted = ndarray::Array3::from_shape_fn((32, 3, 3), |(point, i, j)| {
        let angle = std::f64::consts::PI * point as f64 / 32.0;
        let director = [angle.cos(), angle.sin(), 0.0];
        7.9 * (director[i] * director[j] - f64::from(i == j) / 3.0)
    });
    case.h5("twisted.h5", hdf5_metno::OpenMode::ReadWrite).dataset("M").unwrap().write(&twisted).unwrap();
    case.edit("phase: nematic, director: [1, 0, 0]", "file: twisted.h5");
    let summary = case.solve(1, "");
    assert!(summary["stability"].is_null() && warnings(&summary) == ["stability_unknown"], "{summary}");
    // The rods point every way in the plane.
    assert!(summary["director"].is_null() && number(&summary["order"]) > 0.15, "{summary}");
}
