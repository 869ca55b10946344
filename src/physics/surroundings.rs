//! The environment on the points of a melt: the mask that Σφ must equal, and what is added to w and M.

use std::convert::Infallible;

use crate::geometry::sphere::tensor;
use crate::grid::mesh::resample;
use crate::grid::{Fields, Points};
use crate::model::{Cell, FieldLayout, Imposed, Model, Slot};

/// Emptying a place altogether takes an infinite pressure, which an iteration would chase for ever. So Σφ aims at no less.
/// F keeps the true mask and is stationary in the pressure, so its error is of this order too.
const LEAST_FILLING: f64 = 1e-5;

#[derive(Debug, Clone)]
pub(crate) struct Surroundings {
    /// The share of each point that the melt may fill. It is empty if there are no walls.
    pub mask: Vec<f64>,
    /// The mask, raised to `LEAST_FILLING` and scaled to the same mean.
    pub floored: Vec<f64>,
    /// The mean of the mask.
    pub volume: f64,
    /// The mask and the potential of each field, with only the waves that the fields hold. Both are empty in the bulk.
    pub target: Fields,
    pub potentials: Fields,
    /// Added to the potentials everywhere.
    constants: Vec<f64>,
}

impl Imposed {
    /// On the root, one of its `values` on another mesh.
    pub fn on(&self, mesh: &[usize], field: usize) -> Vec<f64> {
        let mut values = self.values.get(field).map_or(Vec::new(), |values| resample(values, &self.mesh, mesh));
        if field + 1 == self.values.len() {
            values.iter_mut().for_each(|mask| *mask = mask.clamp(0.0, 1.0));
        }
        values
    }
}

impl Surroundings {
    pub fn new(model: &Model, points: &Points) -> Self {
        let environment = &model.environment;
        let layout = model.layout();
        let uniform_tensor =
            environment.align.map_or([0.0; 5], |align| tensor::dyad(align.axis).map(|dyad| align.strength * dyad));
        let constant = |field: usize| match layout.slot(field) {
            Slot::Scalar(_) => 0.0,
            Slot::Tensor { component, .. } => uniform_tensor[component],
        };
        let constants = (0..layout.count()).map(constant).collect();
        let size = if environment.is_uniform() { 0 } else { points.count() };
        let mut mask = vec![1.0; size];
        let mut potentials = Fields::zeros(layout, size);
        if let Some(imposed) = &environment.imposed {
            let whole = |field: usize| Ok::<_, Infallible>(imposed.on(points.mesh(), field));
            let any_cell = Cell::right_angled(vec![1.0; points.dimension()]);
            let Ok(own) = points.scatter(&any_cell, FieldLayout::of_scalars(layout.scalars + 1), whole);
            potentials.scalar_values_mut().copy_from_slice(&own.values[..layout.scalars * size]);
            mask.copy_from_slice(&own[layout.scalars]);
        }
        if let Some(film) = &environment.film {
            let dyad = tensor::dyad(film.direction());
            for (point, x) in points.positions().into_iter().map(|x| x[film.normal]).enumerate() {
                mask[point] *= film.mask(x);
                for monomer in layout.scalar_fields() {
                    potentials[monomer][point] += film.felt(x, |wall| wall.chi_n[monomer]);
                }
                let anchoring = film.felt(x, |wall| wall.anchoring);
                for tensor in 0..layout.tensors {
                    potentials.set_tensor(tensor, point, dyad.map(|entry| entry * anchoring));
                }
            }
        }
        let volume = if environment.has_mask() { points.mean(&mask) } else { 1.0 };
        mask.truncate(if environment.has_mask() { size } else { 0 });
        let mut floored: Vec<f64> = mask.iter().map(|mask| mask.hypot(LEAST_FILLING)).collect();
        if environment.has_mask() {
            let scale = volume / points.mean(&floored);
            floored.iter_mut().for_each(|value| *value *= scale);
        }
        Self {
            floored,
            target: Fields { layout: FieldLayout::of_scalars(1), points: mask.len(), values: mask.clone() },
            mask,
            volume,
            potentials,
            constants,
        }
    }

    /// What Σφ must be.
    pub fn filling(&self, point: usize) -> f64 {
        self.target.values.get(point).copied().unwrap_or(1.0)
    }

    /// What a solve aims at, which is nearly that.
    pub fn aim(&self, point: usize) -> f64 {
        self.filling(point) + self.floored.get(point).map_or(0.0, |floored| floored - self.mask[point])
    }

    /// Adds `factor` times the potentials to `fields`.
    pub fn add_potentials(&self, factor: f64, fields: &mut Fields) {
        for field in 0..fields.count() {
            fields[field]
                .iter_mut()
                .enumerate()
                .for_each(|(point, value)| *value += factor * self.potential(field, point));
        }
    }

    /// What is added to a w, or to a component of M.
    pub fn potential(&self, field: usize, point: usize) -> f64 {
        self.constants[field] + self.potentials[field].get(point).unwrap_or(&0.0)
    }
}
