//! What can go wrong, sorted by whose fault it is.

use std::fmt::Display;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// A failure that ends a run. A solve that does not converge is no error: see [`crate::Status`].
#[derive(Debug, Clone, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// A value in the input is wrong.
    #[error("{}{key}: {problem}", place.as_ref().map_or(String::new(), |p| format!("{p}: ")))]
    Input {
        /// The file and line, where they are known.
        place: Option<String>,
        /// The dotted key, such as `model.chi_n`.
        key: String,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// A file or folder that the user named cannot serve.
    #[error("{path}: {problem}")]
    File {
        /// The file or folder.
        path: String,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// The disk or MPI failed.
    #[error("cannot {action}: {cause}")]
    Environment {
        /// What was being done.
        action: String,
        /// The system's reason.
        cause: String,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(key: impl Into<String>, problem: impl Display) -> Self {
        Self::Input { place: None, key: key.into(), problem: problem.to_string() }
    }

    pub(crate) fn file(path: &Path, problem: impl Display) -> Self {
        Self::File { path: path.display().to_string(), problem: problem.to_string() }
    }

    pub(crate) fn environment(action: impl Into<String>, cause: impl Display) -> Self {
        Self::Environment { action: action.into(), cause: cause.to_string() }
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::environment(format!("write {}", path.display()), cause)
    }

    /// The program's exit code for this error: 2 for bad input, 1 for the environment.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input { .. } | Self::File { .. } => 2,
            Self::Environment { .. } => 1,
        }
    }
}
