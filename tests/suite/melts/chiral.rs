//! Cholesterics, blue phases, and what chirality does to the other phases.

use std::f64::consts::TAU;

use crate::harness::{Case, assert_near, number, warnings};

/// A wormlike homopolymer of length 1. `chain` has its λ and β, and `forces` its ηN, chirality and range.
fn worms(chain: [&str; 2], forces: [f64; 3], phase: &str) -> Case {
    let ([lambda, beta], [eta_n, chirality, range]) = (chain, forces);
    Case::new(&format!(
        "model: {{monomers: {{W: {{lambda: {lambda}, beta: {beta}}}}}, eta_n: {eta_n}, chirality: {chirality}, \
         range: {range}, chains: [blocks: [{{monomer: W, length: 1}}]]}}\ninitial: {{phase: {phase}}}\n"
    ))
}

const STIFF: [&str; 2] = ["5", "2"];
const NEAR_MELTING: [f64; 3] = [6.8, 0.25, 0.15];

#[test]
fn cholesterics_match_their_references() {
    for (chain, forces, pitch, free_energy, within) in [
        (STIFF, [10.0, 0.1, 0.1], 5.68255, -1.3066805, 1e-6),
        ([".inf", "3"], [8.0, 0.15, 0.15], 10.92834, -1.2190404, 1e-6),
        (STIFF, NEAR_MELTING, 4.9630, -1.014736, 1e-5),
    ] {
        let case = worms(chain, forces, "cholesteric");
        let summary = case.solve(1, "");
        assert_near(&summary["free_energy"], free_energy, within);
        assert_near(&summary["pitch"], pitch, 2e-4);
        assert!(summary["structure"] == "cholesteric" && summary["stability"]["stable"] == true, "{summary}");
        assert!(number(&summary["evaluations"]) <= 60.0 && warnings(&summary).is_empty(), "{summary}");
        assert!(case.text("run/report.html").contains("The director field"));
    }
}

#[test]
fn the_other_hand_is_the_mirror_image() {
    let case = Case::shipped("interactions/chiral-rod-coil");
    let right = case.solve(1, "output.report=false");
    let of_right = case.dataset("S");
    let left = case.solve(3, "model.chirality=-0.1 output.report=false");
    assert!(number(&right["pitch"]) > 0.0 && warnings(&right).is_empty(), "{right}");
    assert_near(&left["pitch"], -number(&right["pitch"]), 1e-6);
    // Just above z = 0 a right-handed director has turned from x towards y.
    assert!(of_right[9 + 1] > 1e-3);
    // The mirror reverses y, and so the entries xy and yz.
    let signs = [1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0].into_iter().cycle();
    assert!(
        case.dataset("S")
            .iter()
            .zip(&of_right)
            .zip(signs)
            .all(|((left, right), sign)| (left - sign * right).abs() < 1e-6)
    );
}

/// The orders and the twist constants are from the correlations of wlcstat.
#[test]
fn a_weak_chirality_has_the_pitch_that_the_twist_constant_predicts() {
    const CHIRALITY: f64 = 0.004;
    for (lambda, eta_n, order, twist) in [(".inf", 8.0, 0.675087, 0.045950), ("5", 10.0, 0.645945, 0.038381)] {
        let summary = worms([lambda, "2"], [eta_n, CHIRALITY, 0.005], "cholesteric").solve(1, "solver.stability=none");
        let expected = TAU * 2.0 * (4.0 * twist) / (eta_n * CHIRALITY * order * order);
        assert_near(&summary["pitch"], expected, 0.01 * expected);
    }
}

