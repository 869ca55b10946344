//! The slow physics, for `make validate` and `make random`.

mod aligned;
mod browser;
mod grid_errors;
mod hard;
mod hosts;
mod kills;
mod phases;
mod random;
mod shipped;

use std::time::Duration;

use crate::harness::{Case, assert_near, number, warnings};
use crate::solving::methods::ORDERS;
use crate::solving::physics::{LAMELLA, assert_reaches};

#[test]
#[ignore = "slow"]
fn fixed_cells_match_the_reference() {
    let references = [
        ("lamellar-strong", "lamellar", -4.626764, 5e-6),
        ("tiling-3-8", "tiling-3-8", -1.281049, 2e-6),
        ("bcc", "bcc", -0.671720, 2e-5),
        ("fcc", "fcc", -0.566842, 2e-5),
        ("sg", "sg", -0.235658, 2e-5),
        ("dg", "dg", -0.53437, 1e-4),
    ];
    references.into_iter().for_each(|reference| _ = assert_reaches(reference, ""));
}

#[test]
#[ignore = "slow"]
fn every_reference_is_reached_with_and_without_symmetry_on_any_ranks() {
    let references = [
        ("nematic", -0.47671033, 1e-7),
        ("lamellar", -0.48854956, 1e-7),
        ("lamellar-strong", -4.626764, 5e-6),
        ("smectic-a", -1.12868771, 1e-6),
        ("smectic-c", -0.792772, 5e-6),
        ("hexagonal", -1.18168074, 2e-7),
        ("square", -1.4019293, 5e-7),
        ("tiling-3-8", -1.281049, 2e-6),
        ("bcc", -0.671720, 2e-5),
        ("fcc", -0.566842, 2e-5),
        ("sg", -0.235658, 2e-5),
        ("dg", -0.53437, 1e-4),
    ];
    for (config, h, within) in references {
        let mut case = Case::shipped(config);
        case.patience = Duration::from_secs(1800);
        let on_any_ranks = [1, 2, 3, 28].map(|ranks| (ranks, "auto"));
        // On the whole mesh a 3D solve takes up to a minute on each count, so only one phase tries them all.
        let is_slow = ["fcc", "sg", "dg"].contains(&config);
        let whole = [1, 2, 3, 28].into_iter().filter(|ranks| !is_slow || *ranks == 2).map(|ranks| (ranks, "none"));
        for (ranks, symmetry) in on_any_ranks.into_iter().chain(whole) {
            let summary = case.solve(ranks, &format!("symmetry={symmetry} output.report=false"));
            println!("{config}, {symmetry}, {ranks} ranks: H {} in {}", summary["hamiltonian"], summary["evaluations"]);
            assert_near(&summary["hamiltonian"], h, within);
        }
    }
}

#[test]
#[ignore = "slow"]
fn optimised_cells_match_the_reference_from_starts_a_tenth_off() {
    let references = [
        (("lamellar", "lamellar", -0.52062285, 1e-7), 2.835314, "grid.mesh=64 grid.n_theta=14"),
        (("hexagonal", "hexagonal", -1.18168074, 2e-7), 2.879545, ""),
        (("square", "square", -1.4019293, 5e-7), 2.706967, ""),
    ];
    for (reference, length, grid) in references {
        let fixed = assert_reaches(reference, &format!("{grid} cell.lengths={length} cell.optimize=none"));
        for start in [0.9, 1.1] {
            let free =
                assert_reaches(reference, &format!("{grid} cell.lengths={} cell.optimize=scale", start * length));
            assert_near(&free["cell"]["lengths"][0], length, 1e-4);
            assert!(number(&free["evaluations"]) <= 2.0 * number(&fixed["evaluations"]));
        }
    }
}

