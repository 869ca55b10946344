//! A chain as its user wrote it, with repeats and side chains, and the tree of blocks that this stands for.

/// An entry of a list of blocks.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Part {
    pub kind: PartKind,
    /// Its two vertices, where the chain's own list gives them.
    pub ends: Option<[usize; 2]>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum PartKind {
    Block(WrittenBlock),
    Repeat { count: usize, parts: Vec<Part> },
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct WrittenBlock {
    pub monomer: usize,
    /// The number average, in units of N.
    pub length: f64,
    /// Mw/Mn
    pub dispersity: f64,
    /// So many `arms` of this hang from its middle.
    pub side: Vec<Part>,
    pub arms: usize,
}

impl Part {
    pub fn plain(monomer: usize, length: f64) -> Self {
        let block = WrittenBlock { monomer, length, dispersity: 1.0, side: Vec::new(), arms: 1 };
        Self { kind: PartKind::Block(block), ends: None }
    }

    /// The sum of `weight` over every copy of every block.
    pub fn sum(&self, weight: &impl Fn(&WrittenBlock) -> f64) -> f64 {
        let of_all = |parts: &[Part]| parts.iter().map(|part| part.sum(weight)).sum::<f64>();
        match &self.kind {
            PartKind::Block(block) => weight(block) + block.arms as f64 * of_all(&block.side),
            PartKind::Repeat { count, parts } => *count as f64 * of_all(parts),
        }
    }

    /// Edits each of its blocks.
    fn edit(&mut self, change: &mut impl FnMut(&mut WrittenBlock)) {
        let inner = match &mut self.kind {
            PartKind::Block(block) => {
                change(block);
                &mut block.side
            }
            PartKind::Repeat { parts, .. } => parts,
        };
        inner.iter_mut().for_each(|part| part.edit(change));
    }

    /// The blocks that lie in line from its first vertex to its last, with each repeat counted once.
    fn blocks_in_line(&self) -> usize {
        match &self.kind {
            PartKind::Block(_) => 1,
            PartKind::Repeat { parts, .. } => parts.iter().map(Self::blocks_in_line).sum(),
        }
    }
}

/// A stretch of one monomer between two vertices. A written block with a side chain makes two.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    pub monomer: usize,
    pub length: f64,
    pub dispersity: f64,
    /// Places in `Chain::vertices`.
    pub ends: [usize; 2],
    /// The number of the written block that it is a copy of, in the order of the input.
    pub written: usize,
    /// Whether it begins a side chain, and so turns freely at its first end.
    pub hangs: bool,
}

impl Block {
    pub fn is_disperse(&self) -> bool {
        self.dispersity > 1.0
    }

    pub fn other_end(&self, vertex: usize) -> usize {
        self.ends[usize::from(self.ends[0] == vertex)]
    }
}

/// An end or a joint.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Vertex {
    /// Its number in the input and the output, which all copies of a repeat or an arm share.
    pub name: usize,
    /// Whether it is the middle of a written block.
    pub is_graft: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Chain {
    pub fraction: f64,
    /// In an open ensemble, where `fraction` is only the present guess.
    pub mu: Option<f64>,
    /// The names of the vertices where two wormlike blocks meet with a free tangent.
    pub hinges: Vec<usize>,
    pub parts: Vec<Part>,
    /// Every copy of every part.
    pub blocks: Vec<Block>,
    pub vertices: Vec<Vertex>,
}

impl Chain {
    /// A chain that fills the melt and has no hinges. Either all `parts` have ends, which form a tree, or none has.
    pub fn new(parts: Vec<Part>) -> Self {
        let mut next = 0;
        let in_line = |part: &Part| {
            let first = next;
            next += part.blocks_in_line();
            part.ends.unwrap_or([first, next])
        };
        let ends: Vec<[usize; 2]> = parts.iter().map(in_line).collect();
        let unused_name = ends.iter().flatten().max().map_or(0, |largest| largest + 1);
        let mut layout = Layout { unused_name, ..Layout::default() };
        let mut named = std::collections::BTreeMap::new();
        for (part, names) in parts.iter().zip(ends) {
            let [from, to] = names.map(|name| *named.entry(name).or_insert_with(|| layout.vertex(name, false)));
            layout.next_in_line = part.ends.is_none().then_some(names[0] + 1);
            let last = LastVertex { name: names[1], place: Some(to) };
            layout.lay(std::slice::from_ref(part), Start { vertex: from, hangs: false }, Some(last));
        }
        let Layout { blocks, vertices, .. } = layout;
        Self { fraction: 1.0, mu: None, hinges: Vec::new(), parts, blocks, vertices }
    }

    /// Edits each written block, in the order of the input.
    pub fn edit(&mut self, mut change: impl FnMut(&mut WrittenBlock)) {
        self.parts.iter_mut().for_each(|part| part.edit(&mut change));
        self.blocks = Self::new(self.parts.clone()).blocks;
    }

    pub fn length(&self) -> f64 {
        self.parts.iter().map(|part| part.sum(&|block| block.length)).sum()
    }

    /// Chains per volume of N monomers.
    pub fn concentration(&self) -> f64 {
        self.fraction / self.length()
    }

    /// Its length of one monomer.
    pub fn length_of(&self, monomer: usize) -> f64 {
        let own = |block: &WrittenBlock| if block.monomer == monomer { block.length } else { 0.0 };
        self.parts.iter().map(|part| part.sum(&own)).sum()
    }

