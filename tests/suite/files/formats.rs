//! Stored files: their layout, PSCF's format, and a fixture of each format version.

use hdf5_metno::OpenMode;

use crate::harness::{Case, assert_near, in_repository, number};

#[test]
fn fields_have_the_documented_layout() {
    let case = Case::shipped("paper/hexagonal");
    case.solve(2, "grid.mesh=[20,18]");
    let file = case.h5("run/fields.h5", OpenMode::Read);
    let read = |name: &str, shape: &[usize]| {
        assert_eq!(file.dataset(name).unwrap().shape(), shape, "{name}");
        file.dataset(name).unwrap().read_raw::<f64>().unwrap()
    };
    assert!((read("cell", &[2, 2])[2] + 1.44).abs() < 1e-12);
    let [phi_a, w_a, w_b] = ["phi/A", "w/A", "w/B"].map(|name| read(name, &[20, 18]));
    assert!((phi_a.iter().sum::<f64>() / 360.0 - 0.75).abs() < 1e-12);
    assert!((0..360).all(|i| (w_b[i] - w_a[i] - 18.0 * (2.0 * phi_a[i] - 1.0)).abs() < 1e-2));
    let [m, s] = ["M", "S"].map(|name| read(name, &[20, 18, 3, 3]));
    assert!(m.iter().zip(&s).all(|(m, s)| (m - 9.0 * s).abs() < 1e-2) && m.iter().any(|m| m.abs() > 0.03));
    let (theta, step) = (read("orientation/theta", &[37]), 5f64.to_radians());
    let rings = read("orientation/distribution", &[37, 72]);
    let total: f64 =
        rings.chunks(72).zip(theta).map(|(ring, theta)| ring.iter().sum::<f64>() * theta.sin() * step * step).sum();
    assert!((total - 1.0).abs() < 2e-3);
}

#[test]
fn a_solution_goes_through_pscfs_format_and_back() {
    let case = Case::shipped("flexible/hexagonal");
    let solved = case.solve(1, "");
    case.run(1, "convert run/fields.h5 w.rf", 0);
    case.run(1, "convert w.rf w.h5", 0);
    for file in ["w.rf", "w.h5"] {
        let again = case.solve(1, &format!("initial.file={file} cell={{}}"));
        assert_near(&again["free_energy"], number(&solved["free_energy"]), 1e-9);
        assert_eq!(again["iterations"], 0);
    }
    let three = Case::shipped("flexible/abc");
    let refused = three.run(1, &format!("run.yaml initial.file={}", case.file("w.rf").display()), 2).stderr;
    assert!(refused.contains("initial.file") && refused.contains("has 2 monomers"), "{refused}");
}

/// A copy of a fixture's folder, with any checkpoint in `run`.
pub fn restored(name: &str) -> Case {
    fn copy(from: &std::path::Path, to: &std::path::Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
            let is_loose = entry.file_name() == "checkpoint.h5" && !to.ends_with("run");
            let target = to.join(if is_loose { "run" } else { "" }).join(entry.file_name());
            std::fs::create_dir_all(target.parent().unwrap()).unwrap();
            if entry.path().is_dir() {
                copy(&entry.path(), &target)
            } else {
                _ = std::fs::copy(entry.path(), target).unwrap()
            }
        }
    }
    let case = Case::new("");
    copy(&in_repository(&format!("tests/fixtures/{name}")), &case.file(""));
    case
}

#[test]
fn checkpoints_of_every_format_version_resume_with_and_without_symmetry() {
    for (fixture, ranks, symmetry) in [("v1", 1, "auto"), ("v1", 3, "none"), ("v2", 2, "auto"), ("v2", 1, "none")] {
        let case = restored(&format!("{fixture}/hexagonal"));
        assert!(case.run(ranks, &format!("run.yaml --resume symmetry={symmetry}"), 0).stderr.contains("resuming"));
        assert_near(&case.summary()["free_energy"], 2.80222258, 1e-5);
    }
}

