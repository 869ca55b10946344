//! Named crystals, and the groups and names that results get.

use crate::harness::{Case, assert_near, warnings};
use crate::solving::convergence::{flexible, rod_coil};

#[track_caller]
pub fn assert_crystal(case: &Case, [name, group]: [&str; 2], edges: &[(usize, f64)], free_energy: f64) {
    let summary = case.solve(1, "output.report=false");
    println!(
        "{name}: F {} in {} evaluations and {} s",
        summary["free_energy"], summary["evaluations"], summary["wall_seconds"]
    );
    assert!(summary["structure"] == name && summary["space_group"] == group, "{summary}");
    assert!(warnings(&summary).iter().all(|code| *code == "saddle"), "{summary}");
    assert_near(&summary["free_energy"], free_energy, 2e-5);
    edges.iter().for_each(|&(edge, length)| assert_near(&summary["cell"]["lengths"][edge], length, 2e-3));
}

/// The A block is twice as large as it is long.
pub fn asymmetric(phase: &str) -> Case {
    let case = flexible(0.25, 25.0, phase);
    case.edit("A: {b: 1}", "A: {b: 2}");
    case
}

/// The first four values are from the examples of PolymerFTS, and the others from PSCF.
#[test]
fn crystals_are_reached_and_named_from_two_lines() {
    assert_crystal(&flexible(0.4, 15.0, "dd"), ["dd", "Pn-3m"], &[(0, 5.4510)], 2.400279);
    assert_crystal(&flexible(0.4, 15.0, "dp"), ["dp", "Im-3m"], &[(0, 5.8176)], 2.455422);
    assert_crystal(&flexible(0.25, 20.0, "hcp"), ["hcp", "P6_3/mmc"], &[(0, 4.2096), (2, 6.8543)], 2.615465);
    assert_crystal(&flexible(0.43, 14.0, "o70"), ["o70", "Fddd"], &[(0, 14.834), (1, 8.358), (2, 4.103)], 2.270730);
    assert_crystal(&asymmetric("a15"), ["a15", "Pm-3n"], &[(0, 11.954)], 3.218470);
    let triblock = Case::shipped("flexible/alternating-gyroid");
    assert_crystal(&triblock, ["alternating-gyroid", "I4_132"], &[(0, 5.4743)], 3.964230);
}

#[test]
fn the_other_crystals_keep_the_group_of_their_tables() {
    let crystals = [
        ("sc", "Pm-3m", 0.25),
        ("c14", "P6_3/mmc", 0.25),
        ("c15", "Fd-3m", 0.25),
        ("sd", "Fd-3m", 0.4),
        ("perforated-lamellar", "P6_3/mmc", 0.36),
    ];
    for (name, group, f) in crystals {
        let summary =
            flexible(f, if f < 0.3 { 20.0 } else { 15.0 }, name).solve(1, "output.report=false solver.tolerance=1e-4");
        assert!(
            summary["structure"] == name && summary["space_group"] == group && summary["symmetry"]["group"] == group,
            "{summary}"
        );
    }
}

#[test]
fn a_network_with_the_reflections_of_bcc_is_found_as_a_saddle_and_is_not_called_bcc() {
    let case = flexible(0.4, 15.0, "dp");
    let waves = "modes: [{monomer: A, wave: [1, 1, 0], amplitude: 0.13}, {monomer: A, wave: [2, 0, 0]}, {monomer: A, wave: [2, 1, 1], amplitude: -0.044}]";
    case.edit("phase: dp", waves);
    let summary = case.solve(1, "symmetry=Im-3m cell.lengths=6.1 cell.optimize=scale");
    crate::solving::convergence::assert_fired(&case, "stationary");
    assert!(summary["structure"] == "dp" && warnings(&summary) == ["saddle"], "{summary}");
    assert_near(&summary["free_energy"], 2.455422, 2e-5);
}

#[test]
fn the_group_is_found_about_any_origin_and_in_a_cell_of_several_primitive_ones() {
    let case = flexible(0.3, 20.0, "hexagonal");
    let discs = "domains: [{monomer: A, center: [0.113, 0.271], radius: 1.2}, {monomer: A, center: [0.613, 0.771], radius: 1.2}]";
    case.edit("phase: hexagonal", discs);
    let summary = case.solve(2, "symmetry=none cell.lengths=[4.1,7] cell.optimize=lengths");
    assert!(summary["structure"] == "hexagonal" && summary["space_group"] == "p6mm", "{summary}");
    let strained = case.solve(1, "cell.lengths=[4.1,7.3]");
    assert!(strained["structure"] == "hexagonal" && strained["space_group"] == "c2mm", "{strained}");
    assert_eq!(case.solve(1, "cell.lengths=[3.7,7.8]")["structure"], "unknown");
}

#[test]
fn a_director_lowers_the_group_but_keeps_the_name() {
    let case = rod_coil([16.0, 3.0, 0.7, 100.0, 2.0], "bcc");
    case.run(1, "run.yaml initial.director=[0,0,1] cell.lengths=3.4 grid.mesh=16 solver.max_iterations=0", 3);
    let summary = case.summary();
    assert!(summary["structure"] == "bcc" && summary["space_group"] == "I4/mmm", "{summary}");
}
