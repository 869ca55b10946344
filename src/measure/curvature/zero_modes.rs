//! The slopes of a state, and the changes that cost nothing because they only move or turn it.

use std::rc::Rc;

use nalgebra::{Matrix3, Rotation3, Vector3};
use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Fourier, Points};
use crate::numerics::add_scaled;
use crate::scf::Equations;

/// Fields are flat along a direction in which their mean square slope is below this.
const FLAT: f64 = 1e-5;

/// The fields of a state on a whole mesh, with their derivatives.
pub(super) struct Slopes {
    points: Rc<Points>,
    fields: Fields,
    /// Along x, y and z.
    slopes: [Vec<f64>; 3],
    /// The means of their products.
    squares: Matrix3<f64>,
}

impl Slopes {
    pub fn of(solved: &Equations, mesh: &[usize]) -> Self {
        let points = Rc::new(Points::whole(&solved.points().all, mesh));
        let fields = solved.points().carry(&solved.cell, &solved.fields, &points);
        let mut fourier = Fourier::new(&points, fields.count());
        let gradient = solved.cell.gradient();
        let slopes = [0, 1, 2].map(|axis| {
            let mut slope = fields.values.clone();
            fourier.filter_fields(&mut slope, |_, mode, amplitudes| {
                let factor = Complex64::I * mode.wavevector(&gradient)[axis] * f64::from(mode.is_resolved());
                amplitudes.iter_mut().for_each(|amplitude| *amplitude *= factor);
            });
            slope
        });
        let squares = Matrix3::from_fn(|i, j| points.dot(&slopes[i], &slopes[j]));
        Self { points, fields, slopes, squares }
    }

    /// The change of the fields when the structure moves by one Rg against a `direction`.
    pub fn along(&self, direction: &Vector3<f64>) -> Vec<f64> {
        let mut slope = vec![0.0; self.fields.values.len()];
        self.slopes.iter().zip(direction).for_each(|(own, &share)| add_scaled(&mut slope, share, own));
        slope
    }

    /// Three axes at right angles: those along which the state is flat, and the others.
    pub fn axes(&self) -> (Vec<Vector3<f64>>, Vec<Vector3<f64>>) {
        let eigen = self.squares.symmetric_eigen();
        let is_flat = |axis: &Vector3<f64>| axis.dot(&(self.squares * axis)) < FLAT * (1.0 + eigen.eigenvalues.max());
        eigen.eigenvectors.column_iter().map(Vector3::from).partition(is_flat)
    }

    /// The changes that only shift the structure, or turn its director about an axis that no wave has a side of. The
    /// environment takes away those that it resists.
    fn zero_modes(&self, solved: &Equations) -> Vec<Vec<f64>> {
        let Self { fields, squares, .. } = self;
        let (cell, environment) = (&solved.cell, &solved.melt.model.environment);
        let edges = Group::trivial(cell.dimension()).edges(cell);
        let free = (0..cell.dimension()).filter(|&edge| !environment.pins(edge));
        let mut modes: Vec<_> = free.map(|edge| self.along(&edges.column(edge).normalize())).collect();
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
}

/// The part of each zero mode that has the symmetry of some `points`.
pub(super) fn on(points: &Points, solved: &Equations) -> Vec<Vec<f64>> {
    let slopes = Slopes::of(solved, points.mesh());
    let carried = |mode: Vec<f64>| slopes.points.carry(&solved.cell, &slopes.fields.with_values(mode), points).values;
    slopes.zero_modes(solved).into_iter().map(carried).collect()
}
