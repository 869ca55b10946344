//! How the stepping schemes part the operator, and how they difference its convection.

use super::Workspace;
use crate::simd::Lanes;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Convection {
    Spectral,
    Upwind,
}

/// An operator split into a stiff part in space, taken implicitly, and the rest.
pub(super) trait Imex {
    /// out = (the rest) q
    fn explicit(&mut self, work: &mut Workspace, q: &[Lanes], out: &mut [Lanes]);
    /// q ← (1 − h · the stiff part)⁻¹ q
    fn solve(&mut self, work: &mut Workspace, h: f64, q: &mut [Lanes]);
}
