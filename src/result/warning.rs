//! The remarks that a result can carry.

use serde::{Deserialize, Serialize};

/// A remark on a result.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name, such as `under_resolved`.
    pub code: String,
    /// What happened, and what to try.
    pub message: String,
}

/// What a warning is about. The manual's table of warnings describes each.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Concern {
    Abandoned,
    AssumedDensities,
    ChangedPeriod,
    ChangedPhase,
    Dealiased,
    Demixes,
    Diverged,
    ExcessDensity,
    GridErrorUnknown,
    NotConverged,
    NotMeasured,
    Pinned,
    RanOff,
    Saddle,
    StabilityUnknown,
    Stopped,
    StressedCell,
    Trimmed,
    UnderResolved,
    UnexpectedCell,
    UnstableUniform,
}

impl Concern {
    /// The name that files and users' scripts know it by.
    pub fn code(self) -> &'static str {
        match self {
            Self::Abandoned => "abandoned",
            Self::AssumedDensities => "assumed_densities",
            Self::ChangedPeriod => "changed_period",
            Self::ChangedPhase => "changed_phase",
            Self::Dealiased => "dealiased",
            Self::Demixes => "demixes",
            Self::Diverged => "diverged",
            Self::ExcessDensity => "excess_density",
            Self::GridErrorUnknown => "grid_error_unknown",
            Self::NotConverged => "not_converged",
            Self::NotMeasured => "not_measured",
            Self::Pinned => "pinned",
            Self::RanOff => "ran_off",
            Self::Saddle => "saddle",
            Self::StabilityUnknown => "stability_unknown",
            Self::Stopped => "stopped",
            Self::StressedCell => "stressed_cell",
            Self::Trimmed => "trimmed",
            Self::UnderResolved => "under_resolved",
            Self::UnexpectedCell => "unexpected_cell",
            Self::UnstableUniform => "unstable_uniform",
        }
    }
}

impl Warning {
    pub(crate) fn new(concern: Concern, message: impl Into<String>) -> Self {
        Self { code: concern.code().into(), message: message.into() }
    }

    pub(crate) fn is_about(&self, concern: Concern) -> bool {
        self.code == concern.code()
    }
}
