//! Several fields on one rank's points.

use std::ops::{Index, IndexMut};

use crate::model::{FieldLayout, SiteSymmetry};
use crate::numerics::add_scaled;

/// The values are stored field by field, in the order of the layout. Indexing gives one field.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Fields {
    pub layout: FieldLayout,
    pub points: usize,
    pub values: Vec<f64>,
}

impl Fields {
    pub fn zeros(layout: FieldLayout, points: usize) -> Self {
        Self { layout, points, values: vec![0.0; layout.count() * points] }
    }

    /// Fields of the same shape, with other values.
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        Self { layout: self.layout, points: self.points, values }
    }

    pub fn count(&self) -> usize {
        self.layout.count()
    }

    /// The values of all scalar fields.
    pub fn scalar_values_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.layout.scalars * self.points]
    }

    /// The values of all components of all tensors.
    pub fn tensor_values_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.layout.scalars * self.points..]
    }

    /// The sum of the scalar fields at each point.
    pub fn scalar_sums(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.points];
        self.layout.scalar_fields().for_each(|field| add_scaled(&mut sums, 1.0, &self[field]));
        sums
    }

    /// One tensor at one point.
    pub fn tensor(&self, tensor: usize, point: usize) -> [f64; 5] {
        let first = self.layout.components(tensor).start;
        std::array::from_fn(|component| self.values[(first + component) * self.points + point])
    }

    /// The sum of all tensors at one point. For densities this is S, the order of all wormlike segments.
    pub fn total_tensor(&self, point: usize) -> [f64; 5] {
        let tensors = (0..self.layout.tensors).map(|tensor| self.tensor(tensor, point));
        tensors.fold([0.0; 5], |sum, tensor| std::array::from_fn(|component| sum[component] + tensor[component]))
    }

    pub fn set_tensor(&mut self, tensor: usize, point: usize, components: [f64; 5]) {
        for (field, value) in self.layout.components(tensor).zip(components) {
            self[field][point] = value;
        }
    }

    /// Whether the components that `symmetry` forbids are exactly zero in every tensor, on this rank.
    pub fn tensors_have(&self, symmetry: SiteSymmetry) -> bool {
        let forbidden = |tensor: usize| self.layout.components(tensor).skip(symmetry.tensor_components());
        (0..self.layout.tensors).flat_map(forbidden).flat_map(|field| &self[field]).all(|value| *value == 0.0)
    }

    /// self += factor · other
    pub fn add(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.values, factor, &other.values);
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    /// Adds the same scalar, such as a pressure, to the field of every monomer.
    pub fn add_to_scalars(&mut self, factor: f64, common: &[f64]) {
        for field in self.layout.scalar_fields() {
            add_scaled(&mut self[field], factor, common);
        }
    }

    /// Changes the sign of the tensors. That turns φ and S into the derivatives of −ln Q by w and M, and back.
    pub fn with_opposite_tensors(mut self) -> Self {
        self.tensor_values_mut().iter_mut().for_each(|value| *value = -*value);
        self
    }
}

impl Index<usize> for Fields {
    type Output = [f64];

    fn index(&self, field: usize) -> &[f64] {
        &self.values[field * self.points..(field + 1) * self.points]
    }
}

impl IndexMut<usize> for Fields {
    fn index_mut(&mut self, field: usize) -> &mut [f64] {
        &mut self.values[field * self.points..(field + 1) * self.points]
    }
}
