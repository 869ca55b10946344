//! The orientational order of a whole cell, and what it makes of layers.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::geometry::sphere::tensor;
use crate::grid::Fields;
use crate::model::{Model, Species, Stiffness};
use crate::phases::catalogue::{LAMELLAR, SMECTIC_A, SMECTIC_C};
use crate::phases::phase::Phase;
use crate::physics::Melt;

/// Round-off and the tolerance leave far less order than this in an isotropic cell.
const ISOTROPIC: f64 = 1e-4;
/// Two eigenvalues of S are equal if they differ by less than this share of its whole spread. A mesh that lacks the
/// structure's symmetry parts them by a tenth of that.
const DEGENERATE: f64 = 0.02;
/// Layers are smectic above this order. Interfaces alone align rods a little, and the Maier-Saupe jump is to 0.43.
const SMECTIC: f64 = 0.3;
/// A director within this angle of the normal, or of the plane of the layers, is not tilted.
const UNTILTED_DEGREES: f64 = 2.0;
/// A smectic layer is one rod thick, or two. A layer that holds more rod lengths than this is a slab of nematic.
const THICKEST_LAYER: f64 = 2.5;

/// The order that the cell average of S has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MeanOrder {
    /// 3/2 of the largest eigenvalue, over the wormlike fraction.
    pub order: f64,
    /// Its eigenvector. There is none if the rods favour a whole plane, or no direction at all.
    pub director: Option<[f64; 3]>,
    /// The longest period that a smectic of these molecules can have, in Rg.
    longest_period: f64,
}

impl MeanOrder {
    /// None without wormlike blocks.
    pub fn of(melt: &Melt) -> Option<Self> {
        let whole =
            || Self::of_tensor(melt, melt.model.wormlike_fraction(), |point| melt.densities.total_tensor(point));
        melt.model.has_wormlike().then(whole)
    }

    /// That of one monomer alone. None if it is flexible.
    pub fn of_monomer(melt: &Melt, monomer: usize) -> Option<Self> {
        let own = || Self::of_tensor(melt, melt.model.composition()[monomer], |point| melt.order_of(monomer, point));
        melt.model.monomers[monomer].is_wormlike().then(own)
    }

    /// Whether aligned rods lie in the plane that has this `normal`.
    pub(super) fn lies_across(&self, normal: Vector3<f64>) -> bool {
        let rise = |director: [f64; 3]| normal.normalize().dot(&Vector3::from(director)).abs();
        self.order > SMECTIC && self.director.is_some_and(|own| rise(own) < UNTILTED_DEGREES.to_radians().sin())
    }

    /// From the S at each point of segments that have this volume `fraction`.
    fn of_tensor(melt: &Melt, fraction: f64, at: impl Fn(usize) -> [f64; 5]) -> Self {
        let model = &melt.model;
        let mean = melt.points.mean_tensor(&melt.work.cell, at).map(|s| s / (fraction * melt.surroundings.volume));
        let (order, axis) = tensor::order_and_director(mean);
        // The least eigenvalue of S is the largest of −S, and the three sum to 0.
        let least = -tensor::order_and_director(mean.map(|s| -s)).0;
        let middle = -order - least;
        let has_axis = order - middle > ISOTROPIC.max(DEGENERATE * (order - least));
        let longest_period = THICKEST_LAYER * tethered_span(model) / model.wormlike_fraction();
        Self { order, director: has_axis.then_some(axis), longest_period }
    }
}

/// The order parameter of the wormlike segments at one point, and their director.
pub(crate) fn order_at(model: &Model, densities: &Fields, point: usize) -> (f64, [f64; 3]) {
    let (aligned, director) = tensor::order_and_director(densities.total_tensor(point));
    (aligned / model.wormlike_sum(|i| densities[i][point]).max(1e-6), director)
}

/// The most wormlike contour that any copolymer has, in Rg. Rods that are joined to nothing else form no layers.
fn tethered_span(model: &Model) -> f64 {
    let span = |species: &Species| {
        species.potential(|monomer| match model.monomers[monomer].stiffness {
            Stiffness::Wormlike { beta, .. } => beta,
            Stiffness::Flexible { .. } => 0.0,
        })
    };
    model.species().iter().filter(|species| species.is_copolymer()).map(span).fold(0.0, f64::max)
}

/// The phase of layers with this fundamental `wavevector`. They are smectic only if aligned rods run across them.
pub(super) fn layers_phase(wavevector: Vector3<f64>, order: Option<MeanOrder>) -> &'static Phase {
    let period = TAU / wavevector.norm();
    let smectic = order.filter(|mean| mean.order > SMECTIC && period <= mean.longest_period);
    let Some(director) = smectic.and_then(|mean| mean.director) else {
        return &LAMELLAR;
    };
    let tilt = wavevector.normalize().dot(&Vector3::from(director)).abs().min(1.0).acos().to_degrees();
    if tilt < UNTILTED_DEGREES {
        &SMECTIC_A
    } else if tilt < 90.0 - UNTILTED_DEGREES {
        &SMECTIC_C
    } else {
        &LAMELLAR
    }
}
