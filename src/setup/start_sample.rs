//! A start and what acts on it together, as the fields whose symmetry a solve may use.

use crate::geometry::symmetry::Sample;
use crate::grid::mesh::indices;
use crate::model::{Cell, Model};
use crate::physics::terms::{Interactions, Marks};

/// Adds the marks of the energy terms to the values of a start.
pub(super) struct Marker {
    interactions: Interactions,
    monomers: usize,
}

impl Marker {
    pub fn of(model: &Model) -> Self {
        Self { interactions: Interactions::of(model), monomers: model.monomers.len() }
    }

    /// The `start`'s values at `x`, with further scalars and tensors. `scale` is the size of the start's values, which
    /// the marks take too.
    pub fn marked(&self, mut start: Vec<f64>, x: [f64; 3], scale: f64) -> Vec<f64> {
        let Marks { scalars, tensors } = self.interactions.marks(x);
        start.splice(self.monomers..self.monomers, scalars.iter().map(|mark| scale * mark));
        start.extend(tensors.as_flattened().iter().map(|mark| scale * mark));
        start
    }

    /// The number of scalars among those values.
    pub fn scalars(&self) -> usize {
        self.monomers + self.interactions.marks([0.0; 3]).scalars.len()
    }
}

/// A marked start on a whole mesh, with the fields of `external.file` first. `start` gives the values at each point.
pub(super) fn on_mesh<'a>(
    model: &Model,
    cell: &'a Cell,
    mesh: &[usize],
    scale: f64,
    start: impl Fn(usize, [f64; 3]) -> Vec<f64>,
) -> Sample<'a> {
    let marker = Marker::of(model);
    let normalised = |mut field: Vec<f64>| {
        let size = field.iter().fold(1e-9, |size, value| value.abs().max(size));
        field.iter_mut().for_each(|value| *value *= scale / size);
        field
    };
    let imposed =
        model.environment.imposed.iter().flat_map(|own| (0..own.values.len()).map(|field| own.on(mesh, field)));
    let imposed = imposed.map(normalised).collect::<Vec<_>>();
    let mut values = Vec::new();
    for (point, index) in indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).enumerate() {
        let x = [0, 1, 2].map(|a| mesh.get(a).map_or(0.0, |&n| index[a] as f64 / n as f64));
        let all = imposed.iter().map(|field| field[point]).chain(marker.marked(start(point, x), x, scale));
        values.extend(all.map(|value| value as f32));
    }
    Sample::new(cell, mesh, imposed.len() + marker.scalars(), values)
}
