//! Moves fields between the points and the whole mesh, which the root holds one field at a time.

use std::convert::Infallible;

use super::fields::Fields;
use super::interpolation::interpolated;
use super::mesh::resample;
use super::points::{Points, Storage};
use crate::model::{Cell, FieldLayout, Slot};
use crate::parallel::meter::{self, Part};

impl Points {
    /// Gives the root a scalar on the whole mesh, and the other ranks nothing.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        match &self.storage {
            Storage::Mesh(space) => space.gather(field),
            Storage::Unit(unit) => {
                let stored = unit.gather(field, 1);
                unit.sources(0).take_while(|_| self.all.is_root()).map(|(orbit, _)| stored[orbit]).collect()
            }
        }
    }

    /// Gathers one of `fields`. A component of a tensor is turned with each image of its point.
    pub fn gather_component(&self, cell: &Cell, fields: &Fields, field: usize) -> Vec<f64> {
        let (Storage::Unit(unit), Slot::Tensor { tensor, component }) = (&self.storage, fields.layout.slot(field))
        else {
            return self.gather(&fields[field]);
        };
        let own: Vec<f64> = (0..self.count()).flat_map(|point| fields.tensor(tensor, point)).collect();
        let stored = unit.gather(&own, 5);
        let turns = self.tensor_turns(cell);
        let value = |(orbit, rotation): (usize, usize)| {
            (0..5).map(|c| turns[rotation][(component, c)] * stored[5 * orbit + c]).sum()
        };
        unit.sources(0).take_while(|_| self.all.is_root()).map(value).collect()
    }

    /// Gathers all of `fields`. On the other ranks the result has no points.
    pub fn gather_all(&self, cell: &Cell, fields: &Fields) -> Fields {
        let values: Vec<f64> =
            (0..fields.count()).flat_map(|field| self.gather_component(cell, fields, field)).collect();
        Fields { layout: fields.layout, points: values.len() / fields.count(), values }
    }

    /// The symmetric part of fields on the whole mesh. Every rank calls `whole(field)`, which gives the root that field.
    pub fn scatter<E>(
        &self,
        cell: &Cell,
        layout: FieldLayout,
        mut whole: impl FnMut(usize) -> Result<Vec<f64>, E>,
    ) -> Result<Fields, E> {
        let mut fields = Fields::zeros(layout, self.count());
        let unit = match &self.storage {
            Storage::Unit(unit) => unit,
            Storage::Mesh(space) => {
                for field in 0..layout.count() {
                    space.scatter(&whole(field)?, &mut fields[field]);
                }
                return Ok(fields);
            }
        };
        let turns = self.tensor_turns(cell);
        let mut sums = Fields::zeros(layout, if self.all.is_root() { unit.orbits.orbits.len() } else { 0 });
        for field in 0..layout.count() {
            for (value, (orbit, rotation)) in whole(field)?.into_iter().zip(unit.sources(0)) {
                match layout.slot(field) {
                    Slot::Scalar(_) => sums[field][orbit] += value,
                    Slot::Tensor { tensor, component } => {
                        for (c, target) in layout.components(tensor).enumerate() {
                            sums[target][orbit] += turns[rotation][(component, c)] * value;
                        }
                    }
                }
            }
        }
        for field in 0..layout.count() {
            unit.scatter(&sums[field], &mut fields[field]);
            fields[field].iter_mut().zip(&self.weights).for_each(|(sum, weight)| *sum /= weight);
        }
        self.symmetrise(cell, &mut fields);
        Ok(fields)
    }

    /// Takes `fields` to other points, by Fourier interpolation.
    pub fn carry(&self, cell: &Cell, fields: &Fields, to: &Self) -> Fields {
        let has_same_group = self.group.order() == to.group.order() && self.group.on(to.mesh()) == to.group;
        if let (Storage::Unit(old), Storage::Unit(new), true) = (&self.storage, &to.storage, has_same_group) {
            let mut carried = interpolated(old, new, fields, self.tensor_turns(cell));
            to.symmetrise(cell, &mut carried);
            return carried;
        }
        let resampled = |field: usize| {
            let whole = self.gather_component(cell, fields, field);
            Ok::<_, Infallible>(if self.all.is_root() { resample(&whole, self.mesh(), to.mesh()) } else { whole })
        };
        let Ok(carried) = meter::time(Part::Unshared, || to.scatter(cell, fields.layout, resampled));
        carried
    }
}
