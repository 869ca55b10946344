//! Distances in a periodic cell.

use nalgebra::{Matrix3, Vector3};

use crate::model::Cell;

pub(crate) struct Geometry {
    pub dimension: usize,
    /// The products of the edges with each other.
    pub metric: Matrix3<f64>,
}

impl Geometry {
    pub fn of(cell: &Cell) -> Self {
        let dimension = cell.dimension();
        let edges = cell.edges();
        let mut metric = Matrix3::zeros();
        metric.view_mut((0, 0), (dimension, dimension)).copy_from(&(&edges * edges.transpose()));
        Self { dimension, metric }
    }

    /// The distance to the nearest image of `centre`. Axes that it lacks do not count, so two make a cylinder.
    pub fn distance(&self, x: [f64; 3], centre: &[f64]) -> f64 {
        let image = |corner: usize| {
            let offset = Vector3::from_fn(|a, _| {
                centre.get(a).map_or(0.0, |c| (x[a] - c).rem_euclid(1.0) - (corner >> a & 1) as f64)
            });
            offset.dot(&(self.metric * offset))
        };
        (0..1 << centre.len()).map(image).fold(f64::MAX, f64::min).sqrt()
    }

    /// A height that peaks at each of the `centres`.
    pub fn domains<const N: usize>(&self, x: [f64; 3], centres: &[[f64; N]]) -> f64 {
        -centres.iter().map(|centre| self.distance(x, centre)).fold(f64::MAX, f64::min)
    }
}
