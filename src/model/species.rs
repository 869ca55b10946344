//! The molecules of a mixture, whatever their kind.

use serde::{Deserialize, Serialize};

use super::Model;

/// A molecule that feels the field at one point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Solvent {
    pub monomer: usize,
    /// In units of N.
    pub size: f64,
    pub fraction: f64,
    pub mu: Option<f64>,
}

/// What thermodynamics needs of a chain or a solvent.
#[derive(Debug, Clone)]
pub(crate) struct Species {
    pub fraction: f64,
    pub mu: Option<f64>,
    /// Its length of each monomer, in units of N.
    pub lengths: Vec<f64>,
}

impl Species {
    pub fn length(&self) -> f64 {
        self.lengths.iter().sum()
    }

    /// What a molecule feels in a uniform field on each monomer.
    pub fn potential(&self, field: impl Fn(usize) -> f64) -> f64 {
        self.lengths.iter().enumerate().map(|(i, length)| length * field(i)).sum()
    }

    pub fn is_copolymer(&self) -> bool {
        self.lengths.iter().filter(|length| **length > 0.0).count() > 1
    }
}

impl Model {
    /// The chains in order, and then the solvents.
    pub fn species(&self) -> Vec<Species> {
        let monomers = 0..self.monomers.len();
        let chains = self.chains.iter().map(|chain| {
            let lengths = monomers.clone().map(|monomer| chain.length_of(monomer)).collect();
            Species { fraction: chain.fraction, mu: chain.mu, lengths }
        });
        let solvents = self.solvents.iter().map(|own| {
            let lengths = monomers.clone().map(|monomer| if monomer == own.monomer { own.size } else { 0.0 }).collect();
            Species { fraction: own.fraction, mu: own.mu, lengths }
        });
        chains.chain(solvents).collect()
    }

    pub fn fractions(&self) -> Vec<f64> {
        self.species().iter().map(|species| species.fraction).collect()
    }

    pub fn set_fractions(&mut self, fractions: &[f64]) {
        let chains = self.chains.iter_mut().map(|chain| &mut chain.fraction);
        let own = chains.chain(self.solvents.iter_mut().map(|solvent| &mut solvent.fraction));
        own.zip(fractions).for_each(|(own, fraction)| *own = *fraction);
    }

    pub fn is_mixture(&self) -> bool {
        self.chains.len() + self.solvents.len() > 1
    }

    /// The species that are given by their chemical potentials.
    pub fn open_species(&self) -> Vec<usize> {
        self.species().iter().enumerate().filter(|(_, species)| species.mu.is_some()).map(|(p, _)| p).collect()
    }

    /// Whether the fractions are unknowns. One open species only takes what the others leave.
    pub fn exchanges(&self) -> bool {
        self.open_species().len() > 1
    }

    /// The melt of its copolymers alone, and the share of the volume that they have here.
    pub fn copolymers(&self) -> Option<(Self, f64)> {
        let chains = self.chains.iter().zip(self.species()).filter(|(_, species)| species.is_copolymer());
        let mut chains: Vec<_> = chains.map(|(chain, _)| chain.clone()).collect();
        let share: f64 = chains.iter().map(|chain| chain.fraction).sum();
        chains.iter_mut().for_each(|chain| chain.fraction /= share);
        (share > 0.0).then(|| (Self { chains, solvents: Vec::new(), ..self.clone() }, share))
    }
}
