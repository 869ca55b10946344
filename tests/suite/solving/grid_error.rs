//! The measured error of a grid, what is refined by it, and the excess density.

use serde_json::Value;

use crate::harness::{Case, assert_near, number, warnings};
use crate::solving::convergence::{flexible, rod_coil};

/// The true error over `grid_error`.
pub fn understatement(summary: &Value, exact: f64) -> f64 {
    (number(&summary["free_energy"]) - exact).abs() / number(&summary["grid_error"])
}

fn message<'a>(summary: &'a Value, code: &str) -> &'a str {
    let warning = summary["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    warning.unwrap_or_else(|| panic!("no {code} in {summary}"))["message"].as_str().unwrap()
}

#[test]
fn it_is_the_true_error_in_a_cell_of_one_period_or_of_six() {
    let case = flexible(0.5, 80.0, "lamellar");
    for (periods, points) in [(1.0, 48.0), (1.0, 64.0), (6.0, 48.0), (6.0, 64.0)] {
        let (length, mesh) = (5.488503 * periods, points * periods);
        let summary = case.solve(1, &format!("initial.repeats={periods} cell.lengths={length} grid.mesh={mesh}"));
        let ratio = understatement(&summary, 5.74213846);
        assert!((0.5..1.5).contains(&ratio), "{periods} periods of {points} points: {ratio}");
    }
}

#[test]
fn it_sees_what_a_dealiased_gyroid_leaves_out_on_any_ranks() {
    let case = rod_coil([18.0, 9.0, 0.6, 100.0, 2.0], "dg");
    let keys = "cell.lengths=7.14488 grid.mesh=32 grid.n_theta=7 solver.dealias=always solver.tolerance=1e-4";
    let [alone, shared] = [1, 3].map(|ranks| case.solve(ranks, keys));
    assert!((0.5..1.5).contains(&understatement(&alone, 2.770722)), "{alone}");
    assert_near(&shared["grid_error"], number(&alone["grid_error"]), 1e-6);
    assert_eq!(warnings(&alone), ["under_resolved"]);
    // The densities in the file hold every wave.
    let sums = case.dataset("phi/A").into_iter().zip(case.dataset("phi/B")).map(|(a, b)| (a + b - 1.0).abs());
    assert_near(&shared["excess_density"], sums.fold(0.0, f64::max), 1e-12);
    let overfull = case.solve(1, &keys.replace("mesh=32", "mesh=16"));
    assert!(message(&overfull, "excess_density").contains("grid.mesh"));
}

#[test]
fn it_tells_the_harmonics_from_the_mesh() {
    const EXACT: f64 = -1.12868771 + 16.0 / 4.0 - 1.0;
    let case = Case::shipped("smectic-a");
    for (grid, part, other) in
        [("mesh=72 grid.n_theta=9", "harmonics", "mesh"), ("mesh=24 grid.n_theta=15", "mesh", "harmonics")]
    {
        let summary = case.solve(1, &format!("grid.{grid} solver.dealias=always"));
        let parts = &summary["grid_error_parts"];
        assert!(number(&parts[part]) > 100.0 * number(&parts[other]), "{parts}");
        assert!((0.5..1.5).contains(&understatement(&summary, EXACT)), "{summary}");
    }
}

#[test]
fn too_few_steps_are_measured_and_named_or_else_refined() {
    const EXACT: f64 = -27.515397;
    let case = Case::shipped("mixtures/solution");
    let given = case.solve(1, "solver.contour=rk4 grid.n_s=100");
    assert!((0.5..1.5).contains(&understatement(&given, EXACT)) && number(&given["grid_error"]) > 1e-2, "{given}");
    assert!(message(&given, "under_resolved").contains("n_s"));
    let chosen = case.solve(1, "solver.contour=rk4");
    assert_near(&chosen["free_energy"], EXACT, 1e-5);
    assert!(number(&chosen["grid"]["n_s"]) > 500.0 && warnings(&chosen) == ["demixes"], "{chosen}");
    assert!(case.run(1, "run.yaml --resume solver.contour=rk4", 0).stderr.contains("nothing to do"));
}

