//! Solves the propagators of all chains, by the steps of their schedule.

use super::joints::{Product, Solved, StartSum};
use crate::model::{BlockPropagators, Grid, Model, Path, Paths, Retention, Source, Step, Stiffness, schedule};
use crate::propagator::schemes::Scheme;
use crate::propagator::{Propagator, Trace, Workspace};
use crate::simd::{Arithmetic, Lanes, Slice};

/// No propagator is less accurate than this merely because few chains have it.
const LOOSEST_FOR_RARE_BLOCKS: f64 = 1e-5;

/// The accuracy that a path needs, if the densities need this one.
pub(super) fn accuracy_of(path: &Path, accuracy: f64) -> f64 {
    (accuracy / path.importance).min(accuracy.max(LOOSEST_FOR_RARE_BLOCKS))
}

pub(super) struct Chains {
    pub plan: Paths,
    pub retention: Retention,
    pub steps: Vec<Step>,
    /// For each monomer: its operator, and the mean of its field, which that leaves out.
    pub propagators: Vec<Propagator>,
    pub means: Vec<f64>,
    pub solved: Vec<Option<Solved>>,
    starts: Vec<Option<StartSum>>,
    /// ln Q of each of the plan's molecules.
    pub log_q: Vec<f64>,
}

/// One kind of block, with both of its propagators.
#[derive(Clone, Copy)]
pub(super) struct SolvedBlock<'a> {
    /// Its place among the plan's pairs.
    pub index: usize,
    pub pair: &'a BlockPropagators,
    pub path: &'a Path,
    pub propagator: &'a Propagator,
    inward: &'a Trace,
    outward: &'a Trace,
}

impl<'a> SolvedBlock<'a> {
    /// (weight, q(s), q†(s)) at each node, on the way in.
    pub fn nodes(self) -> impl DoubleEndedIterator<Item = (f64, &'a Slice, &'a Slice)> + ExactSizeIterator + Clone {
        let pairs = self.inward.weights.iter().zip(&self.inward.nodes).zip(self.outward.nodes.iter().rev());
        pairs.map(|((&weight, q), back)| (weight, q, back))
    }

    pub fn is_wormlike(self) -> bool {
        matches!(self.propagator.stiffness, Stiffness::Wormlike { .. })
    }
}

pub(super) type Visitor<'a> = &'a mut dyn FnMut(&mut Workspace, SolvedBlock);

impl Chains {
    pub fn new(
        model: &Model,
        work: &Workspace,
        grid: &Grid,
        scheme: Option<&'static Scheme>,
        plan: Paths,
        retention: Retention,
    ) -> Self {
        let propagator = |stiffness: Stiffness| match (stiffness, model.beads) {
            (Stiffness::Flexible { b }, Some(beads)) => Propagator::of_beads(work, b, beads),
            _ => Propagator::new(work, stiffness, grid, scheme),
        };
        Self {
            steps: schedule(&plan, retention),
            retention,
            propagators: model.monomers.iter().map(|monomer| propagator(monomer.stiffness)).collect(),
            means: Vec::new(),
            solved: plan.paths.iter().map(|_| None).collect(),
            starts: plan.paths.iter().map(|_| None).collect(),
            log_q: Vec::new(),
            plan,
        }
    }

    /// Gives the memory of all propagators back to the pool.
    pub fn clear(&mut self, work: &mut Workspace) {
        self.solved.iter_mut().filter_map(Option::take).for_each(|solved| solved.give_back(work));
        self.starts.fill_with(|| None);
    }

    /// Solves to a relative `accuracy` in the fields that the propagators have, and shows each block to `visit`. It ends
    /// early if it is interrupted.
    pub fn walk(&mut self, work: &mut Workspace, accuracy: f64, visit: Visitor) {
        self.clear(work);
        for index in 0..self.steps.len() {
            match self.steps[index] {
                Step::Gather { path, source } => self.gather(work, path, source),
                Step::Solve(path) => self.solve(work, path, accuracy),
                Step::Close => self.close(work),
                Step::Integrate(pair) => visit(work, self.block(pair)),
                Step::Free(path) => self.solved[path].take().into_iter().for_each(|solved| solved.give_back(work)),
            }
            if work.interrupt.has_struck {
                return;
            }
        }
    }

    /// A block whose propagators are at hand.
    pub fn block(&self, index: usize) -> SolvedBlock<'_> {
        self.block_among(&self.solved, index)
    }

    /// The same among other `solved` propagators.
    pub fn block_among<'a>(&'a self, solved: &'a [Option<Solved>], index: usize) -> SolvedBlock<'a> {
        let pair = &self.plan.pairs[index];
        let path = &self.plan.paths[pair.inward];
        let [inward, outward] = [pair.inward, pair.outward].map(|path| &Solved::of(solved, path).trace);
        SolvedBlock { index, pair, path, propagator: &self.propagators[path.monomer], inward, outward }
    }

    /// The mean of ln Q over the molecules of each of so many chains.
    pub fn log_q_of_chains(&self, count: usize) -> Vec<f64> {
        let mut sums = vec![0.0; count];
        self.plan.molecules.iter().zip(&self.log_q).for_each(|(own, log_q)| sums[own.chain] += own.share * log_q);
        sums
    }

    pub fn log_weight(&self, source: &Source) -> f64 {
        source.weight.ln() - source.molecule.map_or(0.0, |molecule| self.log_q[molecule])
    }

    fn gather(&mut self, work: &mut Workspace, path: usize, source: usize) {
        let source = &self.plan.paths[path].sources[source];
        let product = Product::of(work, &self.solved, &source.feeds);
        let log_weight = self.log_weight(source);
        self.starts[path].get_or_insert_default().add(work, product, log_weight);
    }

    fn solve(&mut self, work: &mut Workspace, index: usize, accuracy: f64) {
        let path = &self.plan.paths[index];
        let propagator = &mut self.propagators[path.monomer];
        let components = propagator.components(work);
        let (start, log_scale) = self.starts[index].take().expect("its sources come first").finish(work, components);
        let accuracy = accuracy_of(path, accuracy);
        let (trace, mut end) = match self.retention {
            Retention::Ends => (Trace::default(), propagator.end(work, path.length, start, accuracy)),
            _ => propagator.propagate(work, path.length, start, accuracy),
        };
        let growth = work.points.mean_of_tiles(end.iter().step_by(components).copied());
        end.iter_mut().for_each(|q| *q = q.mul(Lanes::splat(growth.recip())));
        let log_mean = log_scale + growth.ln() - self.means[path.monomer] * path.length;
        let is_continued = self.retention == Retention::Ends || path.is_continued;
        self.solved[index] = Some(Solved::new(work, trace, end, is_continued, growth, log_mean));
    }

    fn close(&mut self, work: &mut Workspace) {
        let mut means = Vec::new();
        self.log_q.clear();
        for molecule in &self.plan.molecules {
            let product = Product::of(work, &self.solved, &molecule.feeds);
            means.push(work.points.local_mean_of_tiles(product.scalar.iter().copied()));
            self.log_q.push(product.log_scale);
            work.pool.give([product.scalar]);
        }
        work.points.holders.sum_each(&mut means);
        self.log_q.iter_mut().zip(means).for_each(|(log_q, mean)| *log_q += mean.ln());
    }
}
