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
}

impl Grid {
    pub fn new(mesh: Vec<usize>, n_theta: usize, n_s: usize) -> Self {
        Self { mesh, n_theta, n_phi: 2 * n_theta + 1, n_s }
    }

    pub fn points(&self) -> usize {
        self.mesh.iter().product()
    }

    pub fn mesh_label(&self) -> String {
        self.mesh.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
    }
}
