//! The distinct propagators of a melt, in an order in which each can be computed from earlier ones.

use super::{Chain, Model};

/// A propagator that flows into the start of another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Feed {
    pub path: usize,
    /// Whether its tangent carries over: into this path, or into the other such feed where this path is flexible.
    /// Otherwise only the orientation average does.
    pub continuous: bool,
}

/// One block, run in one direction. It starts from the product of its feeds.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Path {
    pub monomer: usize,
    pub length: f64,
    pub feeds: Vec<Feed>,
}

/// The two propagators of a block, and the number of such blocks per volume of N monomers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BlockPropagators {
    pub forward: usize,
    pub backward: usize,
    pub concentration: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Paths {
    pub paths: Vec<Path>,
    pub pairs: Vec<BlockPropagators>,
    /// For each chain, a path that arrives at a free end: its mean there is Q.
    pub closing: Vec<usize>,
}

impl Paths {
    pub fn of(model: &Model) -> Self {
        let mut all = Self::default();
        for chain in &model.chains {
            let mut known = vec![[None; 2]; chain.blocks.len()];
            let mut closing = 0;
            for (b, block) in chain.blocks.iter().enumerate() {
                let mut both = [0, 1].map(|from| all.find(model, chain, b, from, &mut known));
                if let Some(from) = (0..2).find(|&from| all.paths[both[from]].feeds.is_empty()) {
                    closing = both[1 - from];
                }
                both.sort_unstable();
                debug_assert_eq!(all.paths[both[0]].monomer, block.monomer);
                match all.pairs.iter_mut().find(|pair| [pair.forward, pair.backward] == both) {
                    Some(pair) => pair.concentration += chain.concentration(),
                    None => all.pairs.push(BlockPropagators {
                        forward: both[0],
                        backward: both[1],
                        concentration: chain.concentration(),
                    }),
                }
            }
            all.closing.push(closing);
        }
        all
    }

    /// The path along block `b` that starts at its end `from`.
    fn find(&mut self, model: &Model, chain: &Chain, b: usize, from: usize, known: &mut [[Option<usize>; 2]]) -> usize {
        if let Some(path) = known[b][from] {
            return path;
        }
        let block = &chain.blocks[b];
        let vertex = block.ends[from];
        let wormlike = |other: usize| model.monomers[chain.blocks[other].monomer].is_wormlike();
        let neighbours: Vec<usize> =
            (0..chain.blocks.len()).filter(|&other| other != b && chain.blocks[other].ends.contains(&vertex)).collect();
        let meeting = neighbours.iter().chain([&b]).filter(|&&block| wormlike(block)).count();
        let joined = meeting == 2 && !chain.hinges.contains(&vertex);
        let mut feeds = Vec::new();
        for other in neighbours {
            let far_end = usize::from(chain.blocks[other].ends[0] == vertex);
            let path = self.find(model, chain, other, far_end, known);
            feeds.push(Feed { path, continuous: joined && wormlike(other) });
        }
        feeds.sort_unstable();
        let path = Path { monomer: block.monomer, length: block.length, feeds };
        let index = self.paths.iter().position(|other| *other == path).unwrap_or_else(|| {
            self.paths.push(path);
            self.paths.len() - 1
        });
        known[b][from] = Some(index);
        index
    }
}
