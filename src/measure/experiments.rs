//! What the key `measure` asks for, and whether it applies to a state.

use super::curvature::bands::{self, Bands};
use super::curvature::moduli::{self, Moduli};
use super::scattering::{self, Scattering};
use super::{Interface, NotMeasured, Subject, Wanted, fluctuations, frank, reflections};
use crate::phases::{NEMATIC, Structure};
use crate::refine::{Solution, Status};
use crate::scf::Budget;

/// Each is None if it was not asked for.
#[derive(Default)]
pub(crate) struct Experiments {
    pub bands: Option<Result<Bands, NotMeasured>>,
    pub interface: Option<Result<Interface, NotMeasured>>,
    pub moduli: Option<Result<Moduli, NotMeasured>>,
    /// Splay, twist and bend.
    pub frank: Option<Result<[f64; 3], NotMeasured>>,
    pub scattering: Option<Result<Scattering, NotMeasured>>,
}

impl Experiments {
    /// `rough` is the same state on a coarser grid, if the bands are to be surveyed there.
    pub fn on(
        solution: &Solution,
        rough: Option<&Solution>,
        subject: &Subject,
        wanted: &Wanted,
        budget: &mut dyn Budget,
    ) -> Self {
        if wanted.names().is_empty() {
            return Self::default();
        }
        let solved = &solution.equations;
        let model = &solved.melt.model;
        let structure = match solution.status {
            Status::Converged if model.environment.is_empty() => Ok(Structure::of(solved)),
            Status::Converged => Err(NotMeasured::NotInBulk),
            _ => Err(NotMeasured::NotConverged),
        };
        let frank = wanted.frank.then(|| match structure.clone()? {
            _ if model.is_chiral() => Err(NotMeasured::Chiral),
            structure if structure.is(&NEMATIC) => {
                let potentials = fluctuations::potentials(solved, true)?;
                solved.points().all.share(0, || frank::constants(model, &potentials))
            }
            _ => Err(NotMeasured::NotNematic),
        });
        let scattering = wanted.scattering.as_ref().map(|beam| match structure.clone()? {
            structure if structure.is_flat() => {
                let potentials = fluctuations::potentials(solved, structure.is(&NEMATIC))?;
                scattering::diffuse(solved, &potentials, beam, budget).map(Scattering::Diffuse)
            }
            _ => reflections::pattern(solved, beam).map(Scattering::Bragg),
        });
        let level = solution.progress.current();
        let moduli = wanted.moduli.then(|| structure.and_then(|_| moduli::of(subject, level, budget)));
        let stand_in = rough.map(|rough| Subject { solved: &rough.equations, ..*subject });
        let rough = stand_in.as_ref().zip(rough.map(|rough| rough.progress.current()));
        let bands = wanted.bands.as_ref().map(|sampling| match solution.status {
            Status::Converged => bands::of((subject, level), rough, sampling, budget),
            _ => Err(NotMeasured::NotConverged),
        });
        Self { bands, interface: None, moduli, frank, scattering }
    }

    /// The name of each that gave no number, with the reason.
    pub fn failures(&self) -> impl Iterator<Item = (&'static str, NotMeasured)> {
        fn failure<T>(
            name: &'static str,
            found: Option<&Result<T, NotMeasured>>,
        ) -> Option<(&'static str, NotMeasured)> {
            Some((name, *found?.as_ref().err()?))
        }
        let bending = self.moduli.iter().flatten().find_map(|moduli| moduli.bending.as_ref());
        let all = [
            failure("bands", self.bands.as_ref()),
            failure("frank", self.frank.as_ref()),
            failure("tension", self.interface.as_ref()),
            failure("moduli", self.moduli.as_ref()),
            failure("moduli.bending", bending),
            failure("scattering", self.scattering.as_ref()),
        ];
        all.into_iter().flatten()
    }
}
