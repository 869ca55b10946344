//! The lines of wavevectors along which the bands of a state are sampled.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::model::Cell;
use crate::scf::Equations;

/// The shares of a reciprocal vector at which a line through the Brillouin zone is sampled.
const SHARES: [f64; 3] = [1.0 / 6.0, 1.0 / 3.0, 0.5];
/// The multiples of the structure's wavenumber along a flat direction. Layers buckle at the first few, and perforate
/// near 1.
const MULTIPLES: [f64; 10] = [0.03125, 0.0625, 0.125, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0];

#[derive(Clone)]
pub(super) struct Line {
    pub name: String,
    pub origin: Vector3<f64>,
    pub direction: Vector3<f64>,
    /// The multiples of the direction that are sampled, in ascending order.
    pub places: Vec<f64>,
}

impl Line {
    pub fn at(&self, place: f64) -> Vector3<f64> {
        self.origin + place * self.direction
    }

    /// The same line through the zone from another `origin`, at the waves that repeat after three cells and after two.
    pub fn staggered_from(&self, origin: Vector3<f64>) -> Self {
        Self { name: format!("staggered {}", self.name), origin, places: SHARES[1..].into(), ..self.clone() }
    }
}

/// From the centre of the zone towards each of the nearest reciprocal vectors that no symmetry takes to another.
pub(super) fn through_zone(solved: &Equations) -> Vec<Line> {
    let cell = &solved.cell;
    let turns = solved.points().group.turns(cell);
    let is_free = |edge: usize| {
        edge < cell.dimension() && !solved.melt.model.environment.film.iter().any(|film| film.normal == edge)
    };
    let mut indices: Vec<[i32; 3]> =
        (1..27).map(|n| [n % 3, n / 3 % 3, n / 9].map(|digit| [0, 1, -1][digit])).collect();
    indices.retain(|index| (0..3).all(|edge| index[edge] == 0 || is_free(edge)));
    indices.sort_by_key(|index| index.iter().filter(|own| **own != 0).count());
    let mut lines: Vec<Line> = Vec::new();
    for index in indices {
        let direction = TAU * cell.gradient() * Vector3::from(index).cast::<f64>();
        // The bands at −κ are those at κ, as the fields are real.
        let images = turns.iter().flat_map(|turn| [turn * direction, -turn * direction]);
        let is_known =
            |image: Vector3<f64>| lines.iter().any(|line| (line.direction - image).norm() < 1e-6 * image.norm());
        if !images.into_iter().any(is_known) {
            let digits: Vec<String> = index[..cell.dimension()].iter().map(i32::to_string).collect();
            let name = format!("[{}]", digits.join(" "));
            lines.push(Line { name, origin: Vector3::zeros(), direction, places: SHARES.into() });
        }
    }
    lines
}

/// The directions among the `flat` axes that the mean order tells apart: its own axes, and one between two of them.
pub(super) fn flat_directions(solved: &Equations, flat: &[Vector3<f64>]) -> Vec<Vector3<f64>> {
    /// Eigenvalues of the mean S that differ by less than this are equal.
    const EQUAL: f64 = 1e-5;
    if flat.is_empty() {
        return Vec::new();
    }
    let densities = &solved.melt.densities;
    let mean = tensor::matrix(solved.points().mean_tensor(&solved.cell, |point| densities.total_tensor(point)));
    let eigen = DMatrix::from_fn(flat.len(), flat.len(), |i, j| flat[i].dot(&(mean * flat[j]))).symmetric_eigen();
    let mut order: Vec<usize> = (0..flat.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let axis = |own: &usize| flat.iter().zip(eigen.eigenvectors.column(*own)).map(|(axis, share)| axis * *share).sum();
    // Among equal axes, the direction nearest to a Cartesian one stands for all.
    let plainest = |equal: &[usize]| {
        let projector: Matrix3<f64> = equal.iter().map(axis).map(|axis: Vector3<f64>| axis * axis.transpose()).sum();
        let shares = projector.diagonal().map(|share| (1e6 * share).round());
        projector.column(shares.imax()).normalize().map(|entry| if entry.abs() < 1e-6 { 0.0 } else { entry })
    };
    let kinds = order.chunk_by(|&a, &b| eigen.eigenvalues[a] - eigen.eigenvalues[b] < EQUAL);
    let mut directions: Vec<Vector3<f64>> = kinds.map(plainest).collect();
    if let [first, .., last] = directions[..] {
        directions.push((first + last).normalize());
    }
    directions
}

/// The line along a flat `direction`, for a structure with this `wavenumber`.
pub(super) fn along(direction: &Vector3<f64>, wavenumber: f64) -> Line {
    let entries: Vec<String> =
        direction.iter().map(|entry| ((100.0 * entry).round() / 100.0 + 0.0).to_string()).collect();
    let name = format!("along ({})", entries.join(" "));
    Line { name, origin: Vector3::zeros(), direction: wavenumber * direction, places: MULTIPLES.into() }
}

/// The wavevector that has the same place in the zone of another cell, and the same part across the cell.
pub(super) fn carried(wavevector: Vector3<f64>, from: &Cell, to: &Cell) -> Vector3<f64> {
    let indices = Group::trivial(from.dimension()).edges(from).tr_mul(&wavevector);
    wavevector + (to.gradient() - from.gradient()) * indices
}
