//! Sweeps with a resolution, against boundaries that theory gives exactly.

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use crate::harness::{Case, number};

type Point = [f64; 2];

/// Rigid rods on a coil turn nematic where ηN (1 − f)² has this value, as Maier and Saupe found.
const MAIER_SAUPE: f64 = 6.81219;

const RODS: &str = "
model: {chi_n: 0, lambda: .inf, beta: 2}
sweep:
  vary: {model.f: [0.1, 0.3, 0.5], model.eta_n: [6, 18, 30]}
  resolution: 0.004
  phases: [nematic]
";

const BLEND: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chains: [{blocks: [{monomer: A, length: 1}]}, {blocks: [{monomer: B, length: 1}]}]
sweep:
  vary: {model.chains.0.fraction: [0.02, 0.26, 0.5, 0.74, 0.98], model.chi_n: [1.5, 2.6, 4]}
  resolution: 0.005
  phases: [uniform]
";

fn value(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Runs the sweep, which must leave nothing undetermined, and be drawn from its curves.
fn trace(case: &Case, ranks: usize, flags: &str) -> String {
    let ended = case.run(ranks, &format!("sweep run.yaml {flags}"), 0);
    assert!(case.table("run/undetermined.csv").is_empty(), "{}", case.text("stdout"));
    assert!(case.text("run/diagram.json").contains(r#""is_traced":true"#));
    ended.stderr
}

/// The points of each curve, under its number and its phases.
fn curves(case: &Case, keys: [&str; 2]) -> BTreeMap<[String; 3], Vec<Point>> {
    let mut curves: BTreeMap<_, Vec<Point>> = BTreeMap::new();
    for row in case.table("run/curves.csv") {
        let name = ["curve", "phase_a", "phase_b"].map(|column| row[column].clone());
        curves.entry(name).or_default().push(keys.map(|key| value(&row, key)));
    }
    curves
}

/// The furthest that a line of straight pieces strays from the graph of `exact`, in shares of these `spans`.
fn straying(points: &[Point], spans: Point, exact: impl Fn(f64) -> f64) -> f64 {
    let distance = |[x, y]: Point| {
        let slope = (exact(x + 1e-6) - exact(x - 1e-6)) / 2e-6 * spans[0] / spans[1];
        (y - exact(x)).abs() / spans[1] / slope.hypot(1.0)
    };
    let probes = |ends: &[Point]| {
        [0.0, 0.25, 0.5, 0.75, 1.0].map(|t| [0, 1].map(|key| ends[0][key] + t * (ends[1][key] - ends[0][key])))
    };
    points.windows(2).flat_map(probes).map(distance).fold(0.0, f64::max)
}

fn records(case: &Case) -> Vec<Value> {
    let files = std::fs::read_dir(case.file("run/sweep_points")).unwrap().map(|entry| entry.unwrap().path());
    let records = files.filter(|path| path.extension().is_some_and(|extension| extension == "json"));
    records.map(|path| serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()).collect()
}

#[test]
fn the_nematic_boundary_is_maier_and_saupes_and_a_point_on_it_takes_under_three_solves() {
    let case = Case::new(RODS);
    let keys = ["model.f", "model.eta_n"];
    let off = |points: &[Point]| straying(points, [0.4, 24.0], |f| MAIER_SAUPE / (1.0 - f).powi(2));
    trace(&case, 1, "");
    let (name, points) = curves(&case, keys).pop_first().unwrap();
    assert_eq!(name, ["0", "nematic", "uniform"]);
    // With the nematic on its left it runs to the right, from one side of the frame to the other.
    assert_eq!([points[0][0], points[points.len() - 1][0]], [0.1, 0.5]);
    assert!(off(&points) < 0.002, "{points:?}");
    let added = points.len() - case.table("run/boundaries.csv").len();
    let solves = records(&case).iter().filter(|record| record["name"].as_str().unwrap().contains("_in")).count();
    assert!(added >= 3 && solves <= 3 * added, "{solves} solves for {added} points");

    let table = case.text("run/curves.csv");
    assert!(!trace(&case, 2, "--resume").contains("evaluations in") && case.text("run/curves.csv") == table);
    trace(&case, 3, "--resume sweep.resolution=0.0005");
    let finer = curves(&case, keys).pop_first().unwrap().1;
    assert!(finer.len() > points.len() && off(&finer) < 0.00025, "{finer:?}");
    trace(&case, 3, "--overwrite sweep.vary.model.f=[0.5,0.3,0.1] sweep.vary.model.eta_n=[30,18,6]");
    let backwards = curves(&case, keys).pop_first().unwrap().1;
    assert!(backwards[0][0] == 0.1 && off(&backwards) < 0.002, "{backwards:?}");
}

#[test]
fn a_sweep_is_traced_afterwards_and_its_curves_go_with_its_resolution() {
    let case = Case::new(&RODS.replace("  resolution: 0.004\n", ""));
    case.write("run/curves.csv", "my,own\n1,2\n");
    case.run(1, "sweep run.yaml", 0);
    case.assert_refused("sweep run.yaml --resume sweep.resolution=0.01", &["curves.csv", "never replaced"]);
    std::fs::remove_file(case.file("run/curves.csv")).unwrap();
    trace(&case, 1, "--resume sweep.resolution=0.01");
    assert!(case.table("run/curves.csv").iter().all(|row| row["kind"] == "crossing"));
    case.run(1, "sweep run.yaml --resume", 0);
    assert!(!case.file("run/curves.csv").exists() && case.text("run/diagram.json").contains(r#""is_traced":false"#));
}

/// Leibler's spinodal of a flexible diblock.
fn spinodal(f: f64) -> f64 {
    let at = |x: f64| {
        let debye = |f: f64| 2.0 * (f * x + (-f * x).exp() - 1.0) / (x * x);
        let cross = 0.5 * (debye(1.0) - debye(f) - debye(1.0 - f));
        0.5 * debye(1.0) / (debye(f) * debye(1.0 - f) - cross * cross)
    };
    (3000..6000).map(|step| at(f64::from(step) / 1e3)).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_continuous_transition_follows_leiblers_spinodal() {
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]\n\
         sweep:\n  vary: {model.f: [0.4, 0.62], model.chi_n: [10, 12.5]}\n  resolution: 0.005\n  phases: [lamellar]\n",
    );
    trace(&case, 1, "");
    let points = curves(&case, ["model.f", "model.chi_n"]).pop_first().unwrap().1;
    assert!(points.len() > 6 && straying(&points, [0.22, 2.5], spinodal) < 0.005, "{points:?}");
}

#[test]
fn a_triple_point_lies_on_the_nematic_line_where_the_smectic_takes_over() {
    let melt = "model: {f: 0.45, lambda: .inf, beta: 2}\n";
    let sweep = "sweep:\n  vary: {model.eta_n: [20, 25], model.chi_n: [2, 9]}\n  resolution: 0.005\n  phases: [nematic, smectic-a]\n";
    let case = Case::new(&format!("{melt}{sweep}"));
    trace(&case, 1, "");
    let rows = case.table("run/curves.csv");
    let ends: Vec<_> = rows.iter().filter(|row| row["kind"] == "junction").collect();
    assert!(
        ends.len() == 3 && case.text("stdout").contains("junction     nematic | smectic-a | uniform at"),
        "{rows:?}"
    );
    assert!(case.text("run/report.html").contains(">nematic, smectic-a, uniform<"));
    let [eta_n, chi_n] = ["model.eta_n", "model.chi_n"].map(|key| value(ends[0], key));
    assert!((eta_n - MAIER_SAUPE / 0.55f64.powi(2)).abs() < 0.005 * 5.0, "{ends:?}");
    let layers = Case::new(&format!("{melt}initial: {{phase: smectic-a}}\n"));
    let smectic_wins = |chi_n: f64| {
        let found = layers.solve(1, &format!("model.eta_n={eta_n} model.chi_n={chi_n}"));
        found["structure"] == "smectic-a" && number(&found["free_energy"]) < chi_n * 0.45 * 0.55 - 1.0
    };
    assert!(smectic_wins(chi_n + 0.005 * 7.0) && !smectic_wins(chi_n - 0.005 * 7.0), "{ends:?}");
}

#[test]
fn the_step_between_two_compositions_ends_at_the_critical_point() {
    let case = Case::new(&BLEND.replace("{blocks", "{mu: 0, blocks"));
    case.edit("model.chains.0.fraction: [0.02, 0.26, 0.5, 0.74, 0.98]", "model.chains.0.mu: [-0.3, 0.2]");
    trace(&case, 2, "");
    let (name, points) = curves(&case, ["model.chains.0.mu", "model.chi_n"]).pop_first().unwrap();
    assert_eq!(name, ["0", "uniform", "uniform"]);
    let heights = || points.iter().map(|point| point[1]);
    assert!(points.iter().all(|point| point[0].abs() < 5e-4) && heights().fold(0.0, f64::max) == 4.0, "{points:?}");
    assert!((heights().fold(4.0, f64::min) - 2.0).abs() < 2.0 * 0.005 * 2.5, "{points:?}");
}

/// At the middle one of a curve's points, the first state must be the lower a little to the left, and the second a little
/// to the right. Each is a single run with these keys.
fn assert_states_change_places(case: &Case, keys: [&str; 2], points: &[Point], step: f64, states: [&str; 2]) {
    let [x, y] = points[points.len() / 2];
    let input = case.text("run.yaml");
    let single = Case::new(&input[..input.find("sweep:").unwrap()]);
    for (x, lower) in [(x - step, 0), (x + step, 1)] {
        let energies = states
            .map(|state| number(&single.solve(1, &format!("{}={x} {}={y} {state}", keys[0], keys[1]))["free_energy"]));
        assert!(energies[lower] < energies[1 - lower], "{energies:?} at {x}, {y}");
    }
}

#[test]
fn layers_of_two_rod_lengths_step_to_layers_of_one() {
    let case = Case::new(
        "model: {lambda: 100, eta_n: 40, f: 0.4}\ninitial: {phase: smectic-a}\n\
         solver: {tolerance: 1.0e-4, grid_tolerance: 3.0e-4, stability: none}\n\
         sweep: {vary: {model.beta: [2.6, 3.4], model.chi_n: [4, 8]}, resolution: 0.01}\n",
    );
    trace(&case, 1, "");
    let keys = ["model.beta", "model.chi_n"];
    let (name, points) = curves(&case, keys).pop_first().unwrap();
    assert!(name == ["0", "smectic-a", "smectic-a"] && points.len() > 2, "{name:?}");
    assert_eq!([points[0][1], points[points.len() - 1][1]], [4.0, 8.0]);
    let states = ["cell.lengths=5.1 cell.optimize=scale", "cell.lengths=3.2 cell.optimize=scale"];
    assert_states_change_places(&case, keys, &points, 0.008, states);
}

#[test]
fn a_film_steps_from_one_period_to_two_through_one_and_a_half() {
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]\n\
         film: {interface: 0.6, bottom: {chi_n: {A: 10}}, top: {chi_n: {A: 10}}}\ngrid: {mesh: 96}\n\
         initial: {phase: lamellar, orientation: parallel}\n\
         sweep: {vary: {film.thickness: [5, 7.6], model.chi_n: [16, 26]}, resolution: 0.01}\n",
    );
    trace(&case, 2, "");
    let keys = ["film.thickness", "model.chi_n"];
    let curves: Vec<_> = curves(&case, keys).into_values().collect();
    let [first, second] = &curves[..] else { panic!("{curves:?}") };
    // No point of the bottom row has one and a half periods, which lack the mirror plane of the others.
    assert!([first, second].iter().all(|points| points.iter().any(|point| point[1] == 16.0)), "{curves:?}");
    assert_states_change_places(&case, keys, first, 0.026, ["initial.periods=1", "initial.periods=1.5"]);
    assert_states_change_places(&case, keys, second, 0.026, ["initial.periods=1.5", "initial.periods=2"]);
}

#[test]
fn a_band_that_holds_no_point_of_the_grid_is_carried_from_side_to_side() {
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]\n\
         grid: {mesh: 16}\nsolver: {tolerance: 1.0e-5}\n\
         sweep:\n  vary: {model.f: [0.25, 0.42], model.chi_n: [12, 13, 14]}\n  resolution: 0.01\n  phases:\n    - hexagonal\n\
         \x20   - {phase: bcc, within: [{model.f: [0.26, 0.41]}, {model.chi_n: [11, 12.1]}]}\n",
    );
    trace(&case, 2, "");
    let curves = curves(&case, ["model.f", "model.chi_n"]);
    let names: Vec<String> = curves.keys().map(|name| name[1..].join(" ")).collect();
    assert_eq!(names, ["hexagonal bcc", "bcc uniform"]);
    assert!(curves.values().all(|points| points[0][1] + points[points.len() - 1][1] == 26.0), "{curves:?}");
}

