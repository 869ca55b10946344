//! What a field iteration is to the loop that drives it.

use super::anderson::Point;
use super::equations::Equations;
use super::safeguard::Safeguard;

/// How a step went.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Step {
    Taken(Option<Safeguard>),
    /// No step improves on the best state.
    Stuck,
    /// There is no state to go on from.
    Impossible,
}

pub(super) trait Method {
    /// Moves `x`, which `equations` has just evaluated, to the next iterate.
    fn advance(&mut self, equations: &mut Equations, x: &mut Point) -> Step;
}
