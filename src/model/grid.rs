//! The resolution in space, orientation and contour.

use serde::{Deserialize, Serialize};

/// No mesh may have more points along an edge.
pub(crate) const MOST_POINTS_PER_AXIS: usize = 4096;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub mesh: Vec<usize>,
    /// Harmonics up to degree `n_theta` − 1.
    pub n_theta: usize,
    pub n_phi: usize,
    /// Steps per unit of contour length, for the stepping schemes.
    pub n_s: usize,
    /// The lengths that stand for each disperse block. A melt with none has 0.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub n_lengths: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Grid {
    pub fn new(mesh: Vec<usize>, n_theta: usize, n_s: usize) -> Self {
        Self { mesh, n_theta, n_phi: 2 * n_theta + 1, n_s, n_lengths: 0 }
    }

    /// The same grid with other harmonics, and the azimuths that go with them.
    pub fn with_n_theta(self, n_theta: usize) -> Self {
        Self { n_theta, n_phi: 2 * n_theta + 1, ..self }
    }

    pub fn points(&self) -> usize {
        self.mesh.iter().product()
    }

    pub fn mesh_label(&self) -> String {
        self.mesh.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
    }
}
