//! The softest modes of a state at every wavelength.
//!
//! A change of a periodic state is exp(iκ·r) times a periodic function, and different κ do not couple. So the eigenvalues
//! of the Hessian form bands, which a `survey` samples along the lines of the `zone`.

use super::section::Section;
use super::subject::Subject;
use super::survey::{BandPoint, Survey};
use crate::measure::NotMeasured;
use crate::refine::levels::Level;
use crate::scf::Budget;

/// The `bands` section.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sampling {
    /// The eigenvalues at each wavevector.
    pub count: usize,
    /// Cartesian, in 1/Rg. With none, the program chooses.
    pub wavevectors: Vec<[f64; 3]>,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { count: 2, wavevectors: Vec::new() }
    }
}

pub(crate) struct Bands {
    pub points: Vec<BandPoint>,
    /// It is on the state's own grid.
    pub softest: BandPoint,
    pub is_stable: bool,
    /// None if nothing attracts, so that no mode is softer than another.
    pub section: Option<Section>,
}

/// Surveys a `rough` copy of the state, and takes its softest point again in the `exact` survey. Gives the rough points,
/// or none if the two disagree.
fn screen(exact: &mut Survey, mut rough: Survey, budget: &mut dyn Budget) -> Result<Vec<BandPoint>, NotMeasured> {
    match rough.cover_all_wavelengths(budget) {
        Err(NotMeasured::NotFound) => return Ok(Vec::new()),
        other => other?,
    }
    let expected = rough.softest_point().eigenvalues[0];
    let found = exact.confirm(&rough, budget)?;
    Ok(if (found - expected).abs() <= 1e-3 + 0.1 * found.abs() { rough.points } else { Vec::new() })
}

/// `rough` is the same state, solved again on a coarser level.
pub(in crate::measure) fn of(
    (subject, level): (&Subject, &Level),
    rough: Option<(&Subject, &Level)>,
    sampling: &Sampling,
    budget: &mut dyn Budget,
) -> Result<Bands, NotMeasured> {
    let new_survey = || Survey::new(subject, level, sampling.count);
    let mut survey = new_survey();
    let mut points = Vec::new();
    if let Some((stand_in, level)) = rough {
        points = screen(&mut survey, new_survey().with_stand_in(stand_in, level), budget)?;
    }
    for &wavevector in &sampling.wavevectors {
        survey.sample("given", wavevector.into(), budget)?;
    }
    if sampling.wavevectors.is_empty() && points.is_empty() {
        survey = new_survey();
        survey.cover_all_wavelengths(budget)?;
    }
    let softest = survey.softest_point().clone();
    points.append(&mut survey.points);
    Ok(Bands { is_stable: subject.resists(softest.eigenvalues[0]), softest, points, section: survey.section() })
}
