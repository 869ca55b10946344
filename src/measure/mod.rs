//! What is read from a solution. So far that is its `stability`, from the `hessian` of the free energy.

mod hessian;
pub(crate) mod stability;
#[cfg(test)]
mod tests;
mod zero_modes;

use stability::{Inconclusive, SoftMode};

use crate::refine::Solution;

/// A solution, with what has been measured of it.
pub(crate) struct Finding {
    pub solution: Solution,
    /// This is None if no check was made.
    pub stability: Option<Result<SoftMode, Inconclusive>>,
}

impl Finding {
    pub fn unchecked(solution: Solution) -> Self {
        Self { solution, stability: None }
    }

    pub fn softest_mode(&self) -> Option<&SoftMode> {
        self.stability.as_ref()?.as_ref().ok()
    }
}
