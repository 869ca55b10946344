//! The distinct propagators of a melt, in an order in which each can be computed from earlier ones.
//!
//! Each chain has a root. *Inward* propagators run from its ends to that root, where their product gives Q. Equal
//! branches have the same inward propagator, wherever they hang. Their *outward* ones differ, but obey one linear
//! equation and are only ever needed as a sum, so that sum is propagated once. A disperse block is a string of
//! segments, after each of which some of the chains go on to the next block.

use std::collections::HashMap;

use super::Model;
use super::chain::Chain;
use super::dispersity;
use super::tree::{Branch, Tree};

/// A propagator that flows into the start of another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Feed {
    pub path: usize,
    /// Whether its tangent carries over: into the other such feed if there is one, or else into the path that is fed.
    /// Otherwise only its orientation average counts.
    pub continuous: bool,
}

/// What a propagator starts from at one kind of vertex: the product of the feeds, times `weight`, over the Q of any
/// `molecule`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Source {
    pub feeds: Vec<Feed>,
    pub weight: f64,
    pub molecule: Option<usize>,
    /// The number of such vertices per volume of N monomers, where it is one of a sum.
    pub concentration: f64,
}

/// Which piece of which written block a path runs along.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub chain: usize,
    pub block: usize,
    /// The pieces of this block that come before it, on the way in.
    pub piece: usize,
    /// Whether the way in is the direction in which the block was written.
    pub runs_as_written: bool,
    /// The names of the vertices at which the way in enters and leaves. Those within a disperse block have none.
    pub far: Option<usize>,
    pub near: usize,
}

/// One block, run in one direction, from the sum of its sources.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Path {
    pub monomer: usize,
    pub length: f64,
    pub sources: Vec<Source>,
    /// The share of the chains that are long enough to have it. Its errors count only by that much.
    pub importance: f64,
    /// Whether its tangent carries over at any vertex that it feeds.
    pub is_continued: bool,
    pub label: Option<Label>,
}

impl Path {
    pub fn feeds(&self) -> impl Iterator<Item = &Feed> {
        self.sources.iter().flat_map(|source| &source.feeds)
    }
}

/// The two propagators of a block, and the number of such blocks per volume of N monomers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BlockPropagators {
    pub inward: usize,
    pub outward: usize,
    pub concentration: f64,
    /// With labels: the sources of `outward` at which the written block ends.
    pub exits: Vec<Source>,
}

/// A chain with one length for each of its blocks.
#[derive(Debug, Clone)]
pub(crate) struct Molecule {
    pub chain: usize,
    /// Its share of the number of such chains.
    pub share: f64,
    /// The mean of their product is its Q.
    pub feeds: Vec<Feed>,
    /// The name of the vertex at which they meet.
    pub root: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Paths {
    /// The first `pairs.len()` are the inward ones.
    pub paths: Vec<Path>,
    /// From the roots outward.
    pub pairs: Vec<BlockPropagators>,
    pub molecules: Vec<Molecule>,
}

impl Paths {
    /// The fewest propagators, with so many `lengths` for each disperse block.
    pub fn of(model: &Model, lengths: usize) -> Self {
        Planner::new(model, lengths, false).plan()
    }

    /// Propagators that keep the written blocks apart, and have their labels.
    pub fn labelled(model: &Model, lengths: usize) -> Self {
        Planner::new(model, lengths, true).plan()
    }

    /// The path that an inward one continues, within its written block.
    pub fn piece_before(&self, path: usize) -> Option<usize> {
        let own = self.paths[path].label.filter(|label| label.piece > 0)?;
        let is_before = |other: Label| other.block == own.block && other.piece + 1 == own.piece;
        self.paths[path].feeds().map(|feed| feed.path).find(|&feed| self.paths[feed].label.is_some_and(is_before))
    }
}

/// One choice of the lengths of the disperse blocks beyond some place, and the feeds that then arrive there.
#[derive(Clone)]
struct Variant {
    share: f64,
    feeds: Vec<Feed>,
}

/// What makes a path with one source the same as another: its monomer, the bits of its length, its feeds and its label.
type Identity = (usize, u64, Vec<Feed>, Option<Label>);

struct Planner<'a> {
    model: &'a Model,
    lengths: usize,
    has_labels: bool,
    plan: Paths,
    known: HashMap<Identity, usize>,
}

impl<'a> Planner<'a> {
    fn new(model: &'a Model, lengths: usize, has_labels: bool) -> Self {
        Self { model, lengths, has_labels, plan: Paths::default(), known: HashMap::new() }
    }

