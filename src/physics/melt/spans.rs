//! How far a written block reaches, from Bloch waves that run along it.
//!
//! With ∇ + iκ in its operator, a block weighs each of its shapes by exp(−iκ·R), where R joins its two ends. So the
//! partition function with that shift, over the one without, is the characteristic function of R. A shift breaks the
//! space group, so all of this is on the whole mesh.

use std::rc::Rc;

use nalgebra::Vector3;

use super::Melt;
use super::blocks::WrittenIndex;
use super::joints::{Product, Solved, facing};
use crate::grid::{Fields, Points};
use crate::model::{Feed, Path, Source, Stiffness};
use crate::simd::{Arithmetic, Lanes, Slice};

/// The moments of R are differences of partition functions, which take every digit.
const ACCURACY: f64 = 1e-14;

/// Copies of a written block that are alike.
#[derive(Debug, Clone)]
pub(crate) struct Exit {
    /// Their number per volume of N monomers.
    pub concentration: f64,
    /// The other monomer that both of their ends are joined to, if there is just one.
    pub neighbour: Option<usize>,
    /// The mean square of what the propagator adds beyond the free ends of a string of beads.
    pub overshoot: f64,
}

pub(crate) struct Spans {
    melt: Melt,
    /// For each inward path, those that continue it within its block.
    next_pieces: Vec<Vec<usize>>,
}

/// A complex field with one value at each point: its real part and its imaginary one.
type Factor = [Slice; 2];

/// A complex propagator, whose imaginary part follows its real one, times a factor.
fn times(q: &mut [Lanes], [real, imaginary]: &Factor, sign: f64) {
    let (first, second) = q.split_at_mut(q.len() / 2);
    let n = first.len() / real.len();
    for (at, (x, y)) in first.iter_mut().zip(second).enumerate() {
        let a = real[at / n];
        let b = imaginary[at / n].mul(Lanes::splat(sign));
        (*x, *y) = (x.mul(a).sub(y.mul(b)), x.mul(b).add(y.mul(a)));
    }
}

impl Spans {
    /// For a `melt` whose last evaluation was of these `fields`.
    pub fn new(melt: &Melt, fields: &Fields) -> Self {
        let whole = Rc::new(Points::whole(&melt.points.all, melt.points.mesh()));
        let fields = melt.points.carry(&melt.work.cell, fields, &whole);
        let melt = melt.with_labelled_ends(&whole, &fields, ACCURACY, false);
        let plan = &melt.chains.plan;
        let mut next_pieces = vec![Vec::new(); plan.pairs.len()];
        for path in 0..plan.pairs.len() {
            plan.piece_before(path).into_iter().for_each(|before| next_pieces[before].push(path));
        }
        Self { melt, next_pieces }
    }

    pub fn points(&self) -> Rc<Points> {
        self.melt.points.clone()
    }

    fn path(&self, index: usize) -> &Path {
        &self.melt.chains.plan.paths[index]
    }

    /// The paths at which the copies of a written block begin.
    pub fn beginnings(&self, index: WrittenIndex) -> Vec<usize> {
        let begins =
            |&path: &usize| self.path(path).label.is_some_and(|own| (own.chain, own.block) == index && own.piece == 0);
        (0..self.next_pieces.len()).filter(begins).collect()
    }

    /// The pieces from `first` on, each before those that continue it.
    fn pieces(&self, first: usize) -> Vec<usize> {
        [first].into_iter().chain(self.next_pieces[first].iter().flat_map(|&next| self.pieces(next))).collect()
    }

    fn exits_of(&self, piece: usize) -> &[Source] {
        let pairs = &self.melt.chains.plan.pairs;
        &pairs[pairs.len() - 1 - piece].exits
    }

    /// The ways in which the copies that begin with the path `first` can end.
    pub fn exits(&self, first: usize) -> Vec<Exit> {
        let monomer = self.path(first).monomer;
        let others = |feeds: &[Feed]| -> std::collections::BTreeSet<usize> {
            feeds.iter().map(|feed| self.path(feed.path).monomer).filter(|other| *other != monomer).collect()
        };
        let entering = &self.path(first).sources[0].feeds;
        let half_bond = self.melt.chains.propagators[monomer].beads().map_or(0.0, |beads| beads.half_bond_extension());
        let describe = |exit: &Source| {
            let common = &others(entering) & &others(&exit.feeds);
            Exit {
                concentration: exit.concentration,
                neighbour: common.first().copied().filter(|_| common.len() == 1),
                overshoot: half_bond * (f64::from(entering.is_empty()) + f64::from(exit.feeds.is_empty())),
            }
        };
        self.pieces(first).into_iter().flat_map(|piece| self.exits_of(piece)).map(describe).collect()
    }

