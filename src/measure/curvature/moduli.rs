//! The elastic moduli of an ordered state: the second derivatives of F by the strains, with the fields relaxed.

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6, Vector3, Vector6};

use super::class::{Class, parameters_after, parameters_along, voigt_strain};
use super::subject::Subject;
use super::zero_modes::Slopes;
use super::zone;
use crate::geometry::sphere::tensor;
use crate::measure::{Inconclusive, NotMeasured};
use crate::model::{Cell, Optimize};
use crate::numerics::davidson::{self, Pencil};
use crate::refine::levels::Level;
use crate::scf::Budget;

/// In kT for N monomers.
pub(crate) struct Moduli {
    /// In Voigt's order.
    pub matrix: Matrix6<f64>,
    /// B of layers.
    pub compression: Option<f64>,
    /// K of layers, which has a further Rg².
    pub bending: Option<Result<f64, NotMeasured>>,
}

/// The mixed second derivative of the cell's parameters along two strains.
fn parameter_curvature(cell: &Cell, a: &Matrix3<f64>, b: &Matrix3<f64>) -> DVector<f64> {
    const STEP: f64 = 1e-4;
    let corner = |i: f64, j: f64| parameters_after(cell, &(STEP * (i * a + j * b)));
    (corner(1.0, 1.0) - corner(1.0, -1.0) - corner(-1.0, 1.0) + corner(-1.0, -1.0)) / (4.0 * STEP * STEP)
}

/// How each stress changes with one `strain`. The fields follow it among the changes that keep what it keeps.
fn column(
    subject: &Subject,
    level: &Level,
    strain: &Matrix3<f64>,
    budget: &mut dyn Budget,
) -> Result<Vector6<f64>, Inconclusive> {
    let cell = &subject.solved.cell;
    let along = parameters_along(cell, strain);
    if along.amax() < 1e-6 {
        return Ok(Vector6::zeros());
    }
    let group = subject.solved.points().group.keeping(cell, strain);
    let turns = group.turns(cell);
    let class = Class { group, optimize: Optimize::Full, ..Class::periodic(subject.problem) };
    subject.with_hessian(&class, level, budget, |hessian| {
        let held = hessian.vector_from(vec![0.0; hessian.fields.values.len()], along.as_slice());
        let tolerance = 1e-4 * hessian.modulus.sqrt();
        let relaxed = davidson::relaxed(hessian, held, tolerance)?;
        let change = DVector::from_vec(hessian.cell_change(&relaxed.image));
        let stresses = DVector::from_column_slice(&hessian.gradient.parameters);
        // Only the part of another strain that has the same symmetry is coupled to this one.
        let entry = |other: usize, _| {
            let other = tensor::mean_image(&turns, &voigt_strain(other));
            change.dot(&parameters_along(cell, &other)) + stresses.dot(&parameter_curvature(cell, strain, &other))
        };
        Some(Vector6::from_fn(entry))
    })
}

/// 2F / ⟨u²⟩ of layers that are displaced by a wave u with this wavevector. `slope` is the change of the fields for u = 1.
fn undulation(
    subject: &Subject,
    level: &Level,
    slope: &[f64],
    shift: Vector3<f64>,
    budget: &mut dyn Budget,
) -> Result<f64, Inconclusive> {
    // The eigenvalue falls as κ⁴, so it needs far more digits than a test of its sign.
    let class = Class { accuracy: 1e-10, ..Class::of_bloch_waves(subject.problem, shift) };
    subject.with_hessian(&class, level, budget, |hessian| {
        let guess = hessian.vector_from([slope, &vec![0.0; slope.len()]].concat(), &[]);
        let weight = hessian.dot(&guess, &hessian.weigh(&guess));
        let tolerance = |value: f64| 1e-6 + 1e-3 * value.abs().sqrt();
        Some(weight * davidson::lowest(hessian, vec![guess], tolerance)?.first()?.0)
    })
}

/// The coefficient of κ⁴ in the polynomial in κ² through some (κ, value). The constant is the error of the state, and the
/// coefficient of κ² is any stress.
fn quartic_coefficient(samples: &[(f64, f64)]) -> Option<f64> {
    let scale = samples[0].0;
    let powers = DMatrix::from_fn(samples.len(), samples.len(), |i, n| (samples[i].0 / scale).powi(2 * n as i32));
    let coefficients = powers.lu().solve(&DVector::from_iterator(samples.len(), samples.iter().map(|own| own.1)))?;
    Some(coefficients[2] / scale.powi(4))
}

/// K for undulations along one `direction`, from ever longer waves until two estimates agree.
fn bending(
    subject: &Subject,
    level: &Level,
    slope: &[f64],
    direction: &Vector3<f64>,
    budget: &mut dyn Budget,
) -> Result<f64, NotMeasured> {
    const FITTED: usize = 5;
    const MOST_WAVES: i32 = 12;
    const AGREEMENT: f64 = 2e-3;
    let shortest = 0.3 * TAU / subject.solved.cell.lengths[0];
    let mut samples = Vec::new();
    let mut last: Option<f64> = None;
    for wavenumber in (0..MOST_WAVES).map(|count| shortest / SQRT_2.powi(count)) {
        samples.push((wavenumber, undulation(subject, level, slope, wavenumber * direction, budget)?));
        let Some(estimate) = samples.last_chunk::<FITTED>().and_then(|own| quartic_coefficient(own)) else { continue };
        if last.replace(estimate).is_some_and(|last| (last - estimate).abs() <= AGREEMENT * estimate.abs()) {
            return Ok(estimate);
        }
    }
    Err(NotMeasured::NoLongWaveLimit)
}

pub(in crate::measure) fn of(subject: &Subject, level: &Level, budget: &mut dyn Budget) -> Result<Moduli, NotMeasured> {
    let slopes = Slopes::of(subject.solved, &level.grid.mesh);
    let (flat, varying) = slopes.axes();
    if varying.is_empty() {
        return Err(NotMeasured::NotOrdered);
    }
    let mut matrix = Matrix6::zeros();
    for index in 0..6 {
        matrix.set_column(index, &column(subject, level, &voigt_strain(index), budget)?);
    }
    let matrix = 0.5 * (matrix + matrix.transpose());
    let [normal] = varying[..] else { return Ok(Moduli { matrix, compression: None, bending: None }) };

    let stretch =
        Vector6::from_fn(|index, _| normal.dot(&(voigt_strain(index) * normal)) * if index < 3 { 1.0 } else { 2.0 });
    let slope = slopes.along(&normal);
    // Tilted rods make layers stiffer in one direction than in another, and they bend where that is easiest.
    let mut each = zone::flat_directions(subject.solved, &flat)
        .into_iter()
        .map(|own| bending(subject, level, &slope, &own, budget));
    let bending = each.try_fold(f64::INFINITY, |least, found| Ok(least.min(found?)));
    Ok(Moduli { matrix, compression: Some(stretch.dot(&(matrix * stretch))), bending: Some(bending) })
}