#[test]
fn a_boundary_is_found_where_one_step_across_it_melts_both_phases() {
    // Near the critical point the band of spheres is far narrower than the resolution, which is 0.15 in χN.
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]\n\
         grid: {mesh: 16}\nsolver: {tolerance: 1.0e-5}\n\
         sweep:\n  vary: {model.f: [0.42, 0.46, 0.49], model.chi_n: [10.5, 12, 40]}\n  resolution: 0.005\n\
         \x20 phases: [hexagonal, {phase: bcc, within: {model.chi_n: [10, 12]}}]\n",
    );
    trace(&case, 1, "");
    let (name, points) = curves(&case, ["model.f", "model.chi_n"]).pop_first().unwrap();
    assert_eq!(name, ["0", "hexagonal", "bcc"]);
    // The band hugs Leibler's spinodal. Beyond f = 0.47 it is too thin to tell from a line, and may close.
    assert!(points[0][0] == 0.42 && points[points.len() - 1][0] > 0.47, "{points:?}");
    assert!(straying(&points, [0.07, 29.5], spinodal) < 0.005, "{points:?}");
}

#[test]
fn a_phase_that_is_cut_off_by_its_range_leaves_a_doubt_that_says_so() {
    let case = Case::new(&RODS.replace("[nematic]", "[{phase: nematic, within: {model.f: [0, 0.45]}}]"));
    case.edit("[6, 18, 30]", "[23, 24]");
    case.run(1, "sweep run.yaml", 0);
    let doubts = case.table("run/undetermined.csv");
    assert!(!doubts.is_empty(), "{}", case.text("stdout"));
    assert!(doubts.iter().all(|row| row["reason"].contains("widen its `within`")), "{doubts:?}");
}

