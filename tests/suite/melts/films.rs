//! Films between two walls.

use crate::harness::{Case, assert_near, number, warnings};

/// Upright layers of aligned rods, on a grid too coarse for more than invariants.
pub const UPRIGHT: &str = "
model: {chi_n: 17, eta_n: 22, f: 0.55, lambda: 30, beta: 2}
film: {interface: 0.8, excluded: 1.2, bottom: {chi_n: {A: 1}, anchoring: -2}, top: {anchoring: 1}}
cell: {lengths: [3.4, 3.6]}
grid: {mesh: [24, 32], n_theta: 7}
initial: {phase: lamellar, orientation: perpendicular}
solver: {tolerance: 1e-8, dealias: always}
output: {report: false}
";

#[test]
fn a_flexible_film_matches_pscf_from_a_cold_start_and_knows_its_error() {
    let case = Case::shipped("films/lamellar");
    let summary = case.solve(1, "");
    assert_near(&summary["free_energy"], 3.8689, 5e-4);
    assert!(number(&summary["evaluations"]) <= 150.0 && warnings(&summary).is_empty(), "{summary}");
    assert_eq!((&summary["film"]["orientation"], &summary["stability"]["stable"]), (&"parallel".into(), &true.into()));
    let profile = case.table("run/profile.csv");
    let value = |row: usize, column: &str| profile[row][column].parse::<f64>().unwrap();
    assert!(value(profile.len() / 2, "phi_A") > 0.9 && value(profile.len() / 8, "phi_B") > 0.6);
    for row in 0..profile.len() {
        let depth = (value(row, "z") - 5.143928 / 2.0).abs() - (5.143928 - 0.979796) / 2.0;
        let mask = 1.0 - 0.5 * (1.0 + (4.0 * depth / 0.489898).tanh());
        assert!((value(row, "mask") - mask).abs() < 1e-9);
        assert!((value(row, "phi_A") + value(row, "phi_B") - mask).abs() < 1e-4, "row {row}");
    }
    let fine = case.solve(1, &format!("grid.mesh={}", 2 * profile.len()));
    assert_near(&fine["free_energy"], number(&summary["free_energy"]), number(&summary["grid_error"]));
}

#[test]
fn a_smectic_converges_with_either_anchoring_and_an_honest_error() {
    let case = Case::shipped("films/smectic");
    for anchoring in [4, -4] {
        let keys = format!("film.bottom.anchoring={anchoring} film.top.anchoring={anchoring} solver.stability=none");
        let summary = case.solve(1, &keys);
        let (mesh, n_theta) = (3 * case.dataset("mask").len() / 2, number(&summary["grid"]["n_theta"]) + 6.0);
        let fine = case.solve(1, &format!("{keys} grid.mesh={mesh} grid.n_theta={n_theta} solver.dealias=always"));
        assert_eq!(summary["structure"], "smectic-a");
        assert_near(&fine["free_energy"], number(&summary["free_energy"]), number(&summary["grid_error"]));
    }
}

#[test]
fn wormlike_chains_fill_the_mask() {
    let case = Case::shipped("films/smectic");
    // The fields leave out the shortest waves, and a kink where two thin walls meet is rich in those.
    for (keys, within) in [("", 2e-3), ("film.interface=1 film.excluded=3 grid.mesh=192 grid.n_theta=17", 2e-4)] {
        case.solve(1, &format!("solver.stability=none {keys}"));
        let [a, b, mask] = ["phi/A", "phi/B", "mask"].map(|name| case.dataset(name));
        let worst = (0..mask.len()).map(|i| (a[i] + b[i] - mask[i]).abs()).fold(0.0, f64::max);
        assert!(worst < within, "{keys}: {worst}");
    }
}

#[test]
fn a_stepping_scheme_takes_enough_steps_for_the_walls() {
    let summary = Case::shipped("films/lamellar").solve(1, "solver.contour=rk4 grid.mesh=64");
    assert_near(&summary["free_energy"], 3.8689, 5e-4);
}

#[test]
fn a_search_tries_layers_both_ways() {
    let case = Case::shipped("films/lamellar");
    case.edit("initial: {phase: lamellar}", "search: {phases: [lamellar]}");
    case.run(2, "search run.yaml", 0);
    let ways: Vec<String> = case.table("run/search.csv").iter().map(|row| row["orientation"].clone()).collect();
    assert!(ways[0] == "parallel" && ways.contains(&"perpendicular".into()), "{ways:?}");
}