    /// About the distance between the ends of those copies, in Rg.
    pub fn rough_size(&self, first: usize) -> f64 {
        let weighted = |piece: usize| self.path(piece).length * self.path(piece).importance;
        let length: f64 = self.pieces(first).into_iter().map(weighted).sum();
        match self.melt.model.monomers[self.path(first).monomer].stiffness {
            Stiffness::Flexible { b } => b * (6.0 * length).sqrt(),
            Stiffness::Wormlike { beta, diffusion } => beta * length / (1.0 + diffusion * length).sqrt(),
        }
    }

    /// For each of the `exits`, the real part of the mean of χ(r) χ*(r′) exp(−iκ·(r′ − r)), where r and r′ are the two
    /// ends and κ is the `shift`. The `mask` has the real and the imaginary part of χ, which is 1 if there is none.
    pub fn correlations(&mut self, first: usize, shift: Vector3<f64>, mask: Option<&Fields>) -> Vec<f64> {
        let points = self.points();
        let mut sums = Vec::new();
        if points.count() > 0 {
            let mask: Factor = [0, 1].map(|part| {
                let mut tiles = Slice::zeroed(points.tiles());
                points.fill_tiles(&mut tiles, |point| mask.map_or(f64::from(part == 0), |mask| mask[part][point]));
                tiles
            });
            let Melt { work, chains, .. } = &mut self.melt;
            let path = &chains.plan.paths[first];
            let components = chains.propagators[path.monomer].components(work);
            let plain = Product::of(work, &chains.solved, &path.sources[0].feeds).into_start(work, components);
            let mut start = work.pool.zeroed(2 * plain.len());
            start[..plain.len()].copy_from_slice(&plain);
            work.pool.give([plain]);
            times(&mut start, &mask, 1.0);
            self.follow(first, start, shift, &mask, &mut sums);
        }
        sums.resize(self.exits(first).len(), [0.0; 2]);
        points.all.sum_each(sums.as_flattened_mut());
        sums.into_iter().map(|[shifted, plain]| shifted / plain).collect()
    }

    /// Runs one piece and those that continue it. For each exit it adds this rank's share of the partition function, with
    /// the shift and without.
    fn follow(&mut self, piece: usize, start: Slice, shift: Vector3<f64>, mask: &Factor, sums: &mut Vec<[f64; 2]>) {
        let exits = self.exits_of(piece).to_vec();
        let Melt { work, chains, points, .. } = &mut self.melt;
        let path = &chains.plan.paths[piece];
        let mut end = chains.propagators[path.monomer].shifted_end(work, path.length, shift, start, ACCURACY);
        let solved = Solved::of(&chains.solved, piece);
        end.iter_mut().for_each(|q| *q = q.mul(Lanes::splat(solved.growth.recip())));
        let components = end.len() / (2 * points.tiles());

        let mut masked = work.pool.copy_of(&end);
        times(&mut masked, mask, -1.0);
        for exit in &exits {
            let beyond = Product::of(work, &chains.solved, &exit.feeds).into_start(work, components);
            let ends = [&masked[..beyond.len()], &solved.end()[..]];
            sums.push(ends.map(|end| points.local_mean_of_tiles(facing(work, end, &beyond))));
            work.pool.give([beyond]);
        }
        work.pool.give([masked]);

        for next in self.next_pieces[piece].clone() {
            let Melt { work, chains, points, .. } = &mut self.melt;
            let sides: Vec<Feed> = chains.plan.paths[next].feeds().filter(|feed| feed.path != piece).copied().collect();
            let factor = [Product::of(work, &chains.solved, &sides).scalar, work.pool.zeroed(points.tiles())];
            let mut start = work.pool.copy_of(&end);
            times(&mut start, &factor, 1.0);
            work.pool.give(factor);
            self.follow(next, start, shift, mask, sums);
        }
        self.melt.work.pool.give([end]);
    }
}
