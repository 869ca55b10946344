//! The orientation distribution of wormlike segments over the whole cell, and how well the harmonics hold it.

use ndarray::{Array2, ArrayView2, Axis, linalg::general_mat_mul};

use super::{Melt, products};
use crate::parallel::TILE;
use crate::simd::{Arithmetic, Lanes, Slice};
use crate::sphere::{component, harmonics};

impl Melt {
    /// (weight, q, q†) for every node of every wormlike block. The weights make ⟨q q†⟩ sum to the volume fraction.
    fn wormlike_products(&self) -> impl Iterator<Item = (f64, &Slice, &Slice)> {
        let pairs = self.paths.pairs.iter().zip(&self.normalisations);
        pairs.filter(|(pair, _)| self.model.monomers[self.paths.paths[pair.forward].monomer].is_wormlike()).flat_map(
            move |(pair, scale)| {
                products(&self.solved, pair)
                    .map(move |(weight, q, back)| (weight * scale / self.space.all_points(), q, back))
            },
        )
    }

    /// The probability per steradian at each (cos θ, φ), averaged over u and −u as segments have no head.
    pub fn orientation_distribution(&self, directions: &[(f64, f64)]) -> Vec<f64> {
        const TILES: usize = 32;
        let (links, n) = (&self.work.links, self.work.links.components());
        let mut gram = Array2::<f64>::zeros((n, n));
        let mut panels = [vec![Lanes::ZERO; n * TILES], vec![Lanes::ZERO; n * TILES]];
        for (weight, q, back) in self.wormlike_products() {
            for (q, back) in q.chunks(n * TILES).zip(back.chunks(n * TILES)) {
                let tiles = q.len() / n;
                for (panel, source) in panels.iter_mut().zip([q, back]) {
                    for (t, tile) in source.chunks_exact(n).enumerate() {
                        tile.iter().enumerate().for_each(|(c, lanes)| panel[c * tiles + t] = *lanes);
                    }
                }
                let [q, back] = panels.each_ref().map(|panel| {
                    ArrayView2::from_shape((n, tiles * TILE), bytemuck::cast_slice(&panel[..n * tiles]))
                        .expect("sizes agree")
                });
                general_mat_mul(weight, &q, &back.t(), 1.0, &mut gram);
            }
        }
        // q† is taken at −u. Averaging over ±u keeps the pairs of degrees with equal parity.
        for ((a, b), entry) in gram.indexed_iter_mut() {
            *entry *= [[1.0, 0.0], [0.0, -1.0]][links.harmonics()[a].0 % 2][links.harmonics()[b].0 % 2];
        }
        let scale = 1.0 / (4.0 * std::f64::consts::PI * self.model.wormlike_fraction());
        let row = |&(cos_theta, phi): &(f64, f64)| {
            let all = harmonics(links.n_theta(), cos_theta, phi);
            links.harmonics().iter().map(move |&(l, m)| all[component(l, m.unsigned_abs()) + usize::from(m < 0)])
        };
        let rows = directions.iter().flat_map(row).collect();
        let y = Array2::from_shape_vec((directions.len(), n), rows).expect("sizes agree");
        let mut values = ((y.dot(&gram) * y).sum_axis(Axis(1)) * scale).to_vec();
        self.space.all.sum_each(&mut values);
        values
    }

    /// For each degree l, ∫ ⟨|q_l · q†_l|⟩ ds / Q: a bound on its share of the wormlike density.
    pub fn degree_spectrum(&self) -> Vec<f64> {
        let (links, n) = (&self.work.links, self.work.links.components());
        let mut spectrum = vec![0.0; links.n_theta()];
        for (weight, q, back) in self.wormlike_products() {
            for (q, back) in q.chunks_exact(n).zip(back.chunks_exact(n)) {
                let mut pairs = q.iter().zip(back);
                for (degree, share) in links.harmonics().chunk_by(|a, b| a.0 == b.0).zip(&mut spectrum) {
                    let overlap = pairs
                        .by_ref()
                        .take(degree.len())
                        .fold(Lanes::ZERO, |sum, (q, back)| sum.add_product(*q, *back));
                    *share += weight * overlap.0.iter().map(|value| value.abs()).sum::<f64>();
                }
            }
        }
        self.space.all.sum_each(&mut spectrum);
        spectrum
    }
}
