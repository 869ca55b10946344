//! Where the middles of the wormlike blocks lie in a 1D cell, and how steeply they point.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, Vector3};

use super::Melt;
use super::chains::SolvedBlock;
use crate::geometry::sphere::{gauss_legendre, harmonics_along, signed_component, tensor};
use crate::model::{Path, SiteSymmetry};
use crate::parallel::TILE;

/// Directions, in rings about the layer normal.
pub(crate) struct Rings {
    /// (μ, weight), ascending.
    pub polar: Vec<(f64, f64)>,
    symmetry: SiteSymmetry,
    /// For each direction, ring by ring: the harmonics there, and its uu − I/3.
    harmonics: DMatrix<f64>,
    dyads: Vec<[f64; 5]>,
}

impl Rings {
    pub fn new(melt: &Melt) -> Self {
        let links = &melt.work.links;
        let frame = melt.points.group.frame();
        // About an axis, the harmonics are just rays at these Gauss nodes. Each m has others, so a tilt needs more.
        let (rings, azimuths) = if links.symmetry == SiteSymmetry::Axial { (1, 1) } else { (2, links.n_theta()) };
        let polar = gauss_legendre(rings * links.n_theta());
        let mut values = Vec::new();
        let mut dyads = Vec::new();
        for (&(z, _), j) in polar.iter().flat_map(|ring| (0..azimuths).map(move |j| (ring, j))) {
            let (sin, cos) = (TAU * j as f64 / azimuths as f64).sin_cos();
            let radius = (1.0 - z * z).sqrt();
            let u = Vector3::new(radius * cos, radius * sin, z);
            let all = harmonics_along(links.n_theta(), &(frame * u));
            let dyad = tensor::dyad(u.into());
            values.extend(links.harmonics().iter().map(|&harmonic| all[signed_component(harmonic)]));
            dyads.push(std::array::from_fn(|c| if c == 0 || azimuths > 1 { dyad[c] } else { 0.0 }));
        }
        let harmonics = DMatrix::from_row_slice(dyads.len(), links.components(), &values);
        Self { polar, symmetry: links.symmetry, harmonics, dyads }
    }
}

/// Of all blocks of one monomer and length. Its rings are those with μ ≥ 0, each together with −μ.
pub(crate) struct Centres {
    pub monomer: usize,
    pub length: f64,
    /// [point][ring]: blocks per volume of N monomers.
    pub densities: Vec<f64>,
    /// For each ring, the cell average of that, and the mean uu − I/3.
    pub totals: Vec<f64>,
    pub dyads: Vec<[f64; 5]>,
}

/// The sums over this rank's points that make `Centres`.
struct Tally {
    monomer: usize,
    length: f64,
    densities: Vec<f64>,
    /// For each ring: the components of uu − I/3, and then the number of blocks.
    sums: Vec<[f64; 6]>,
}

impl Tally {
    fn add(&mut self, melt: &Melt, rings: &Rings, block: SolvedBlock, normalisation: f64) {
        let links = &melt.work.links;
        let points = &melt.points;
        let n = rings.polar.len();
        let components = links.components();
        let kept = self.sums.len();
        let azimuths = rings.dyads.len() / n;
        let nodes: Vec<_> = block.nodes().collect();
        let middle = &nodes[(nodes.len() - 1) / 2..=nodes.len() / 2];
        for (_, q, back) in middle {
            // q† is taken at −u. In 1D the tiles are full, but for the last.
            let [q, back] = [(q, 1.0), (back, -1.0)].map(|(slice, odd): (_, f64)| {
                let value = |c: usize, point: usize| slice[point / TILE * components + c].0[point % TILE];
                let sign = |c: usize| if links.harmonics()[c].0 % 2 == 1 { odd } else { 1.0 };
                &rings.harmonics * DMatrix::from_fn(components, points.count(), |c, point| sign(c) * value(c, point))
            });
            let scale = normalisation / (self.length * (azimuths * middle.len()) as f64);
            for (point, direction) in (0..points.count()).flat_map(|point| (0..q.nrows()).map(move |u| (point, u))) {
                let ring = direction / azimuths;
                let density = scale * rings.polar[ring].1 * q[(direction, point)] * back[(direction, point)];
                let ring = ring.max(n - 1 - ring) - n / 2;
                let share = density.abs() * points.weights[point];
                self.densities[point * kept + ring] += density;
                let entries = rings.dyads[direction].iter().chain(&[1.0]);
                self.sums[ring].iter_mut().zip(entries).for_each(|(sum, entry)| *sum += share * entry);
            }
        }
    }

    fn over_all_ranks(mut self, melt: &Melt) -> Centres {
        let points = &melt.points;
        // Where there are hardly any, the truncated harmonics can give fewer than none.
        self.densities.iter_mut().for_each(|density| *density = density.abs());
        points.all.sum_each(self.sums.as_flattened_mut());
        let turns = points.tensor_turns(&melt.work.cell);
        let mean_image = turns.iter().sum::<nalgebra::Matrix5<f64>>() / turns.len() as f64;
        let dyad = |sums: &[f64; 6]| {
            tensor::turned(&mean_image, std::array::from_fn(|c| sums[c] / sums[5].max(f64::MIN_POSITIVE)))
        };
        Centres {
            monomer: self.monomer,
            length: self.length,
            densities: self.densities,
            totals: self.sums.iter().map(|sums| sums[5] / points.mesh_points()).collect(),
            dyads: self.sums.iter().map(dyad).collect(),
        }
    }
}

impl Melt {
    /// From the propagators of the last evaluation.
    pub fn centres(&self, rings: &mut Rings) -> Vec<Centres> {
        if rings.symmetry != self.work.links.symmetry {
            *rings = Rings::new(self);
        }
        let kept = rings.polar.len().div_ceil(2);
        let plan = &self.chains.plan;
        let is_like = |tally: &Tally, path: &Path| tally.monomer == path.monomer && tally.length == path.length;
        let mut tallies: Vec<Tally> = Vec::new();
        for path in plan.paths.iter().filter(|path| self.model.monomers[path.monomer].is_wormlike()) {
            if !tallies.iter().any(|tally| is_like(tally, path)) {
                let densities = vec![0.0; self.points.count() * kept];
                tallies.push(Tally {
                    monomer: path.monomer,
                    length: path.length,
                    densities,
                    sums: vec![[0.0; 6]; kept],
                });
            }
        }
        self.for_each_block(|block, normalisation| {
            if let Some(tally) = tallies.iter_mut().find(|tally| is_like(tally, block.path)) {
                tally.add(self, rings, block, normalisation);
            }
        });
        tallies.into_iter().map(|tally| tally.over_all_ranks(self)).collect()
    }
}
