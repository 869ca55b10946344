//! The waves that the fields of a level may hold.
//!
//! The density responds to a wave k through the propagators' own waves shifted by k. If those pass the end of the mesh,
//! a wormlike block takes them for waves that run the other way, the response can change sign, and the pressure has no
//! maximum. So, as in plane-wave electronic structure, the fields stop at one |k|, and the mesh reaches further.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use super::mesh::Mode;
use crate::model::Cell;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trim {
    /// The largest wavenumber that the fields keep, measured in `cell`.
    pub wavenumber: f64,
    pub cell: Cell,
    /// About how much of the free energy the waves beyond it held.
    pub energy: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Band {
    /// The most periods along each edge.
    pub periods: Vec<usize>,
    /// A mode is held if each of these takes its index into the unit ball.
    balls: Vec<Matrix3<f64>>,
}

impl Band {
    /// All waves of a mesh that have a first derivative.
    pub fn whole(mesh: &[usize]) -> Self {
        Self { periods: mesh.iter().map(|n| (n - 1) / 2).collect(), balls: Vec::new() }
    }

    /// Those within a sphere that the mesh `oversamples`. If its steps differ, the sphere is stretched as they are.
    pub fn dealiased(mesh: &[usize], angles: &[f64], oversampling: f64) -> Self {
        let radii: Vec<f64> = mesh.iter().map(|&n| 0.5 * n as f64 / oversampling + 1e-9).collect();
        let periods =
            radii.iter().zip(Self::whole(mesh).periods).map(|(radius, most)| most.min(*radius as usize)).collect();
        Self { periods, balls: vec![Cell { lengths: radii, angles: angles.into() }.gradient()] }
    }

    pub fn trimmed(mut self, trim: Option<&Trim>) -> Self {
        self.balls.extend(trim.map(|trim| trim.cell.gradient() * std::f64::consts::TAU / trim.wavenumber));
        self
    }

    pub fn holds(&self, mode: &Mode) -> bool {
        mode.reach.iter().zip(&self.periods).all(|(&n, &most)| n as usize <= most)
            && self.balls.iter().all(|ball| (ball * Vector3::from(mode.index).cast::<f64>()).norm_squared() <= 1.0)
    }
}

#[test]
fn the_band_of_a_hexagonal_cell_has_sixfold_symmetry() {
    let holds = |gamma: f64, i: i32, j: i32| {
        let mode = Mode { index: [i, j, 0], reach: [i.abs(), j.abs(), 0], nyquist: [false; 3], multiplicity: 1.0 };
        Band::dealiased(&[28, 28], &[gamma], 2.0).holds(&mode)
    };
    let waves = || (-15..=15).flat_map(|i| (-15..=15).map(move |j| (i, j)));
    // A turn by 60°, in cells of 120° and of 60°.
    assert!(waves().all(|(i, j)| holds(120.0, i, j) == holds(120.0, i + j, -i)));
    assert!(waves().all(|(i, j)| holds(60.0, i, j) == holds(60.0, i - j, i)));
    // The points of a square lattice within a circle of radius 7.
    assert_eq!(waves().filter(|&(i, j)| holds(90.0, i, j)).count(), 149);
}
