//! What a beam sees: the structure factors of a flat state, or the `reflections` of an ordered one.

use nalgebra::{DMatrix, Vector3};

use super::NotMeasured;
use super::beam::Beam;
use super::fluctuations::Fluctuations;
use super::reflections::Pattern;
use crate::scf::{Budget, Equations};

pub(crate) enum Scattering {
    Diffuse(Vec<Wave>),
    Bragg(Pattern),
}

pub(crate) struct Wave {
    pub wavenumber: f64,
    /// To the director, if there is one.
    pub angle: Option<f64>,
    /// Sᵢⱼ for each pair of monomers.
    pub factors: DMatrix<f64>,
}

/// From 0.02 to 20, in equal ratios. The waves of a nematic are dearer, so it has fewer.
fn usual_wavenumbers(is_nematic: bool) -> Vec<f64> {
    let per_decade = if is_nematic { 20 } else { 60 };
    (0..=3 * per_decade).map(|step| 0.02 * 10f64.powf(f64::from(step) / f64::from(per_decade))).collect()
}

/// The root computes each wave, so that all ranks make the same choices.
pub(super) fn diffuse(
    solved: &Equations,
    potentials: &[f64],
    beam: &Beam,
    budget: &mut dyn Budget,
) -> Result<Vec<Wave>, NotMeasured> {
    let (model, comm) = (&solved.melt.model, &solved.points().all);
    let is_nematic = potentials.iter().any(|potential| *potential != 0.0);
    let angles: Vec<Option<f64>> = match &beam.angles[..] {
        _ if !is_nematic => vec![None],
        [] => vec![Some(0.0), Some(90.0)],
        given => given.iter().copied().map(Some).collect(),
    };
    let is_given = !beam.wavenumbers.is_empty();
    let wavenumbers = if is_given { beam.wavenumbers.clone() } else { usual_wavenumbers(is_nematic) };
    let monomers = model.monomers.len();
    let mut waves = Vec::new();
    for angle in angles {
        let (sin, cos) = angle.unwrap_or(0.0).to_radians().sin_cos();
        let mut fluctuations = comm.is_root().then(|| Fluctuations::new(model, potentials));
        for (count, &wavenumber) in wavenumbers.iter().enumerate() {
            if !budget.goes_on(solved.points()) {
                return Err(NotMeasured::Stopped);
            }
            let found = comm.share(0, || -> Result<Vec<f64>, NotMeasured> {
                let own = fluctuations.as_mut().expect("the root has them").as_mut().map_err(|reason| *reason)?;
                let all = own.structure_factors(wavenumber * Vector3::new(sin, 0.0, cos))?;
                Ok(all.view((0, 0), (monomers, monomers)).iter().copied().collect())
            });
            // The usual curve ends where the waves get too short for any harmonics that can be afforded.
            if found == Err(NotMeasured::Unresolved) && !is_given && count > 0 {
                break;
            }
            waves.push(Wave { wavenumber, angle, factors: DMatrix::from_vec(monomers, monomers, found?) });
        }
    }
    Ok(waves)
}
