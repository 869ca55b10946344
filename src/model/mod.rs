//! Monomers, chains, solvents, interactions, the environment, the cell and the grid: plain data.

mod cell;
mod constants;
mod environment;
mod grid;
mod layout;
mod paths;
mod rods;
mod site;
mod species;

use serde::{Deserialize, Serialize};

pub(crate) use cell::{Cell, Optimize, Strains};
pub(crate) use constants::{Constant, Constants};
pub(crate) use environment::{Align, Environment, Film, Imposed, Wall};
pub(crate) use grid::{Grid, MOST_POINTS_PER_AXIS};
pub(crate) use layout::{FieldLayout, Slot};
pub(crate) use paths::{BlockPropagators, Paths};
use rods::{Grafts, Rod};
pub(crate) use site::SiteSymmetry;
pub(crate) use species::{Solvent, Species};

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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub monomer: usize,
    pub length: f64,
    pub ends: [usize; 2],
}

/// A tree of blocks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub fraction: f64,
    /// In an open ensemble, where `fraction` is only the present guess.
    pub mu: Option<f64>,
    pub blocks: Vec<Block>,
    /// Vertices where two wormlike blocks meet with a free tangent.
    pub hinges: Vec<usize>,
}

impl Chain {
    pub fn length(&self) -> f64 {
        self.blocks.iter().map(|block| block.length).sum()
    }

    /// Chains per volume of N monomers.
    pub fn concentration(&self) -> f64 {
        self.fraction / self.length()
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
}

impl Model {
    /// A diblock of a flexible A of length f and then a B of this stiffness, with no interactions.
    pub fn rod_coil(f: f64, stiffness: Stiffness) -> Self {
        let blocks =
            vec![Block { monomer: 0, length: f, ends: [0, 1] }, Block { monomer: 1, length: 1.0 - f, ends: [1, 2] }];
        Self {
            monomers: vec![
                Monomer { name: "A".into(), stiffness: Stiffness::Flexible { b: 1.0 } },
                Monomer { name: "B".into(), stiffness },
            ],
            chi_n: vec![vec![0.0; 2]; 2],
            constants: Constants::default(),
            chains: vec![Chain { fraction: 1.0, mu: None, blocks, hinges: vec![] }],
            solvents: Vec::new(),
            environment: Environment::default(),
        }
    }

    pub fn names(&self) -> Vec<String> {
        self.monomers.iter().map(|monomer| monomer.name.clone()).collect()
    }

    pub fn has_wormlike(&self) -> bool {
        self.monomers.iter().any(Monomer::is_wormlike)
    }

    /// The melt has a scalar field for each monomer, and one tensor that all wormlike monomers share.
    pub fn layout(&self) -> FieldLayout {
        FieldLayout { scalars: self.monomers.len(), tensors: usize::from(self.has_wormlike()) }
    }

    /// The tensor of the layout that a monomer feels and adds its order to. A flexible monomer has none.
    pub fn tensor_of(&self, monomer: usize) -> Option<usize> {
        self.monomers[monomer].is_wormlike().then_some(0)
    }

    /// The sum of `per_monomer` over the monomers that share one tensor.
    pub fn sum_within_tensor(&self, tensor: usize, per_monomer: impl Fn(usize) -> f64) -> f64 {
        (0..self.monomers.len()).filter(|&i| self.tensor_of(i) == Some(tensor)).map(per_monomer).sum()
    }

    /// The volume fraction of each monomer.
    pub fn composition(&self) -> Vec<f64> {
        let mut fractions = vec![0.0; self.monomers.len()];
        for chain in &self.chains {
            for block in &chain.blocks {
                fractions[block.monomer] += chain.concentration() * block.length;
            }
        }
        self.solvents.iter().for_each(|solvent| fractions[solvent.monomer] += solvent.fraction);
        fractions
    }

    /// The sum of `per_monomer` over the wormlike monomers.
    pub fn wormlike_sum(&self, per_monomer: impl Fn(usize) -> f64) -> f64 {
        (0..self.monomers.len()).filter(|&i| self.monomers[i].is_wormlike()).map(per_monomer).sum()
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
