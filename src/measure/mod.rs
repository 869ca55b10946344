//! What is read from a solution.
//!
//! `stability` comes from the `hessian` of the free energy, without its `zero_modes`. `blocks` says where each block lies,
//! and whether it bridges two `territories`.

mod blocks;
mod hessian;
pub(crate) mod stability;
mod territories;
#[cfg(test)]
mod tests;
mod zero_modes;

pub(crate) use blocks::Blocks;
use stability::{Inconclusive, SoftMode};

use crate::refine::Solution;

/// What the input asks to have measured, besides the stability.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wanted {
    pub blocks: bool,
}

/// A solution, with what has been measured of it.
pub(crate) struct Finding {
    pub solution: Solution,
    /// This is None if no check was made.
    pub stability: Option<Result<SoftMode, Inconclusive>>,
    /// This is None if they are not wanted, or if there is no memory for them.
    pub blocks: Option<Blocks>,
}

impl Finding {
    pub fn unchecked(solution: Solution) -> Self {
        Self { solution, stability: None, blocks: None }
    }

    pub fn softest_mode(&self) -> Option<&SoftMode> {
        self.stability.as_ref()?.as_ref().ok()
    }
}