    fn plan(mut self) -> Paths {
        (0..self.model.chains.len()).for_each(|chain| self.run_inward(chain));
        self.run_outward();
        let at_roots = self.plan.molecules.iter().flat_map(|molecule| &molecule.feeds);
        let feeds = self.plan.paths.iter().flat_map(Path::feeds).chain(at_roots);
        let continued: Vec<usize> = feeds.filter(|feed| feed.continuous).map(|feed| feed.path).collect();
        continued.into_iter().for_each(|path| self.plan.paths[path].is_continued = true);
        self.plan
    }

    /// The path that is like `path` but starts from just these feeds. It is added if it is new.
    fn fed_by(&mut self, mut feeds: Vec<Feed>, path: &Path) -> usize {
        feeds.sort_unstable();
        let paths = &mut self.plan.paths;
        let identity = (path.monomer, path.length.to_bits(), feeds.clone(), path.label);
        let index = *self.known.entry(identity).or_insert_with(|| {
            let sources = vec![Source { feeds, weight: 1.0, molecule: None, concentration: 1.0 }];
            paths.push(Path { sources, ..*path });
            paths.len() - 1
        });
        paths[index].importance = paths[index].importance.max(path.importance);
        index
    }

    /// The vertex from which the fewest propagators are needed.
    fn root(&self, chain: &Chain, tree: &Tree) -> usize {
        let disperse_ends = tree.blocks.iter().filter(|block| block.is_disperse()).flat_map(|block| block.ends);
        // A written block must be run in one direction to be measured as a whole, so the root may not lie beyond its graft.
        let first = chain.blocks[0].ends[0];
        let mut is_in_side = vec![false; chain.vertices.len()];
        for branch in tree.branches(first).iter().filter(|_| self.has_labels) {
            is_in_side[branch.far] = is_in_side[branch.near] || tree.blocks[branch.block].hangs;
        }
        let is_ruled_out = |vertex: usize| self.has_labels && (is_in_side[vertex] || chain.vertices[vertex].is_graft);
        let allowed = disperse_ends.filter(|&vertex| !is_ruled_out(vertex));
        let cost = |root: &usize| tree.cost_from(*root, self.lengths);
        if let Some(cheapest) = allowed.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
            return cheapest;
        }
        if self.has_labels {
            return first;
        }
        // With nothing to share, Q is taken at a free end, as the paper's stepping schemes define it.
        let end = tree.last_end();
        let kind = |branch: &Branch| (tree.blocks[branch.block].monomer, tree.blocks[branch.block].length.to_bits());
        let branches = tree.branches(end);
        let kinds: std::collections::HashSet<_> = branches.iter().map(kind).collect();
        if kinds.len() == branches.len() { end } else { tree.centre() }
    }

    fn run_inward(&mut self, number: usize) {
        let chain = &self.model.chains[number];
        let mut tree = Tree::of(chain, &self.model.monomers);
        if !self.has_labels {
            tree.merge_runs(&self.model.monomers);
        }
        let root = self.root(chain, &tree);
        let mut arriving = vec![vec![Variant { share: 1.0, feeds: Vec::new() }]; chain.vertices.len()];
        for branch in tree.branches(root).into_iter().rev() {
            let continuous = tree.joined[branch.near].is_some_and(|pair| pair.contains(&branch.block));
            let mut combined = Vec::new();
            for variant in std::mem::take(&mut arriving[branch.far]) {
                for (share, path) in self.run_block(number, &tree, branch, variant) {
                    combined.extend(arriving[branch.near].iter().map(|others| Variant {
                        share: share * others.share,
                        feeds: [&others.feeds[..], &[Feed { path, continuous }]].concat(),
                    }));
                }
            }
            arriving[branch.near] = combined;
        }
        for Variant { share, mut feeds } in std::mem::take(&mut arriving[root]) {
            feeds.sort_unstable();
            self.plan.molecules.push(Molecule { chain: number, share, feeds, root: chain.vertices[root].name });
        }
    }

    /// The paths that leave one block on the way in, each with its share of the chains.
    fn run_block(&mut self, number: usize, tree: &Tree, branch: Branch, start: Variant) -> Vec<(f64, usize)> {
        let block = &tree.blocks[branch.block];
        let vertices = &self.model.chains[number].vertices;
        let is_second_half = |other: &usize| *other != branch.block && tree.blocks[*other].written == block.written;
        let follows_graft = vertices[branch.far].is_graft && tree.meeting[branch.far].iter().any(is_second_half);
        let label = self.has_labels.then_some(Label {
            chain: number,
            block: block.written,
            piece: usize::from(follows_graft),
            runs_as_written: block.ends[0] == branch.far,
            far: Some(vertices[branch.far].name),
            near: vertices[branch.near].name,
        });
        let mut path = Path {
            monomer: block.monomer,
            length: block.length,
            sources: Vec::new(),
            importance: 1.0,
            is_continued: false,
            label,
        };
        if !block.is_disperse() {
            return vec![(start.share, self.fed_by(start.feeds, &path))];
        }
        let continuous = self.model.monomers[block.monomer].is_wormlike();
        let mut feeds = start.feeds;
        let mut reached = 0.0;
        let mut leaving = Vec::new();
        for length in dispersity::lengths(block.dispersity, self.lengths) {
            path.length = block.length * (length.ratio - reached);
            let segment = self.fed_by(feeds, &path);
            leaving.push((start.share * length.share, segment));
            feeds = vec![Feed { path: segment, continuous }];
            reached = length.ratio;
            path.importance = (path.importance - length.share).max(f64::MIN_POSITIVE);
            path.label = path.label.map(|label| Label { piece: label.piece + 1, far: None, ..label });
        }
        leaving
    }

    fn run_outward(&mut self) {
        let inward = self.plan.paths.len();
        let mut ways_out = WaysOut { sources: vec![Vec::new(); inward], exits: vec![Vec::new(); inward] };
        for (index, molecule) in self.plan.molecules.iter().enumerate() {
            let concentration = self.model.chains[molecule.chain].concentration() * molecule.share;
            let at_root = Source { feeds: Vec::new(), weight: concentration, molecule: Some(index), concentration };
            ways_out.add(&molecule.feeds, &at_root, |_| self.has_labels);
        }
        for path in (0..inward).rev() {
            let sources = merged(std::mem::take(&mut ways_out.sources[path]));
            let concentration = sources.iter().map(|source| source.concentration).sum();
            let like = Path { sources: Vec::new(), ..self.plan.paths[path] };
            // A lone source hands its factor on, so that its path may be one that is known already.
            let (outward, weight, molecule) = match &sources[..] {
                [lone] if !self.has_labels => (self.fed_by(lone.feeds.clone(), &like), lone.weight, lone.molecule),
                _ => {
                    self.plan.paths.push(Path { sources, ..like });
                    (self.plan.paths.len() - 1, 1.0, None)
                }
            };
            let exits = std::mem::take(&mut ways_out.exits[path]);
            self.plan.pairs.push(BlockPropagators { inward: path, outward, concentration, exits });

            let feeds = &self.plan.paths[path].sources[0].feeds;
            let continuous = feeds.iter().filter(|feed| feed.continuous).count() == 1;
            let arriving = Source { feeds: vec![Feed { path: outward, continuous }], weight, molecule, concentration };
            let before = self.plan.piece_before(path);
            ways_out.add(feeds, &arriving, |feed| self.has_labels && Some(feed) != before);
        }
    }
}

