//! Molecules as chemists give them: repeats, dispersity, beads and laboratory units.

use serde_json::{Value, json};

use super::molecules::side_chain_polymer;
use crate::harness::{Case, assert_near, number, warnings};

/// A melt of the coils A and B, with any further `keys` of its model.
pub fn coils(keys: &str, blocks: &str, phase: &str) -> Case {
    Case::new(&format!(
        "model: {{monomers: {{A: {{}}, B: {{}}}}, {keys}, chains: [blocks: [{blocks}]]}}\ninitial: {{phase: {phase}}}\n\
         output: {{report: false}}\n"
    ))
}

const EVEN: &str = "{monomer: A, length: 0.5}, {monomer: B, length: 0.5}";
const TIGHT: &str = "grid.mesh=48 grid.n_theta=11 solver.tolerance=1e-9 solver.stability=none solver.grid_error=none";

#[test]
fn a_comb_by_repeat_is_the_one_written_out() {
    let case = Case::shipped("molecules/side-chain");
    let keys = format!("{TIGHT} output.blocks=false output.report=false");
    let written = side_chain_polymer(10, "", "8", "smectic-a").solve(1, &keys);
    let repeated = case.solve(2, &format!("{keys} model.chains.0.blocks.0.repeat=10"));
    assert_near(&repeated["free_energy"], number(&written["free_energy"]), 1e-10);

    let shipped = case.solve(1, "");
    assert_near(&shipped["free_energy"], -0.049089, 2e-5);
    assert_eq!((&shipped["structure"], warnings(&shipped)), (&"smectic-a".into(), vec![]));
    assert!(case.text("run/report.html").contains("×40"));
    // The recorded input runs as it is.
    case.write("again.yaml", shipped["config"].to_string());
    assert!(case.run(1, "check again.yaml", 0).stdout.contains("A 0.5000, R 0.5000"));
}

#[test]
#[ignore = "slow"]
fn a_comb_of_a_thousand_side_chains_converges_in_little_memory() {
    let case = Case::shipped("molecules/side-chain");
    let energy = |count: usize| {
        let summary = case.solve(1, &format!("output.blocks=false model.chains.0.blocks.0.repeat={count}"));
        assert!(summary["structure"] == "smectic-a" && number(&summary["peak_memory_bytes"]) < 1e9, "{summary}");
        number(&summary["free_energy"])
    };
    let [short, long, longest] = [40, 80, 1000].map(energy);
    assert!((long + 0.041811).abs() < 2e-5);
    // The ends of a long backbone add a term in 1 / repeats.
    assert!((longest - long - (long - short) * (1.0 - 80.0 / 1000.0)).abs() < 2e-5, "{longest}");
}

#[test]
fn a_disperse_coil_has_its_reference_layers_and_a_true_error() {
    let case = coils("chi_n: 20", "{monomer: A, length: 0.5, dispersity: 1.5}, {monomer: B, length: 0.5}", "lamellar");
    // The uniform melt has F = χN / 4 − 1.
    let expected = 4.0 - 1.1660918;
    let summary = case.solve(1, "");
    assert_near(&summary["free_energy"], expected, 1e-6);
    assert_near(&summary["cell"]["lengths"][0], 4.49836, 1e-4);

    let rough = case.solve(1, "grid.n_lengths=5");
    let ratio = (number(&rough["free_energy"]) - expected).abs() / number(&rough["grid_error"]);
    assert!((0.33..3.0).contains(&ratio) && warnings(&rough).contains(&"under_resolved"), "{rough}");
}

