//! The shipped diagrams that take a minute or two, and the shipped films.

use std::time::Duration;

use crate::harness::{Case, warnings};

fn swept(config: &str) -> Case {
    let mut case = Case::shipped(config);
    case.patience = Duration::from_secs(1800);
    case.run(2, "sweep run.yaml", 0);
    assert!(case.table("run/undetermined.csv").is_empty(), "{}", case.text("stdout"));
    case
}

/// The gyroid's boundaries are from Song, Liu and Zhang, Chinese J. Polym. Sci. 36, 488, table 1.
#[test]
#[ignore = "slow"]
fn the_flexible_diagram_is_traced_through_its_triple_points_to_the_published_gyroid() {
    let case = swept("sweeps/flexible-diagram");
    let printed = case.text("stdout");
    for phases in ["lamellar | o70 | dg", "o70 | dg | hexagonal", "bcc | fcc | uniform"] {
        assert!(printed.contains(&format!("junction     {phases} at")), "{printed}");
    }
    let points = case.table("run/curves.csv");
    for (phases, published) in [(["dg", "hexagonal"], 0.31528), (["lamellar", "dg"], 0.33742)] {
        let top = points.iter().find(|row| row["model.chi_n"] == "40" && [&row["phase_a"], &row["phase_b"]] == phases);
        let f: f64 = top.expect("the boundary reaches the frame")["model.f"].parse().unwrap();
        assert!((f - published).abs() < 0.005 * 0.4, "{phases:?} at {f}");
    }
}

#[test]
#[ignore = "slow"]
fn the_polygons_of_the_honeycomb_diagram_gain_sides_as_the_side_chain_grows() {
    let case = swept("sweeps/honeycombs");
    let boundaries = case.table("run/boundaries.csv");
    let along_the_top = boundaries.iter().filter(|row| row["model.chi_n.B-R"] == "24");
    let sequence: Vec<&str> = along_the_top.map(|row| row["phase_b"].as_str()).collect();
    assert_eq!(sequence, ["triangles", "squares", "hexagons"]);
    assert!(case.text("stdout").contains("junction     triangles | squares | hexagons at"));
}

#[test]
#[ignore = "slow"]
fn the_isotropic_nematic_gap_widens_as_the_solvent_worsens() {
    let ties = swept("sweeps/isotropic-nematic").table("run/coexistence.csv");
    let widths: Vec<f64> = ties
        .iter()
        .map(|tie| tie["fraction_b"].parse::<f64>().unwrap() - tie["fraction_a"].parse::<f64>().unwrap())
        .collect();
    assert!(widths.len() == 15 && widths.is_sorted() && widths[14] > 10.0 * widths[0], "{widths:?}");
}

#[test]
#[ignore = "slow"]
fn a_homopolymer_turns_layers_into_cylinders_through_two_phases() {
    let ties = swept("sweeps/rod-coil-blend").table("run/coexistence.csv");
    assert_eq!(ties.iter().filter(|tie| tie["phase_a"] == "lamellar" && tie["phase_b"] == "hexagonal").count(), 4);
    assert!(ties.iter().all(|tie| tie["mu_mismatch"].parse::<f64>().unwrap() < 1e-4), "{ties:?}");
}

#[test]
#[ignore = "slow"]
fn parallel_and_perpendicular_layers_alternate_with_the_thickness() {
    let boundaries = swept("films/thickness").table("run/boundaries.csv");
    assert!(boundaries.len() >= 3 && boundaries.iter().all(|row| row["kind"] == "crossing"), "{boundaries:?}");
}

#[test]
#[ignore = "slow"]
fn cylinders_stand_across_a_film() {
    let mut case = Case::shipped("films/cylinders");
    case.patience = Duration::from_secs(1800);
    let summary = case.solve(2, "");
    assert_eq!(
        (&summary["structure"], &summary["film"]["orientation"]),
        (&"hexagonal".into(), &"perpendicular".into())
    );
    assert!(warnings(&summary).is_empty(), "{summary}");
}

#[test]
#[ignore = "slow"]
fn blue_phases_lie_between_the_isotropic_melt_and_the_cholesteric() {
    let boundaries = swept("sweeps/blue-phases").table("run/boundaries.csv");
    let along = boundaries.iter().filter(|row| row["model.chirality"] == "0.6");
    let met: Vec<[&str; 2]> = along.map(|row| [&row["phase_a"][..], &row["phase_b"]]).collect();
    assert_eq!(met, [["uniform", "blue-phase-2"], ["blue-phase-2", "blue-phase-1"], ["blue-phase-1", "cholesteric"]]);
}
