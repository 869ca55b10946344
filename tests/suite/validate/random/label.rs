//! Checks the name of a structure by the shapes of its domains in `fields.h5`, with none of the program's analysis.

use nalgebra::{Matrix3, Vector3};
use ndarray::{ArrayD, Dimension};

use hdf5_metno::OpenMode;

use crate::harness::{Case, number};

/// For each connected region where `inside` holds, the number of directions in which it runs through the lattice.
fn regions(inside: &ArrayD<bool>) -> Vec<usize> {
    let (shape, mut found) = (inside.shape(), Vec::new());
    // The copy of the cell in which each point was first reached.
    let mut copies: ArrayD<Option<Vector3<f64>>> = inside.map(|_| None);
    for (seed, _) in inside.indexed_iter().filter(|(_, inside)| **inside) {
        if copies[&seed].is_some() {
            continue;
        }
        copies[&seed] = Some(Vector3::zeros());
        let (mut open, mut loops) = (vec![seed], Matrix3::zeros());
        while let Some(at) = open.pop() {
            for (axis, step) in (0..at.ndim()).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let (mut next, mut copy, n) = (at.clone(), copies[&at].unwrap(), shape[axis] as isize);
                next[axis] = (at[axis] as isize + step).rem_euclid(n) as usize;
                copy[axis] += (at[axis] as isize + step).div_euclid(n) as f64;
                match copies[&next] {
                    Some(known) => loops += (copy - known) * (copy - known).transpose(),
                    None if inside[&next] => {
                        copies[&next] = Some(copy);
                        open.push(next);
                    }
                    None => {}
                }
            }
        }
        found.push(loops.rank(1e-6));
    }
    found
}

/// Whether the label agrees with the stored density and order.
pub fn is_right(case: &Case) -> bool {
    let (summary, file) = (case.summary(), case.h5("run/fields.h5", OpenMode::Read));
    let phi = file.dataset("phi/B").unwrap().read_dyn::<f64>().unwrap();
    let [low, high] = [f64::min, f64::max].map(|pick| phi.iter().copied().reduce(pick).unwrap());
    // Either monomer may form the domains, and their surface may lie at any level.
    let levels = (1..10).map(|tenth| low + 0.1 * f64::from(tenth) * (high - low));
    let cuts = levels.flat_map(|level| [phi.map(|phi| *phi > level), phi.map(|phi| *phi < level)]);
    let shapes: Vec<Vec<usize>> = cuts.map(|inside| regions(&inside)).collect();
    let has = |count: usize, spans: usize| shapes.contains(&vec![spans; count]);
    let order = file.dataset("S").map_or(0.0, |tensors| {
        let tensors = tensors.read_raw::<f64>().unwrap();
        let sum: Matrix3<f64> = tensors.chunks(9).map(Matrix3::from_row_slice).sum();
        1.5 * sum.symmetric_eigenvalues().max() / phi.sum()
    });
    let layers = shapes.iter().flatten().all(|spans| spans + 1 == phi.ndim());
    let is_oblique = summary["cell"]["angles"].get(0).is_some_and(|angle| (number(angle) - 90.0).abs() > 29.0);
    match summary["structure"].as_str().unwrap() {
        "uniform" => high - low < 5e-3 && order < 0.01,
        "nematic" => high - low < 5e-3 && order >= 0.01,
        _ if high - low < 1e-3 => false,
        "lamellar" => layers && (order <= 0.3 || summary["tilt_degrees"].as_f64().is_some_and(|tilt| tilt > 88.0)),
        "smectic-a" | "smectic-c" => layers && order > 0.3,
        "hexagonal" => is_oblique && has(1, 0),
        "bcc" => has(2, 0),
        "fcc" => has(4, 0),
        "dg" => has(2, 3),
        "sg" => has(1, 3) && !has(2, 3),
        other => other == "unknown",
    }
}

#[test]
fn regions_are_counted_with_the_directions_that_they_span() {
    let cut = |inside: fn(usize, usize) -> bool| regions(&ArrayD::from_shape_fn(vec![8, 8], |at| inside(at[0], at[1])));
    assert_eq!(cut(|i, j| i % 7 == 0 && j % 7 == 0), [0]);
    assert_eq!(cut(|i, j| (i + j) % 4 < 2), [1, 1]);
    assert_eq!(cut(|i, j| i == 3 || j == 5), [2]);
}
