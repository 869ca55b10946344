//! A plane through a state that one mode has disturbed, for a picture.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::geometry::symmetry::Group;
use crate::grid::mesh::resample;
use crate::grid::{Fields, Points};
use crate::scf::Equations;

/// The largest change, as a share of the range of the undisturbed field.
const AMPLITUDE: f64 = 0.3;

pub(crate) struct Section {
    /// Which field changes most: a monomer, or after those a component of S.
    pub field: usize,
    /// The two sides of the square, in Rg.
    pub sides: [Vector3<f64>; 2],
    /// The field on `POINTS` by `POINTS` places. Only the root has it.
    pub values: Vec<f64>,
}

/// The densities, and then the components of the sum of all tensors.
fn with_one_tensor(fields: &Fields) -> Vec<Vec<f64>> {
    let component = |c: usize| (0..fields.points).map(|point| fields.total_tensor(point)[c]).collect();
    fields.layout.scalar_fields().map(|monomer| fields[monomer].to_vec()).chain((0..5).map(component)).collect()
}

/// Two directions at right angles. The second lies along an edge of the cell, and the plane holds what the wavevector has
/// along the `flat` axes.
fn plane(solved: &Equations, wavevector: &Vector3<f64>, flat: &[Vector3<f64>]) -> [Vector3<f64>; 2] {
    let edges = Group::trivial(solved.cell.dimension()).edges(&solved.cell);
    let up = edges.column(0).normalize();
    let along_flat: Vector3<f64> = flat.iter().map(|axis| axis * axis.dot(wavevector)).sum();
    let across = |direction: Vector3<f64>| (direction - up * up.dot(&direction)).try_normalize(1e-9);
    [across(along_flat).or(across(edges.column(1).into())).expect("the edges of a cell differ"), up]
}

impl Section {
    pub const POINTS: usize = 128;

    /// For the parts of a `change` of φ and S on the whole mesh `points`, which is a Bloch wave with this `wavevector`.
    pub(super) fn of(
        solved: &Equations,
        points: &Points,
        change: &[Fields],
        wavevector: &Vector3<f64>,
        flat: &[Vector3<f64>],
    ) -> Self {
        let cell = &solved.cell;
        let parts: Vec<Vec<Vec<f64>>> = change.iter().map(with_one_tensor).collect();
        let power = |field: usize| parts.iter().map(|part| points.dot(&part[field], &part[field])).sum::<f64>();
        // Two monomers change by equal and opposite amounts, and then the first is shown.
        let powers: Vec<f64> = (0..parts[0].len()).map(power).collect();
        let most = powers.iter().copied().fold(0.0, f64::max);
        let field = powers.iter().position(|power| *power >= 0.9 * most).unwrap_or(0);

        let longest = cell.lengths.iter().copied().fold(0.0, f64::max);
        let wavelength = if wavevector.norm() > 0.0 { TAU / wavevector.norm() } else { 0.0 };
        let side = if flat.len() == 3 && wavelength > 0.0 {
            2.0 * wavelength
        } else {
            wavelength.clamp(2.0 * longest, 8.0 * longest)
        };
        let sides = plane(solved, wavevector, flat).map(|direction| side * direction);

        let state = with_one_tensor(&solved.points().carry(cell, &solved.melt.densities, points));
        let wholes: Vec<Vec<f64>> = [&state].into_iter().chain(&parts).map(|own| points.gather(&own[field])).collect();
        if !points.all.is_root() {
            return Self { field, sides, values: Vec::new() };
        }
        let fine = vec![[512, 128, 64][cell.dimension() - 1]; cell.dimension()];
        let wholes: Vec<Vec<f64>> = wholes.iter().map(|whole| resample(whole, points.mesh(), &fine)).collect();
        let to_fractions = cell.gradient().transpose();
        let sample = |place: usize| {
            let [i, j] = [place / Self::POINTS, place % Self::POINTS].map(|index| index as f64 / Self::POINTS as f64);
            let position = i * sides[0] + j * sides[1];
            let fractions = to_fractions * position;
            let nearest =
                |at: usize, (&n, x): (&usize, &f64)| at * n + (x.rem_euclid(1.0) * n as f64).round() as usize % n;
            let point = fine.iter().zip(&fractions).fold(0, nearest);
            let (sin, cos) = wavevector.dot(&position).sin_cos();
            (wholes[0][point], cos * wholes[1][point] - sin * wholes.get(2).map_or(0.0, |imaginary| imaginary[point]))
        };
        let (state, change): (Vec<f64>, Vec<f64>) = (0..Self::POINTS.pow(2)).map(sample).unzip();
        let range = state.iter().copied().fold(f64::MIN, f64::max) - state.iter().copied().fold(f64::MAX, f64::min);
        let largest = change.iter().fold(f64::MIN_POSITIVE, |largest, own| own.abs().max(largest));
        let amount = AMPLITUDE * range.max(0.1) / largest;
        Self { field, sides, values: state.iter().zip(change).map(|(state, change)| state + amount * change).collect() }
    }
}
