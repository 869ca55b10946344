//! Several scalar fields on one rank's points.

use std::ops::{Index, IndexMut};

/// For a melt: one field per monomer (w or φ), then the five components of its tensor (M or S), if it has one.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Fields {
    pub count: usize,
    pub points: usize,
    pub values: Vec<f64>,
}

impl Fields {
    pub fn zeros(count: usize, points: usize) -> Self {
        Self { count, points, values: vec![0.0; count * points] }
    }

    /// The five fields from `first` on, at one point.
    pub fn tensor(&self, first: usize, point: usize) -> [f64; 5] {
        std::array::from_fn(|c| self.values[(first + c) * self.points + point])
    }

    pub fn set_tensor(&mut self, first: usize, point: usize, tensor: [f64; 5]) {
        (0..5).for_each(|c| self.values[(first + c) * self.points + point] = tensor[c]);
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
