//! The scripts of the Fortran program.

use super::{BASIS, convert_and_solve, converted, header};
use crate::harness::{Case, assert_near, number};

/// A symmetric diblock. The labels are those that the program itself would write.
const SCRIPT: &str = "format 1 0

MONOMERS
N_monomer
2
kuhn
1.0 1.0

CHAINS
N_chain
1
N_block
2
block_monomer
1 2
block_length
0.5 0.5

COMPOSITION
ensemble
0
phi_chain
1.0

INTERACTION
interaction_type
'chi'
chi
15

UNIT_CELL
dim
1
crystal_system
'lamellar'
N_cell_param
1
cell_param
1.4

DISCRETIZATION
ngrid
32
chain_step
0.01

BASIS
group_name
'-1'

ITERATE
input_filename
'in/omega'
output_prefix
'out/'
max_itr
50
error_max
1e-8
domain
T
itr_algo
'NR'
N_cut
50

FINISH
";

/// PSCF's free energy and period of that melt.
const FREE_ENERGY: f64 = 2.4293259;
const PERIOD: f64 = 3.713695;

fn script(text: &str) -> Case {
    let case = Case::new("");
    case.write("param", text);
    case.write("in/omega", header("'-1'", BASIS));
    case
}

#[test]
fn values_go_by_position_and_are_spelt_as_fortran_allows() {
    let is_label = |line: &str| line.starts_with("N_") || line.starts_with(char::is_lowercase) && line != "format 1 0";
    let relabelled: String =
        SCRIPT.lines().map(|line| if is_label(line) { "chi" } else { line }.to_string() + "\n").collect();
    let respelt = SCRIPT
        .replace("1.0 1.0", "2*1.0D0   equal segments")
        .replace("0.5 0.5", "0.5,\n0.5")
        .replace("'chi'", "chi")
        .replace("phi_chain\n1.0\n\n", "phi\n0.99\nThe program skips this line.\n")
        .replace("\nT\n", "\n.true.\n");
    for text in [relabelled, respelt] {
        let summary = convert_and_solve(&script(&text));
        assert_near(&summary["free_energy"], FREE_ENERGY, 2e-7);
        assert_near(&summary["cell"]["lengths"][0], PERIOD, 1e-4);
    }
    script(&SCRIPT.replace("kuhn\n", "")).assert_refused("convert param new.yaml", &["param:8", "kuhn", "position"]);
}

#[test]
fn the_cell_and_the_group_come_from_the_script_and_not_from_a_header() {
    let case = script(&SCRIPT.replace("\nT\n", "\n.FALSE.\n"));
    let mut energies = Vec::new();
    for stale in [header("'-1'", BASIS).replace("1.5", "9.1"), header("'1'", BASIS).replace("lamellar", "unknown")] {
        case.write("in/omega", stale);
        let summary = convert_and_solve(&case);
        assert_near(&summary["cell"]["lengths"][0], 1.4 * 6f64.sqrt(), 1e-10);
        assert_eq!(summary["structure"], "lamellar");
        energies.push(summary["free_energy"].clone());
    }
    assert_near(&energies[0], number(&energies[1]), 1e-9);
}

#[test]
fn a_start_may_be_estimated_or_rescaled_first() {
    let estimate = "RHO_TO_OMEGA\ninput_filename\n'rho'\noutput_filename\n'made'\n\nITERATE\ninput_filename\n'made'";
    let rescale = "RESCALE\ninput_filename\n'in/omega'\nvref_scale\n2\n\nITERATE";
    for (sections, file, factor) in [(estimate, "rho", 1.0), (rescale, "run.start.rf", 0.5)] {
        let case = script(&SCRIPT.replace("ITERATE\ninput_filename\n'in/omega'", sections));
        case.write("rho", header("'-1'", "N_star\n2\n0.5 0.5 0 1\n0.2 -0.2 1 2\n"));
        let summary = convert_and_solve(&case);
        assert_near(&summary["free_energy"], factor * FREE_ENERGY, 2e-7);
        assert!(case.text("run.yaml").contains(&format!("{file}\"")), "{}", case.text("run.yaml"));
    }
}

#[test]
fn a_rhombohedral_group_has_rhombohedral_axes_by_its_number_and_hexagonal_ones_by_its_symbol() {
    for (lattice, group, meant) in [("trigonal", "166", "R_-3_m:R"), ("hexagonal", "R -3 m", "R_-3_m:H")] {
        let text = SCRIPT
            .replace("dim\n1", "dim\n3")
            .replace("lamellar'\nN_cell_param\n1", &format!("{lattice}'\nN_cell_param\n2"))
            .replace("1.4", "1.4 1.2")
            .replace("\n32\n", "\n12 12 12\n")
            .replace("-1", group);
        let case = Case::new("");
        case.write("param", text.replace("ITERATE", "FINISH"));
        assert!(converted(&case).contains(&format!("symmetry: \"{meant}\"")), "{group}");
    }
    // With hexagonal axes, the wave (1, 0, 0) would cancel.
    let case = Case::new("");
    let start =
        "format 1 0\ndim\n3\ncrystal_system\n'trigonal'\nN_cell_param\n2\ncell_param\n1.4 1.2\ngroup_name\n'166'\n";
    case.write("omega", format!("{start}N_monomer\n1\nN_star\n2\n1 0 0 0 1\n2 1 0 0 6\n"));
    case.run(1, "convert omega w.rf", 0);
    let text = case.text("w.rf");
    let at_origin: f64 = text.split("mesh\n").nth(1).unwrap().lines().nth(1).unwrap().trim().parse().unwrap();
    assert!(text.contains("R_-3_m:R\n") && text.contains("rhombohedral"), "{text:.300}");
    assert!((at_origin - 1.0 - 2.0 * 6f64.sqrt()).abs() < 1e-12, "{at_origin}");
}

#[test]
fn later_sections_are_accounted_for() {
    let followed_by = |sections: &str| script(&SCRIPT.replace("FINISH", &format!("{sections}\n\nFINISH")));
    let sweep = followed_by("SWEEP\ns_max\n5\nd_block_length\n-0.02 0.02\nend_increments");
    assert!(converted(&sweep).contains("model.f: {from: 0.5, to: 0.4, points: 6}"));
    for (sections, named) in [("INTERACTION\ntype\n'chi'\nchi\n20", "INTERACTION"), ("SHEAR\nrate\n2", "SHEAR")] {
        followed_by(sections).assert_refused("convert param new.yaml", &[named, "--accept-loss"]);
    }
}
