//! Monomers, chains, solvents, interactions, the environment, the cell and the grid: plain data.

mod cell;
mod environment;
mod grid;
mod paths;
mod rods;
mod site;
mod species;

use serde::{Deserialize, Serialize};

pub(crate) use cell::{Cell, Optimize, Strains};
pub(crate) use environment::{Align, Environment, Film, Imposed, Wall};
pub(crate) use grid::Grid;
pub(crate) use paths::{Pair, Paths};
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
    pub eta_n: f64,
    pub chains: Vec<Chain>,
    pub solvents: Vec<Solvent>,
    pub environment: Environment,
}

/// Above this `alignment`, a domain of rods orders.
pub(crate) const ALIGNS: f64 = 7.5;

impl Model {
    /// The paper's melt: flexible A of length f, then wormlike B.
    pub fn diblock(chi_n: f64, eta_n: f64, f: f64, lambda: f64, beta: f64) -> Self {
        let blocks =
            vec![Block { monomer: 0, length: f, ends: [0, 1] }, Block { monomer: 1, length: 1.0 - f, ends: [1, 2] }];
        Self {
            monomers: vec![
                Monomer { name: "A".into(), stiffness: Stiffness::Flexible { b: 1.0 } },
                Monomer { name: "B".into(), stiffness: Stiffness::Wormlike { beta, diffusion: 0.5 / lambda } },
            ],
            chi_n: vec![vec![0.0, chi_n], vec![chi_n, 0.0]],
            eta_n,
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

    /// One w per monomer, then the five components of M where there are wormlike blocks.
    pub fn field_count(&self) -> usize {
        self.monomers.len() + if self.has_wormlike() { 5 } else { 0 }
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

    /// The Maier-Saupe coupling inside a pure domain: ηN times the contour over which a rod stays aligned.
    pub fn alignment(&self) -> f64 {
        self.eta_n * self.rods().map(|rod| rod.length * rod.straightness()).fold(0.0, f64::max)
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

    /// Whether a domain of its wormlike blocks orders.
    pub fn aligns(&self) -> bool {
        self.alignment() > ALIGNS
    }

    /// Σ_j χN_ij φ_j
    pub fn contact_field(&self, i: usize, phi: impl Fn(usize) -> f64) -> f64 {
        self.chi_n[i].iter().enumerate().map(|(j, chi)| chi * phi(j)).sum()
    }

    /// The same melt with χN and ηN multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut model = self.clone();
        model.chi_n.iter_mut().flatten().for_each(|chi| *chi *= factor);
        model.eta_n *= factor;
        model.environment.scale(factor);
        model
    }
}