#[test]
fn blue_phases_are_reached_named_and_drawn() {
    let case = worms(STIFF, NEAR_MELTING, "blue-phase-2");
    let second = case.solve(2, "cell.lengths=3.5301");
    assert_near(&second["free_energy"], -1.011161, 3e-5);
    assert_eq!([&second["structure"], &second["symmetry"]["group"]], ["blue-phase-2", "P4_232"]);
    assert!(case.text("run/report.html").contains("lines of defects"));

    let first = case.solve(1, "initial.phase=blue-phase-1 model.chirality=-0.25 output.report=false");
    assert_eq!([&first["structure"], &first["space_group"]], ["blue-phase-1", "I4_132"]);
    // In O8⁻ a defect runs along the whole body diagonal, where S is then uniaxial and oblate.
    let side = number(&first["grid"]["mesh"][0]) as usize;
    let order = case.dataset("S");
    assert!((0..side).all(|i| order[9 * i * (side * side + side + 1) + 1] < 0.0));
    assert!(number(&first["free_energy"]) < -1.0 && warnings(&first).is_empty(), "{first}");
}

#[test]
fn chirality_takes_the_reflections_out_of_any_start() {
    let chiral = "model.chirality=0.1 model.range=0.1 output.report=false solver.grid_error=none";
    for (config, keys, operations) in [("hexagonal", "grid.mesh=24 grid.n_theta=5", 12), ("smectic-c", "", 2)] {
        let case = Case::shipped(config);
        let keys = format!("{chiral} {keys} solver.stability=none solver.tolerance=1e-7");
        let lowered = case.solve(1, &keys);
        // The entry yz would be 0 with the mirror that the achiral phase has.
        assert!(case.dataset("S").iter().skip(5).step_by(9).any(|entry| entry.abs() > 1e-4));
        assert_eq!(lowered["symmetry"]["operations"], operations);
        assert_near(
            &case.solve(2, &format!("{keys} symmetry=none"))["free_energy"],
            number(&lowered["free_energy"]),
            2e-6,
        );
    }
    let gyroid = Case::shipped("dg");
    assert!(gyroid.run(1, &format!("check run.yaml {chiral}"), 0).stdout.contains("I4_132, 48 operations"));
}

#[test]
fn a_cholesteric_between_walls_keeps_its_twist_and_resumes() {
    let case = worms(STIFF, [10.0, 0.1, 0.1], "cholesteric");
    let film = "film.thickness=6 film.bottom.anchoring=-2 film.top.anchoring=-2 grid.mesh=96 grid.n_theta=9 \
                solver.stability=none solver.grid_error=none";
    case.run(1, &format!("run.yaml {film} solver.max_iterations=8"), 3);
    case.run(2, &format!("run.yaml {film} --resume"), 0);
    let summary = case.summary();
    // The walls let the director turn freely in their plane, and raise the order beside them.
    assert!(summary["structure"] == "cholesteric" && (4.5..6.0).contains(&number(&summary["pitch"])), "{summary}");
}

#[test]
fn a_sweep_finds_where_a_cholesteric_melts() {
    let case = worms(STIFF, NEAR_MELTING, "cholesteric");
    case.edit("initial: {phase: cholesteric}", "sweep: {vary: {model.eta_n: [7, 6.8, 6.6]}, phases: [cholesteric]}");
    case.run(1, "sweep run.yaml", 0);
    let boundaries = case.table("run/boundaries.csv");
    assert!(boundaries.len() == 1 && (6.6..6.7).contains(&boundaries[0]["model.eta_n"].parse::<f64>().unwrap()));
    let rows = case.table("run/sweep.csv");
    let row = rows.iter().find(|row| row["model.eta_n"] == "6.8" && row["stable"] == "true").unwrap();
    assert!((row["pitch"].parse::<f64>().unwrap() - 4.963).abs() < 1e-3);
}

#[test]
#[ignore = "slow"]
fn a_search_of_a_chiral_melt_finds_its_blue_phase() {
    let case = Case::shipped("interactions/blue-phase");
    case.run(2, "search run.yaml", 0);
    let found: Vec<String> = case.table("run/search.csv").iter().map(|row| row["structure"].clone()).collect();
    assert_eq!(found[..3], ["blue-phase-1", "blue-phase-2", "cholesteric"]);
}
