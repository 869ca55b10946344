//! Space groups: which one a run takes, and that the results do not depend on it.

use serde_json::{Value, json};

use crate::harness::{Case, assert_near, number};

const MELT: &str = "model: {chi_n: 16, eta_n: 8, f: 0.7, lambda: 100, beta: 2}\n";

/// The summary of the start itself.
fn start(case: &Case, ranks: usize, arguments: &str) -> Value {
    case.run(ranks, &format!("run.yaml --overwrite solver.max_iterations=0 output.report=false {arguments}"), 3);
    case.summary()
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], within: f64, what: &str) {
    let error = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(found.len() == expected.len() && error < within, "{what} is off by {error:e}");
}

#[test]
fn auto_takes_what_the_start_the_mesh_and_the_strains_leave() {
    let cases = [
        ("initial.phase=dg", "Ia-3d", 96),
        ("initial.phase=dg cell.optimize=full", "Ia-3d", 96),
        ("initial.phase=dg grid.mesh=[16,16,20]", "I4_1/acd", 32),
        ("initial.phase=dg grid.mesh=15", "R-3", 6),
        ("initial.phase=dg symmetry=none", "P1", 1),
        ("initial.phase=dg grid.mesh=8 solver.contour=rk4", "P1", 1),
        ("initial.phase=sg", "I4_132", 48),
        ("initial.phase=fcc", "Fm-3m", 192),
        ("initial.phase=bcc initial.repeats=[2,1,1]", "Im-3m", 192),
        ("initial.phase=bcc initial.director=[0,0,1]", "I4/mmm", 32),
        ("initial.phase=bcc initial.director=[1,1,1]", "R-3m", 24),
        ("initial.phase=bcc cell.lengths=[3.4,3.5,3.6]", "Immm", 16),
        ("initial.phase=hexagonal", "p6mm", 12),
        ("initial.phase=hexagonal cell.angles=60", "p6mm", 12),
        ("initial.phase=hexagonal cell.optimize=lengths", "c2mm", 4),
        ("initial.phase=hexagonal initial.director=[1,0,0]", "c2mm", 4),
        ("initial.phase=hexagonal grid.mesh=[16,16,4]", "P6/mmm", 24),
        ("initial.phase=square initial.repeats=3", "p4mm", 72),
        ("initial.phase=smectic-c initial.director=[1,2,3]", "P-1", 2),
        ("initial.phase=random cell.lengths=[5.0,5.0]", "p1", 1),
    ];
    let case = Case::new(&format!("{MELT}grid: {{n_theta: 3}}"));
    for (arguments, group, operations) in cases {
        assert_eq!(
            start(&case, 1, arguments)["symmetry"],
            json!({"group": group, "operations": operations}),
            "{arguments}"
        );
    }
}

#[test]
fn a_named_group_that_does_not_fit_is_refused_with_one_that_does() {
    let cases = [
        ("symmetry=Ia-3d grid.mesh=18", ["grid.mesh: [20, 20, 20]", "or Ia-3,"]),
        ("symmetry=Ia-3d cell.lengths=[4,4,5]", ["does not fit this cell", "I4_1/acd"]),
        ("symmetry=Im-3m", ["the start", "use Ia-3d"]),
        ("symmetry=230 initial.director=[0,0,1]", ["director", "I4_1/acd"]),
        ("symmetry=p4gm", ["not a group of a 3D cell", "Ia-3d"]),
        ("symmetry=Ia3d", ["is not known", "did you mean `Ia-3d`"]),
    ];
    let case = Case::new(&format!("{MELT}initial: {{phase: dg}}"));
    for (arguments, parts) in cases {
        let refused = case.run(1, &format!("check run.yaml {arguments}"), 2).stderr;
        assert!(refused.contains("symmetry:") && parts.iter().all(|part| refused.contains(part)), "{refused}");
    }
    for arguments in ["symmetry=Ia-3 grid.mesh=18", "symmetry=I_41%a_c_d cell.lengths=[5,4,4]", "symmetry=I4_132"] {
        case.run(1, &format!("check run.yaml {arguments}"), 0);
    }
}

#[test]
fn a_named_group_repeats_domains_and_modes_and_holds_the_cell() {
    let case = Case::shipped("flexible/bcc");
    let starts = [
        "domains: [{monomer: A, center: [0, 0, 0], radius: 1.3}]",
        "modes: [{monomer: A, wave: [1, 1, 0], amplitude: 0.07}]",
    ];
    let input = case.text("run.yaml");
    for start in starts {
        std::fs::write(case.file("run.yaml"), input.replace("phase: bcc", start)).unwrap();
        let summary = case.solve(1, "symmetry=Im-3m cell.optimize=full");
        assert_near(&summary["free_energy"], 2.61458944, 2e-7);
        let length = &summary["cell"]["lengths"][0];
        assert_eq!(summary["cell"], json!({"lengths": [length, length, length], "angles": [90.0, 90.0, 90.0]}));
    }
    let refused = case.run(1, "check run.yaml symmetry=Im-3m initial.modes.0.wave=[1,0,0]", 2).stderr;
    assert!(refused.contains("initial.modes.0") && refused.contains("cancels"), "{refused}");
}

