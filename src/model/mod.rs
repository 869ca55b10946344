//! Monomers, chains, solvents, interactions, the environment, the cell and the grid: plain data.
//!
//! A `chain` is a `tree` of blocks, some of which may have `dispersity`. `paths` finds the propagators that it needs,
//! and `schedule` the order in which they are solved.

mod cell;
mod chain;
mod constants;
mod dispersity;
mod environment;
mod grid;
mod layout;
mod paths;
mod rods;
mod schedule;
mod site;
mod species;
mod tree;
mod units;

use serde::{Deserialize, Serialize};

pub(crate) use cell::{Cell, Optimize, Strains};
pub(crate) use chain::{Block, Chain, Part, PartKind, WrittenBlock};
pub(crate) use constants::{Constant, Constants, Quantity, Setting};
pub(crate) use dispersity::{LEAST_LENGTHS, MOST_LENGTHS};
pub(crate) use environment::{Align, Environment, Film, Imposed, Wall};
pub(crate) use grid::{Grid, MOST_POINTS_PER_AXIS};
pub(crate) use layout::{FieldLayout, Slot};
pub(crate) use paths::{BlockPropagators, Feed, Path, Paths, Source};
use rods::Grafts;
pub(crate) use rods::Rod;
pub(crate) use schedule::{Retention, Step, schedule};
pub(crate) use site::SiteSymmetry;
pub(crate) use species::{Solvent, Species};
pub(crate) use units::{Build, Ruler, Substance, Units};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stiffness {
    /// dq/ds = b² ∇²q − w q
    Flexible { b: f64 },
    /// dq/ds = −β u·∇q − (w − M:uu) q + diffusion ∇²_u q, with diffusion = 1/(2λ)
    Wormlike { beta: f64, diffusion: f64 },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Monomer {
    pub name: String,
    pub stiffness: Stiffness,
}

impl Monomer {
    pub fn is_wormlike(&self) -> bool {
        matches!(self.stiffness, Stiffness::Wormlike { .. })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Model {
    pub monomers: Vec<Monomer>,
    /// Symmetric, with a zero diagonal.
    pub chi_n: Vec<Vec<f64>>,
    /// The numbers of the other energy terms.
    pub constants: Constants,
    pub chains: Vec<Chain>,
    pub solvents: Vec<Solvent>,
    pub environment: Environment,
    /// The beads in N, if flexible blocks are strings of beads.
    pub beads: Option<f64>,
    /// Those of the sample that it stands for, if it was given as one.
    pub units: Option<Units>,
}

impl Model {
    /// A diblock of a flexible A of length f and then a B of this stiffness, with no interactions.
    pub fn rod_coil(f: f64, stiffness: Stiffness) -> Self {
        Self {
            monomers: vec![
                Monomer { name: "A".into(), stiffness: Stiffness::Flexible { b: 1.0 } },
                Monomer { name: "B".into(), stiffness },
            ],
            chi_n: vec![vec![0.0; 2]; 2],
            constants: Constants::default(),
            chains: vec![Chain::new(vec![Part::plain(0, f), Part::plain(1, 1.0 - f)])],
            solvents: Vec::new(),
            environment: Environment::default(),
            beads: None,
            units: None,
        }
    }

    pub fn names(&self) -> Vec<String> {
        self.monomers.iter().map(|monomer| monomer.name.clone()).collect()
    }

    pub fn has_wormlike(&self) -> bool {
        self.monomers.iter().any(Monomer::is_wormlike)
    }

    /// Every block of every chain.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.chains.iter().flat_map(|chain| &chain.blocks)
    }

    pub fn is_disperse(&self) -> bool {
        self.blocks().any(Block::is_disperse)
    }

    /// The length of the longest block of one monomer.
    pub fn longest_block(&self, monomer: usize) -> f64 {
        self.blocks().filter(|block| block.monomer == monomer).map(|block| block.length).fold(0.0, f64::max)
    }

    /// The nm in Rg, for a sample.
    pub fn rg_nm(&self) -> Option<f64> {
        self.units.as_ref().map(|units| units.rg_nm)
    }

    pub fn wormlike_monomers(&self) -> impl Iterator<Item = usize> {
        (0..self.monomers.len()).filter(|&i| self.monomers[i].is_wormlike())
    }

    /// The melt has a scalar field for each monomer. Its wormlike monomers share one tensor, unless their forces differ.
    pub fn layout(&self) -> FieldLayout {
        let each = self.layout_by_monomer();
        if self.constants.has_pairs() { each } else { FieldLayout { tensors: each.tensors.min(1), ..each } }
    }

    /// The layout in which each wormlike monomer has a tensor of its own.
    pub fn layout_by_monomer(&self) -> FieldLayout {
        FieldLayout { scalars: self.monomers.len(), tensors: self.wormlike_monomers().count() }
    }

    /// The tensor of the layout that a monomer feels and adds its order to. A flexible monomer has none.
    pub fn tensor_of(&self, monomer: usize) -> Option<usize> {
        if self.constants.has_pairs() {
            self.own_tensor_of(monomer)
        } else {
            self.monomers[monomer].is_wormlike().then_some(0)
        }
    }

    /// The same in the `layout_by_monomer`.
    pub fn own_tensor_of(&self, monomer: usize) -> Option<usize> {
        self.wormlike_monomers().position(|own| own == monomer)
    }

    /// The sum of `per_monomer` over the monomers that share one tensor.
    pub fn sum_within_tensor(&self, tensor: usize, per_monomer: impl Fn(usize) -> f64) -> f64 {
        (0..self.monomers.len()).filter(|&i| self.tensor_of(i) == Some(tensor)).map(per_monomer).sum()
    }

    /// The volume fraction of each monomer.
    pub fn composition(&self) -> Vec<f64> {
        let mut fractions = vec![0.0; self.monomers.len()];
        for chain in &self.chains {
            let concentration = chain.concentration();
            fractions.iter_mut().enumerate().for_each(|(i, fraction)| *fraction += concentration * chain.length_of(i));
        }
        self.solvents.iter().for_each(|solvent| fractions[solvent.monomer] += solvent.fraction);
        fractions
    }

    /// The sum of `per_monomer` over the wormlike monomers.
    pub fn wormlike_sum(&self, per_monomer: impl Fn(usize) -> f64) -> f64 {
        self.wormlike_monomers().map(per_monomer).sum()
    }

    pub fn wormlike_fraction(&self) -> f64 {
        let composition = self.composition();
        self.wormlike_sum(|i| composition[i])
    }

    pub fn largest_chi_n(&self) -> f64 {
        self.chi_n.iter().flatten().fold(0.0, |largest, chi| chi.abs().max(largest))
    }

    /// The rods that can pack side by side in a pure domain. A side chain holds a rod out of such a domain, so each
    /// counts only up to its grafts.
    pub fn rods(&self) -> impl Iterator<Item = Rod> {
        self.chains.iter().flat_map(|chain| rods::of(chain, &self.monomers, Grafts::End))
    }

    /// The longest distance in Rg over which a rod keeps its direction.
    pub fn straight_span(&self) -> f64 {
        let rods = self.chains.iter().flat_map(|chain| rods::of(chain, &self.monomers, Grafts::Pass));
        rods.map(|rod| rod.span * rod.straightness()).fold(0.0, f64::max)
    }

    /// The contour length in Rg of the longest of its `rods`.
    pub fn longest_span(&self) -> f64 {
        self.rods().map(|rod| rod.span).fold(0.0, f64::max)
    }

    /// The same melt with every χN multiplied by `factor`.
    pub fn with_chi_scaled(&self, factor: f64) -> Self {
        let mut model = self.clone();
        model.chi_n.iter_mut().flatten().for_each(|chi| *chi *= factor);
        model
    }

    /// The same melt with all of its interactions multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut model = self.with_chi_scaled(factor);
        model.constants.scale(factor);
        model.environment.scale(factor);
        model
    }
}
