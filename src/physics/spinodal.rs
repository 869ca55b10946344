//! The waves that grow in the uniform, isotropic melt, and the spinodal at which the first one does.

use nalgebra::{DMatrix, DVector, Vector3};

use super::response;
use super::terms::Interactions;
use crate::model::{Model, Paths};
use crate::numerics::roots;

/// No longer wave is tried. An instability at this wavenumber is macroscopic.
const LONGEST_WAVE: f64 = 0.01;

/// A wave of the uniform melt.
#[derive(Debug, Clone)]
pub(crate) struct Instability {
    /// The wave grows if this is above 1.
    pub gain: f64,
    pub wavenumber: f64,
    /// The change that it makes to each monomer's density.
    pub composition: Vec<f64>,
}

impl Instability {
    pub fn is_macroscopic(&self) -> bool {
        self.wavenumber < 10.0 * LONGEST_WAVE
    }
}

/// Minus the kernel of the energy terms at wavenumber k, among the channels of the `response`.
fn attraction(model: &Model, k: f64) -> DMatrix<f64> {
    let layout = model.layout();
    let kernel = Interactions::of(model).kernel(&(k * Vector3::z()));
    let axial_components = (0..layout.tensors).map(|tensor| layout.components(tensor).start);
    let fields: Vec<usize> = layout.scalar_fields().chain(axial_components).collect();
    let entry =
        |i: usize, j: usize| -layout.sign(fields[i]) * layout.sign(fields[j]) * kernel[(fields[i], fields[j])].re;
    DMatrix::from_fn(fields.len(), fields.len(), entry)
}

/// The wave of wavenumber k that the melt amplifies most.
fn instability_at(model: &Model, paths: &Paths, k: f64) -> Instability {
    let monomers = model.monomers.len();
    let free = response::response(model, paths, k);
    let free = 0.5 * (&free + free.transpose());
    // The pressure removes the part of the response that would change the total density, as far as the melt resists that.
    let total = DVector::from_fn(free.nrows(), |channel, _| f64::from(channel < monomers));
    let to_pressure = &free * &total;
    let compliance = Interactions::of(model).bulk_modulus().map_or(0.0, f64::recip);
    let response = &free - &to_pressure * to_pressure.transpose() / (total.dot(&to_pressure) + compliance);
    let (gain, change) = most_amplified(response, attraction(model, k));
    Instability { gain, wavenumber: k, composition: change.as_slice()[..monomers].to_vec() }
}

/// The largest eigenvalue of `response` times `attraction`, and its change of the densities.
fn most_amplified(response: DMatrix<f64>, attraction: DMatrix<f64>) -> (f64, DVector<f64>) {
    let eigen = response.symmetric_eigen();
    let root = &eigen.eigenvectors * DMatrix::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt()));
    let eigen = (root.transpose() * attraction * &root).symmetric_eigen();
    let best = eigen.eigenvalues.imax();
    (eigen.eigenvalues[best], root * eigen.eigenvectors.column(best))
}

/// Minus the kernel among the tensors, for a helical wave of S. It is right-handed if its `wavenumber` is positive.
pub(crate) fn helical_attraction(model: &Model, wavenumber: f64) -> DMatrix<f64> {
    let layout = model.layout();
    let kernel = Interactions::of(model).kernel(&(wavenumber * Vector3::z()));
    // The components xx − yy and xy go as cos and sin, so their amplitudes are as 1 to −i.
    let planar = |tensor: usize| layout.components(tensor).start + 1;
    let entry = |a: usize, b: usize| -kernel[(planar(a), planar(b))].re - kernel[(planar(a), planar(b) + 1)].im;
    DMatrix::from_fn(layout.tensors, layout.tensors, entry)
}

/// The least stable helix of either hand, in a melt with wormlike monomers. It changes no density.
pub(crate) fn helical_instability(model: &Model) -> Instability {
    let paths = response::paths(model);
    highest_gain(|k| {
        let response = response::helical_response(model, &paths, k);
        let response = 0.5 * (&response + response.transpose());
        let [right, left] = [k, -k].map(|signed| most_amplified(response.clone(), helical_attraction(model, signed)).0);
        Instability { gain: right.max(left), wavenumber: k, composition: vec![0.0; model.monomers.len()] }
    })
}

/// The least stable wave of any length.
pub(crate) fn instability(model: &Model) -> Instability {
    let paths = response::paths(model);
    let plain = highest_gain(|k| instability_at(model, &paths, k));
    // Without a hand, no helix gains more than a uniform order does.
    let helix = model.is_chiral().then(|| helical_instability(model));
    helix.filter(|helix| helix.gain > plain.gain).unwrap_or(plain)
}

fn highest_gain(wave_at: impl Fn(f64) -> Instability) -> Instability {
    let at = |log_k: f64| wave_at(log_k.exp());
    let scan = (0..28).map(|i| at(LONGEST_WAVE.ln() + 0.35 * f64::from(i)));
    let mut best =
        scan.reduce(|best, wave| if wave.gain > best.gain { wave } else { best }).expect("the scan is not empty");
    // Parabolas through ever closer points then find the peak.
    for width in [0.2, 0.05, 0.005] {
        let centre = best.wavenumber.ln();
        let below = at(centre - width).gain;
        let above = at(centre + width).gain;
        let curvature = below + above - 2.0 * best.gain;
        if curvature < 0.0 && best.wavenumber > 1.01 * LONGEST_WAVE {
            best = at(centre + (0.5 * width * (below - above) / curvature).clamp(-0.35, 0.35));
        }
    }
    best
}

fn with_chi_alone(model: &Model) -> Model {
    let mut model = model.clone();
    model.constants.scale(0.0);
    model
}

/// The wave that χN alone favours. It sets the size of ordered phases.
pub(crate) fn demixing_wave(model: &Model) -> Instability {
    let (model, paths) = (with_chi_alone(model), response::paths(model));
    highest_gain(|k| instability_at(&model, &paths, k))
}

/// The gain of a change of composition at k = 0. Above 1 the uniform mixture demixes.
pub(crate) fn demixing_gain(model: &Model) -> f64 {
    instability_at(&with_chi_alone(model), &response::paths(model), 0.0).gain
}

/// Where the uniform melt turns unstable as every χN grows in proportion.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spinodal {
    /// The factor on the model's χN.
    pub factor: f64,
    /// This is 0 if the melt demixes as a whole.
    pub wavenumber: f64,
}

/// None if no χN makes the melt unstable, or if the other terms do so alone.
pub(crate) fn spinodal(model: &Model) -> Option<Spinodal> {
    let at = |factor: f64| instability(&model.with_chi_scaled(factor));
    let demixing = demixing_wave(model);
    if demixing.gain < 1e-9 || at(0.0).gain >= 1.0 {
        return None;
    }
    // With χN alone, the gain is in proportion to the factor.
    let mut factor = 1.0 / demixing.gain;
    if model.constants.given().any(|(constant, _)| constant.is_strength()) {
        while at(factor).gain < 1.0 && factor < 1e6 / demixing.gain {
            factor *= 2.0;
        }
        factor = roots::bisect(0.0..factor, 1e-8, |factor| at(factor).gain >= 1.0);
    }
    let wavenumber = at(factor).wavenumber;
    Some(Spinodal { factor, wavenumber: if wavenumber > 1.01 * LONGEST_WAVE { wavenumber } else { 0.0 } })
}
