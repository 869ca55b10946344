//! Operations that move no point. They remove harmonics instead.

use serde::{Deserialize, Serialize};

/// A symmetry that every point has, and that leaves some harmonics of every propagator exactly zero.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SiteSymmetry {
    None,
    /// Under u_z → −u_z, where nothing varies along z. l + m is then even.
    Mirror,
    /// Under rotation about z, where all variation is along z. m is then 0.
    Axial,
}

impl SiteSymmetry {
    pub fn keeps(self, l: usize, m: usize) -> bool {
        match self {
            Self::None => true,
            Self::Mirror => (l + m).is_multiple_of(2),
            Self::Axial => m == 0,
        }
    }

    /// The harmonics below degree `n_theta` that it leaves.
    pub fn components(self, n_theta: usize) -> usize {
        (0..n_theta).flat_map(|l| (0..=l).filter(move |&m| self.keeps(l, m))).map(|m| if m > 0 { 2 } else { 1 }).sum()
    }

    /// The components of a tensor that it leaves: the first so many.
    pub fn tensor_components(self) -> usize {
        match self {
            Self::None => 5,
            Self::Mirror => 3,
            Self::Axial => 1,
        }
    }
}
