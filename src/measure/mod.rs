//! What is read from a solution.
//!
//! The `curvature` of F gives its stability, bands and moduli. `blocks` says where each block lies, and whether it bridges
//! two `territories`. The `frank` constants and the `scattering` of a `beam` come from the `fluctuations` of a flat state or the
//! `reflections` of an ordered one. An `interface` has a tension. `experiments` runs what the input asks for, and
//! `failure` says why something gives no number.

mod beam;
mod blocks;
mod curvature;
mod experiments;
mod failure;
mod fluctuations;
mod frank;
mod interface;
mod reflections;
mod scattering;
mod territories;

pub(crate) use beam::{Beam, contrasts};
pub(crate) use blocks::Blocks;
pub(crate) use curvature::{BandPoint, Bands, Class, Sampling, Section, SoftMode, Subject};
pub(crate) use experiments::Experiments;
pub(crate) use failure::{Inconclusive, NotMeasured};
pub(crate) use interface::Interface;
pub(crate) use reflections::Pattern;
pub(crate) use scattering::{Scattering, Wave};

use crate::refine::Solution;

/// What the input asks to have measured, besides the stability.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wanted {
    pub blocks: bool,
    pub bands: Option<Sampling>,
    pub frank: bool,
    pub moduli: bool,
    pub scattering: Option<Beam>,
}

impl Wanted {
    /// The entries of the key `measure`.
    pub fn names(&self) -> Vec<&'static str> {
        let Self { bands, frank, moduli, scattering, .. } = self;
        let all =
            [("bands", bands.is_some()), ("frank", *frank), ("moduli", *moduli), ("scattering", scattering.is_some())];
        all.into_iter().filter_map(|(name, is_asked)| is_asked.then_some(name)).collect()
    }
}

/// A solution, with what has been measured of it.
pub(crate) struct Finding {
    pub solution: Solution,
    /// This is None if no check was made.
    pub stability: Option<Result<SoftMode, Inconclusive>>,
    /// This is None if they are not wanted, or if there is no memory for them.
    pub blocks: Option<Blocks>,
    pub experiments: Experiments,
}

impl Finding {
    pub fn unchecked(solution: Solution) -> Self {
        Self { solution, stability: None, blocks: None, experiments: Experiments::default() }
    }

    pub fn softest_mode(&self) -> Option<&SoftMode> {
        self.stability.as_ref()?.as_ref().ok()
    }
}
