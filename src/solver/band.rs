//! The waves that the fields of a level may hold.

use nalgebra::Matrix3;

use super::levels::Level;
use super::refine::{ALIGNS, alignment};
use super::settings::Problem;
use crate::model::{Block, Model, Stiffness};
use crate::space::Mode;

#[derive(Debug, Clone)]
pub(super) struct Band {
    /// The most periods along each edge.
    pub periods: Vec<usize>,
    /// In an oblique 2D cell, two corners of the mesh's waves reach √3 times as far as the others, and stall the
    /// solve. This is the sign of the product of their indices, or 0 to keep them.
    far_corners: i64,
    /// On a trimmed level, the gradient of a cell and the largest wavenumber in it.
    sphere: Option<(Matrix3<f64>, f64)>,
}

impl Band {
    pub fn of(level: &Level, problem: &Problem) -> Self {
        let is_wide = needs_wide_margin(&problem.model, level.grid.mesh.len());
        let margin = |n: usize| if is_wide { n / 4 } else { (n / 10 + 3).min(n / 4) };
        let periods = level.grid.mesh.iter().map(|&n| (n - 1) / 2 - if level.dealiased { margin(n) } else { 0 });
        let far_corners = match problem.cell.angles[..] {
            [gamma] if level.dealiased && (gamma - 90.0).abs() > 20.0 => (gamma - 90.0).signum() as i64,
            _ => 0,
        };
        let sphere = level.trim.as_ref().map(|trim| (trim.cell.gradient(), trim.wavenumber));
        Self { periods: periods.collect(), far_corners, sphere }
    }

    pub fn holds(&self, mode: &Mode) -> bool {
        let clears_corners = || {
            let ([i, j, _], [a, b]) = (mode.index.map(i64::from), [0, 1].map(|edge| self.periods[edge] as i64));
            (i * b + self.far_corners * j * a).abs() <= a * b
        };
        mode.reach.iter().zip(&self.periods).all(|(n, &most)| n.unsigned_abs() as usize <= most)
            && (self.far_corners == 0 || clears_corners())
            && self.sphere.as_ref().is_none_or(|(gradient, most)| mode.wavevector(gradient).norm() <= *most)
    }
}

/// Aligned rods have propagators of an enormous range, and hardly respond to short waves. The fields may then hold
/// only half of the mesh's waves. Around cylinders rods align less than across layers, and only rigid ones need this.
pub(super) fn needs_wide_margin(model: &Model, dimension: usize) -> bool {
    let is_rigid = |block: &Block| {
        matches!(model.monomers[block.monomer].stiffness,
            Stiffness::Wormlike { diffusion, .. } if diffusion * block.length < 2e-3)
    };
    let has_rigid_block = || model.chains.iter().flat_map(|chain| &chain.blocks).any(is_rigid);
    alignment(model) > ALIGNS && (dimension == 1 || dimension == 2 && has_rigid_block())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_band_of_a_hexagonal_cell_has_sixfold_symmetry() {
        let holds = |far_corners: i64, i: i32, j: i32| {
            let mode = Mode { index: [i, j, 0], reach: [i.abs(), j.abs(), 0], nyquist: [false; 3], multiplicity: 1.0 };
            Band { periods: vec![7, 7], far_corners, sphere: None }.holds(&mode)
        };
        let waves = || (-15..=15).flat_map(|i| (-15..=15).map(move |j| (i, j)));
        // A turn by 60°, in cells of 120° and of 60°.
        assert!(waves().all(|(i, j)| holds(1, i, j) == holds(1, i + j, -i)));
        assert!(waves().all(|(i, j)| holds(-1, i, j) == holds(-1, i - j, i)));
        assert_eq!(waves().filter(|&(i, j)| holds(1, i, j)).count(), 3 * 7 * 8 + 1);
        assert_eq!(waves().filter(|&(i, j)| holds(0, i, j)).count(), 15 * 15);
    }
}
