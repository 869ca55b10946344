//! How far aligned rods lean from their director, and the pitch that this gives a cholesteric.

use std::f64::consts::TAU;

use nalgebra::DVector;

use crate::model::{Model, Rod};
use crate::physics::spinodal::helical_attraction;

/// ⟨θ²⟩ along a block in a pure, well-aligned domain. In the field m = ηN S, a small θ is a harmonic oscillator of
/// frequency ω = 2√(Dm) with free ends, so ⟨θ²⟩ = (1 + ωL coth ωL) / 2mL.
pub(super) fn spread(eta_n: f64, diffusion: f64, length: f64) -> f64 {
    let improved = |square: f64, _| {
        let field = eta_n * (1.0 - 1.5 * square).max(0.5);
        let phase = (2.0 * (diffusion * field).sqrt() * length).max(1e-6);
        (1.0 + phase / phase.tanh()) / (2.0 * field * length)
    };
    (0..4).fold(0.0, improved).min(0.5)
}

/// The c with which a rod feels only 1 − cq² of a twist whose S has the wavenumber q.
///
/// The rod samples the twist as far as it leans along the axis, for as long as it keeps its direction.
fn twist_stiffness(model: &Model) -> f64 {
    /// The mean square lean of the segments that a helix turns, in an isotropic melt.
    const ISOTROPIC: f64 = 1.0 / 7.0;
    let attractions = model.attractions();
    let of_rod = |rod: Rod| {
        let field = (attractions[rod.chief.0] * model.wormlike_fraction()).max(1e-9);
        let square_angle = spread(field, rod.bending / rod.length, rod.length);
        // The rod forgets its lean at this rate for each of its lengths: in the field, or failing that by bending alone.
        let aligning = 2.0 * (rod.bending * rod.length * field * (1.0 - 1.5 * square_angle).max(0.5)).sqrt();
        let rate = aligning.max(6.0 * rod.bending);
        let stiffness = rod.span.powi(2) * (0.5 * square_angle).min(ISOTROPIC) / (12.0 + 2.5 * rate * rate);
        (field * rod.length * rod.straightness(), stiffness)
    };
    let (weights, sum) =
        model.rods().map(of_rod).fold((0.0, 0.0), |sums, (weight, c)| (sums.0 + weight, sums.1 + weight * c));
    sum / weights
}

/// The expected wavenumber of S in a cholesteric, which is 4π over the pitch, and negative if that is left-handed. There
/// the gain of a helix from its chirality most exceeds the cost of its twist. None if no helix gains.
pub(crate) fn expected_twist(model: &Model) -> Option<f64> {
    if !model.is_chiral() {
        return None;
    }
    let composition = model.composition();
    let amounts = DVector::from_fn(model.layout().tensors, |own, _| model.sum_within_tensor(own, |i| composition[i]));
    let attraction = |wavenumber: f64| amounts.dot(&(helical_attraction(model, wavenumber) * &amounts));
    let untwisted = attraction(0.0);
    let cost = untwisted.abs() * twist_stiffness(model);
    let gain = |wavenumber: f64| attraction(wavenumber) - untwisted - cost * wavenumber * wavenumber;
    // These reach from a period of 1e4 Rg to one of 0.05.
    let wavenumbers = (0..250).map(|step| 1e-4 * TAU * 1.05f64.powi(step)).flat_map(|size| [size, -size]);
    let best = wavenumbers.map(|wavenumber| (wavenumber, gain(wavenumber))).max_by(|a, b| a.1.total_cmp(&b.1));
    best.filter(|(_, gain)| *gain > 0.0).map(|(wavenumber, _)| wavenumber)
}
