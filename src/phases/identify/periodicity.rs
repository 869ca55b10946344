//! How a start repeats itself within its cell.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::lattice::{Index, Lattice};
use super::reflections::{amplitudes, reduced};
use crate::geometry::symmetry::triangular_basis;
use crate::model::Cell;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Periodicity {
    /// The strongest wave. None if the field is flat.
    strongest: Option<Index>,
    /// Bases of the waves: with the faint ones, and without, as a rough guess has faint waves that a solution loses.
    bases: Vec<Vec<Index>>,
}

impl Periodicity {
    /// Of a whole field.
    pub fn of(field: &[f64], mesh: &[usize]) -> Self {
        let (field, mesh) = reduced(field, mesh);
        let waves = amplitudes(&field, &mesh, 0.02);
        let largest = waves.values().map(|amplitude| amplitude.norm()).fold(0.0, f64::max);
        if largest < 1e-4 {
            return Self::default();
        }
        let above = |share: f64| waves.iter().filter(move |wave| wave.1.norm() >= share * largest).map(|wave| *wave.0);
        let bases = [0.0, 0.25].map(|share| triangular_basis(above(share).map(Index::from)).into()).into();
        Self { strongest: above(1.0).max().map(Index::from), bases }
    }

    pub fn wavenumber(&self, cell: &Cell) -> Option<f64> {
        self.strongest.map(|index| std::f64::consts::TAU * (cell.gradient() * index.cast()).norm())
    }

    /// The numbers of primitive cells that it may stand for, once it is repeated along each edge. Empty if it is flat.
    pub fn cells(&self, repeats: &[usize]) -> Vec<usize> {
        let repeated =
            |index: &Index| Index::from_fn(|a, _| index[a] * repeats.get(a).map_or(1, |&count| count as i64));
        self.bases
            .iter()
            .map(|basis| Lattice::generated_by(basis.iter().map(repeated), Matrix3::identity()).cells())
            .collect()
    }
}
