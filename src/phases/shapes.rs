//! The shapes of the named phases, as functions of fractional position that are high inside the domains.

use std::f64::consts::TAU;

use super::distances::Geometry;
use super::images::{Images, Wave};
use crate::geometry::symmetry::{spread_position, tables};
use crate::model::Cell;

pub(super) type Height = Box<dyn Fn([f64; 3]) -> f64>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Shape {
    Formula(fn(&Geometry, [f64; 3]) -> f64),
    /// A space group, with the centres of spheres or with points along the struts of a network.
    Sites(&'static str, &'static [[f64; 3]]),
    /// The centres of all cylinders in a cell.
    Discs(&'static [[f64; 2]]),
    /// A space group, with the indices and amplitudes of waves.
    Waves(&'static str, &'static [([i64; 3], f64)]),
}

impl Shape {
    fn height(self, geometry: Geometry) -> Height {
        let images = |group: &str| Images::of(Some(&tables::find(group, 3).expect("the tables have it").settings[0]));
        match self {
            Self::Formula(formula) => Box::new(move |x| formula(&geometry, x)),
            Self::Discs(centres) => Box::new(move |x| geometry.domains(x, centres)),
            Self::Sites(group, sites) => {
                let images = images(group);
                let mut all: Vec<[f64; 3]> = Vec::new();
                for image in sites.iter().flat_map(|site| images.of_place(*site)) {
                    all.extend(all.iter().all(|known| geometry.distance(image, known) > 1e-6).then_some(image));
                }
                Box::new(move |x| geometry.domains(x, &all))
            }
            Self::Waves(group, waves) => {
                let wave = |&(index, amplitude): &([i64; 3], f64)| Wave {
                    monomer: 0,
                    index: index.into(),
                    amplitude,
                    shift: 0.0,
                };
                let stars = images(group).waves(&waves.iter().map(wave).collect::<Vec<_>>());
                Box::new(move |x| stars.iter().map(|(_, star)| star(x)).sum())
            }
        }
    }
}

/// A smooth profile from 0 to 1 that fills `fraction` of the cell where `sign` · shape is highest.
pub(crate) fn filled(shape: Shape, cell: &Cell, fraction: f64, sign: f64) -> impl Fn([f64; 3]) -> f64 + use<> {
    const SAMPLES: usize = 2048;

    let height = shape.height(Geometry::of(cell));
    let height = move |x| sign * height(x);
    let mut samples: Vec<f64> = (0..SAMPLES).map(|i| height(spread_position(i))).collect();
    samples.sort_by(f64::total_cmp);
    let threshold = samples[((1.0 - fraction) * (SAMPLES - 1) as f64) as usize];
    let width = 0.25 * (samples[SAMPLES - 1] - samples[0]);
    move |x| 0.5 * (1.0 + ((height(x) - threshold) / width).tanh())
}

/// The layers are normal to z, or in a 2D cell to its first edge's reciprocal.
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
