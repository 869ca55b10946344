//! A project that comes from PSCF: its parameter, basis and k-grid files.
//!
//! Free energies that are called PSCF's come from its release 1.3.3 on the same files, with `ds` of 0.002 or less.

mod commands;
mod films;
mod fortran;
mod headers;

use std::f64::consts::TAU;

use serde_json::Value;

use crate::harness::{Case, assert_near, number};
use crate::solving::convergence::flexible;

/// The solution of `configs/mixtures`, with segments of 2 units.
const SOLUTION: &str = "System{
  Mixture{
    nMonomer 3
    monomers[ 2.0 2.0 2.0 ]
    nPolymer 1
    nSolvent 1
    Polymer{ type linear nBlock 2 blocks[ 0 0.35 1 0.65 ] phi 0.5 }
    Solvent{ monomerId 2 size 0.02 phi 0.5 }
    ds 0.01
  }
  Interaction{ chi( 1 0 30 2 0 30 2 1 100 ) }
  Domain{ mesh 96 lattice lamellar groupName P_-1 }
  AmIteratorBasis{ epsilon 1e-8 maxItr 300 maxHist 40 isFlexible 1 }
}
";

/// A diblock in a held cell.
const DIBLOCK: &str = "System{
  Mixture{
    nMonomer 2
    monomers[ 1 1 ]
    nPolymer 1
    Polymer{ type linear nBlock 2 blocks[ 0 0.4 1 0.6 ] phi 1 }
    ds 0.001
  }
  Interaction{ chi( 1 0 18 ) }
  Domain{ mesh 32 lattice lamellar groupName P_-1 }
  AmIteratorBasis{ epsilon 1e-7 maxItr 5000 maxHist 50 isFlexible 0 }
}
";

/// The same χ between A and B as `DIBLOCK` has. PSCF's free energy has ½ Σ χ_ii φ_i more.
const DIAGONAL_CHI: &str = "1 0 20 0 0 6 1 1 -2";
const DIAGONAL_ENERGY: f64 = 0.5 * (6.0 * 0.4 - 2.0 * 0.6);

/// Turns the densities `c.rf` into a start.
const ESTIMATE: &str = "RGRID_TO_BASIS c.rf c.bf\nESTIMATE_W_BASIS c.bf w.bf\nREAD_W_BASIS w.bf\n";

/// An r-grid file of two fields in a cell of length 2, from their values at a fraction of it.
fn r_grid(points: usize, values: impl Fn(f64) -> [f64; 2]) -> String {
    let rows = (0..points).map(|point| values(point as f64 / points as f64)).map(|[a, b]| format!("{a} {b}\n"));
    header("P_-1", &format!("mesh\n{points}\n{}", rows.collect::<String>())).replace("\n1.5\n", "\n2\n")
}

/// The densities of a layer of A in the middle of the cell.
fn layer(x: f64) -> [f64; 2] {
    let wave = 0.3 * (TAU * x).cos();
    [0.4 - wave, 0.6 + wave]
}

/// A project with these parameters and commands, and a `layer` in `c.rf`.
fn project(parameters: &str, commands: &str) -> Case {
    let case = Case::new("");
    case.write("param", parameters);
    case.write("command", commands);
    case.write("c.rf", r_grid(32, layer));
    case
}

/// Converts `param`, and gives the input.
#[track_caller]
fn converted(case: &Case) -> String {
    case.run(1, "convert param run.yaml --overwrite", 0);
    case.text("run.yaml")
}

#[track_caller]
fn convert_and_solve(case: &Case) -> Value {
    converted(case);
    case.solve(1, "output.report=false")
}

fn header(group: &str, rest: &str) -> String {
    format!(
        "format 1 0\ndim\n1\ncrystal_system\nlamellar\nN_cell_param\n1\ncell_param\n1.5\ngroup_name\n{group}\nN_monomer\n2\n{rest}"
    )
}

/// w = 10 ± 4√2 cos(2πz/L), as a basis function has a mean square of 1.
const BASIS: &str = "N_basis\n2\n10 10 0 1\n4 -4 1 2\n";

