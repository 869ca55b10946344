//! What a field iteration is to the loop that drives it.

use crate::numerics::Point;
use crate::scf::equations::Equations;
use crate::scf::safeguard::Safeguard;

/// How a step went.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Taken(Option<Safeguard>),
    /// No step improves on the best state.
    Stuck,
    /// There is no state to go on from.
    Impossible,
}

pub(crate) trait Method {
    /// Moves `x`, which `equations` has just evaluated, to the next iterate.
    fn advance(&mut self, equations: &mut Equations, x: &mut Point) -> Step;
}
