//! φ = (1/Q) ∫ ⟨q q†⟩ ds and S = (1/Q) ∫ ⟨(uu − I/3) q q†⟩ ds.
//!
//! Each block takes Q from its own quadrature, so its mean density is exact with any scheme.

use super::{Melt, products};
use crate::geometry::sphere::tensor;
use crate::parallel::{TILE, threads};
use crate::simd::moments::Moments;
use crate::simd::{Arithmetic, Lanes};

impl Melt {
    /// How many times a relative error of the propagators can grow in the densities: the largest |q| |q†| / Q at the
    /// ends of a block. In strong fields, q is large where q† is small.
    pub fn amplification(&self) -> f64 {
        let mut largest = 1.0f64;
        for (pair, scale) in self.paths.pairs.iter().zip(&self.normalisations) {
            let path = &self.paths.paths[pair.forward];
            let n = self.components(path.monomer);
            let nodes = products(&self.solved, pair);
            let squares = |tile: &[Lanes]| tile.iter().fold(Lanes::ZERO, |sum, q| sum.add_product(*q, *q));
            let norm = |q: &[Lanes]| self.points.mean_of_tiles(q.chunks_exact(n).map(squares)).sqrt();
            for (_, q, back) in nodes.clone().take(1).chain(nodes.last()) {
                largest = largest.max(norm(q) * norm(back) * scale / (pair.concentration * path.length));
            }
        }
        self.points.all.max(largest)
    }

    pub fn integrate_densities(&mut self) {
        self.densities.values.fill(0.0);
        self.normalisations.clear();
        let points = &self.points;
        let layout = self.densities.layout;
        let to_cartesian = self.frame().map(|frame| frame.transpose());
        for pair in &self.paths.pairs {
            let path = &self.paths.paths[pair.forward];
            let own_tensor = self.model.tensor_of(path.monomer);
            let wormlike = own_tensor.is_some();
            // ⟨uu q q†⟩, whose trace is the density; for a flexible block just the density.
            let (entries, diagonal) = if wormlike { (6, 3) } else { (1, 1) };
            let mut sums = self.work.pool.take(entries * points.tiles());
            sums.fill(Lanes::ZERO);
            let isa = self.work.isa;
            let links = &self.work.links;
            let nodes = products(&self.solved, pair);
            if wormlike {
                let n = links.components();
                threads::for_parts(&mut sums, 6, TILE * n * points.tiles() * nodes.clone().count(), |tile, sums| {
                    for (weight, q, back) in nodes.clone() {
                        let forward = &q[tile * n..];
                        let backward = &back[tile * n..];
                        isa.run(Moments { links, weight, forward, backward, moments: sums.as_chunks_mut().0 });
                    }
                });
            } else {
                threads::for_parts(&mut sums, 1, TILE * points.tiles() * nodes.clone().count(), |tile, sums| {
                    for (weight, q, back) in nodes.clone() {
                        for ((sum, q), back) in sums.iter_mut().zip(&q[tile..]).zip(&back[tile..]) {
                            *sum = sum.add_product(Lanes::splat(weight), q.mul(*back));
                        }
                    }
                });
            }
            let traces =
                sums.chunks_exact(entries).map(|tile| tile[..diagonal].iter().copied().fold(Lanes::ZERO, Lanes::add));
            let scale = self.surroundings.volume * pair.concentration * path.length / points.mean_of_tiles(traces);
            self.normalisations.push(scale);
            for (tile, own) in sums.chunks_exact(entries).zip(points.tile_points()) {
                for (lane, point) in own.enumerate() {
                    self.densities[path.monomer][point] +=
                        scale * tile[..diagonal].iter().map(|sum| sum.0[lane]).sum::<f64>();
                    if let Some(own_tensor) = own_tensor {
                        let order = tensor::from_entries(std::array::from_fn(|i| scale * tile[i].0[lane]));
                        let order = to_cartesian.map_or(order, |turn| tensor::turned(&turn, order));
                        for (field, value) in layout.components(own_tensor).zip(order) {
                            self.densities[field][point] += value;
                        }
                    }
                }
            }
            self.work.pool.give([sums]);
        }
    }
}