#[test]
fn a_disperse_wormlike_block_is_a_fine_blend_of_lengths() {
    const DISPERSITY: f64 = 1.2;
    let chain = |length: f64| json!([{"monomer": "A", "length": 0.6}, {"monomer": "R", "length": length}]);
    // The trapezoid rule in ln l converges exponentially.
    let k = 1.0 / (DISPERSITY - 1.0);
    let places = (-18..=9).map(|step| 0.2 * f64::from(step));
    let species: Vec<(f64, f64)> = places.map(|x| (0.4 * x.exp(), (k * (x - x.exp())).exp())).collect();
    let volume: f64 = species.iter().map(|(length, number)| number * (0.6 + length)).sum();
    let blend: Vec<Value> = species
        .iter()
        .map(|&(length, number)| json!({"fraction": number * (0.6 + length) / volume, "blocks": chain(length)}))
        .collect();
    let mut disperse = chain(0.4);
    disperse[1]["dispersity"] = DISPERSITY.into();

    let gain = |chains: Value| {
        let model =
            json!({"monomers": {"A": {}, "R": {"lambda": 2, "beta": 3}}, "chi_n": 14, "eta_n": 10, "chains": chains});
        let case =
            Case::new(&json!({"model": model, "cell": {"lengths": [3.6]}, "output": {"report": false}}).to_string());
        let keys =
            "grid.mesh=24 grid.n_theta=7 grid.n_lengths=16 solver.stability=none solver.grid_error=none initial.phase=";
        // The entropy of mixing the lengths is the same in both states.
        let [layers, uniform] =
            ["lamellar", "uniform"].map(|phase| number(&case.solve(1, &format!("{keys}{phase}"))["free_energy"]));
        layers - uniform
    };
    let [blend, disperse] = [blend.into(), json!([{"blocks": disperse}])].map(gain);
    assert!(blend < -0.1 && (blend - disperse).abs() < 2e-6, "{blend} and {disperse}");
}

#[test]
fn beads_match_pscf_and_tend_to_the_continuous_chain() {
    let layers = coils("chi_n: 15, beads: 100", EVEN, "lamellar");
    let summary = layers.solve(1, "grid.mesh=32");
    assert_near(&summary["free_energy"], 2.42834917, 2e-8);
    assert_near(&summary["cell"]["lengths"][0], 3.712622, 1e-5);
    let cylinders = coils("chi_n: 20, beads: 100", "{monomer: A, length: 0.3}, {monomer: B, length: 0.7}", "hexagonal");
    assert_near(&cylinders.solve(2, "grid.mesh=32")["free_energy"], 2.80048920, 2e-8);

    let energy = |beads: &str| number(&layers.solve(1, &format!("grid.mesh=32 model.beads={beads}"))["free_energy"]);
    let [coarse, fine] = ["200", "400"].map(|beads| energy(beads) - energy("continuous"));
    assert!((3.9..4.1).contains(&(coarse / fine)), "{coarse} and {fine}");
}

#[test]
fn a_pscf_file_of_beads_is_carried_over() {
    let case = Case::new("");
    case.write(
        "param",
        "System{\n polymerModel bead\n Mixture{\n nMonomer 2\n monomers[ 0.1 0.1 ]\n nPolymer 1\n Polymer{ nBlock 2 blocks[ 0 50 1 50 ] phi 1 }\n }\n\
         Interaction{ chi( 1 0 0.15 ) }\n Domain{ mesh 32 lattice lamellar groupName P_-1 }\n AmIterator{ isFlexible 1 }\n}\n",
    );
    case.run(1, "convert param beads.yaml", 0);
    case.write("run.yaml", case.text("beads.yaml"));
    assert_near(&case.solve(1, "")["free_energy"], 2.42834917, 2e-8);
}

#[test]
fn a_sample_becomes_its_model_and_speaks_in_nm() {
    let case = Case::shipped("molecules/conjugated-diblock");
    let said = case.run(1, "check run.yaml", 0).stdout;
    assert!(
        ["lambda: 0.07277", "beta: 11.7549", "length: 0.60175", " nm"].iter().all(|text| said.contains(text)),
        "{said}"
    );
    let summary = case.solve(1, "");
    assert_near(&summary["units"]["n"], 265.338, 1e-3);
    assert_near(&summary["units"]["rg_nm"], 3.50667, 1e-5);
    assert_near(&summary["cell"]["lengths_nm"][0], 17.926, 1e-3);
    assert_near(&summary["free_energy"], 3.613911, 2e-5);
    assert!(case.text("run/report.html").contains("z / nm") && case.text("run/profile.csv").contains("z_nm"));

    // The recorded input is a sample too, and resumes as the same run.
    case.write("again.yaml", summary["config"].to_string());
    assert!(case.run(1, "again.yaml --resume", 0).stderr.contains("finished already"));
    case.edit("output: {blocks: true}", "sweep: {vary: {cell.lengths: [17 nm, 18nm]}}");
    case.run(1, "sweep run.yaml --output swept", 0);
    let row = &case.table("swept/sweep.csv")[0];
    assert!((row["length_1_nm"].parse::<f64>().unwrap() - 17.0).abs() < 1e-9 && row["cell.lengths"] == "17", "{row:?}");
    assert!(case.text("swept/report.html").contains("L / nm"));
}

