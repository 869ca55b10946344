//! What acts on a melt from outside: the walls of a film, an aligning field, and a mask and potentials from a file.

use std::path::PathBuf;
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Wall {
    /// With each monomer.
    pub chi_n: Vec<f64>,
    /// Above 0 it stands rods upright, and below 0 it lays them flat.
    pub anchoring: f64,
}

/// Two walls that meet at the ends of one edge, with PSCF's profile.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Film {
    /// The edge that crosses the walls, and the Cartesian axis along which it lies.
    pub normal: usize,
    pub axis: usize,
    /// In Rg: that edge, the width of a wall's surface, and that of both walls together.
    pub thickness: f64,
    pub interface: f64,
    pub excluded: f64,
    /// The bottom, and then the top.
    pub walls: [Wall; 2],
}

impl Film {
    /// 1 − ρ at a fraction `x` of the edge, with ρ = ½ [1 + tanh(4 (|z − L/2| − (L − T)/2) / t)].
    pub fn mask(&self, x: f64) -> f64 {
        let depth = (x.rem_euclid(1.0) - 0.5).abs() * self.thickness - 0.5 * self.inner();
        1.0 / (1.0 + (8.0 * depth / self.interface).exp())
    }

    /// ρ times a property of the nearer wall. Where both are as near, it takes their mean.
    pub fn felt(&self, x: f64, property: impl Fn(&Wall) -> f64) -> f64 {
        let x = x.rem_euclid(1.0);
        let top = if x == 0.0 || x == 0.5 { 0.5 } else { f64::from(x > 0.5) };
        (1.0 - self.mask(x)) * ((1.0 - top) * property(&self.walls[0]) + top * property(&self.walls[1]))
    }

    /// The room between the walls' surfaces.
    pub fn inner(&self) -> f64 {
        self.thickness - self.excluded
    }

    pub fn direction(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| f64::from(axis == self.axis))
    }
}

/// Adds strength · (nn − I/3) to M.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Align {
    pub strength: f64,
    pub axis: [f64; 3],
}

/// The contents of `external.file`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Imposed {
    pub path: PathBuf,
    pub mesh: Vec<usize>,
    pub has_mask: bool,
    /// The most periods along each edge of any wave that counts; 0 where nothing varies.
    pub periods: Vec<usize>,
    /// On the root alone: each monomer's potential, and then the mask.
    pub values: Arc<Vec<Vec<f64>>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Environment {
    pub film: Option<Film>,
    pub align: Option<Align>,
    pub imposed: Option<Imposed>,
}

impl Environment {
    /// Whether nothing acts on the melt.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it is the same everywhere.
    pub fn is_uniform(&self) -> bool {
        self.film.is_none() && self.imposed.is_none()
    }

    pub fn has_mask(&self) -> bool {
        self.film.is_some() || self.imposed.as_ref().is_some_and(|imposed| imposed.has_mask)
    }

    /// Whether it varies along an edge, and so fixes the place of a structure there.
    pub fn pins(&self, edge: usize) -> bool {
        self.film.as_ref().is_some_and(|film| film.normal == edge)
            || self
                .imposed
                .as_ref()
                .is_some_and(|imposed| imposed.periods.get(edge).is_some_and(|periods| *periods > 0))
    }

    /// The axis of a field that acts.
    pub fn field_axis(&self) -> Option<[f64; 3]> {
        self.align.filter(|align| align.strength != 0.0).map(|align| align.axis)
    }

    /// Multiplies the walls' affinities and the field.
    pub(super) fn scale(&mut self, factor: f64) {
        self.align.iter_mut().for_each(|align| align.strength *= factor);
        for wall in self.film.iter_mut().flat_map(|film| &mut film.walls) {
            wall.chi_n.iter_mut().chain([&mut wall.anchoring]).for_each(|strength| *strength *= factor);
        }
    }
}
