//! Seeded combinations of features. In each, the ranks, the symmetry, a stop, a reload, the order of the monomers and the
//! direction of a sweep, and whether it is traced, must change nothing.
//!
//! A new feature joins by a method of `Draw` that adds it to the input by chance.

use std::ops::Range;

use hdf5_metno::OpenMode;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::harness::{Case, number};

/// The solves converge far better than this, and their grid is the same.
const SAME: f64 = 1e-7;

struct Draw {
    random: ChaCha8Rng,
    input: Value,
    case: Case,
}

impl Draw {
    fn within(&mut self, range: Range<f64>) -> f64 {
        (1e3 * self.random.random_range(range)).round() / 1e3
    }

    fn happens(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    fn has_rods(&self) -> bool {
        self.input["model"]["monomers"]["B"].get("lambda").is_some()
    }

    fn dimension(&self) -> usize {
        if self.input["initial"]["phase"] == "hexagonal" { 2 } else { 1 }
    }

    fn new(seed: u64) -> Self {
        let mut draw = Self { random: ChaCha8Rng::seed_from_u64(seed), input: Value::Null, case: Case::new("") };
        draw.diblock();
        draw.diluents();
        draw.film();
        draw.aligning_field();
        draw.potential();
        draw.molecule(seed);
        draw.interactions(seed);
        draw.open_ensemble();
        draw.measurements(seed);
        draw
    }

    /// Layers or cylinders, with a flexible or a wormlike second block.
    fn diblock(&mut self) {
        let is_layered = self.happens(0.7);
        let f = if is_layered { self.within(0.45..0.55) } else { self.within(0.66..0.7) };
        let second = match self.happens(0.5) {
            true => json!({"lambda": self.within(0.5..30.0), "beta": self.within(2.0..3.0)}),
            false => json!({"b": self.within(0.9..1.2)}),
        };
        let blocks = json!([{"monomer": "A", "length": f}, {"monomer": "B", "length": 1.0 - f}]);
        self.input = json!({
            "model": {
                "monomers": {"A": {"b": 1}, "B": second},
                "chi_n": {"A-B": self.within(18.0..21.0)},
                "chains": [{"blocks": blocks}],
            },
            "grid": {"mesh": if is_layered { 48 } else { 24 }},
            "initial": {"phase": if is_layered { "lamellar" } else { "hexagonal" }},
            "solver": {"tolerance": 1e-8, "stability": "none", "grid_error": "none", "dealias": "always"},
            "output": {"report": false},
        });
        if self.has_rods() {
            self.input["model"]["eta_n"] = self.within(0.0..if is_layered { 25.0 } else { 8.0 }).into();
            self.input["grid"]["n_theta"] = if is_layered { 9 } else { 5 }.into();
        }
    }

    /// Rewrites the diblock's A with dispersity, as beads, or as a short comb. The other draws stay as they are.
    fn molecule(&mut self, seed: u64) {
        let model = &mut self.input["model"];
        let length = number(&model["chains"][0]["blocks"][0]["length"]);
        match seed % 6 {
            1 => model["chains"][0]["blocks"][0]["dispersity"] = 1.1.into(),
            2 => {
                let side = json!([{"monomer": "A", "length": 0.05 * length}]);
                let unit = json!([{"monomer": "A", "length": 0.45 * length, "side": side}]);
                model["chains"][0]["blocks"][0] = json!({"repeat": 2, "blocks": unit});
            }
            3 => {
                model["beads"] = 40.into();
                let chains = model["chains"].as_array_mut().unwrap().iter_mut();
                for block in chains.flat_map(|chain| chain["blocks"].as_array_mut().unwrap()) {
                    block["length"] = ((40.0 * number(&block["length"])).round() / 40.0).into();
                }
            }
            _ => {}
        }
        self.input["output"]["blocks"] = (seed % 4 == 1).into();
    }

    /// Makes the melt compressible, spreads its forces with any chirality, or gives its ηN as a pair.
    fn interactions(&mut self, seed: u64) {
        let has_rods = self.has_rods();
        let model = &mut self.input["model"];
        match seed % 5 {
            0 => model["zeta_n"] = 150.into(),
            2 => {
                model["range"] = 0.1.into();
                model["chirality"] = if has_rods { 0.2 } else { 0.0 }.into();
            }
            3 if has_rods => model["eta_n"] = json!({"B-B": model["eta_n"]}),
            _ => {}
        }
    }

    /// The softest Bloch wave of layers at one wavevector along them.
    fn measurements(&mut self, seed: u64) {
        if seed % 3 == 1 && self.dimension() == 1 {
            self.input["measure"] = json!(["bands"]);
            self.input["bands"] = json!({"count": 1, "wavevectors": [[1, 0, 0]]});
        }
    }

    /// A homopolymer, a solvent, or both. The diblock takes the rest.
    fn diluents(&mut self) {
        if self.happens(0.5) {
            let blocks = json!([{"monomer": "A", "length": self.within(0.1..0.3)}]);
            let homopolymer = json!({"fraction": self.within(0.02..0.08), "blocks": blocks});
            self.input["model"]["chains"].as_array_mut().unwrap().push(homopolymer);
        }
        if self.happens(0.5) {
            self.input["model"]["monomers"]["S"] = json!({});
            self.input["model"]["chi_n"]["B-S"] = self.within(0.0..8.0).into();
            let solvent = json!({"monomer": "S", "size": self.within(0.05..0.2), "fraction": self.within(0.02..0.08)});
            self.input["model"]["solvents"] = json!([solvent]);
        }
    }

    fn film(&mut self) {
        if self.dimension() > 1 || !self.happens(0.5) {
            return;
        }
        let mut wall = || {
            let anchoring = if self.has_rods() { self.within(0.0..3.0) } else { 0.0 };
            json!({"chi_n": {"A": self.within(-4.0..4.0)}, "anchoring": anchoring})
        };
        let bottom = wall();
        let other = wall();
        let top = if self.happens(0.5) { bottom.clone() } else { other };
        self.input["film"] =
            json!({"thickness": self.within(4.5..7.0), "interface": 0.8, "bottom": bottom, "top": top});
        self.input["grid"]["mesh"] = 96.into();
    }

    fn aligning_field(&mut self) {
        if self.has_rods() && self.happens(0.5) {
            self.input["external"]["align"] = json!({"strength": self.within(0.2..1.0)});
        }
    }

    /// A wave in the potential on A, from a file. It fixes the cell.
    fn potential(&mut self) {
        if self.dimension() > 1 || !self.happens(0.35) {
            return;
        }
        let depth = self.within(0.2..1.0);
        let wave: Vec<f64> =
            (0..8).map(|point| -depth * (std::f64::consts::TAU * f64::from(point) / 8.0).cos()).collect();
        self.case.h5("wave.h5", OpenMode::Create).new_dataset_builder().with_data(&wave).create("h/A").unwrap();
        self.input["external"]["file"] = "wave.h5".into();
        let length = self.input["film"]["thickness"].as_f64().unwrap_or(3.8);
        self.input["cell"] = json!({"lengths": [length]});
    }

    /// Gives each species of a mixture the chemical potential that it has at its fraction.
    fn open_ensemble(&mut self) {
        let model = &self.input["model"];
        let is_mixture = model["chains"].get(1).is_some() || model.get("solvents").is_some();
        if !is_mixture || !self.happens(0.5) {
            return;
        }
        let closed = self.solve(&self.input, 1, "");
        let mut potentials = closed["species"].as_array().unwrap().iter().map(|species| species["mu"].clone());
        for kind in ["chains", "solvents"] {
            for species in self.input["model"].get_mut(kind).and_then(Value::as_array_mut).into_iter().flatten() {
                species.as_object_mut().unwrap().remove("fraction");
                species["mu"] = potentials.next().unwrap();
            }
        }
    }

    fn solve(&self, input: &Value, ranks: usize, keys: &str) -> Value {
        self.case.write("run.yaml", input.to_string());
        self.case.solve(ranks, keys)
    }

    fn resumed(&self, iterations: f64) -> Value {
        self.case.write("run.yaml", self.input.to_string());
        self.case.run(1, &format!("run.yaml --overwrite solver.max_iterations={iterations}"), 3);
        self.case.run(2, "run.yaml --resume", 0);
        self.case.summary()
    }

    /// From the fields of the last solve.
    fn reloaded(&self, solved: &Value) -> Value {
        std::fs::copy(self.case.file("run/fields.h5"), self.case.file("start.h5")).unwrap();
        let mut input = self.input.clone();
        input["initial"] = json!({"file": "start.h5"});
        input["cell"]["optimize"] = solved["config"]["cell"]["optimize"].clone();
        self.solve(&input, 1, "")
    }

    fn with_monomers_reversed(&self) -> Value {
        let mut input = self.input.clone();
        let monomers = input["model"]["monomers"].as_object().unwrap().clone();
        input["model"]["monomers"] = Value::Object(monomers.into_iter().rev().collect());
        self.solve(&input, 1, "")
    }

    /// The phase and the potential of the stable state at each χN, in rising order. A traced sweep gives slopes too.
    fn swept(&self, values: [f64; 3], resolution: Option<f64>) -> Vec<(String, f64, Option<f64>)> {
        let mut input = self.input.clone();
        input.as_object_mut().unwrap().retain(|key, _| key != "measure" && key != "bands");
        input["sweep"] = json!({"vary": {"model.chi_n.A-B": values}});
        if let Some(resolution) = resolution {
            input["sweep"]["resolution"] = resolution.into();
        }
        self.case.write("sweep.yaml", input.to_string());
        self.case.run(1, "sweep sweep.yaml --overwrite", 0);
        let mut rows = self.case.table("sweep/sweep.csv");
        rows.retain(|row| row["stable"] == "true");
        assert_eq!(rows.len(), values.len(), "{}", self.case.text("stdout"));
        rows.sort_by(|a, b| a["model.chi_n.A-B"].cmp(&b["model.chi_n.A-B"]));
        let stable = rows.iter().map(|row| {
            let potential = row["grand_potential"].parse().or(row["free_energy"].parse());
            let record = self.case.text(&format!("sweep/{}", row["fields"].replace(".h5", ".json")));
            let slope = serde_json::from_str::<Value>(&record).unwrap()["slopes"][0].as_f64();
            (row["phase"].clone(), potential.unwrap(), slope)
        });
        stable.collect()
    }
}

/// What the stable state has least of.
fn potential(summary: &Value) -> f64 {
    summary["grand_potential"].as_f64().unwrap_or_else(|| number(&summary["free_energy"]))
}

fn check(seed: u64) {
    let draw = Draw::new(seed);
    println!("seed {seed}: {}", draw.input);
    let plain = draw.solve(&draw.input, 1, "");
    let variants = [
        ("a reload", draw.reloaded(&plain)),
        ("3 ranks", draw.solve(&draw.input, 3, "")),
        ("no symmetry", draw.solve(&draw.input, 1, "symmetry=none")),
        ("a stop", draw.resumed((0.8 * number(&plain["iterations"])).floor())),
        ("the order of the monomers", draw.with_monomers_reversed()),
    ];
    for (change, other) in variants {
        let is_same = (potential(&other) - potential(&plain)).abs() < SAME && other["structure"] == plain["structure"];
        let band =
            |summary: &Value| if draw.input["bands"].is_null() { 0.0 } else { number(&summary["bands"]["eigenvalue"]) };
        let is_same = is_same && (band(&other) - band(&plain)).abs() < 1e-4;
        assert!(is_same && other["film"] == plain["film"], "seed {seed}: {change} turns {plain} into {other}");
    }
    let rising = draw.swept([17.0, 19.5, 22.0], None);
    let falling = draw.swept([22.0, 19.5, 17.0], Some(0.02));
    let agree = rising.iter().zip(&falling).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < SAME);
    assert!(agree, "seed {seed}: a sweep gives {rising:?} one way, and {falling:?} the other");
    // The energy of each state is linear in χN, so the least of them is concave.
    let chords = [1, 2].map(|point| (falling[point].1 - falling[point - 1].1) / 2.5);
    let slope = falling[1].2.unwrap();
    assert!(chords[0] + 1e-5 > slope && slope > chords[1] - 1e-5, "seed {seed}: the slopes in {falling:?}");
}

#[test]
fn a_few_combinations_do_not_depend_on_how_they_are_run() {
    (0..4).for_each(check);
}

#[test]
#[ignore = "slow"]
fn many_combinations_do_not_depend_on_how_they_are_run() {
    let failed: Vec<u64> = (4..44).filter(|&seed| std::panic::catch_unwind(|| check(seed)).is_err()).collect();
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
}