#[test]
fn a_sweep_of_format_version_1_is_not_solved_again_and_can_be_widened() {
    let case = restored("v1/sweep");
    let (points, boundaries) = (case.table("run/sweep.csv"), case.table("run/boundaries.csv"));
    case.run(1, "report run", 0);
    assert!(!case.run(1, "sweep run.yaml --resume", 0).stderr.contains("evaluations"));
    let energies = |rows: &[std::collections::HashMap<String, String>]| {
        rows.iter().map(|row| row["free_energy"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(energies(&case.table("run/sweep.csv")), energies(&points));
    assert_eq!(case.table("run/boundaries.csv")[0]["model.f"], boundaries[0]["model.f"]);
    case.edit("0.74]", "0.74, 0.75]");
    case.run(1, "sweep run.yaml --resume", 0);
    assert!(case.table("run/sweep.csv").iter().all(|row| row["credited"] == "true"));
}

#[test]
fn files_of_format_version_1_still_open() {
    const H: f64 = -0.52062285;
    let fixture = |name: &str| in_repository(&format!("tests/fixtures/v1/{name}"));
    let case = Case::new(&std::fs::read_to_string(fixture("run.yaml")).unwrap());
    std::fs::create_dir(case.file("run")).unwrap();
    std::fs::copy(fixture("checkpoint.h5"), case.file("run/checkpoint.h5")).unwrap();
    assert!(case.run(1, "run.yaml --resume", 0).stderr.contains("resuming"));
    assert_near(&case.summary()["hamiltonian"], H, 1e-5);
    let restarted = case.solve(1, &format!("initial.file={} cell={{}}", fixture("fields.h5").display()));
    assert_near(&restarted["hamiltonian"], H, 1e-5);
    assert_eq!(restarted["iterations"], 0);
}

#[test]
fn a_film_and_an_open_ensemble_of_the_second_release_resume_and_restart() {
    for fixture in ["v2/film", "v2/open"] {
        let case = restored(fixture);
        let old = case.summary();
        case.run(1, "report run", 0);
        std::fs::copy(case.file("run/fields.h5"), case.file("start.h5")).unwrap();
        assert!(case.run(2, "run.yaml --resume solver.tolerance=1e-8", 0).stderr.contains("resuming"));
        assert_near(&case.summary()["free_energy"], number(&old["free_energy"]), 1e-5);
        assert_near(
            &case.solve(1, "initial={} initial.file=start.h5")["free_energy"],
            number(&old["free_energy"]),
            1e-5,
        );
    }
}

#[test]
fn a_sweep_and_a_search_of_the_second_release_are_not_solved_again() {
    for study in ["sweep", "search"] {
        let case = restored(&format!("v2/{study}"));
        let energies = || case.table(&format!("run/{study}.csv")).into_iter().map(|row| row["free_energy"].clone());
        let old: Vec<String> = energies().collect();
        case.run(1, "report run", 0);
        assert!(!case.run(1, &format!("{study} run.yaml --resume"), 0).stderr.contains("evaluations"));
        assert_eq!(energies().collect::<Vec<_>>(), old);
    }
}

#[test]
fn fields_of_format_version_2_start_a_solve() {
    let case = Case::shipped("interactions/two-mesogens");
    let file = in_repository("tests/fixtures/v2/two-mesogens.h5");
    let summary =
        case.solve(1, &format!("initial={{}} initial.file={} grid.n_theta=13 output.report=false", file.display()));
    assert!(summary["iterations"] == 0 && (number(&summary["free_energy"]) + 2.7238583).abs() < 1e-6, "{summary}");
}

#[test]
fn a_relaxed_cell_is_exported_in_the_lattice_of_its_group() {
    let case = Case::shipped("cell/full");
    case.solve(1, "");
    for group in ["--group p_6_m_m", ""] {
        case.run(1, &format!("convert run/fields.h5 w.rf --overwrite {group}"), 0);
        assert!(case.text("w.rf").contains("hexagonal"), "{:.200}", case.text("w.rf"));
    }
}

/// VTK builds an element from the steps along the last, the middle and the first index, in that order.
#[test]
fn a_viewer_gets_a_whole_cell_of_right_handed_elements() {
    let case = Case::shipped("bcc");
    case.run(1, "run.yaml cell.angles=[80,100,110] grid.mesh=[6,8,10] solver.max_iterations=0", 3);
    let file = case.h5("run/fields.h5", OpenMode::Read);
    let read = |name: &str| file.dataset(name).unwrap().read_dyn::<f64>().unwrap();
    let (points, phi) = (read("closed/points"), read("closed/phi/A"));
    assert!(points.shape() == [7, 9, 11, 3] && case.text("run/fields.xdmf").contains("\"7 9 11 9\""));
    let at = |[i, j, k]: [usize; 3]| nalgebra::Vector3::from_fn(|c, _| points[[i, j, k, c]]);
    let (mut volume, mut amount) = (0.0, 0.0);
    for (i, j, k) in ndarray::indices((6, 8, 10)) {
        let [x, y, z] = [[i, j, k + 1], [i, j + 1, k], [i + 1, j, k]].map(|next| at(next) - at([i, j, k]));
        volume += x.cross(&y).dot(&z);
        amount += x.cross(&y).dot(&z) * phi[[i + 1, j + 1, k + 1]];
    }
    let exact = nalgebra::Matrix3::from_iterator(read("cell")).determinant();
    assert!((volume / exact - 1.0).abs() < 1e-5 && (amount / volume - 0.7).abs() < 1e-5);

    let flat = Case::shipped("paper/hexagonal");
    flat.run(1, "run.yaml grid.mesh=[12,10] solver.max_iterations=0", 3);
    let tensors = flat.h5("run/fields.h5", OpenMode::Read).dataset("closed/S").unwrap();
    assert!(tensors.shape() == [1, 13, 11, 9] && flat.text("run/fields.xdmf").contains("\"1 13 11 9\""));
}
