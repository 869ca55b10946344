//! A start and its environment together, as the fields whose symmetry a solve may use.

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Sample;
use crate::grid::mesh::indices;
use crate::model::{Cell, Model};

/// The `start`'s values at `x`, with the walls among the scalars and their anchoring and the field as further tensors.
/// `scale` is the size of the start's values, which these take too.
pub(super) fn with_walls(model: &Model, mut start: Vec<f64>, x: [f64; 3], scale: f64) -> Vec<f64> {
    let (environment, n) = (&model.environment, model.monomers.len());
    if let Some(film) = &environment.film {
        let felt = |property: &dyn Fn(&crate::model::Wall) -> f64| {
            scale * film.felt(x[film.normal], property)
                / film.walls.iter().fold(1e-9, |size, wall| property(wall).abs().max(size))
        };
        start.splice(
            n..n,
            (0..n).map(|i| felt(&|wall| wall.chi_n[i])).chain([felt(&|_| 1.0), felt(&|wall| wall.anchoring)]),
        );
        if model.has_wormlike() {
            start.extend(tensor::dyad(film.direction()).map(|entry| scale * entry));
        }
    }
    start.extend(environment.field_axis().into_iter().flat_map(tensor::dyad).map(|entry| scale * entry));
    start
}

/// The scalars among those values.
pub(super) fn scalars(model: &Model) -> usize {
    model.monomers.len() + if model.environment.film.is_some() { model.monomers.len() + 2 } else { 0 }
}

/// The same on a whole mesh, with the fields of `external.file` first. `start` gives the values at each point.
pub(super) fn on_mesh<'a>(
    model: &Model,
    (cell, mesh): (&'a Cell, &[usize]),
    scale: f64,
    start: impl Fn(usize, [f64; 3]) -> Vec<f64>,
) -> Sample<'a> {
    let normalised = |mut field: Vec<f64>| {
        let size = field.iter().fold(1e-9, |size, value| value.abs().max(size));
        field.iter_mut().for_each(|value| *value *= scale / size);
        field
    };
    let imposed =
        model.environment.imposed.iter().flat_map(|own| (0..own.values.len()).map(|field| own.on(mesh, field)));
    let (imposed, mut values) = (imposed.map(normalised).collect::<Vec<_>>(), Vec::new());
    for (point, index) in indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).enumerate() {
        let x = [0, 1, 2].map(|a| mesh.get(a).map_or(0.0, |&n| index[a] as f64 / n as f64));
        let all = imposed.iter().map(|field| field[point]).chain(with_walls(model, start(point, x), x, scale));
        values.extend(all.map(|value| value as f32));
    }
    Sample::new(cell, mesh, imposed.len() + scalars(model), values)
}