#[test]
fn every_output_is_the_same_with_and_without_symmetry() {
    let starts = [
        "cell: {lengths: 3.4}\ngrid: {mesh: 12, n_theta: 5}\ninitial: {phase: sg}",
        "cell: {lengths: [3, 6], optimize: lengths}\ngrid: {mesh: [14, 28], n_theta: 5}\ninitial: {phase: square, repeats: [1, 2]}",
        "cell: {lengths: 2.7}\ngrid: {mesh: 24, n_theta: 7}\ninitial: {modes: [{monomer: A, wave: [1], shift: 45}], director: [1, 2, 3]}",
    ];
    for input in starts {
        let case = Case::new(&format!("{MELT}{input}"));
        let operations = start(&case, 1, "solver.max_iterations=3")["symmetry"]["operations"].clone();
        std::fs::copy(case.file("run/fields.h5"), case.file("start.h5")).unwrap();
        std::fs::write(case.file("run.yaml"), format!("{MELT}grid: {{n_theta: 5}}\ninitial: {{file: start.h5}}"))
            .unwrap();
        let names = ["w/A", "phi/B", "M", "S", "order", "points", "orientation/distribution"];
        let [(on, turned), (off, whole)] = ["symmetry=auto", "symmetry=none"]
            .map(|symmetry| (start(&case, 1, symmetry), names.map(|name| case.dataset(name))));
        assert!(number(&operations) > 1.0 && on["symmetry"]["operations"] == operations, "{on}");
        for key in ["free_energy", "residual", "xi", "stress", "order"] {
            assert_near(&on[key], number(&off[key]), 1e-9);
        }
        assert_near(&on["grid_error"], number(&off["grid_error"]), 0.2 * number(&off["grid_error"]));
        (0..names.len()).for_each(|i| assert_same(&turned[i], &whole[i], 1e-8, names[i]));
    }
}

#[test]
fn ranks_that_share_a_unit_agree_by_shared_memory_and_by_messages() {
    let starts = [
        ("grid: {mesh: 32, n_theta: 18}\ninitial: {phase: dg}", 28),
        ("grid: {mesh: 48, n_theta: 18}\ninitial: {phase: hexagonal}", 5),
        (
            "cell: {lengths: [3, 3.3, 2.8], angles: [80, 100, 110]}\ngrid: {mesh: [14, 10, 12], n_theta: 6}\ninitial: {phase: bcc}",
            3,
        ),
    ];
    for (input, most) in starts {
        let mut case = Case::new(&format!("{MELT}{input}"));
        assert!(case.run(1, &format!("check run.yaml --ranks {most}"), 0).stdout.contains("; 0 idle"));
        let (alone, order) = (start(&case, 1, ""), case.dataset("S"));
        for (ranks, how, threads) in [(2, "", "--threads 2"), (3, "messages", ""), (most, "messages", ""), (28, "", "")]
        {
            case.environment = vec![("SCFT_MPI_TRANSPOSE", how)];
            let summary = start(&case, ranks, threads);
            for key in ["free_energy", "residual", "xi", "stress", "grid_error"] {
                assert_near(&summary[key], number(&alone[key]), 1e-10);
            }
            assert_same(&case.dataset("S"), &order, 1e-10, "S");
        }
    }
}

#[test]
fn a_checkpoint_resumes_on_other_ranks_with_symmetry_on_or_off() {
    let case = Case::new(&format!(
        "{MELT}cell: {{optimize: scale}}\ngrid: {{mesh: 12, n_theta: 9}}\ninitial: {{phase: bcc, director: [0, 0, 1]}}"
    ));
    let whole = case.solve(1, "");
    for (before, after) in [((2, "auto"), (3, "auto")), ((1, "auto"), (2, "none")), ((2, "none"), (1, "auto"))] {
        let stop =
            format!("run.yaml --overwrite symmetry={} solver.max_iterations=8 output.checkpoint_every=0s", before.1);
        case.run(before.0, &stop, 3);
        // The one before the last still has the mixer's history.
        std::fs::remove_file(case.file("run/checkpoint.h5")).unwrap();
        assert!(case.run(after.0, &format!("run.yaml --resume symmetry={}", after.1), 0).stderr.contains("resuming"));
        assert_near(&case.summary()["free_energy"], number(&whole["free_energy"]), 1e-9);
    }
}

#[test]
fn check_shows_the_group_and_leaves_ranks_out_of_a_small_problem() {
    let case = Case::shipped("dg");
    let small = case.run(1, "check run.yaml --ranks 28", 0).stdout;
    assert!(
        ["Ia-3d, 96 operations", "357 points and 45 lines", "23 idle"].iter().all(|part| small.contains(part)),
        "{small}"
    );
    let large = case.run(1, "check run.yaml --ranks 28 grid.mesh=64", 0).stdout;
    let balance: f64 = large.split("balance").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    assert!(large.contains("; 0 idle") && balance <= 1.25, "{large}");
}
