//! The named crystals: a group in the standard setting of the International Tables, and one site or wave of each orbit.

use super::custom::{Images, Wave};
use super::shapes::{Geometry, Height};
use crate::geometry::symmetry::tables;

#[derive(Debug, Clone, Copy)]
enum Motif {
    /// The centres of spheres, or points along the struts of a network.
    Sites(&'static [[f64; 3]]),
    /// Indices, with their amplitudes.
    Waves(&'static [([i64; 3], f64)]),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Crystal {
    group: &'static str,
    motif: Motif,
    /// The edges of its usual cell, over the first.
    pub ratios: [f64; 3],
}

const THIRD: f64 = 1.0 / 3.0;
const CUBE: [f64; 3] = [1.0; 3];

const fn sites(group: &'static str, ratios: [f64; 3], sites: &'static [[f64; 3]]) -> Crystal {
    Crystal { group, motif: Motif::Sites(sites), ratios }
}

const fn waves(group: &'static str, ratios: [f64; 3], waves: &'static [([i64; 3], f64)]) -> Crystal {
    Crystal { group, motif: Motif::Waves(waves), ratios }
}

pub(crate) const SC: Crystal = sites("Pm-3m", CUBE, &[[0.0; 3]]);
pub(crate) const HCP: Crystal = sites("P6_3/mmc", [1.0, 1.0, 1.633], &[[THIRD, 2.0 * THIRD, 0.25]]);
pub(crate) const A15: Crystal = sites("Pm-3n", CUBE, &[[0.0; 3], [0.25, 0.0, 0.5]]);
pub(crate) const C14: Crystal =
    sites("P6_3/mmc", [1.0, 1.0, 1.633], &[[0.0; 3], [THIRD, 2.0 * THIRD, 0.063], [0.83, 0.66, 0.25]]);
pub(crate) const C15: Crystal = sites("Fd-3m", CUBE, &[[0.125; 3], [0.5; 3]]);
#[rustfmt::skip]
pub(crate) const SIGMA: Crystal = sites("P4_2/mnm", [1.0, 1.0, 0.527], &[
    [0.0; 3], [0.399, 0.399, 0.0], [0.463, 0.131, 0.0], [0.739, 0.066, 0.0], [0.183, 0.183, 0.252],
]);
pub(crate) const DOUBLE_DIAMOND: Crystal = sites("Pn-3m", CUBE, &[[0.25; 3], [0.125; 3], [0.0; 3]]);
pub(crate) const DOUBLE_PRIMITIVE: Crystal =
    waves("Im-3m", CUBE, &[([1, 1, 0], 1.0), ([2, 0, 0], 0.75), ([2, 1, 1], -0.35)]);
pub(crate) const SINGLE_DIAMOND: Crystal = waves("Fd-3m", CUBE, &[([1, 1, 1], 1.0)]);
/// The signs make every triangle of these waves favour the network.
pub(crate) const O70: Crystal =
    waves("Fddd", [1.0, 0.563, 0.277], &[([1, 1, 1], 1.0), ([2, 2, 0], -0.7), ([4, 0, 0], -1.0)]);
/// Honeycombs, with the holes of each over nodes of the next.
pub(crate) const PERFORATED_LAYERS: Crystal =
    sites("P6_3/mmc", [1.0, 1.0, 1.7], &[[0.0, 0.0, 0.25], [2.0 * THIRD, THIRD, 0.25], [THIRD, 0.5 * THIRD, 0.25]]);

impl Crystal {
    pub fn is_hexagonal(&self) -> bool {
        self.group.starts_with("P6")
    }

    pub fn height(&self, geometry: Geometry) -> Height {
        let images = Images::of(Some(&tables::find(self.group, 3).expect("the tables have it").settings[0]));
        match self.motif {
            Motif::Sites(sites) => {
                let mut all: Vec<[f64; 3]> = Vec::new();
                for image in sites.iter().flat_map(|site| images.of_place(*site)) {
                    all.extend(all.iter().all(|known| geometry.distance(image, known) > 1e-6).then_some(image));
                }
                Box::new(move |x| geometry.domains(x, &all))
            }
            Motif::Waves(waves) => {
                let wave = |&(index, amplitude): &([i64; 3], f64)| Wave {
                    monomer: 0,
                    index: index.into(),
                    amplitude,
                    shift: 0.0,
                };
                let stars = images.waves(&waves.iter().map(wave).collect::<Vec<_>>());
                Box::new(move |x| stars.iter().map(|(_, star)| star(x)).sum())
            }
        }
    }
}
