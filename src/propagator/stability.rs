//! Whether a stepping scheme is stable at a given n_s.
//!
//! Rather than trust a formula per scheme, this runs the scheme itself on a tiny 1D problem whose rates of drift
//! and decay span those of the real one, and watches for growth.

use std::rc::Rc;

use super::schemes::Scheme;
use super::{Propagator, Workspace};
use crate::geometry::sphere::Directions;
use crate::grid::Points;
use crate::model::{Cell, Grid, Stiffness};
use crate::parallel::Comm;
use crate::simd::{Isa, Slice};

/// BDF3 and BDF4 amplify some short waves a little at any step. This much of that does no harm.
const TOLERATED_GROWTH: f64 = 100.0;
const POINTS: usize = 33;
pub(crate) const MOST_STEPS: usize = 100_000;

/// The β that gives the test problem, a unit cell with u_z = ±1/√3, the real problem's fastest drift.
fn matching_beta(scheme: &Scheme, beta: f64, cell: &Cell, grid: &Grid) -> f64 {
    let waves: Vec<f64> = grid.mesh.iter().map(|&n| if scheme.is_upwind() { n } else { (n - 1) / 2 } as f64).collect();
    let directions = Directions::new(grid.n_theta, grid.n_phi);
    let fastest = if scheme.convection().is_some() {
        let rate = |u: [f64; 3]| {
            let velocity = cell.gradient().transpose() * nalgebra::Vector3::from(u);
            waves.iter().zip(&velocity).map(|(n, v)| n * v.abs()).sum::<f64>()
        };
        directions.vectors().into_iter().map(rate).fold(0.0, f64::max)
    } else {
        directions.polar[grid.n_theta - 1].0 * cell.largest_wavenumber(&waves) / std::f64::consts::TAU
    };
    beta * 3f64.sqrt() * fastest / if scheme.is_upwind() { POINTS } else { POINTS / 2 } as f64
}

/// Whether `count` steps along a block stay bounded. `field` is the deepest that w − M:uu may go.
pub(crate) fn is_stable(
    scheme: &'static Scheme,
    stiffness: Stiffness,
    (cell, grid): (&Cell, &Grid),
    field: f64,
    length: f64,
    count: usize,
) -> bool {
    let (stiffness, components, decay) = match stiffness {
        Stiffness::Flexible { .. } => (Stiffness::Flexible { b: 0.0 }, 1, field),
        Stiffness::Wormlike { beta, diffusion } => {
            let degree = grid.n_theta - usize::from(scheme.convection().is_none());
            let beta = matching_beta(scheme, beta, cell, grid);
            (Stiffness::Wormlike { beta, diffusion: 0.0 }, 4, field + diffusion * (degree * (degree + 1)) as f64)
        }
    };
    let mut work = Workspace::new(Isa::chosen(), &Rc::new(Points::whole(&Comm::alone(), &[POINTS])), 2);
    let mut propagator = Propagator::new(&work, stiffness, &Grid::new(vec![POINTS], 2, count), Some(scheme));
    [0.0, 0.5 * decay, decay].into_iter().all(|w| {
        propagator.set_fields(&work, |_| w, |_| [0.0; 5]);
        let mut spike = Slice::zeroed(work.points.tiles() * components);
        spike[0].0[0] = 1.0;
        let (_, end) = propagator.march(&mut work, scheme, length, count, spike);
        // Where the true solution decays, any growth is an error.
        let limit = (TOLERATED_GROWTH * (-w * length).exp()).max(1.0);
        end.values().iter().map(|q| q * q).sum::<f64>().sqrt() <= limit
    })
}
