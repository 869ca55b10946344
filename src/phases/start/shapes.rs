//! The shapes of the named phases, as functions of fractional position that are high inside the domains.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::crystals::Crystal;
use crate::model::Cell;

pub(super) type Height = Box<dyn Fn([f64; 3]) -> f64>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Shape {
    Formula(fn(&Geometry, [f64; 3]) -> f64),
    Crystal(Crystal),
}

pub(crate) struct Geometry {
    dimension: usize,
    /// Edge · edge.
    metric: Matrix3<f64>,
}

impl Geometry {
    pub fn of(cell: &Cell) -> Self {
        let (dimension, edges, mut metric) = (cell.dimension(), cell.edges(), Matrix3::zeros());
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

    pub fn domains<const N: usize>(&self, x: [f64; 3], centres: &[[f64; N]]) -> f64 {
        -centres.iter().map(|centre| self.distance(x, centre)).fold(f64::MAX, f64::min)
    }
}

/// A smooth profile from 0 to 1 that fills `fraction` of the cell where `sign` · shape is highest.
pub(crate) fn filled(shape: Shape, cell: &Cell, fraction: f64, sign: f64) -> impl Fn([f64; 3]) -> f64 + use<> {
    const SAMPLES: usize = 2048;
    // An additive recurrence spreads the samples evenly, whatever the mesh.
    const STRIDES: [f64; 3] = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970];
    let geometry = Geometry::of(cell);
    let height: Height = match shape {
        Shape::Formula(formula) => Box::new(move |x| formula(&geometry, x)),
        Shape::Crystal(crystal) => crystal.height(geometry),
    };
    let height = move |x| sign * height(x);
    let mut samples: Vec<f64> =
        (0..SAMPLES).map(|i| height(STRIDES.map(|stride| (i as f64 * stride).fract()))).collect();
    samples.sort_by(f64::total_cmp);
    let threshold = samples[((1.0 - fraction) * (SAMPLES - 1) as f64) as usize];
    let width = 0.25 * (samples[SAMPLES - 1] - samples[0]);
    move |x| 0.5 * (1.0 + ((height(x) - threshold) / width).tanh())
}

/// Normal to z, or in a 2D cell to its first edge's reciprocal.
pub(crate) fn layers(geometry: &Geometry, x: [f64; 3]) -> f64 {
    (TAU * x[if geometry.dimension == 3 { 2 } else { 0 }]).cos()
}

pub(crate) fn square(geometry: &Geometry, x: [f64; 3]) -> f64 {
    geometry.domains(x, &[[0.0, 0.0]])
}

/// One cylinder in an oblique cell, and two in a right-angled one.
pub(crate) fn hexagonal(geometry: &Geometry, x: [f64; 3]) -> f64 {
    let metric = geometry.metric;
    let right_angled = metric[(0, 1)].abs() < 0.05 * (metric[(0, 0)] * metric[(1, 1)]).sqrt();
    geometry.domains(x, &[[0.0, 0.0], [0.5, 0.5]][..1 + usize::from(right_angled)])
}

pub(crate) fn five_domains(geometry: &Geometry, x: [f64; 3]) -> f64 {
    geometry.domains(x, &[[0.0, 0.0], [0.2, 0.5], [0.8, 0.5], [0.5, 0.2], [0.5, 0.8]])
}

/// The twelve {110} waves.
pub(crate) fn bcc(_: &Geometry, x: [f64; 3]) -> f64 {
    (0..3).map(|a| (TAU * x[a]).cos() * (TAU * x[(a + 1) % 3]).cos()).sum()
}

pub(crate) fn fcc(geometry: &Geometry, x: [f64; 3]) -> f64 {
    geometry.domains(x, &[[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]])
}

/// The nodal approximation of the gyroid surface. One network lies on each side.
pub(crate) fn single_gyroid(_: &Geometry, x: [f64; 3]) -> f64 {
    (0..3).map(|a| (TAU * x[a]).sin() * (TAU * x[(a + 1) % 3]).cos()).sum()
}

pub(crate) fn double_gyroid(geometry: &Geometry, x: [f64; 3]) -> f64 {
    single_gyroid(geometry, x).powi(2)
}
