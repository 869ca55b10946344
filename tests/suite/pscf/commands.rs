//! The command file of the C++ program, and the account of what an input lacks.

use std::f64::consts::TAU;

use super::{DIAGONAL_CHI, DIAGONAL_ENERGY, DIBLOCK, ESTIMATE};
use super::{convert_and_solve, converted, header, layer, project, r_grid};
use crate::harness::{assert_near, number};

/// PSCF's free energy of `DIBLOCK` in a cell of 1.8.
const IN_SET_CELL: f64 = 2.7906279;

#[test]
fn the_last_command_before_the_solve_sets_the_cell() {
    let case = project(DIBLOCK, &format!("{ESTIMATE}SET_UNIT_CELL lamellar 1.8\nITERATE\nFINISH\n"));
    assert_near(&convert_and_solve(&case)["free_energy"], IN_SET_CELL, 2e-7);
    for commands in [
        format!("SET_UNIT_CELL lamellar 1.8\n{ESTIMATE}ITERATE\nFINISH\n"),
        format!("{ESTIMATE}ITERATE\nSET_UNIT_CELL lamellar 1.8\nFINISH\nITERATE\n"),
    ] {
        case.write("command", commands);
        assert_near(&convert_and_solve(&case)["cell"]["lengths"][0], 2.0 * 6f64.sqrt(), 1e-10);
    }
    case.write("other", format!("{ESTIMATE}SET_UNIT_CELL lamellar 1.8\nITERATE\n"));
    case.run(1, "convert param run.yaml --overwrite --commands other", 0);
    assert_near(&case.solve(1, "")["free_energy"], IN_SET_CELL, 2e-7);
    case.write("command", "SET_UNIT_CELL cubic 1.8\n");
    case.assert_refused("convert param new.yaml", &["command:1", "SET_UNIT_CELL", "lamellar"]);
}

#[test]
fn a_start_is_followed_through_the_commands_that_make_it() {
    for (start, is_derived) in [
        ("RGRID_TO_BASIS c.rf c.bf ESTIMATE_W_FROM_C c.bf", false),
        ("RGRID_TO_BASIS c.rf c.bf ESTIMATE_W_FROM_C c.bf unused.bf", false),
        ("RGRID_TO_KGRID c.rf c.kf KGRID_TO_BASIS ./c.kf c.bf ESTIMATE_W_BASIS c.bf w.bf READ_W_BASIS w.bf", false),
        ("RGRID_TO_BASIS skew.rf c.bf ESTIMATE_W_BASIS c.bf w.bf READ_W_BASIS w.bf", true),
        ("RGRID_TO_BASIS c.rf c.bf ESTIMATE_W_BASIS c.bf w.bf SCALE_BASIS w.bf w.bf 0.9 READ_W_BASIS w.bf", true),
    ] {
        let case = project(DIBLOCK, &format!("{start}\nSET_UNIT_CELL lamellar 1.8\nITERATE\n"));
        // The commands overwrite this file before they read it.
        case.write("w.bf", "stale");
        let odd = |x: f64| 0.1 * (2.0 * TAU * x).sin();
        case.write("skew.rf", r_grid(32, |x| [layer(x)[0] + odd(x), layer(x)[1] - odd(x)]));
        let summary = convert_and_solve(&case);
        assert_near(&summary["free_energy"], IN_SET_CELL, 2e-7);
        assert!(case.dataset("phi/A")[16] > 0.8, "{start}: the layer has left the middle");
        assert_eq!(case.file("run.start.rf").exists(), is_derived, "{start}");
    }
}