#[test]
fn a_parameter_file_and_its_fields_converge_at_once_in_their_own_unit() {
    let solved = Case::shipped("mixtures/solution");
    solved.solve(1, "grid.mesh=96 solver.tolerance=1e-8");
    solved.run(1, &format!("convert run/fields.h5 w.bf --group P_-1 --unit {}", 6f64.sqrt() / 2.0), 0);
    let case = Case::new("");
    case.write("param", SOLUTION);
    case.write("w.bf", solved.text("w.bf"));
    case.run(1, "convert param run.yaml --overwrite", 0);
    let summary = case.solve(1, "initial.file=w.bf");
    assert_near(&summary["free_energy"], -27.515397, 5e-7);
    assert_near(&summary["cell"]["lengths"][0], 6.54237, 1e-4);
    assert!(number(&summary["evaluations"]) <= 10.0, "{summary}");
}

#[test]
fn basis_and_k_grid_files_hold_the_same_cosine_in_both_spellings() {
    let case = Case::new("");
    let wave = 4.0 / 2f64.sqrt();
    let k_rows = |row: &dyn Fn(usize, f64, f64) -> String| -> String {
        [(10.0, 10.0), (wave, -wave), (0.0, 0.0), (0.0, 0.0), (0.0, 0.0)]
            .iter()
            .enumerate()
            .map(|(i, &(a, b))| row(i, a, b))
            .collect()
    };
    let fortran = |rest: &str| header("'-1'", rest).replace("lamellar", "'lamellar'");
    let files = [
        ("a.bf", header("P_-1", BASIS)),
        ("b.bf", fortran(&BASIS.replace("N_basis", "N_star").replace("10 10", "1.0D+01 1.0D+01"))),
        ("a.kf", header("P_-1", &format!("mesh\n8\n{}", k_rows(&|i, a, b| format!("{i} {a} 0 {b} 0\n"))))),
        ("b.kf", fortran(&format!("ngrid\n8\n{}", k_rows(&|_, a, b| format!("({a},0.0) ({b},0.0)\n"))))),
    ];
    std::fs::create_dir(case.file("run")).unwrap();
    for (name, text) in files {
        case.write(name, text);
        case.run(1, &format!("convert {name} run/fields.h5 --overwrite"), 0);
        let w = case.dataset("w/A");
        let exact = |i: usize| 10.0 + 2.0 * wave * (TAU * i as f64 / w.len() as f64).cos();
        assert!(w.iter().enumerate().all(|(i, w)| (w - exact(i)).abs() < 1e-9), "{name}: {w:?}");
    }
}

#[test]
fn crystals_come_back_from_basis_and_k_grid_files() {
    for (f, phase, group, mesh) in
        [(0.3, "hexagonal", "p_6_m_m", 24), (0.35, "dg", "I_a_-3_d", 24), (0.4, "sg", "I_41_3_2", 24)]
    {
        let case = flexible(f, 16.0, phase);
        let first = case.solve(1, &format!("grid.mesh={mesh} output.report=false"));
        std::fs::rename(case.file("run/fields.h5"), case.file("old.h5")).unwrap();
        for file in ["w.bf", "w.kf"] {
            case.run(1, &format!("convert old.h5 {file} --group {group}"), 0);
            let again = case.solve(1, &format!("grid.mesh={mesh} output.report=false initial.file={file}"));
            assert_near(&again["free_energy"], number(&first["free_energy"]), 1e-8);
            assert!(number(&again["evaluations"]) <= 3.0, "{phase} from {file}: {again}");
        }
    }
}

#[test]
fn damaged_files_and_unknown_groups_are_refused() {
    let case = flexible(0.5, 20.0, "lamellar");
    case.write("w.bf", header("P_-1", &BASIS.replace("\n2\n", "\n5\n")));
    case.assert_refused("run.yaml initial.file=w.bf", &["w.bf", "5"]);
    case.write("w.bf", header("Q_9", BASIS));
    case.assert_refused("run.yaml initial.file=w.bf", &["w.bf", "Q_9"]);
    case.write("param", &SOLUTION[..150]);
    case.assert_refused("convert param other.yaml", &["param"]);
}

#[test]
fn results_go_beside_a_script_that_has_the_name_of_their_folder() {
    let case = flexible(0.5, 15.0, "lamellar");
    case.write("run", "pscf_pc -d 1 -p param -c command\n");
    assert!(case.run(1, "run.yaml", 0).stdout.contains("run.out"));
    assert!(case.text("run.out/summary.json").contains("converged") && case.text("run").starts_with("pscf_pc"));
    case.assert_refused("run.yaml", &["run.out", "--overwrite"]);
}
