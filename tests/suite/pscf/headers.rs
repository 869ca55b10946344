//! The group and the lattice in the files that are written for PSCF, which compares both letter by letter.

use std::f64::consts::TAU;

use crate::harness::Case;

/// A field that is the same everywhere, and so has every group, in `in.h5`.
fn uniform(lattice: &str, parameters: &[f64], mesh: &[usize]) -> Case {
    let words = |words: Vec<String>| words.join(" ");
    let case = Case::new("");
    case.write(
        "in.rf",
        format!(
            "format 1 0\ndim {}\ncrystal_system {lattice}\nN_cell_param {}\ncell_param {}\nN_monomer 1\nmesh {}\n{}",
            mesh.len(),
            parameters.len(),
            words(parameters.iter().map(f64::to_string).collect()),
            words(mesh.iter().map(usize::to_string).collect()),
            "7.5\n".repeat(mesh.iter().product())
        ),
    );
    case.run(1, "convert in.rf in.h5", 0);
    case
}

/// The line after a label of the header.
fn entry(case: &Case, file: &str, label: &str) -> String {
    case.text(file).lines().skip_while(|line| *line != label).nth(1).unwrap_or("").trim().into()
}

#[test]
fn any_spelling_of_a_group_is_written_in_pscfs() {
    let cubic = uniform("cubic", &[2.0], &[8; 3]);
    let hexagonal = uniform("hexagonal", &[2.0, 3.0], &[6; 3]);
    let rhombohedral = uniform("rhombohedral", &[2.0, TAU / 5.0], &[6; 3]);
    let rectangular = uniform("rectangular", &[2.0, 3.0], &[8; 2]);
    for (case, typed, written, lattice) in [
        (&cubic, "Im-3m", "I_m_-3_m", "cubic"),
        (&cubic, "221", "P_m_-3_m", "cubic"),
        (&cubic, "Fd-3m", "F_d_-3_m:2", "cubic"),
        (&cubic, "P4_2/mnm", "P_42%m_n_m", "tetragonal"),
        (&hexagonal, "166", "R_-3_m:H", "hexagonal"),
        (&rhombohedral, "R-3m", "R_-3_m:R", "rhombohedral"),
        (&rectangular, "p_2_g_g", "p_2_g_g", "rectangular"),
        (&rectangular, "pmg", "p_2_m_g", "rectangular"),
    ] {
        for file in ["w.rf", "w.kf", "w.bf"] {
            case.run(1, &format!("convert in.h5 {file} --overwrite --group {typed}"), 0);
            assert_eq!([entry(case, file, "group_name"), entry(case, file, "crystal_system")], [written, lattice]);
        }
    }
    assert!(cubic.run(1, "convert in.h5 own.rf --group my_group", 0).stderr.contains("a file of that name"));
    cubic.assert_refused("convert in.h5 other.bf --group Pbnm", &["--group", "P_n_m_a"]);
}

#[test]
fn the_lattice_can_be_chosen_and_is_kept_between_pscfs_formats() {
    let case = uniform("square", &[2.0], &[8; 2]);
    for (lattice, count) in [("square", "1"), ("rectangular", "2"), ("oblique", "3")] {
        case.run(1, &format!("convert in.h5 w.bf --overwrite --group p_1 --lattice {lattice}"), 0);
        case.run(1, "convert w.bf w.rf --overwrite", 0);
        for file in ["w.bf", "w.rf"] {
            let found = ["crystal_system", "N_cell_param", "group_name"].map(|label| entry(&case, file, label));
            assert_eq!(found, [lattice, count, "p_1"]);
        }
    }
    case.assert_refused("convert in.h5 new.rf --lattice hexagonal", &["--lattice", "rectangular"]);
    case.assert_refused("convert w.rf new.h5 --lattice square", &["--lattice", "remove"]);
}