#[test]
fn a_mask_and_potentials_become_an_external_file() {
    let one_column = |text: String| text.replace("N_monomer\n2", "N_monomer\n1");
    let cosine = |periods: f64, x: f64| 2f64.sqrt() * (periods * TAU * x).cos();
    let mask_rows: String = (0..32).map(|i| format!("{}\n", 0.7 - 0.15 * cosine(1.0, f64::from(i) / 32.0))).collect();
    let diagonal = DIBLOCK.replace("1 0 18", DIAGONAL_CHI);
    for (parameters, reads, free_energy) in [
        (DIBLOCK, "READ_MASK_BASIS m.bf READ_H_BASIS h.bf", 1.5421935),
        (DIBLOCK, "READ_MASK_RGRID m.rf READ_H_RGRID h.rf", 1.5421935),
        (&diagonal, "READ_MASK_BASIS m.bf READ_H_BASIS h.bf", 2.0788308 - DIAGONAL_ENERGY),
    ] {
        let case = project(parameters, &format!("{ESTIMATE}{reads}\nITERATE\n"));
        case.write("m.bf", one_column(header("P_-1", "N_basis\n2\n0.7 0 1\n-0.15 1 2\n")));
        case.write("m.rf", one_column(header("P_-1", &format!("mesh\n32\n{mask_rows}"))));
        case.write("h.bf", header("P_-1", "N_basis\n3\n0 0 0 1\n1 0 1 2\n0 0.5 2 2\n"));
        case.write("h.rf", r_grid(32, |x| [cosine(1.0, x), 0.5 * cosine(2.0, x)]));
        assert_near(&convert_and_solve(&case)["free_energy"], free_energy, 1e-6);
        std::fs::remove_file(case.file("run.yaml")).unwrap();
        case.assert_refused("convert param run.yaml", &["run.external.h5", "--overwrite"]);
    }
}

#[test]
fn lost_physics_is_an_error_unless_it_is_accepted() {
    let solve = format!("{ESTIMATE}ITERATE\n");
    let with = |old: &str, new: &str| (DIBLOCK.replace(old, new), solve.clone());
    let commanded = |commands: &str| (DIBLOCK.to_string(), commands.to_string());
    let film = "FilmEnvironment{ normalVecId 0 interfaceThickness 0.2 excludedThickness 0.4 fBulk 3 } AmIter";
    let free_film = DIBLOCK.replace("isFlexible 0", "isFlexible 1").replace("AmIter", film);
    for (named, (parameters, commands)) in [
        ("Gadget", with("AmIter", "Gadget{ knob 1 } AmIter")),
        ("charge", with("phi 1", "phi 1 charge 2")),
        ("zeta", with("18 )", "18 ) zeta 100")),
        ("mesh", with("P_-1", "P_-1 mesh 64")),
        ("shear", with("maxItr", "shear 0.1 maxItr")),
        ("ImposedFieldsGenerator", with("isFlexible 0", "isFlexible 0 ImposedFieldsGenerator{ type pore }")),
        ("fBulk", (free_film, solve.clone())),
        ("STIR", commanded(&format!("STIR 3\n{solve}"))),
        ("SIMULATE", commanded(&format!("{ESTIMATE}SIMULATE 100\n"))),
        ("absent.rf", commanded(&format!("READ_MASK_RGRID absent.rf\n{solve}"))),
        ("absent.bf", commanded("READ_W_BASIS absent.bf\nITERATE\n")),
        ("SET_UNIT_CELL", commanded(&format!("{solve}SET_UNIT_CELL lamellar 1.8\nITERATE\n"))),
    ] {
        let case = project(&parameters, &commands);
        case.assert_refused("convert param new.yaml", &[named, "--accept-loss"]);
        assert!(!case.file("new.yaml").exists());
        assert!(case.run(1, "convert param new.yaml --accept-loss", 0).stderr.contains(named));
        assert!(case.text("new.yaml").lines().any(|line| line.starts_with("# LOST") && line.contains(named)));
    }
}

#[test]
fn tuning_and_output_are_named_and_are_no_loss() {
    let parameters = DIBLOCK.replace("maxHist 50", "maxHist 50 scaleStress 3").replace("ds 0", "vMonomer 0.1 ds 0");
    let commands = format!("{ESTIMATE}ITERATE\nWRITE_Q_SLICE OUT_Q 0 1 0 5\nWRITE_THERMO out/thermo\nFINISH\n");
    let input = converted(&project(&format!("{parameters}unitCell lamellar 3\n"), &commands));
    for name in ["ds", "vMonomer", "epsilon", "scaleStress", "WRITE_Q_SLICE", "WRITE_THERMO", "unitCell"] {
        assert!(input.lines().any(|line| line.starts_with('#') && line.contains(name)), "{name}: {input}");
    }
    assert!(!input.contains("LOST") && !input.contains("lengths"), "{input}");
}