/// For each inward path, the sources of its outward one so far.
struct WaysOut {
    sources: Vec<Vec<Source>>,
    exits: Vec<Vec<Source>>,
}

impl WaysOut {
    /// Adds a vertex where these sorted inward `feeds` meet what is `arriving` from the root. Each of them sees all else.
    fn add(&mut self, feeds: &[Feed], arriving: &Source, is_exit: impl Fn(usize) -> bool) {
        let mut first = 0;
        for equal in feeds.chunk_by(|a, b| a == b) {
            let copies = equal.len() as f64;
            let mut others = [&feeds[..first], &feeds[first + 1..], &arriving.feeds[..]].concat();
            others.sort_unstable();
            let source = Source {
                feeds: others,
                weight: copies * arriving.weight,
                molecule: arriving.molecule,
                concentration: copies * arriving.concentration,
            };
            let path = equal[0].path;
            self.exits[path].extend(is_exit(path).then(|| source.clone()));
            self.sources[path].push(source);
            first += equal.len();
        }
    }
}

/// The same sum, with one source for each distinct product.
fn merged(mut sources: Vec<Source>) -> Vec<Source> {
    sources.sort_by(|a, b| (&a.feeds, a.molecule).cmp(&(&b.feeds, b.molecule)));
    sources.dedup_by(|next, kept| {
        let is_same = next.feeds == kept.feeds && next.molecule == kept.molecule;
        if is_same {
            kept.weight += next.weight;
            kept.concentration += next.concentration;
        }
        is_same
    });
    sources
}
