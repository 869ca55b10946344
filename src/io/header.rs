//! What every field file says of itself, whatever its format.

use serde::{Deserialize, Serialize};

use crate::model::Cell;

/// A file that holds a larger value is damaged.
pub(super) const LARGEST_VALUE: f64 = 1e5;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    pub cell: Cell,
    pub mesh: Vec<usize>,
    pub monomers: Vec<String>,
    /// Whether the solve that wrote it left the shortest waves out.
    pub dealiased: bool,
}
