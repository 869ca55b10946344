//! φ = (1/Q) ∫ ⟨q q†⟩ ds and S = (1/Q) ∫ ⟨(uu − I/3) q q†⟩ ds.
//!
//! Each block takes Q from its own quadrature, so its mean density is exact with any scheme.

use nalgebra::Matrix5;

use super::chains::SolvedBlock;
use crate::geometry::sphere::tensor;
use crate::grid::{Fields, Points};
use crate::parallel::{TILE, threads};
use crate::propagator::{Disturbance, Workspace};
use crate::simd::moments::Moments;
use crate::simd::{Arithmetic, Lanes, Slice};

/// Turns a tensor into the axes of the harmonics, where those are not the Cartesian ones.
pub(super) fn harmonics_frame(points: &Points) -> Option<Matrix5<f64>> {
    Some(points.group.frame()).filter(|frame| !frame.is_identity(0.0)).map(|frame| tensor::turn(&frame))
}

/// The integral of q q† along one block.
pub(super) struct BlockDensity {
    /// On each tile ⟨uu q q†⟩, whose trace is the density; for a flexible block just the density.
    sums: Slice,
    /// What turns Σ weight q q† into the block's density.
    pub normalisation: f64,
    /// How many times a relative error of the propagators can grow in the densities: the largest |q| |q†| / Q at the
    /// ends of the block. In strong fields, q is large where q† is small.
    pub amplification: f64,
}

/// Σ weight q q†, where the nodes of the block hold so many `parts`. Each of the `terms` is a part of q and one of q†.
fn integral(work: &mut Workspace, block: SolvedBlock, parts: usize, terms: &[[usize; 2]]) -> Slice {
    let tiles = work.points.tiles();
    let mut nodes: Vec<(f64, &[Lanes], &[Lanes])> = Vec::new();
    for (weight, q, back) in block.nodes() {
        let length = q.len() / parts;
        nodes.extend(terms.iter().map(|[own, other]| (weight, &q[own * length..], &back[other * length..])));
    }
    if !block.is_wormlike() {
        let mut sums = work.pool.zeroed(tiles);
        threads::for_parts(&mut sums, 1, TILE * tiles * nodes.len(), |tile, sums| {
            for &(weight, q, back) in &nodes {
                for ((sum, q), back) in sums.iter_mut().zip(&q[tile..]).zip(&back[tile..]) {
                    *sum = sum.add_product(Lanes::splat(weight), q.mul(*back));
                }
            }
        });
        return sums;
    }
    let mut sums = work.pool.zeroed(6 * tiles);
    let isa = work.isa;
    let links = &work.links;
    let n = links.components();
    threads::for_parts(&mut sums, 6, TILE * n * tiles * nodes.len(), |tile, sums| {
        for &(weight, q, back) in &nodes {
            let forward = &q[tile * n..];
            let backward = &back[tile * n..];
            isa.run(Moments { links, weight, forward, backward, moments: sums.as_chunks_mut().0 });
        }
    });
    sums
}

/// The density on each tile.
fn traces(sums: &[Lanes], tiles: usize) -> impl Iterator<Item = Lanes> {
    sums.chunks_exact(sums.len() / tiles).map(|tile| tile.iter().take(3).copied().fold(Lanes::ZERO, Lanes::add))
}

impl BlockDensity {
    /// `volume` is the share of the cell that the melt fills.
    pub fn of(work: &mut Workspace, block: SolvedBlock, volume: f64) -> Self {
        let sums = integral(work, block, 1, &[[0, 0]]);
        let points = &work.points;
        let squares = |tile: &[Lanes]| tile.iter().fold(Lanes::ZERO, |sum, q| sum.add_product(*q, *q));
        let mean_square = |q: &Slice| points.local_mean_of_tiles(q.chunks_exact(q.len() / points.tiles()).map(squares));
        let mut means = vec![points.local_mean_of_tiles(traces(&sums, points.tiles()))];
        for (_, q, back) in block.nodes().next().into_iter().chain(block.nodes().next_back()) {
            means.extend([mean_square(q), mean_square(back)]);
        }
        points.holders.sum_each(&mut means);
        let largest =
            means[1..].chunks_exact(2).map(|squares| squares[0].sqrt() * squares[1].sqrt()).fold(0.0, f64::max);
        Self {
            sums,
            normalisation: volume * block.pair.concentration * block.path.length / means[0],
            amplification: block.path.importance * volume * largest / means[0],
        }
    }

    /// The real and the imaginary part of its change under a Bloch wave, which changes no Q. The nodes of the block hold q
    /// and then the parts of its own change.
    pub fn changes(work: &mut Workspace, block: SolvedBlock, volume: f64) -> [Self; 2] {
        let whole = integral(work, block, Disturbance::PARTS, &[[0, 0]]);
        let mean = work.points.mean_of_tiles(traces(&whole, work.points.tiles()));
        work.pool.give([whole]);
        let normalisation = volume * block.pair.concentration * block.path.length / mean;
        [1, 2].map(|part| {
            let sums = integral(work, block, Disturbance::PARTS, &[[part, 0], [0, part]]);
            Self { sums, normalisation, amplification: 1.0 }
        })
    }

    /// Adds φ to one scalar of the `densities`, and any S to one tensor.
    pub fn add_to(self, work: &mut Workspace, densities: &mut Fields, scalar: usize, own_tensor: Option<usize>) {
        let points = &work.points;
        let scale = self.normalisation;
        for (density, own) in traces(&self.sums, points.tiles()).zip(points.tile_points()) {
            densities[scalar][own].iter_mut().zip(density.0).for_each(|(sum, density)| *sum += scale * density);
        }
        if let Some(own_tensor) = own_tensor {
            let to_cartesian = harmonics_frame(points).map(|frame| frame.transpose());
            for (tile, own) in self.sums.chunks_exact(6).zip(points.tile_points()) {
                for (lane, point) in own.enumerate() {
                    let order = tensor::from_entries(std::array::from_fn(|i| scale * tile[i].0[lane]));
                    let order = to_cartesian.map_or(order, |turn| tensor::turned(&turn, order));
                    for (field, value) in densities.layout.components(own_tensor).zip(order) {
                        densities[field][point] += value;
                    }
                }
            }
        }
        work.pool.give([self.sums]);
    }
}
