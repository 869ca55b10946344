//! The error that a grid leaves in the free energy.

use serde::{Deserialize, Serialize};

/// All are in kT per N monomers. The parts are sizes, and may cancel in the total.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct GridError {
    pub total: f64,
    /// The error of the mesh along each edge of the cell.
    pub mesh: Vec<f64>,
    pub harmonics: f64,
    /// The error of the steps of a stepping scheme.
    pub contour: f64,
    /// The error of the few lengths that stand for each disperse block.
    #[serde(default)]
    pub lengths: f64,
    /// The error from the trace of melt that is left within walls. No grid lowers it.
    pub seepage: f64,
    /// The free energy and the excess density of the state that was measured.
    pub free_energy: f64,
    pub excess_density: f64,
}

impl GridError {
    pub fn of_mesh(&self) -> f64 {
        self.mesh.iter().sum()
    }

    /// What a finer grid can remove.
    pub fn reducible(&self) -> f64 {
        self.total - self.seepage
    }
}

/// Why there is no measurement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Unmeasured {
    /// The input asks for none, or the state is far from a solution.
    NotWanted,
    /// A finer grid does not fit in memory.
    NoRoom,
    Stopped,
}

pub(crate) type Measured<T = GridError> = Result<T, Unmeasured>;