#[test]
#[ignore = "slow"]
fn every_scheme_tends_to_the_reference_lamella() {
    let case = Case::shipped("lamellar");
    for (scheme, _) in ORDERS {
        let error = |grid: &str| {
            let summary =
                case.solve(1, &format!("solver.contour={scheme} solver.tolerance=1e-5 grid.n_theta=8 {grid}"));
            println!(
                "{scheme} {grid}: off by {:.1e} in {:.2} s",
                number(&summary["hamiltonian"]) - LAMELLA.2,
                number(&summary["wall_seconds"])
            );
            (number(&summary["hamiltonian"]) - LAMELLA.2).abs()
        };
        if scheme.contains("up") {
            // Upwind differences are of first order in space.
            let [coarse, fine] = ["grid.mesh=24 grid.n_s=100", "grid.mesh=96 grid.n_s=400"].map(error);
            assert!(fine < 0.35 * coarse, "{scheme}: {coarse} and {fine}");
        } else {
            assert!(error("grid.n_s=400") < 1e-4, "{scheme}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_two_line_file_converges_for_each_phase() {
    for phase in
        ["nematic", "lamellar", "smectic-a", "smectic-c", "square", "hexagonal", "tiling-3-8", "bcc", "fcc", "sg", "dg"]
    {
        let mut case = Case::new(&Case::new("").run(1, &format!("init {phase}"), 0).stdout);
        case.patience = Duration::from_secs(3600);
        let summary = case.solve(1, "");
        println!(
            "{phase}: F {} on {} in {:.1} s",
            summary["free_energy"],
            summary["grid"],
            number(&summary["wall_seconds"])
        );
        assert_eq!((summary["structure"].as_str().unwrap(), warnings(&summary)), (phase, vec![]));
    }
}

#[test]
#[ignore = "slow"]
fn a_mesh_too_fine_for_its_orientations_converges_and_says_what_it_left_out() {
    let case = Case::shipped("dg");
    let [odd, even] = [7, 6].map(|n_theta| case.solve(2, &format!("grid.n_theta={n_theta} solver.max_iterations=60")));
    crate::solving::convergence::assert_fired(&case, "trimmed");
    assert_eq!((warnings(&even), warnings(&odd)), (vec!["trimmed"], vec![]));
    let fine = case.solve(2, "grid.mesh=48 grid.n_theta=9 solver.tolerance=1e-4 solver.grid_error=none");
    for summary in [even, odd] {
        assert_near(&summary["hamiltonian"], number(&fine["hamiltonian"]), number(&summary["grid_error"]));
    }
}

#[test]
#[ignore = "slow"]
fn the_other_chains_converge() {
    for (config, structure) in [("triblock", "smectic-a"), ("blend", "lamellar"), ("t-shape", "square")] {
        let summary = Case::shipped(&format!("chains/{config}")).solve(1, "");
        assert_eq!((summary["structure"].as_str().unwrap(), warnings(&summary)), (structure, vec![]));
    }
}

#[test]
#[ignore = "slow"]
fn check_predicts_the_memory_within_a_quarter() {
    let case = Case::shipped("bcc");
    let (whole, unit) = ("symmetry=none", "grid.mesh=48 grid.n_theta=11 output.report=false");
    let cases = [(1, whole, "none"), (2, whole, "none"), (1, unit, "none"), (2, unit, "none"), (1, whole, "measure")];
    for (ranks, keys, grid_error) in cases {
        let keys = &format!("{keys} solver.grid_error={grid_error}");
        let label = if grid_error == "none" { "memory per rank" } else { "with grid_error" };
        let text = case.run(1, &format!("check run.yaml --ranks {ranks} {keys}"), 0).stdout;
        let mib: f64 = text.split(label).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
        let measured = number(&case.solve(ranks, keys)["peak_rank_memory_bytes"]) / f64::from(1 << 20);
        println!("{ranks} ranks: {mib} MiB predicted, {measured:.0} measured");
        assert!((mib / measured - 1.0).abs() < 0.25);
    }
}