#[test]
fn a_binodal_is_flory_and_huggins_up_to_its_critical_point() {
    let case = Case::new(BLEND);
    trace(&case, 2, "");
    let ties = case.table("run/coexistence.csv");
    let points: Vec<Point> = ties.iter().map(|tie| [value(tie, "fraction_b"), value(tie, "model.chi_n")]).collect();
    let binodal = |phi: f64| (phi / (1.0 - phi)).ln() / (2.0 * phi - 1.0);
    assert!(points[0][1] < 2.0 + 2.0 * 0.005 * 2.5 && straying(&points, [0.96, 2.5], binodal) < 0.005, "{points:?}");
}

#[test]
fn the_slope_at_fixed_fields_is_that_between_two_solves() {
    const LAYERS: &str = "model: {chi_n: 14, eta_n: 30, f: 0.55, lambda: 20, beta: 2}\ngrid: {mesh: 48, n_theta: 9}\n";
    const FLEXIBLE: &str = "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chi_n: 16\n\
        \x20 chains:\n    - blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]\n";
    let open = FLEXIBLE.replace("- blocks", "- mu: 0\n      blocks")
        + "    - {mu: -3, blocks: [{monomer: A, length: 0.5}]}\ngrid: {mesh: 32}\n";
    let film =
        FLEXIBLE.to_string() + "film: {thickness: 4.4, interface: 0.6, bottom: {chi_n: {A: 3}}}\ngrid: {mesh: 96}\n";
    for (input, key, middle) in [
        (LAYERS, "model.f", 0.55),
        (LAYERS, "model.beta", 2.0),
        (LAYERS, "model.eta_n", 30.0),
        (LAYERS, "cell.lengths", 3.5),
        (&open, "model.chains.1.mu", -3.0),
        (&open, "model.chi_n", 16.0),
        (&film, "film.thickness", 4.4),
    ] {
        let values = [0.995 * middle, middle, 1.005 * middle];
        let sweep = format!("initial: {{phase: lamellar}}\nsweep: {{vary: {{{key}: {values:?}}}, resolution: 0.01}}\n");
        let case = Case::new(&(input.to_string() + &sweep));
        case.run(1, "sweep run.yaml", 0);
        let records = records(&case);
        let at = |value: f64| {
            let is_there =
                |record: &&Value| record["phase"] == "lamellar" && (number(&record["place"][0]) - value).abs() < 1e-9;
            records.iter().find(is_there).unwrap()
        };
        let energy = |value: f64| {
            let found = &at(value)["outcome"]["Ok"];
            found["grand_potential"].as_f64().unwrap_or(number(&found["free_energy"]))
        };
        let expected = (energy(values[2]) - energy(values[0])) / (values[2] - values[0]);
        let slope = number(&at(middle)["slopes"][0]);
        assert!((slope - expected).abs() < 1e-4 + 2e-3 * expected.abs(), "{key}: {slope} against {expected}");
    }
}

#[test]
fn a_key_that_goes_in_whole_steps_cannot_be_traced() {
    let case = Case::new(
        "model:\n  monomers: {A: {b: 1}, B: {b: 1}}\n  chi_n: 20\n\
         \x20 chains: [blocks: [{repeat: 2, blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]}]]\n\
         sweep: {vary: {model.chains.0.blocks.0.repeat: [1, 3]}, phases: [lamellar], resolution: 0.01}\n",
    );
    case.assert_refused("sweep run.yaml", &["sweep.resolution", "repeat", "whole steps"]);
    case.assert_refused("sweep run.yaml sweep.resolution=5", &["sweep.resolution", "0.1"]);
}
