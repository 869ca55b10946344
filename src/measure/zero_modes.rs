//! The changes of a state that cost nothing, because they only move or turn it.

use std::rc::Rc;

use nalgebra::{Matrix3, Rotation3, Vector3};
use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, Model};

/// The changes of the fields that only shift the structure, or turn its director about an axis that no wave has a side of.
/// The environment takes away those that it resists.
pub(super) fn of(points: &Rc<Points>, cell: &Cell, fields: &Fields, model: &Model) -> Vec<Vec<f64>> {
    /// Fields are flat along a direction in which their mean square slope is below this.
    const FLAT: f64 = 1e-5;
    let mut fourier = Fourier::new(points, fields.count());
    let gradient = cell.gradient();
    let environment = &model.environment;
    let mut slope = |along: Vector3<f64>| {
        let mut slope = fields.values.clone();
        fourier.filter_fields(&mut slope, |_, mode, amplitudes| {
            let factor = Complex64::I * mode.wavevector(&gradient).dot(&along) * f64::from(mode.is_resolved());
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= factor);
        });

        slope
    };
    let slopes = [0, 1, 2].map(|axis| slope(Vector3::ith(axis, 1.0)));
    let squares = Matrix3::from_fn(|i, j| points.dot(&slopes[i], &slopes[j]));
    let edges = Group::trivial(cell.dimension()).edges(cell);
    let free = (0..cell.dimension()).filter(|&edge| !environment.pins(edge));
    let mut modes: Vec<_> = free.map(|edge| slope(edges.column(edge).normalize())).collect();
    let eigen = squares.symmetric_eigen();
    let axes: Vec<Vector3<f64>> = environment
        .field_axis()
        .map_or_else(|| eigen.eigenvectors.column_iter().map(Vector3::from).collect(), |axis| vec![axis.into()]);
    let is_free = |axis: &Vector3<f64>| {
        fields.layout.tensors > 0
            && squares.trace() - axis.dot(&(squares * axis)) < 2.0 * FLAT * (1.0 + eigen.eigenvalues.max())
    };
    for axis in axes.into_iter().filter(is_free) {
        let turn = |angle: f64| tensor::turn(Rotation3::new(angle * axis).matrix());
        let generator = (turn(1e-4) - turn(-1e-4)) / 2e-4;
        let mut mode = Fields::zeros(fields.layout, fields.points);
        for own in 0..fields.layout.tensors {
            for point in 0..fields.points {
                mode.set_tensor(own, point, tensor::turned(&generator, fields.tensor(own, point)));
            }
        }
        modes.push(mode.values);
    }
    modes
}