#[test]
fn the_cell_is_as_free_as_in_pscf_or_that_is_a_loss() {
    for (domain, flexible, strains) in [
        ("8 8 lattice rectangular groupName p_2_m_m", "", Some("lengths")),
        ("8 8 lattice rectangular groupName p_2_m_m", "flexibleParams[ 0 0 ]", Some("none")),
        ("8 8 lattice rectangular groupName p_2_m_m", "flexibleParams[ 1 0 ]", None),
        ("8 8 lattice oblique groupName p_2", "flexibleParams[ 1 1 0 ]", Some("lengths")),
        ("8 8 lattice oblique groupName p_2", "", Some("full")),
        ("8 8 lattice rhombic groupName p_2", "flexibleParams[ 1 0 ]", Some("scale")),
        ("8 8 8 lattice cubic groupName P_1", "", Some("scale")),
        ("8 8 8 lattice tetragonal groupName P_4%m_m_m", "", Some("lengths")),
        ("8 8 8 lattice tetragonal groupName P_1", "", None),
        ("8 8 8 lattice hexagonal groupName P_63%m_m_c", "", Some("full")),
    ] {
        let parameters = DIBLOCK.replace("32 lattice lamellar groupName P_-1", domain);
        let case = project(&parameters.replace("isFlexible 0", flexible), "ITERATE\n");
        match strains {
            Some(strains) => assert!(converted(&case).contains(&format!("optimize: {strains}\n")), "{domain}"),
            None => case.assert_refused("convert param new.yaml", &["flexibleParams", "--accept-loss"]),
        }
    }
}

#[test]
fn a_sweep_of_one_key_is_ready_to_run() {
    let with_sweep = |rows: &str| {
        let sweep =
            format!("isFlexible 0 }}\nLinearSweep{{ ns 2 baseFileName out/ nParameter 1 parameters[ {rows} ] }}");
        project(&DIBLOCK.replace("isFlexible 0 }", &sweep), &format!("{ESTIMATE}SWEEP\n"))
    };
    for (rows, range) in [
        ("chi 0 1 +4", "model.chi_n.A-B: {from: 18, to: 22, points: 3}"),
        ("kuhn 1 0.5", "model.monomers.B.b: {from: 1, to: 1.5, points: 3}"),
        ("block 0 1 -0.1\nblock 0 0 +0.1", "model.f: {from: 0.4, to: 0.5, points: 3}"),
    ] {
        assert!(converted(&with_sweep(rows)).contains(range), "{rows}");
    }
    assert!(converted(&with_sweep("chi 0 1 4 kuhn 1 0.5")).contains("describe it under `sweep`"));

    let case = with_sweep("cell_param 0 -0.2");
    converted(&case);
    case.edit("# sweep:", "sweep:");
    case.run(1, "sweep run.yaml output.report=false", 0);
    let ends_at_pscfs = case.table("run/sweep.csv").iter().any(|row| {
        let free_energy = row["free_energy"].parse().unwrap_or(f64::NAN);
        (free_energy - IN_SET_CELL).abs() < 2e-7
    });
    assert!(ends_at_pscfs, "{}", case.text("run/sweep.csv"));
}

#[test]
fn a_start_that_lacks_the_group_keeps_its_own() {
    let case = project(&DIBLOCK.replace("Basis", "Grid"), "READ_W_RGRID w.rf\nITERATE\n");
    case.write("w.rf", r_grid(32, |x| layer(x - 0.21).map(|phi| -18.0 * phi)));
    let summary = convert_and_solve(&case);
    assert!(case.text("run.yaml").contains("symmetry: \"auto\"") && number(&summary["free_energy"]) < 3.0);
}
