//! Results against theory, an independent solver and PSCF. `validate` has the slow ones.

use crate::harness::{Case, assert_near, number, warnings};

/// (config, structure, H, within), from an independent Fourier and spherical-harmonic solver.
pub type Reference = (&'static str, &'static str, f64, f64);

pub fn assert_reaches((config, structure, h, within): Reference, arguments: &str) -> serde_json::Value {
    let summary = Case::shipped(config).solve(1, arguments);
    println!("{config} {arguments}: H {} in {} evaluations", summary["hamiltonian"], summary["evaluations"]);
    assert_near(&summary["hamiltonian"], h, within);
    // The reference nematic would form layers if its start had any.
    let expected = if config == "nematic" { vec!["saddle"] } else { vec![] };
    assert_eq!((summary["structure"].as_str().unwrap(), warnings(&summary)), (structure, expected), "{config}");
    summary
}

pub const LAMELLA: Reference = ("lamellar", "lamellar", -0.48854956, 1e-7);

#[test]
fn one_dimensional_phases_match_the_reference() {
    let cases = [
        (("nematic", "nematic", -0.47671033, 1e-7), 0.772001),
        (LAMELLA, 0.020209),
        (("smectic-a", "smectic-a", -1.12868771, 1e-6), 0.77247),
        (("smectic-c", "smectic-c", -0.792772, 5e-6), 0.83116),
    ];
    for (reference, order) in cases {
        let summary = assert_reaches(reference, "");
        assert_near(&summary["order"], order, 2e-5);
        assert_near(&summary["tilt_degrees"], if reference.1 == "smectic-c" { 55.95 } else { 0.0 }, 0.01);
        assert!(number(&summary["evaluations"]) <= 300.0);
    }
}

#[test]
fn nematic_and_isotropic_rods_cross_where_maier_and_saupe_say() {
    let summary = Case::shipped("nematic")
        .solve(1, &format!("model.lambda=inf model.eta_n={} solver.tolerance=1e-9", 6.81219 / 0.16));
    assert_near(&summary["hamiltonian"], -6.0 * 0.2 * 0.2 / 4.0, 1e-6);
    assert_near(&summary["order"], 0.42903, 2e-5);
}

#[test]
fn flexible_melts_match_pscf_in_its_cell_and_find_that_cell() {
    let cases = [
        ("lamellar", 3.389103, 1.92567502),
        ("hexagonal", 4.141763, 2.80222258),
        ("bcc", 4.710859, 2.61458944),
        ("dg", 8.596573, 2.29392513),
        ("abc", 4.409109, 4.17492287),
        ("star", 3.390540, 3.47698370),
        ("blend", 5.366804, 1.47355055),
    ];
    for (config, length, free_energy) in cases {
        let case = Case::shipped(&format!("flexible/{config}"));
        let fixed = case.solve(1, &format!("cell.lengths={length} cell.optimize=none"));
        assert_near(&fixed["free_energy"], free_energy, 2e-7);
        for start in [0.9, 1.1] {
            let free = case.solve(1, &format!("cell.lengths={}", start * length));
            assert_near(&free["free_energy"], free_energy, 2e-7);
            assert_near(&free["cell"]["lengths"][0], length, 1e-4);
            assert!(number(&free["evaluations"]) <= 2.0 * number(&fixed["evaluations"]), "{config}: {free} {fixed}");
        }
    }
}

#[test]
fn both_cell_methods_find_the_lamellar_period() {
    for method in ["auto", "barzilai-borwein"] {
        let arguments = format!("cell.lengths=2.55 cell.optimize=scale cell.method={method}");
        let summary = assert_reaches(("lamellar", "lamellar", -0.52062285, 1e-7), &arguments);
        assert_near(&summary["cell"]["lengths"][0], 2.835314, 1e-4);
    }
}

#[test]
fn cells_relax_to_the_hexagonal_lattice() {
    let lengths = &Case::shipped("cell/lengths").solve(1, "")["cell"]["lengths"];
    assert_near(&lengths[1], 3f64.sqrt() * number(&lengths[0]), 1e-4);
    assert_near(&Case::shipped("cell/full").solve(1, "")["cell"]["angles"][0], 120.0, 1e-3);
}

#[test]
fn a_weak_lamella_starts_a_strong_one() {
    let weak = Case::shipped("lamellar");
    weak.solve(1, "");
    let start = format!("initial.file={}", weak.file("run/fields.h5").display());
    assert_reaches(("lamellar-strong", "lamellar", -4.626764, 5e-6), &start);
}

