//! A converged state whose curvature is measured.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};

use super::class::Class;
use super::hessian::Hessian;
use crate::grid::Fourier;
use crate::measure::Inconclusive;
use crate::model::Grid;
use crate::numerics::Vector;
use crate::refine::levels::Level;
use crate::scf::{Budget, Equations, Problem};

pub(crate) struct Subject<'a> {
    pub problem: &'a Problem,
    pub solved: &'a Equations,
    /// The most evaluations that one eigenvalue or modulus may take.
    pub most_evaluations: usize,
    pub fits_in_memory: &'a dyn Fn(&Class, &Grid) -> bool,
}

impl Subject<'_> {
    /// Runs a `search` on the Hessian of one class. It gives None if it finds nothing.
    pub(super) fn with_hessian<T>(
        &self,
        class: &Class,
        level: &Level,
        budget: &mut dyn Budget,
        search: impl FnOnce(&mut Hessian) -> Option<T>,
    ) -> Result<T, Inconclusive> {
        if !(self.fits_in_memory)(class, &level.grid) {
            return Err(Inconclusive::NoRoom);
        }
        let found = Hessian::of(self.problem, self.solved, class, level, self.most_evaluations, budget)
            .and_then(|mut hessian| search(&mut hessian));
        found.ok_or_else(|| {
            if budget.goes_on(self.solved.points()) { Inconclusive::NotFound } else { Inconclusive::Stopped }
        })
    }

    /// The wavenumber of the structure, or of the one that the melt would form.
    pub(super) fn wavenumber(&self) -> f64 {
        self.problem.wavenumber.max(TAU / self.solved.cell.lengths[0])
    }

    /// Without an attraction nothing can grow, and every mode has an eigenvalue of 1.
    pub(super) fn has_gain(&self) -> bool {
        !self.solved.melt.couplings.attraction.is_zero() || self.problem.model.is_chiral()
    }

    /// The state is off by about its residual, and so is a mode that is exactly neutral.
    pub(super) fn resists(&self, eigenvalue: f64) -> bool {
        eigenvalue > -5e-5 - 10.0 * self.solved.residual()
    }

    /// A guess that holds some of every mode, and is the same on any number of ranks. Soft modes are smooth, so it fades
    /// beyond twice the structure's wavenumber.
    pub(super) fn random_guess(&self, hessian: &mut Hessian, seed: usize) -> Vector {
        let points = hessian.points();
        let count = hessian.parts() * hessian.fields.count();
        let mut fourier = Fourier::new(points, count);
        let gradient = self.solved.cell.gradient();
        for (values, [i, j, k]) in fourier.values.chunks_exact_mut(count).zip(points.indices()) {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64((seed << 48 | i << 26 | j << 13 | k) as u64);
            values.fill_with(|| random.random_range(-1.0..1.0));
        }
        fourier.filter(|_, mode, amplitudes| {
            let fading = 1.0 + (0.5 * mode.wavevector(&gradient).norm() / self.wavenumber()).powi(4);
            amplitudes.iter_mut().for_each(|amplitude| *amplitude /= fading);
        });
        let mut values = vec![0.0; count * points.count()];
        fourier.store(&mut values);
        hessian.guess_from_noise(values)
    }
}
