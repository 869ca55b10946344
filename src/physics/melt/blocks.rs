//! Where each written block lies, how it is aligned, and where the ends and joints are.

use std::collections::BTreeMap;
use std::rc::Rc;

use nalgebra::Vector3;

use super::Melt;
use super::chains::SolvedBlock;
use super::densities::BlockDensity;
use super::joints::{Product, Solved, facing};
use crate::grid::{Fields, Points};
use crate::model::{FieldLayout, Paths, Retention};
use crate::propagator::{Workspace, add_times_u};
use crate::simd::Lanes;

/// A block or a vertex, by the number of its chain and its own number there.
pub(crate) type WrittenIndex = (usize, usize);

/// The sums over all copies of one written block.
pub(crate) struct BlockFields {
    pub monomer: usize,
    /// φ, and S if it is wormlike.
    pub densities: Fields,
    /// φ ⟨u⟩ at each point, with u in the direction in which the block was written. A flexible block has none.
    pub polar: Vec<Vector3<f64>>,
}

pub(crate) struct Placements {
    pub blocks: BTreeMap<WrittenIndex, BlockFields>,
    /// The density of each vertex, over its mean.
    pub vertices: BTreeMap<WrittenIndex, Vec<f64>>,
}

fn at_points(points: &Points, tiles: impl Iterator<Item = Lanes>) -> impl Iterator<Item = f64> {
    tiles.zip(points.tile_points()).flat_map(|(tile, own)| tile.0.into_iter().take(own.len()))
}

impl BlockFields {
    fn add_polar(&mut self, work: &mut Workspace, block: SolvedBlock, scale: f64) {
        let frame = work.points.group.frame();
        for (weight, q, back) in block.nodes() {
            for axis in 0..3 {
                let mut along = work.pool.zeroed(q.len());
                add_times_u(work, &Vector3::ith(axis, scale * weight), q, &mut along);
                let values = at_points(&work.points, facing(work, &along, back));
                self.polar.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * frame.row(axis).transpose());
                work.pool.give([along]);
            }
        }
    }
}

impl Placements {
    /// Adds so many vertices per volume of N monomers, which are spread in proportion to these `tiles`.
    fn add_vertices(&mut self, points: &Points, index: WrittenIndex, concentration: f64, tiles: Vec<Lanes>) {
        let scale = concentration / points.mean_of_tiles(tiles.iter().copied());
        let sums = self.vertices.get_mut(&index).expect("every vertex has an entry");
        sums.iter_mut().zip(at_points(points, tiles.into_iter())).for_each(|(sum, value)| *sum += scale * value);
    }

    /// A free end of a string of beads is its last bead.
    fn add_end_beads(&mut self, work: &Workspace, block: SolvedBlock) {
        let label = block.path.label.expect("the plan has labels");
        let far = label.far.filter(|_| block.path.feeds().next().is_none()).zip(block.nodes().next());
        let is_root = block.pair.exits.iter().any(|exit| exit.feeds.is_empty());
        let near = is_root.then_some(label.near).zip(block.nodes().next_back());
        for (name, (_, q, back)) in far.into_iter().chain(near) {
            self.add_vertices(
                &work.points,
                (label.chain, name),
                block.pair.concentration,
                facing(work, q, back).collect(),
            );
        }
    }

    /// Adds all other vertices, from a melt that has kept the ends of its propagators.
    fn add_joints(&mut self, Melt { work, chains, model, points, .. }: &mut Melt) {
        let plan = &chains.plan;
        let is_of_beads = |path: usize| chains.propagators[plan.paths[path].monomer].beads().is_some();
        for pair in &plan.pairs {
            let path = &plan.paths[pair.inward];
            let label = path.label.expect("the plan has labels");
            let feeds = &path.sources[0].feeds;
            let Some(name) = label.far.filter(|_| !(feeds.is_empty() && is_of_beads(pair.inward))) else { continue };
            let arriving = Solved::of(&chains.solved, pair.outward).end();
            let start = Product::of(work, &chains.solved, feeds).into_start(work, arriving.len() / points.tiles());
            self.add_vertices(
                points,
                (label.chain, name),
                pair.concentration,
                facing(work, &start, arriving).collect(),
            );
            work.pool.give([start]);
        }
        for molecule in plan.molecules.iter().filter(|own| own.feeds.len() > 1 || !is_of_beads(own.feeds[0].path)) {
            let concentration = model.chains[molecule.chain].concentration() * molecule.share;
            let product = Product::of(work, &chains.solved, &molecule.feeds).scalar;
            self.add_vertices(points, (molecule.chain, molecule.root), concentration, product.to_vec());
            work.pool.give([product]);
        }
    }
}

impl Melt {
    /// The same melt on some `points`, with the ends of propagators that keep its written blocks apart.
    pub(super) fn with_labelled_ends(
        &self,
        points: &Rc<Points>,
        fields: &Fields,
        accuracy: f64,
        may_skip: bool,
    ) -> Self {
        let mut twin = self.twin(points, Paths::labelled(&self.model, self.grid.n_lengths), Retention::Ends, None);
        twin.skips_harmonics &= may_skip;
        if points.count() > 0 {
            twin.set_fields(fields);
            twin.chains.walk(&mut twin.work, accuracy, &mut |_, _| ());
        }
        twin
    }

    fn empty_placements(&self) -> Placements {
        let count = self.points.count();
        let mut placements = Placements { blocks: BTreeMap::new(), vertices: BTreeMap::new() };
        for (number, chain) in self.model.chains.iter().enumerate() {
            for (block, monomer) in chain.written_monomers().into_iter().enumerate() {
                let tensors = usize::from(self.model.monomers[monomer].is_wormlike());
                let densities = Fields::zeros(FieldLayout { scalars: 1, tensors }, count);
                let polar = vec![Vector3::zeros(); tensors * count];
                placements.blocks.insert((number, block), BlockFields { monomer, densities, polar });
            }
            for vertex in &chain.vertices {
                placements.vertices.entry((number, vertex.name)).or_insert_with(|| vec![0.0; count]);
            }
        }
        placements
    }

    /// Where the blocks and vertices lie in these `fields`, which are those of the last evaluation.
    pub fn placements(&self, fields: &Fields, accuracy: f64) -> Placements {
        let mut found = self.empty_placements();
        if self.points.count() > 0 {
            let plan = Paths::labelled(&self.model, self.grid.n_lengths);
            let retention = Self::usual_retention(&self.model, &self.points, &self.grid, &plan);
            let mut twin = self.twin(&self.points, plan, retention, self.scheme);
            twin.set_fields(fields);
            twin.chains.walk(&mut twin.work, accuracy, &mut |work, block| {
                let label = block.path.label.expect("the plan has labels");
                let own = found.blocks.get_mut(&(label.chain, label.block)).expect("every block has an entry");
                let density = BlockDensity::of(work, block, self.surroundings.volume);
                if block.is_wormlike() {
                    own.add_polar(work, block, if label.runs_as_written { 1.0 } else { -1.0 } * density.normalisation);
                }
                density.add_to(work, &mut own.densities, 0, block.is_wormlike().then_some(0));
                if block.propagator.beads().is_some() {
                    found.add_end_beads(work, block);
                }
            });
            drop(twin);
            found.add_joints(&mut self.with_labelled_ends(&self.points, fields, accuracy, true));
        }
        for density in found.vertices.values_mut() {
            let mean = self.points.mean(density) / self.surroundings.volume;
            density.iter_mut().for_each(|value| *value /= mean);
        }
        found
    }
}
