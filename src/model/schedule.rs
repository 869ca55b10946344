//! The order in which the propagators of a melt are solved, used and freed.
//!
//! A long backbone has too many to keep. On the way in it then keeps only one in every √n, and on the way out it solves
//! each stretch again from there. That takes half as long again, and the memory of 2√n.

use super::paths::Paths;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// Adds one of its sources to the start of a path.
    Gather {
        path: usize,
        source: usize,
    },
    Solve(usize),
    /// Finds the Q of every molecule.
    Close,
    /// Both propagators of this pair are at hand.
    Integrate(usize),
    Free(usize),
}

/// What is left of the propagators when all are solved.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Retention {
    All,
    /// Each is freed as soon as it can be.
    Nothing,
    /// Only their ends are found, so no block is integrated.
    Ends,
}

impl Retention {
    /// For `paths` whose slices hold `values(monomer)` numbers on all ranks together.
    pub fn suiting(paths: &Paths, values: impl Fn(usize) -> usize) -> Self {
        /// Fewer propagators than this gain little from being freed.
        const FEW: usize = 64;
        /// A short block has some 8 slices, so this makes about 250 MB.
        const MOST_VALUES: usize = 4 << 20;
        let total: usize = paths.paths.iter().map(|path| values(path.monomer)).sum();
        if paths.paths.len() > FEW && total > MOST_VALUES { Self::Nothing } else { Self::All }
    }
}

pub(crate) fn schedule(paths: &Paths, retention: Retention) -> Vec<Step> {
    let count = paths.paths.len();
    let inward = paths.pairs.len();
    // A sum of sources grows as each comes to hand, so that none need be kept for it.
    let mut gathers_after = vec![Vec::new(); count];
    let mut gathers_at_root = Vec::new();
    for (path, own) in paths.paths.iter().enumerate().filter(|(_, own)| own.sources.len() > 1) {
        for (source, product) in own.sources.iter().enumerate() {
            let latest = product.feeds.iter().map(|feed| feed.path).max().filter(|&latest| latest >= inward);
            latest.map_or(&mut gathers_at_root, |latest| &mut gathers_after[latest]).push((path, source));
        }
    }
    let mut writer = Writer { paths, steps: Vec::new(), is_at_hand: vec![false; count] };
    (0..inward).for_each(|path| writer.provide(path));
    writer.steps.push(Step::Close);
    gathers_at_root.into_iter().for_each(|(path, source)| writer.gather(path, source));
    if retention == Retention::Nothing {
        writer.is_at_hand[..inward].copy_from_slice(&milestones(paths));
    }
    for (index, pair) in paths.pairs.iter().enumerate() {
        writer.provide(pair.inward);
        writer.provide(pair.outward);
        writer.steps.extend((retention != Retention::Ends).then_some(Step::Integrate(index)));
        std::mem::take(&mut gathers_after[pair.outward])
            .into_iter()
            .for_each(|(path, source)| writer.gather(path, source));
    }
    if retention == Retention::Nothing { with_frees(paths, &writer.steps) } else { writer.steps }
}

struct Writer<'a> {
    paths: &'a Paths,
    steps: Vec<Step>,
    is_at_hand: Vec<bool>,
}

impl Writer<'_> {
    fn gather(&mut self, path: usize, source: usize) {
        self.paths.paths[path].sources[source].feeds.iter().for_each(|feed| self.provide(feed.path));
        self.steps.push(Step::Gather { path, source });
    }

    fn provide(&mut self, path: usize) {
        if !self.is_at_hand[path] {
            if self.paths.paths[path].sources.len() == 1 {
                self.gather(path, 0);
            }
            self.steps.push(Step::Solve(path));
            self.is_at_hand[path] = true;
        }
    }
}

/// Which inward paths are kept for the way out: those that feed several others, and one in every √n along a backbone.
fn milestones(paths: &Paths) -> Vec<bool> {
    let inward = &paths.paths[..paths.pairs.len()];
    let mut depths = vec![0; inward.len()];
    let mut uses = vec![0; inward.len()];
    for (index, path) in inward.iter().enumerate() {
        depths[index] = 1 + path.feeds().map(|feed| depths[feed.path]).max().unwrap_or(0);
        path.feeds().for_each(|feed| uses[feed.path] += 1);
    }
    let stride = depths.iter().max().map_or(1, |deepest: &usize| deepest.isqrt());
    depths.iter().zip(uses).map(|(depth, uses)| uses != 1 || depth % stride == 0).collect()
}

/// Frees each propagator after the last step that reads it.
fn with_frees(paths: &Paths, steps: &[Step]) -> Vec<Step> {
    let mut is_read_later = vec![false; paths.paths.len()];
    let mut backwards = Vec::new();
    for &step in steps.iter().rev() {
        let touched: Vec<usize> = match step {
            Step::Gather { path, source } => {
                paths.paths[path].sources[source].feeds.iter().map(|feed| feed.path).collect()
            }
            Step::Close => paths.molecules.iter().flat_map(|own| &own.feeds).map(|feed| feed.path).collect(),
            Step::Integrate(pair) => vec![paths.pairs[pair].inward, paths.pairs[pair].outward],
            Step::Solve(path) | Step::Free(path) => vec![path],
        };
        for path in touched {
            backwards.extend((!std::mem::replace(&mut is_read_later[path], true)).then_some(Step::Free(path)));
        }
        if let Step::Solve(path) = step {
            is_read_later[path] = false;
        }
        backwards.push(step);
    }
    backwards.reverse();
    backwards
}