    /// The monomer of each written block, in the order of the input.
    pub fn written_monomers(&self) -> Vec<usize> {
        let mut monomers = Vec::new();
        self.parts.clone().iter_mut().for_each(|part| part.edit(&mut |block| monomers.push(block.monomer)));
        monomers
    }

    /// Whether it has neither a repeat nor a side chain, so that its blocks are just those that were written.
    pub fn is_written_out(&self) -> bool {
        self.parts.iter().all(|part| matches!(&part.kind, PartKind::Block(block) if block.side.is_empty()))
    }
}

#[derive(Clone, Copy)]
struct Start {
    vertex: usize,
    hangs: bool,
}

/// Where a list of parts must end. Only its very last copy ends at the `place`.
#[derive(Clone, Copy)]
struct LastVertex {
    name: usize,
    place: Option<usize>,
}

/// Writes out the copies of the parts.
#[derive(Default)]
struct Layout {
    blocks: Vec<Block>,
    vertices: Vec<Vertex>,
    /// The number of the written block that comes next.
    written: usize,
    /// For each written block so far, the names of its far end and of any graft.
    names: Vec<(usize, Option<usize>)>,
    /// The name of the next vertex along a linear chain. All others take unused names.
    next_in_line: Option<usize>,
    unused_name: usize,
}

impl Layout {
    fn vertex(&mut self, name: usize, is_graft: bool) -> usize {
        self.vertices.push(Vertex { name, is_graft });
        self.vertices.len() - 1
    }

    fn take_unused_name(&mut self) -> usize {
        self.unused_name += 1;
        self.unused_name - 1
    }

    fn take_name(&mut self) -> usize {
        let in_line = self.next_in_line;
        self.next_in_line = in_line.map(|name| name + 1);
        in_line.unwrap_or_else(|| self.take_unused_name())
    }

    /// Lays one copy of `parts` in a line, and gives the vertex at which it ends.
    fn lay(&mut self, parts: &[Part], mut start: Start, last: Option<LastVertex>) -> usize {
        for (index, part) in parts.iter().enumerate() {
            let last = last.filter(|_| index + 1 == parts.len());
            let end = match &part.kind {
                PartKind::Block(block) => self.lay_block(block, start, last),
                PartKind::Repeat { count, parts } => self.lay_repeat(*count, parts, start, last),
            };
            start = Start { vertex: end, hangs: false };
        }
        start.vertex
    }

    fn lay_repeat(&mut self, count: usize, parts: &[Part], mut start: Start, last: Option<LastVertex>) -> usize {
        let first_written = self.written;
        for copy in 1..=count {
            self.written = first_written;
            let last = last.map(|last| LastVertex { place: last.place.filter(|_| copy == count), ..last });
            start = Start { vertex: self.lay(parts, start, last), hangs: false };
        }
        start.vertex
    }

    fn lay_block(&mut self, block: &WrittenBlock, start: Start, last: Option<LastVertex>) -> usize {
        let written = self.written;
        self.written += 1;
        if written == self.names.len() {
            let end_name = last.map_or_else(|| self.take_name(), |last| last.name);
            let graft_name = (!block.side.is_empty()).then(|| self.take_unused_name());
            self.names.push((end_name, graft_name));
        }
        let (end_name, graft_name) = self.names[written];
        let end = last.and_then(|last| last.place).unwrap_or_else(|| self.vertex(end_name, false));
        let WrittenBlock { monomer, length, dispersity, .. } = *block;
        let whole = Block { monomer, length, dispersity, ends: [start.vertex, end], written, hangs: start.hangs };
        let Some(graft_name) = graft_name else {
            self.blocks.push(whole);
            return end;
        };
        let graft = self.vertex(graft_name, true);
        self.blocks.push(Block { length: 0.5 * length, ends: [start.vertex, graft], ..whole });
        self.blocks.push(Block { length: 0.5 * length, ends: [graft, end], hangs: false, ..whole });
        let in_line = self.next_in_line.take();
        for _ in 0..block.arms {
            self.written = written + 1;
            self.lay(&block.side, Start { vertex: graft, hangs: true }, None);
        }
        self.next_in_line = in_line;
        end
    }
}

#[test]
fn copies_share_the_names_of_their_blocks_and_vertices() {
    let side = vec![Part::plain(1, 0.3), Part::plain(2, 0.5)];
    let grafted = WrittenBlock { monomer: 0, length: 0.2, dispersity: 1.0, side, arms: 2 };
    let unit = vec![Part { kind: PartKind::Block(grafted), ends: None }, Part::plain(1, 0.1)];
    let repeat = Part { kind: PartKind::Repeat { count: 3, parts: unit }, ends: None };
    let chain = Chain::new(vec![Part::plain(2, 1.0), repeat, Part::plain(0, 2.0)]);

    assert_eq!(chain.written_monomers(), [2, 0, 1, 2, 1, 0]);
    assert_eq!((chain.blocks.len(), chain.vertices.len()), (23, 24));
    assert!((chain.length() - chain.blocks.iter().map(|block| block.length).sum::<f64>()).abs() < 1e-12);
    let named = |block: &Block| (block.written, block.ends.map(|end| chain.vertices[end].name));
    let mut distinct: Vec<_> = chain.blocks.iter().map(named).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let expected =
        [(0, [0, 1]), (1, [1, 5]), (1, [3, 5]), (1, [5, 2]), (2, [5, 6]), (3, [6, 7]), (4, [2, 3]), (5, [3, 4])];
    assert_eq!(distinct, expected);
}
