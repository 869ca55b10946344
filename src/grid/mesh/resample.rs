//! Fourier interpolation of a whole field from one mesh to another.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2, ArrayView3, Axis};

use crate::parallel::View;

/// Keeps the waves that both meshes resolve. Along an axis whose size changes, Nyquist modes are dropped.
pub(crate) fn resample(field: &[f64], from: &[usize], to: &[usize]) -> Vec<f64> {
    let (mut values, mut shape) = (field.to_vec(), from.to_vec());
    for axis in (0..from.len()).filter(|&axis| from[axis] != to[axis]) {
        let (old, new) = (from[axis], to[axis]);
        let waves = ((old.min(new) - 1) / 2) as f64;
        let dirichlet = Array2::from_shape_fn((new, old), |(i, j)| {
            let angle = TAU * (i as f64 / new as f64 - j as f64 / old as f64);
            let sum = if i * old == j * new {
                2.0 * waves + 1.0
            } else {
                ((waves + 0.5) * angle).sin() / (0.5 * angle).sin()
            };
            sum / old as f64
        });
        let View { outer, inner, .. } = View::along(&shape, axis, 1);
        values = if inner == 1 {
            let lines = ArrayView2::from_shape((outer, old), &values).expect("the field fills its mesh");
            lines.dot(&dirichlet.t()).into_iter().collect()
        } else {
            let planes = ArrayView3::from_shape((outer, old, inner), &values).expect("the field fills its mesh");
            planes.axis_iter(Axis(0)).flat_map(|plane| dirichlet.dot(&plane)).collect()
        };
        shape[axis] = new;
    }
    values
}

#[test]
fn resolved_waves_survive_any_change_of_mesh() {
    let sample = |mesh: [usize; 2]| -> Vec<f64> {
        let wave =
            |[i, j, _]: [usize; 3]| (TAU * (2.0 * i as f64 / mesh[0] as f64 - j as f64 / mesh[1] as f64) + 0.3).cos();
        super::indices(&[0..mesh[0], 0..mesh[1]]).map(wave).collect()
    };
    let moved = resample(&sample([6, 9]), &[6, 9], &[11, 4]);
    assert!(moved.iter().zip(sample([11, 4])).all(|(a, b)| (a - b).abs() < 1e-13));
}