#[test]
fn a_film_stops_refining_where_that_no_longer_pays_and_takes_a_stepping_scheme() {
    let thin = flexible(0.5, 5.0, "uniform").solve(1, "film.thickness=3 film.interface=0.8");
    assert_near(&thin["free_energy"], 1.5189, 1e-4);
    assert!(number(&thin["grid"]["mesh"][0]) < 100.0 && warnings(&thin).is_empty(), "{thin}");
    let case = flexible(0.5, 18.0, "lamellar");
    let film = "film.thickness=4.5 film.bottom.chi_n.A=5 solver.stability=none";
    let [exact, stepped] = ["auto", "rk4"].map(|scheme| case.solve(1, &format!("{film} solver.contour={scheme}")));
    assert_near(&stepped["free_energy"], number(&exact["free_energy"]), 1e-4);
}

#[test]
fn a_grid_is_refined_only_to_the_users_tolerance_and_then_gives_no_warning() {
    let case = rod_coil([15.0, 60.0, 0.7, 100.0, 4.0], "hexagonal");
    let [usual, loose] = ["auto", "1e-2"].map(|error| case.solve(1, &format!("solver.grid_tolerance={error}")));
    assert!(number(&loose["grid"]["mesh"][0]) < number(&usual["grid"]["mesh"][0]), "{loose} {usual}");
    assert!(number(&loose["grid_error"]) > 1e-4 && !warnings(&loose).contains(&"under_resolved"), "{loose}");
    assert_near(&loose["free_energy"], number(&usual["free_energy"]), 1e-2);
    let tight = rod_coil([18.0, 9.0, 0.7, 100.0, 2.0], "hexagonal").solve(1, "solver.grid_tolerance=1e-7");
    assert!(number(&tight["grid_error"]) < 1e-7, "{tight}");
}

#[test]
fn none_skips_the_measurement_on_a_given_grid_and_changes_nothing_else() {
    let case = Case::shipped("lamellar");
    let [measured, skipped] = ["measure", "none"].map(|choice| case.solve(1, &format!("solver.grid_error={choice}")));
    assert!(skipped["grid_error"].is_null() && skipped["grid_error_parts"].is_null() && warnings(&skipped).is_empty());
    assert_near(&skipped["free_energy"], number(&measured["free_energy"]), 1e-13);
    assert_eq!(skipped["evaluations"], measured["evaluations"]);
    // A grid that is left to the solver is chosen by its measurement, so that is at hand.
    assert!(number(&case.solve(1, "solver.grid_error=none grid={}")["grid_error"]) < 1e-4);
    case.assert_refused("run.yaml solver.grid_error=guess", &["solver.grid_error", "measure"]);
}

#[test]
fn a_finer_grid_that_does_not_fit_in_memory_gives_a_warning_and_no_figure() {
    let case = Case::shipped("bcc");
    let keys = "--set symmetry=none --set grid.mesh=24 --set grid.n_theta=9 --set solver.tolerance=0.05 --threads 1";
    let text = case.shell(&format!("$0 check run.yaml {keys}")).stdout;
    let mib =
        |label: &str| text.split(label).nth(1).unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap();
    let (to_solve, to_measure) = (mib("memory per rank"), mib("with grid_error"));
    assert!(to_measure > 1.5 * to_solve, "{text}");
    let limit = 1024.0 * 0.5 * (to_solve + to_measure);
    let ended = case.shell(&format!("ulimit -d {limit:.0}; $0 run.yaml {keys} --set output.report=false"));
    assert_eq!(ended.code, Some(0), "{ended:?}");
    assert!(
        case.summary()["grid_error"].is_null() && message(&case.summary(), "grid_error_unknown").contains("memory")
    );
}

#[test]
fn a_state_far_from_any_solution_has_no_error() {
    let case = rod_coil([20.0, 80.0, 0.6, f64::INFINITY, 4.0], "smectic-a");
    let printed = case.run(1, "run.yaml solver.max_iterations=1", 3).stdout;
    assert!(case.summary()["grid_error"].is_null() && !printed.contains("estimated error"), "{printed}");
    assert_eq!(warnings(&case.summary()), ["not_converged"]);
}