#[test]
fn a_uniform_start_converges_between_walls() {
    let case = Case::shipped("films/lamellar");
    assert_near(&case.solve(1, "initial.phase=uniform")["free_energy"], 3.8689, 5e-4);
    assert_eq!(case.solve(1, "initial.phase=uniform model.chi_n=6 film.thickness=8")["structure"], "uniform");
}

/// The walls draw the rods, but half a layer is too thin for them.
#[test]
fn stiff_layers_find_which_block_should_wet_the_walls() {
    let case = Case::new(
        "model: {chi_n: 21, eta_n: 32, f: 0.4, lambda: 1, beta: 3.8}\ninitial: {phase: lamellar}\nsolver: {stability: none}\n\
         film: {thickness: 5.6, interface: 0.65, bottom: {chi_n: {A: 1.4}, anchoring: -6}, top: {chi_n: {B: 2}}}\n",
    );
    let chosen = number(&case.solve(1, "")["free_energy"]);
    let told = |periods: f64| number(&case.solve(1, &format!("initial.periods={periods}"))["free_energy"]);
    assert!(chosen < told(1.0) - 0.2 && chosen < told(0.5));
}

#[test]
fn thick_walls_converge_as_fast_and_change_nothing_within() {
    let case = Case::shipped("films/lamellar");
    let [thin, thick] =
        [1.7, 3.0].map(|walls| case.solve(1, &format!("film.excluded={walls} film.thickness={}", 4.0 + walls)));
    assert_near(&thick["free_energy"], number(&thin["free_energy"]), number(&thick["grid_error"]).min(1e-4));
    assert!(number(&thick["evaluations"]) < 150.0, "{thick}");
}

#[test]
fn the_lateral_stress_is_the_derivative_by_the_strain_and_the_thickness_is_held() {
    let case = Case::new(UPRIGHT);
    let held = case.solve(1, "");
    assert_eq!(held["film"]["orientation"], "perpendicular");
    let slope =
        crate::harness::slope(1e-4, |strain| case.solve(1, &format!("cell.lengths.0={}", 3.4 * (1.0 + strain))));
    assert!(slope.abs() > 1e-2);
    assert_near(&held["stress"], slope.abs(), 1e-6);
    let [free, shared] = [(1, "auto"), (3, "none")].map(|(ranks, group)| {
        case.solve(ranks, &format!("cell.optimize=lengths symmetry={group} solver.tolerance=1e-6"))
    });
    assert!(number(&free["free_energy"]) < number(&held["free_energy"]) && free["cell"]["lengths"][1] == 3.6);
    assert_near(&shared["free_energy"], number(&free["free_energy"]), 1e-8);
}

#[test]
fn layers_choose_their_number_and_a_sweep_follows_the_thickness() {
    let case = Case::shipped("films/lamellar");
    let periods = |keys: &str| number(&case.solve(1, keys)["film"]["periods"]);
    assert_eq!([periods("film.thickness=9"), periods("film.thickness=7 film.top.chi_n.A=-10")], [2.0, 1.5]);
    case.run(2, "sweep run.yaml --output sweep sweep.vary.film.thickness=[4.6,5.143928,5.6]", 0);
    let rows = case.table("sweep/sweep.csv");
    let stable: Vec<_> = rows.iter().filter(|row| row["stable"] == "true").collect();
    assert_eq!(stable.len(), 3, "{rows:?}");
    assert!((stable[1]["free_energy"].parse::<f64>().unwrap() - 3.8689).abs() < 5e-4);
}

#[test]
fn a_film_resumes_on_other_ranks() {
    let case = Case::shipped("films/lamellar");
    let whole = case.solve(1, "");
    case.run(1, "run.yaml --overwrite solver.max_iterations=15", 3);
    case.assert_refused("run.yaml --resume film.top.chi_n.A=9", &["film"]);
    case.run(3, "run.yaml --resume", 0);
    assert_near(&case.summary()["free_energy"], number(&whole["free_energy"]), 1e-7);
}

#[test]
fn walls_that_cannot_be_built_are_refused() {
    let case = Case::new(UPRIGHT);
    case.assert_refused("run.yaml film.excluded=3.7", &["film.excluded", "fill the cell"]);
    case.assert_refused("run.yaml cell.angles=80", &["cell.angles", "crosses the film"]);
    case.assert_refused("run.yaml film.normal=2", &["film.normal", "2D"]);
    case.assert_refused("run.yaml film.top.chi_n.Z=1", &["film.top.chi_n", "Z"]);
}

