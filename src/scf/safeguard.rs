//! The ways in which a solve departs from the plain iteration. Each is reported when it fires.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Safeguard {
    Rejected,
    Descent,
    Melted,
    Trimmed,
    Dealiased,
    Refined,
    Restarted,
    Stationary,
}

impl Safeguard {
    /// Its name, and what it did.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Rejected => ("rejected", "the step raised the merit, so a shorter one replaces it"),
            Self::Descent => ("descent", "mixing climbs or crawls, so each step must now lower the free energy"),
            Self::Melted => ("melted", "the waves are fading, and a flat melt has no best cell"),
            Self::Trimmed => ("trimmed", "the error stays in waves that this even n_theta cannot see"),
            Self::Dealiased => {
                ("dealiased", "the shortest waves may respond with the wrong sign, so the fields leave them out")
            }
            Self::Refined => ("refined", "the solve is held up by a grid that is too coarse for it"),
            Self::Stationary => {
                ("stationary", "the cell ran off into another structure, so mixing alone looks for the start's own")
            }
            Self::Restarted => ("restarted", "the solve failed, so it starts again more cautiously"),
        }
    }
}
