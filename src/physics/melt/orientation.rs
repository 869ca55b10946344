//! The orientation distribution of wormlike segments over the whole cell.

use nalgebra::Vector3;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::Melt;
use crate::geometry::sphere::{harmonics_along, signed_component, turn_by_degree};
use crate::parallel::TILE;
use crate::simd::{Arithmetic, Lanes, Slice};

impl Melt {
    /// Shows (weight, q, q†) for every node of every wormlike block. The weights make ⟨q q†⟩ sum to the volume fraction.
    fn for_wormlike_nodes(&self, mut visit: impl FnMut(f64, &Slice, &Slice)) {
        self.for_each_block(|block, scale| {
            for (weight, q, back) in block.nodes().filter(|_| block.is_wormlike()) {
                visit(weight * scale / self.points.mesh_points(), q, back);
            }
        });
    }

    /// The probability per steradian at each (cos θ, φ), averaged over u and −u as segments have no head.
    pub fn orientation_distribution(&self, directions: &[(f64, f64)]) -> Vec<f64> {
        const TILES: usize = 32;
        let links = &self.work.links;
        let n = self.work.links.components();
        let mut gram = Array2::<f64>::zeros((n, n));
        let mut panels = [vec![Lanes::ZERO; n * TILES], vec![Lanes::ZERO; n * TILES]];
        self.for_wormlike_nodes(|weight, q, back| {
            let chunks = q.chunks(n * TILES).zip(back.chunks(n * TILES));
            for ((q, back), weights) in chunks.zip(self.points.tile_weights.chunks(TILES)) {
                let tiles = q.len() / n;
                for (panel, source) in panels.iter_mut().zip([q, back]) {
                    for (t, tile) in source.chunks_exact(n).enumerate() {
                        tile.iter().enumerate().for_each(|(c, lanes)| panel[c * tiles + t] = *lanes);
                    }
                }
                panels[0].iter_mut().zip(weights.iter().cycle()).for_each(|(q, weight)| *q = q.mul(*weight));
                let [q, back] = panels.each_ref().map(|panel| {
                    ArrayView2::from_shape((n, tiles * TILE), bytemuck::cast_slice(&panel[..n * tiles]))
                        .expect("sizes agree")
                });
                general_mat_mul(weight, &q, &back.t(), 1.0, &mut gram);
            }
        });
        // q† is taken at −u. Averaging over ±u keeps the pairs of degrees with equal parity.
        for ((a, b), entry) in gram.indexed_iter_mut() {
            *entry *= [[1.0, 0.0], [0.0, -1.0]][links.harmonics()[a].0 % 2][links.harmonics()[b].0 % 2];
        }
        let gram = self.mean_image(gram);
        let frame = self.points.group.frame();
        let scale = 1.0 / (4.0 * std::f64::consts::PI * self.model.wormlike_fraction() * self.surroundings.volume);
        let row = |&(cos_theta, phi): &(f64, f64)| {
            let radius = (1.0 - cos_theta * cos_theta).max(0.0).sqrt();
            let u = frame * Vector3::new(radius * phi.cos(), radius * phi.sin(), cos_theta);
            let all = harmonics_along(links.n_theta(), &u);
            links.harmonics().iter().map(move |&harmonic| all[signed_component(harmonic)])
        };
        let rows = directions.iter().flat_map(row).collect();
        let y = Array2::from_shape_vec((directions.len(), n), rows).expect("sizes agree");
        let mut values = ((y.dot(&gram) * y).sum_axis(Axis(1)) * scale).to_vec();
        self.points.all.sum_each(&mut values);
        values
    }

    /// The mean of D G Dᵀ over the group, for a G between degrees of equal parity.
    fn mean_image(&self, gram: Array2<f64>) -> Array2<f64> {
        let group = &self.points.group;
        let links = &self.work.links;
        // An inversion leaves such a G alone.
        let mut turns = group.turns(&self.work.cell);
        if turns.iter().any(|turn| (-turn).is_identity(1e-9)) {
            turns.retain(|turn| turn.determinant() > 0.0);
        }
        let mut sum = gram.clone();
        for turn in &turns[1..] {
            let blocks = turn_by_degree(links.n_theta(), &(group.frame() * turn * group.frame().transpose()));
            let turn_rows = |matrix: ArrayView2<f64>| {
                let mut turned = Array2::zeros(matrix.dim());
                let mut first = 0;
                for (degree, block) in links.harmonics().chunk_by(|a, b| a.0 == b.0).zip(&blocks) {
                    let within = |i: usize| signed_component(degree[i]) - degree[i].0.pow(2);
                    let block = Array2::from_shape_fn([degree.len(); 2], |(i, j)| block[(within(i), within(j))]);
                    let rows = s![first..first + degree.len(), ..];
                    general_mat_mul(1.0, &block, &matrix.slice(rows), 0.0, &mut turned.slice_mut(rows));
                    first += degree.len();
                }
                turned
            };
            sum += &turn_rows(turn_rows(gram.t()).t());
        }
        sum / turns.len() as f64
    }
}