#[test]
fn upright_layers_that_melt_leave_the_film_that_one_dimension_gives() {
    let case = Case::new(
        "model: {chi_n: 7, eta_n: 10, f: 0.575, lambda: 4.77, beta: 2}\n\
         film: {thickness: 4, interface: 0.6, excluded: 1.4, bottom: {chi_n: {A: 2}, anchoring: -5}, top: {anchoring: 3}}\n\
         initial: {phase: lamellar, orientation: perpendicular}\n\
         solver: {stability: none}\n",
    );
    let flattenings = case.run(1, "run.yaml", 0).stderr.matches("`melted`").count();
    assert!((1..=3).contains(&flattenings), "flattened {flattenings} times");
    let melted = case.summary();
    case.edit("lamellar, orientation: perpendicular", "uniform");
    let flat = case.solve(1, "");
    assert_near(
        &melted["free_energy"],
        number(&flat["free_energy"]),
        number(&melted["grid_error"]) + number(&flat["grid_error"]),
    );
}

fn preferring_walls(thickness: f64, phase: &str, f: f64) -> Case {
    let case = crate::solving::convergence::flexible(f, 18.0, phase);
    let film = format!(
        "film: {{thickness: {thickness}, interface: 0.6, bottom: {{chi_n: {{A: 1.5}}}}, top: {{chi_n: {{A: 1.5}}}}}}"
    );
    case.write("run.yaml", format!("{}\n{film}\n", case.text("run.yaml")));
    case
}

/// Equal walls favour whole periods, but by less than the strain of two periods costs here.
#[test]
fn a_film_takes_its_best_periods_against_the_liking_of_a_wall() {
    let case = preferring_walls(6.8, "lamellar", 0.5);
    let chosen = case.solve(1, "");
    assert!(chosen["film"]["periods"] == 1.5 && warnings(&chosen).is_empty(), "{chosen}");
    assert_near(&chosen["free_energy"], 3.313212, 1e-4);

    // The state has no centre, unlike the first start, and must keep that lack through a checkpoint.
    case.run(1, "run.yaml --overwrite solver.max_iterations=30", 3);
    case.run(2, "run.yaml --resume", 0);
    assert_near(&case.summary()["free_energy"], number(&chosen["free_energy"]), 1e-7);

    assert_eq!(case.solve(1, "symmetry=P-1")["film"]["periods"], 2.0);
    assert!(warnings(&case.solve(1, "initial.periods=2")).is_empty());
    let crowded = case.solve(1, "initial.periods=4");
    assert!(crowded["film"]["periods"] == 2.0 && warnings(&crowded) == ["changed_period"], "{crowded}");

    case.edit("initial: {phase: lamellar}", "search: {phases: [lamellar]}");
    case.run(1, "search run.yaml --output search solver.tolerance=1e-4", 0);
    let parallel = case.table("search/search.csv").into_iter().find(|row| row["orientation"] == "parallel").unwrap();
    assert!((parallel["free_energy"].parse::<f64>().unwrap() - 3.313212).abs() < 1e-4, "{parallel:?}");
}

#[test]
fn a_sweep_over_any_key_changes_the_periods_of_a_film_in_either_direction() {
    let case = preferring_walls(7.6, "lamellar", 0.5);
    for values in ["[13,24]", "[24,13]"] {
        case.run(1, &format!("sweep run.yaml --overwrite solver.stability=none sweep.vary.model.chi_n={values}"), 0);
        let rows = case.table("run/sweep.csv");
        let periods = |chi_n: f64| {
            let at = |row: &&std::collections::HashMap<String, String>| row["model.chi_n"].parse() == Ok(chi_n);
            rows.iter().filter(at).find(|row| row["phase"] == "lamellar").unwrap()["periods"].parse::<f64>().unwrap()
        };
        assert_eq!([periods(13.0), periods(24.0)], [2.0, 1.5], "{values}");
    }
}

#[test]
fn rows_of_cylinders_take_their_best_number() {
    let case = preferring_walls(7.0, "hexagonal", 0.3);
    let energy = |keys: &str| number(&case.solve(1, &format!("solver.tolerance=1e-4 {keys}"))["free_energy"]);
    let told = [1.0, 1.5, 2.0].map(|rows| energy(&format!("initial.periods={rows}")));
    let chosen = energy("");
    assert!(told.iter().all(|told| chosen < told + 1e-3), "{chosen} for {told:?}");
}
