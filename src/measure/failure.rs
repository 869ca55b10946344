//! Why a measurement can fail.

use serde::{Deserialize, Serialize};

/// Why a measurement of the curvature says nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Inconclusive {
    NoRoom,
    /// Its evaluations ran out, or the pressure has no maximum.
    NotFound,
    /// The mode belongs to the grid, as a finer one gives another eigenvalue.
    Unresolved,
    Stopped,
}

/// Why a measurement gives no number.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum NotMeasured {
    NotConverged,
    /// Walls or an external field act on the melt.
    NotInBulk,
    NotNematic,
    NotOrdered,
    /// The Frank energy of a chiral melt has its minimum in a helix.
    Chiral,
    Biaxial,
    Unstable {
        wavenumber: f64,
    },
    /// It needs too many harmonics, or its estimates do not settle.
    Unresolved,
    NoContrast,
    NoRoom,
    /// The iteration for a mode did not converge.
    NotFound,
    /// Ever longer undulations give no one bending modulus.
    NoLongWaveLimit,
    /// The slabs of an interface are too thin to hold a bulk phase.
    NoBulk,
    Stopped,
}

impl From<Inconclusive> for NotMeasured {
    fn from(reason: Inconclusive) -> Self {
        match reason {
            Inconclusive::NoRoom => Self::NoRoom,
            Inconclusive::NotFound => Self::NotFound,
            Inconclusive::Unresolved => Self::Unresolved,
            Inconclusive::Stopped => Self::Stopped,
        }
    }
}
