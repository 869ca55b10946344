//! Between fields on the points and fields on the whole mesh, which the root holds one at a time.

use std::convert::Infallible;

use super::fields::Fields;
use super::mesh::resample;
use super::points::{Layout, Points};
use crate::model::Cell;

impl Points {
    /// A whole scalar on the root, and nothing elsewhere.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        match &self.layout {
            Layout::Mesh(space) => space.gather(field),
            Layout::Unit(unit) => {
                let stored = unit.gather(field, 1);
                unit.sources(0).take_while(|_| self.all.is_root()).map(|(orbit, _)| stored[orbit]).collect()
            }
        }
    }

    /// The same for one of `fields`, of which the first `scalars` are scalars and the rest a tensor.
    pub fn gather_component(&self, cell: &Cell, fields: &Fields, scalars: usize, field: usize) -> Vec<f64> {
        let (Layout::Unit(unit), Some(component)) = (&self.layout, field.checked_sub(scalars)) else {
            return self.gather(&fields[field]);
        };
        let own: Vec<f64> = (0..self.count()).flat_map(|point| fields.tensor(scalars, point)).collect();
        let (stored, turns) = (unit.gather(&own, 5), self.tensor_turns(cell));
        let value = |(orbit, rotation): (usize, usize)| {
            (0..5).map(|c| turns[rotation][(component, c)] * stored[5 * orbit + c]).sum()
        };
        unit.sources(0).take_while(|_| self.all.is_root()).map(value).collect()
    }

    /// The symmetric part of `count` fields, of which the first `scalars` are scalars and the rest a tensor. Every
    /// rank calls `whole(field)`, which gives the root that field on this mesh.
    pub fn scatter<E>(
        &self,
        cell: &Cell,
        [count, scalars]: [usize; 2],
        mut whole: impl FnMut(usize) -> Result<Vec<f64>, E>,
    ) -> Result<Fields, E> {
        let mut fields = Fields::zeros(count, self.count());
        let unit = match &self.layout {
            Layout::Unit(unit) => unit,
            Layout::Mesh(space) => {
                (0..count).try_for_each(|field| whole(field).map(|whole| space.scatter(&whole, &mut fields[field])))?;
                return Ok(fields);
            }
        };
        let (orbits, turns) = (&unit.orbits.orbits, self.tensor_turns(cell));
        let mut sums = Fields::zeros(count, if self.all.is_root() { orbits.len() } else { 0 });
        for field in 0..count {
            for (value, (orbit, rotation)) in whole(field)?.into_iter().zip(unit.sources(0)) {
                match field.checked_sub(scalars) {
                    None => sums[field][orbit] += value,
                    Some(own) => (0..5).for_each(|c| sums[scalars + c][orbit] += turns[rotation][(own, c)] * value),
                }
            }
        }
        for field in 0..count {
            unit.scatter(&sums[field], &mut fields[field]);
            fields[field].iter_mut().zip(&self.weights).for_each(|(sum, weight)| *sum /= weight);
        }
        if count > scalars {
            self.symmetrise(cell, &mut fields.values[scalars * self.count()..]);
        }
        Ok(fields)
    }

    /// `fields` on other points, by Fourier interpolation.
    pub fn carry(&self, cell: &Cell, fields: &Fields, scalars: usize, to: &Self) -> Fields {
        let resampled = |field: usize| {
            let whole = self.gather_component(cell, fields, scalars, field);
            Ok::<_, Infallible>(if self.all.is_root() { resample(&whole, self.mesh(), to.mesh()) } else { whole })
        };
        let Ok(carried) = to.scatter(cell, [fields.count, scalars], resampled);
        carried
    }
}
