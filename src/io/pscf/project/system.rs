//! What a project describes, in PSCF's own units, whichever program it was written for.

use crate::io::pscf::stars::Stars;
use crate::model::Cell;

pub(super) const MOST_MONOMERS: usize = 16;
pub(super) const MOST_SPECIES: usize = 100;
pub(super) const MOST_BLOCKS: usize = 256;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Block {
    pub monomer: usize,
    pub length: f64,
    /// Its two vertices, in a branched chain.
    pub ends: Option<[i64; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Amount {
    Fraction(f64),
    Mu(f64),
}

/// A chain, or a solvent, which has one block whose length is its size.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Molecule {
    pub blocks: Vec<Block>,
    pub amount: Amount,
}

impl Molecule {
    pub fn length(&self) -> f64 {
        self.blocks.iter().map(|block| block.length).sum()
    }
}

#[derive(Debug)]
pub(super) struct Walls {
    /// The edge that crosses them.
    pub normal: usize,
    pub interface: f64,
    pub excluded: f64,
    /// The χ of each monomer with the bottom wall, and with the top one.
    pub bottom: Vec<f64>,
    pub top: Vec<f64>,
    /// The line of `fBulk`, with which PSCF lets the thickness change.
    pub bulk_line: Option<usize>,
}

#[derive(Debug, Default)]
pub(super) struct System {
    pub kuhn: Vec<f64>,
    /// Whether the chains are strings of beads, which the lengths of their blocks then count.
    pub has_beads: bool,
    pub chi: Vec<Vec<f64>>,
    pub chains: Vec<Molecule>,
    pub solvents: Vec<Molecule>,
    pub mesh: Vec<usize>,
    /// The name of the lattice system, in lower case.
    pub lattice: String,
    /// Whether the iterator may change each parameter of the lattice, before any walls forbid it.
    pub flexible: Vec<bool>,
    /// The cell, if the parameter file gives one.
    pub cell: Option<Cell>,
    pub group: Option<String>,
    pub walls: Option<Walls>,
    pub sweep: Option<Sweep>,
}

impl System {
    pub fn dimension(&self) -> usize {
        self.mesh.len()
    }

    /// The space group, if it is a standard one.
    pub fn stars(&self) -> Option<Stars> {
        Stars::named(self.group.as_deref()?, self.dimension()).ok()
    }

    pub fn has_diagonal_chi(&self) -> bool {
        (0..self.kuhn.len()).any(|i| self.chi[i][i] != 0.0)
    }
}

/// The change of one parameter over the whole sweep.
#[derive(Debug)]
pub(super) struct Change {
    /// As the C++ program names the parameter.
    pub name: String,
    pub indices: Vec<usize>,
    pub amount: f64,
}

#[derive(Debug)]
pub(super) struct Sweep {
    pub line: usize,
    pub steps: usize,
    /// Empty if they could not be understood.
    pub changes: Vec<Change>,
}
