//! The classes into which the changes of a state fall, and the strains among them.

use nalgebra::{DVector, Matrix3, Vector3};

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::model::{Cell, Optimize};
use crate::scf::{CellMethod, Problem, free_strains};

/// The changes of a state that one Hessian covers. Those of different classes do not couple.
#[derive(Clone)]
pub(crate) struct Class {
    /// The operations that they keep.
    pub group: Group,
    /// The wavevector κ of Bloch waves, or None for changes with the cell's period.
    pub shift: Option<Vector3<f64>>,
    /// The strains among them.
    pub optimize: Optimize,
    /// That of the response to a Bloch wave.
    pub accuracy: f64,
}

impl Class {
    /// All changes with the period of a problem's cell, and the strains that it allows.
    pub fn periodic(problem: &Problem) -> Self {
        Self {
            group: Group::trivial(problem.cell.dimension()),
            shift: None,
            optimize: problem.optimize,
            accuracy: 1e-7,
        }
    }

    pub fn of_bloch_waves(problem: &Problem, shift: Vector3<f64>) -> Self {
        // The eigenvalues of long waves fall as κ² or κ⁴, so they need more digits.
        let accuracy = if shift.norm() < 0.15 * problem.wavenumber { 1e-10 } else { 1e-7 };
        Self { shift: Some(shift), optimize: Optimize::None, accuracy, ..Self::periodic(problem) }
    }

    /// The same problem with these changes as its unknowns.
    pub fn problem(&self, problem: &Problem) -> Problem {
        let (group, optimize) = (self.group.clone(), self.optimize);
        let mut own = Problem { group, optimize, cell_method: CellMethod::Auto, ..problem.clone() };
        own.settings.contour = None;
        own
    }

    /// An orthonormal basis of the changes of the cell's parameters.
    pub(super) fn strains(&self, cell: &Cell) -> Vec<Vec<f64>> {
        if self.optimize != Optimize::Full || self.group.is_trivial() {
            return free_strains(cell, self.optimize, &self.group);
        }
        // Where an angle is free, the directions that keep the symmetry are not those of its stresses.
        let turns = self.group.turns(cell);
        let mut basis: Vec<DVector<f64>> = Vec::new();
        for strain in (0..6).map(voigt_strain) {
            let slopes = parameters_along(cell, &tensor::mean_image(&turns, &strain));
            let rest = basis.iter().fold(slopes, |rest, known| &rest - known * known.dot(&rest));
            basis.extend(rest.try_normalize(1e-6));
        }
        basis.into_iter().map(|strain| strain.data.into()).collect()
    }
}

/// A unit of one of the strains xx, yy, zz, yz, xz and xy. A shear is twice its entry.
pub(super) fn voigt_strain(index: usize) -> Matrix3<f64> {
    let (a, b) = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)][index];
    Matrix3::from_fn(|i, j| 0.5 * (f64::from((i, j) == (a, b)) + f64::from((j, i) == (a, b))))
}

/// The logarithms of the lengths and the angles in radians, after r → r + εr for a Cartesian `strain` ε.
pub(super) fn parameters_after(cell: &Cell, strain: &Matrix3<f64>) -> DVector<f64> {
    let (first, d) = (cell.first_axis(), cell.dimension());
    let strained = Cell::from_edges(&(cell.edges() * (Matrix3::identity() + strain).view((first, first), (d, d))));
    let angles = strained.angles.iter().map(|angle| angle.to_radians());
    DVector::from_vec(strained.lengths.iter().map(|length| length.ln()).chain(angles).collect())
}

/// Their derivative along a strain.
pub(super) fn parameters_along(cell: &Cell, strain: &Matrix3<f64>) -> DVector<f64> {
    const STEP: f64 = 1e-5;
    (parameters_after(cell, &(STEP * strain)) - parameters_after(cell, &(-STEP * strain))) / (2.0 * STEP)
}
