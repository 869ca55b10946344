//! Where a search along a line in a sweep has found a boundary, in shares of the distance between its two ends.

use serde::{Deserialize, Serialize};

/// A secant search ends once its step is shorter than this. The step after that would be far shorter still.
pub(super) const SECANT_STEP: f64 = 1e-3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    /// Two free energies cross.
    Crossing,
    /// A phase ends where it meets the other.
    Limit,
    /// A phase turns into a saddle, and the other branches off it.
    Instability,
    /// Why it is not known to be either.
    Undetermined(String),
}

impl Kind {
    /// As the tables have it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Crossing => "crossing",
            Self::Limit => "limit",
            Self::Instability => "instability",
            Self::Undetermined(_) => "undetermined",
        }
    }
}

/// Where a search ended.
pub(super) struct Root {
    /// The last place that was solved.
    pub solved: f64,
    pub t: f64,
    pub uncertainty: f64,
    pub kind: Kind,
}

/// Shares are rounded, so that any number of ranks, and a resumed sweep, visit the same places.
pub(super) fn rounded(t: f64) -> f64 {
    (t * 1e4).round() / 1e4
}
