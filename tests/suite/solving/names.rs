//! Results whose names and directors are easy to get wrong.

use crate::harness::{Case, assert_near, number, warnings};
use crate::melts::molecules::{honeycomb, t_shape};
use crate::solving::convergence::{flexible, rod_coil};

/// The three short arms of a star curve the interface around the long one, even where that is swollen to 58%.
const SWOLLEN_STAR: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 18
  chains:
    - fraction: 0.7
      blocks:
        - {monomer: A, length: 0.4, ends: [0, 1]}
        - {monomer: B, length: 0.2, ends: [0, 2]}
        - {monomer: B, length: 0.2, ends: [0, 3]}
        - {monomer: B, length: 0.2, ends: [0, 4]}
    - blocks: [{monomer: A, length: 0.2}]
initial: {phase: hexagonal, domain: A}
";

#[test]
fn cylinders_of_the_majority_are_hexagonal_and_a_sweep_credits_them() {
    let case = Case::new(SWOLLEN_STAR);
    let summary = case.solve(1, "");
    assert!(summary["structure"] == "hexagonal" && warnings(&summary).is_empty(), "{summary}");
    // From PSCF.
    assert_near(&summary["free_energy"], -0.109736, 1e-6);
    assert_eq!(case.solve(1, "initial.phase=square")["structure"], "square");

    case.run(1, "sweep run.yaml --output sweep sweep.vary.model.chi_n=[14,16,18,20]", 0);
    let mut rows = case.table("sweep/sweep.csv").into_iter();
    assert!(rows.all(|row| row["stable_phase"] == "hexagonal") && case.table("sweep/boundaries.csv").is_empty());
}

#[test]
fn dots_at_the_corners_of_hexagons_are_not_walls_around_cylinders() {
    let case = flexible(0.2, 30.0, "hexagonal");
    case.edit("phase: hexagonal", "domains: [{monomer: A, center: [0.333333333, 0.666666667], radius: 1}]");
    case.run(1, "run.yaml symmetry=p6mm cell.lengths=6.5 cell.angles=120 solver.max_iterations=0", 3);
    let summary = case.summary();
    assert!(summary["structure"] == "unknown" && summary["space_group"] == "p6mm", "{summary}");
}

#[test]
fn spheres_on_a_tetragonal_lattice_are_bct_however_near_it_is_to_cubic() {
    let case = flexible(0.25, 20.0, "bct");
    for (height, name) in [(4.7, "bcc"), (4.5, "bct")] {
        assert_eq!(case.solve(1, &format!("cell.lengths=[4.7,4.7,{height}] solver.tolerance=1e-3"))["structure"], name);
    }
}

#[test]
#[ignore = "slow"]
fn spheres_that_their_rods_flatten_are_bct() {
    let mut case = rod_coil([15.0, 60.0, 0.77, 100.0, 4.0], "bct");
    case.patience = std::time::Duration::from_secs(1800);
    let summary = case.solve(1, "solver.tolerance=1e-4");
    assert!(summary["structure"] == "bct" && summary["space_group"] == "I4/mmm", "{summary}");
}

#[test]
fn a_slab_of_nematic_in_a_solvent_is_no_smectic() {
    let case = Case::new(
        "model:\n  monomers: {R: {lambda: 2, beta: 2}, S: {}}\n  chi_n: 4\n  eta_n: 24\n\
         \x20 chains: [{fraction: 0.47, blocks: [{monomer: R, length: 1}]}]\n  solvents: [{monomer: S, size: 0.1}]\n\
         cell: {lengths: [16]}\ngrid: {mesh: 64, n_theta: 9}\nsolver: {tolerance: 1e-3, stability: none, dealias: always}\n\
         initial: {phase: nematic, domains: [{monomer: R, center: [0.5], radius: 4}]}\n",
    );
    for director in ["[1,0,0]", "[0,0,1]"] {
        let summary = case.solve(1, &format!("initial.director={director}"));
        assert!(summary["structure"] == "lamellar" && number(&summary["order"]) > 0.3, "{summary}");
    }
}

#[test]
fn rods_that_lie_along_the_walls_of_squares_have_no_director() {
    let case = Case::new(&(t_shape(0.35, [44.0, 34.0, 40.0], 30.0) + &honeycomb("p4mm", [0.9, 1.2])));
    let grid = "grid.mesh=32 grid.n_theta=11 solver.dealias=always solver.levels=1 solver.grid_error=none";
    let summary = case.solve(1, &format!("{grid} solver.tolerance=1e-2"));
    assert!(summary["director"].is_null() && number(&summary["order"]) > 0.1, "{summary}");
}
