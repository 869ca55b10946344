//! How the blocks of a chain meet, and the order in which they lead to a root.

use super::Monomer;
use super::chain::{Block, Chain};

pub(super) struct Tree {
    pub blocks: Vec<Block>,
    /// The blocks at each vertex.
    pub meeting: Vec<Vec<usize>>,
    /// At each vertex, any two wormlike blocks between which the tangent carries over.
    pub joined: Vec<Option<[usize; 2]>>,
}

/// A block, seen from a root.
#[derive(Debug, Clone, Copy)]
pub(super) struct Branch {
    pub block: usize,
    /// Its vertex that lies towards the root, and its other one.
    pub near: usize,
    pub far: usize,
}

impl Chain {
    /// The wormlike blocks among those `meeting` at a vertex that could share a tangent there.
    fn stiff_at(&self, vertex: usize, meeting: &[usize], monomers: &[Monomer]) -> Vec<usize> {
        let is_stiff =
            |block: &Block| monomers[block.monomer].is_wormlike() && !(block.hangs && block.ends[0] == vertex);
        meeting.iter().copied().filter(|&block| is_stiff(&self.blocks[block])).collect()
    }

    /// The most wormlike blocks that meet at any vertex of this name, other than side chains.
    pub fn wormlike_blocks_at(&self, name: usize, monomers: &[Monomer]) -> usize {
        let tree = Tree::of(self, monomers);
        let named = (0..self.vertices.len()).filter(|&vertex| self.vertices[vertex].name == name);
        named.map(|vertex| self.stiff_at(vertex, &tree.meeting[vertex], monomers).len()).max().unwrap_or(0)
    }
}

impl Tree {
    pub fn of(chain: &Chain, monomers: &[Monomer]) -> Self {
        let mut meeting = vec![Vec::new(); chain.vertices.len()];
        for (index, block) in chain.blocks.iter().enumerate() {
            block.ends.iter().for_each(|&end| meeting[end].push(index));
        }
        let joined_at = |vertex: usize| {
            let is_hinge = chain.hinges.contains(&chain.vertices[vertex].name);
            chain.stiff_at(vertex, &meeting[vertex], monomers).try_into().ok().filter(|_| !is_hinge)
        };
        Self { blocks: chain.blocks.clone(), joined: (0..meeting.len()).map(joined_at).collect(), meeting }
    }

    /// Makes one block of any two that only continue each other, as those of neighbouring repeats do. The block and the
    /// vertex that go keep their places, but nothing leads to them.
    pub fn merge_runs(&mut self, monomers: &[Monomer]) {
        for vertex in 0..self.meeting.len() {
            let [kept, gone] = self.meeting[vertex][..] else { continue };
            let first = &self.blocks[kept];
            let second = self.blocks[gone].clone();
            let is_smooth = self.joined[vertex].is_some() || !monomers[first.monomer].is_wormlike();
            if first.monomer != second.monomer || first.is_disperse() || second.is_disperse() || !is_smooth {
                continue;
            }
            let beyond = second.other_end(vertex);
            let first = &mut self.blocks[kept];
            first.length += second.length;
            first.ends = first.ends.map(|end| if end == vertex { beyond } else { end });
            let mentions = self.meeting[beyond].iter_mut().chain(self.joined[beyond].iter_mut().flatten());
            mentions.filter(|block| **block == gone).for_each(|block| *block = kept);
            self.meeting[vertex].clear();
        }
    }

    /// Every block, each after the one that leads from it to the `root`.
    pub fn branches(&self, root: usize) -> Vec<Branch> {
        let from = |near: usize, parent: Option<usize>| {
            let others = self.meeting[near].iter().filter(move |&&block| Some(block) != parent);
            others.map(move |&block| Branch { block, near, far: self.blocks[block].other_end(near) })
        };
        let mut branches: Vec<Branch> = from(root, None).collect();
        let mut done = 0;
        while let Some(&Branch { block, far, .. }) = branches.get(done) {
            branches.extend(from(far, Some(block)));
            done += 1;
        }
        branches
    }

    /// The free end of the last block that has one.
    pub fn last_end(&self) -> usize {
        let ends = (0..self.meeting.len()).filter(|&vertex| self.meeting[vertex].len() == 1);
        let rank = |&vertex: &usize| {
            let block = self.meeting[vertex][0];
            (block, self.blocks[block].ends[0] == vertex)
        };
        ends.max_by_key(rank).expect("a tree has ends")
    }

    /// For each vertex, the sum of `weight` over the blocks that lie beyond it, as seen along the `branches`.
    fn beyond(&self, branches: &[Branch], weight: impl Fn(&Block) -> usize) -> Vec<usize> {
        let mut sums = vec![0; self.meeting.len()];
        for branch in branches.iter().rev() {
            sums[branch.near] += sums[branch.far] + weight(&self.blocks[branch.block]);
        }
        sums
    }

    /// The vertex from which no branch holds much more than half of the blocks. Any symmetry of the tree keeps it, or
    /// turns over a block that ends at it, so equal halves look alike from there.
    pub fn centre(&self) -> usize {
        let end = self.last_end();
        let branches = self.branches(end);
        let beyond = self.beyond(&branches, |_| 1);
        let heavy = branches.iter().filter(|branch| 2 * (beyond[branch.far] + 1) > branches.len());
        heavy.map(|branch| branch.far).next_back().unwrap_or(end)
    }

    /// The propagators towards `root`, if each disperse block has so many `lengths`. Any block that lies between a
    /// disperse one and the root runs once for each.
    pub fn cost_from(&self, root: usize, lengths: usize) -> f64 {
        let branches = self.branches(root);
        let beyond = self.beyond(&branches, |block| usize::from(block.is_disperse()));
        let disperse = |branch: &Branch| beyond[branch.far] + usize::from(self.blocks[branch.block].is_disperse());
        branches.iter().map(|branch| (lengths as f64).powi(disperse(branch) as i32)).sum()
    }
}
