//! How a structure lies between the walls of a film, and the labels that say so.

use serde::{Deserialize, Serialize};

use super::phase::Phase;

/// How layers or cylinders are turned to the walls.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Orientation {
    Parallel,
    Perpendicular,
}

impl Orientation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Parallel => "parallel",
            Self::Perpendicular => "perpendicular",
        }
    }

    /// A phase's name with this before it.
    pub fn label(self, phase: &str) -> String {
        format!("{}-{phase}", self.name())
    }

    /// Parts such a label into any orientation and the name of the phase.
    pub fn split(label: &str) -> (Option<Self>, &str) {
        let parts = |own: Self| Some((Some(own), label.strip_prefix(own.name())?.strip_prefix('-')?));
        parts(Self::Parallel).or(parts(Self::Perpendicular)).unwrap_or((None, label))
    }
}

/// How a structure lies in a film.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layers {
    pub orientation: Orientation,
    /// The periods of parallel layers, or the rows of parallel cylinders. One that a wall cuts counts a half.
    pub periods: Option<f64>,
}

/// Whether the structure with the label `found` is the one that was `asked` for, or a special case of it.
pub(crate) fn is_kind_of(found: &str, asked: &str) -> bool {
    let (found_as, found) = Orientation::split(found);
    let (asked_as, asked) = Orientation::split(asked);
    let is_special_case =
        Phase::named(found).zip(Phase::named(asked)).is_some_and(|(found, asked)| found.is_kind_of(asked));
    found_as == asked_as && (found == asked || is_special_case)
}