#[test]
fn a_sweep_along_a_count_finds_its_boundary_between_two_whole_numbers() {
    let case =
        coils("chi_n: 22", "{repeat: 1, blocks: [{monomer: A, length: 0.1}]}, {monomer: B, length: 0.5}", "lamellar");
    case.edit("output:", "sweep: {vary: {model.chains.0.blocks.0.repeat: [1, 6]}}\noutput:");
    case.run(1, "sweep run.yaml", 0);
    // With 2 repeats χN is 15.4 at f = 0.29, just outside the spinodal; with 3 it is 17.6 at f = 0.375.
    let boundaries = case.table("run/boundaries.csv");
    assert_eq!(boundaries.len(), 1, "{}", case.text("stdout"));
    assert_eq!(
        (&boundaries[0]["model.chains.0.blocks.0.repeat"][..], &boundaries[0]["uncertainty"][..]),
        ("2.5", "5.0e-1")
    );
}

#[test]
fn molecules_that_cannot_be_solved_are_refused_with_the_key_and_the_fix() {
    let refused = |keys: &str, blocks: &str, words: &[&str]| {
        coils(keys, blocks, "lamellar").assert_refused("check run.yaml", words)
    };
    let with = |keys: &str| format!("{{monomer: A, length: 0.5, {keys}}}, {{monomer: B, length: 0.5}}");
    let repeat = |count: usize, blocks: &str| format!("{{repeat: {count}, blocks: [{blocks}]}}");
    let side = "side: [{monomer: B, length: 0.1}]";
    refused("chi_n: 9", &with("dispersity: 0.9"), &["blocks.0.dispersity", "Mw/Mn, from 1"]);
    refused("chi_n: 9", &with(&format!("dispersity: 1.1, {side}")), &["blocks.0.dispersity", "no `side`"]);
    refused("chi_n: 9", &with("arms: 2"), &["blocks.0.arms", "`side`"]);
    refused("chi_n: 9", &repeat(4, &with("dispersity: 1.1")), &["model.chains.0.blocks", "no more than 3"]);
    refused("chi_n: 9", &repeat(10_001, EVEN), &["blocks.0.repeat", "10000"]);
    refused("chi_n: 9", &repeat(10_000, &repeat(10_000, EVEN)), &["model.chains.0.blocks", "limit is 100000"]);
    refused("beads: 15", EVEN, &["run.yaml:1", "blocks.0.length", "7.5 beads", "write 0.53333"]);
    refused("beads: 10", &with(side), &["blocks.0.length", "even", "write 0.6"]);
    refused("beads: 10", &with("dispersity: 1.1"), &["blocks.0.dispersity", "`beads`"]);
    coils("chi_n: 9", EVEN, "lamellar")
        .assert_refused("check run.yaml cell.lengths=30nm", &["cell.lengths", "`sample`"]);

    let sample = Case::shipped("molecules/conjugated-diblock");
    sample.assert_refused("check run.yaml model.chi_n=20", &["sample", "in place of `model`"]);
    sample.assert_refused("check run.yaml sample.chi_n=20", &["sample.chi_n", "did you mean `chi`"]);
    sample.edit(", segment: 0.68", "");
    sample.assert_refused("check run.yaml", &["sample.monomers.PS", "`segment`"]);
}
