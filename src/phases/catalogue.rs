//! The phases that have a name.

use std::f64::consts::SQRT_2;

use super::start::crystals::{self, Crystal};
use super::start::shapes::{self, Geometry, Shape};
use crate::model::{Cell, Optimize};

#[derive(Debug)]
pub(crate) struct Phase {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// The dimensions of the cell that it needs.
    pub dimension: usize,
    /// The periods of its main reflection along the first edge of its usual cell; 0 if it has none.
    pub periods: f64,
    pub shape: Option<Shape>,
    /// The starting tilt in degrees of its director from the layer normal, or from z, if it is oriented.
    pub tilt: Option<f64>,
    /// χN, ηN, f, λ and β of a diblock that forms it.
    pub example: [f64; 5],
}

const UNIFORM: Phase = Phase {
    name: "uniform",
    aliases: &["disordered", "dis", "isotropic", "homogeneous"],
    dimension: 1,
    periods: 0.0,
    shape: None,
    tilt: None,
    example: [6.0, 3.0, 0.6, 100.0, 2.0],
};

type Names = &'static [&'static str];

const fn phase(
    names: Names,
    dimension: usize,
    periods: f64,
    formula: fn(&Geometry, [f64; 3]) -> f64,
    example: [f64; 5],
) -> Phase {
    Phase {
        name: names[0],
        aliases: names,
        dimension,
        periods,
        shape: Some(Shape::Formula(formula)),
        tilt: None,
        example,
    }
}

const fn crystal(names: Names, periods: f64, table: Crystal, example: [f64; 5]) -> Phase {
    Phase {
        name: names[0],
        aliases: names,
        dimension: 3,
        periods,
        shape: Some(Shape::Crystal(table)),
        tilt: None,
        example,
    }
}

const SPHERES: [f64; 5] = [18.0, 9.0, 0.76, 100.0, 2.0];
const NETWORKS: [f64; 5] = [14.0, 7.0, 0.63, 100.0, 2.0];

/// The periods of sphere packings give a sphere the volume that it has in BCC.
#[rustfmt::skip]
pub(crate) static PHASES: [Phase; 26] = [
    UNIFORM,
    Phase { name: "nematic", aliases: &["nem"], tilt: Some(0.0), example: [2.0, 20.0, 0.2, 100.0, 2.0], ..UNIFORM },
    phase(&["lamellar", "lam", "lamella", "lamellae"], 1, 1.0, shapes::layers, [16.0, 8.0, 0.6, 100.0, 2.0]),
    Phase { tilt: Some(0.0), ..phase(&["smectic-a", "sma"], 1, 1.0, shapes::layers, [16.0, 32.0, 0.6, 100.0, 2.0]) },
    Phase { tilt: Some(45.0), ..phase(&["smectic-c", "smc"], 1, 1.0, shapes::layers, [10.0, 40.0, 0.6, 100.0, 6.0]) },
    phase(&["square", "[4^4]", "sq"], 2, 1.0, shapes::square, [20.0, 10.0, 0.75, 300.0, 2.0]),
    phase(&["hexagonal", "[3^6]", "hex", "cylinders"], 2, 1.155, shapes::hexagonal, [18.0, 9.0, 0.75, 300.0, 2.0]),
    phase(&["tiling-3-8", "[3^4.4;3^8]"], 2, 2.4, shapes::five_domains, [19.0, 9.5, 0.75, 300.0, 2.0]),
    phase(&["bcc", "spheres"], 3, SQRT_2, shapes::bcc, [16.0, 8.0, 0.7, 100.0, 2.0]),
    Phase { tilt: Some(0.0), ..phase(&["bct", "aligned-spheres"], 3, SQRT_2, shapes::bcc, [20.0, 70.0, 0.8, 100.0, 2.0]) },
    phase(&["fcc"], 3, 1.732, shapes::fcc, [14.0, 14.0, 0.7, 100.0, 2.0]),
    crystal(&["hcp"], 1.26, crystals::HCP, SPHERES),
    crystal(&["sc", "simple-cubic"], 1.05, crystals::SC, SPHERES),
    crystal(&["a15"], 2.245, crystals::A15, SPHERES),
    crystal(&["sigma", "σ"], 4.32, crystals::SIGMA, SPHERES),
    crystal(&["c14"], 2.29, crystals::C14, SPHERES),
    crystal(&["c15"], 3.24, crystals::C15, SPHERES),
    phase(&["dg", "gyroid", "double-gyroid"], 3, 2.449, shapes::double_gyroid, NETWORKS),
    phase(&["sg", "single-gyroid"], 3, SQRT_2, shapes::single_gyroid, [14.0, 14.0, 0.6, 100.0, 2.0]),
    phase(&["alternating-gyroid", "ga"], 3, SQRT_2, shapes::single_gyroid, NETWORKS),
    crystal(&["dd", "double-diamond"], 1.535, crystals::DOUBLE_DIAMOND, NETWORKS),
    crystal(&["sd", "single-diamond"], 1.732, crystals::SINGLE_DIAMOND, NETWORKS),
    crystal(&["dp", "double-primitive", "plumbers-nightmare"], 1.67, crystals::DOUBLE_PRIMITIVE, NETWORKS),
    crystal(&["o70", "fddd"], 4.12, crystals::O70, [13.0, 6.5, 0.66, 100.0, 2.0]),
    crystal(&["perforated-lamellar", "pl", "hpl"], 1.2, crystals::PERFORATED_LAYERS, [14.0, 7.0, 0.68, 100.0, 2.0]),
    Phase { name: "random", aliases: &["noise"], periods: 2.0, example: [16.0, 8.0, 0.6, 100.0, 2.0], ..UNIFORM },
];

impl Phase {
    fn crystal(&self) -> Option<&Crystal> {
        if let Some(Shape::Crystal(crystal)) = &self.shape { Some(crystal) } else { None }
    }

    /// The angles of its usual cell.
    pub fn angles(&self, dimension: usize) -> Vec<f64> {
        let mut angles = vec![90.0; Cell::angle_count(dimension)];
        if let Some(gamma) = angles.last_mut().filter(|_| self.name == "hexagonal" || self.has_hexagonal_group()) {
            *gamma = 120.0;
        }
        angles
    }

    /// Whether it exists only in a cell of 120°.
    pub fn has_hexagonal_group(&self) -> bool {
        self.crystal().is_some_and(Crystal::is_hexagonal)
    }

    /// The edges of its usual cell, over the first.
    pub fn ratios(&self) -> [f64; 3] {
        self.crystal().map_or([1.0; 3], |crystal| crystal.ratios)
    }

    /// The strains that reach every free parameter of its cell.
    pub fn strains(&self) -> Optimize {
        if self.ratios() == [1.0; 3] && self.name != "bct" { Optimize::Scale } else { Optimize::Full }
    }
}