#[test]
fn a_chosen_grid_gives_the_free_energy_to_five_decimals() {
    assert_reaches(("smectic-c", "smectic-c", -0.792772, 2e-5), "grid={}");
    assert_reaches(("lamellar", "lamellar", -0.52062285, 2e-5), "grid={} cell={}");
}

#[test]
fn results_are_named_for_what_they_are() {
    let nematic = Case::shipped("paper/nematic").solve(1, "");
    assert_eq!((nematic["structure"].as_str().unwrap(), warnings(&nematic)), ("uniform", vec!["changed_phase"]));
    assert_near(&nematic["hamiltonian"], -0.06, 1e-10);
    assert_eq!(warnings(&Case::shipped("lamellar").solve(1, "initial.phase=uniform")), ["unstable_uniform", "saddle"]);
    let cramped = Case::shipped("lamellar").solve(1, "cell.lengths=1.31");
    assert_eq!(warnings(&cramped), ["changed_phase", "unstable_uniform"]);
    let gyroid = Case::shipped("paper/dg").solve(1, "");
    assert_eq!((gyroid["structure"].as_str().unwrap(), warnings(&gyroid)), ("dg", vec!["under_resolved"]));
    assert_near(&gyroid["hamiltonian"], -0.537329, 1e-6);
    assert!(number(&gyroid["evaluations"]) <= 60.0);
}

#[test]
fn degenerate_interactions_work() {
    let homopolymer = Case::new(
        "model: {monomers: {A: {b: 1}}, chains: [blocks: [{monomer: A, length: 1}]]}\ninitial: {phase: random}",
    );
    assert_near(&homopolymer.solve(1, "")["free_energy"], -1.0, 1e-10);
    assert_near(&Case::shipped("lamellar").solve(1, "model.chi_n=0 model.eta_n=0")["free_energy"], -1.0, 1e-10);
    // B and C are alike, so χ is singular, and the melt is the diblock A 0.56, B 0.44.
    let lengths =
        "model.chains.0.blocks.0.length=0.56 model.chains.0.blocks.1.length=0.2 model.chains.0.blocks.2.length=0.24";
    let singular = Case::shipped("flexible/abc")
        .solve(1, &format!("{lengths} model.chi_n.A-B=12 model.chi_n.A-C=12 model.chi_n.B-C=0 cell.lengths=3.4"));
    assert_near(&singular["free_energy"], 1.92567502, 2e-7);
}

#[test]
fn listed_domains_and_modes_start_a_structure() {
    let case = Case::shipped("flexible/hexagonal");
    case.edit("{phase: hexagonal}", "{domains: [{monomer: A, center: [0.3, 0.6], radius: 1.2}]}");
    assert_near(&case.solve(1, "")["free_energy"], 2.80222258, 1e-6);
    let case = Case::shipped("flexible/lamellar");
    case.edit("{phase: lamellar}", "{modes: [{monomer: A, wave: [1], shift: 40}]}");
    assert_near(&case.solve(1, "")["free_energy"], 1.92567502, 2e-7);
}

#[test]
fn aligned_layers_are_still_lamellae_and_an_isotropic_melt_has_no_axis() {
    let case = Case::shipped("smectic-a");
    let aligned = case.solve(1, "initial.phase=lamellar");
    assert!(aligned["structure"] == "smectic-a" && warnings(&aligned).is_empty(), "{aligned}");
    let isotropic = case.solve(1, "model.chi_n=4 model.eta_n=4");
    assert!(isotropic["director"].is_null() && isotropic["tilt_degrees"].is_null(), "{isotropic}");
    assert!(!case.text("stdout").contains("tilt"));
}

/// The values are those of wlcstat. A uniform homopolymer has F = −1.
#[test]
fn wormlike_homopolymers_turn_nematic_where_theory_says() {
    for (lambda, eta_n, order) in [(5.0, 8.23181, 0.39644), (0.5, 24.14800, 0.34288)] {
        let melt =
            format!("monomers: {{R: {{lambda: {lambda}, beta: 2}}}}, chains: [blocks: [{{monomer: R, length: 1}}]]");
        let summary =
            Case::new(&format!("model: {{eta_n: {eta_n}, {melt}}}\ninitial: {{phase: nematic}}\n")).solve(1, "");
        assert_near(&summary["free_energy"], -1.0, 1e-6);
        assert_near(&summary["order"], order, 1e-4);
    }
}
