//! Gives up the waves that too few orientations leave a rod blind to, if they stall a solve.
//!
//! Along a wave k, harmonics below n_θ act as rays at the Gauss nodes of cos θ, and each responds as (1 − cos x)/x², with
//! x = kℓ cos θ for a rod of length ℓ. An even n_θ has no ray across the wave, so the response all but vanishes as the
//! least x nears 2π. Aliasing then decides its sign, and no preconditioner helps.

use super::progress::Progress;
use crate::geometry::sphere::gauss_legendre;
use crate::grid::mesh::Mode;
use crate::grid::{Fourier, Trim};
use crate::model::Model;
use crate::scf::{Dealias, Equations, Problem};

/// The largest x that is kept. The double gyroid slows from 4.7 on, and loses accuracy below 4.
const PHASE: f64 = 4.3;
/// After so many steps that have not halved the error, the short waves are suspected.
const SLOW_AFTER: usize = 5;
/// Waves that hold more of the free energy than this belong to the structure.
const MOST_ENERGY: f64 = 1e-4;

/// Where the longest wormlike block turns blind.
fn blind_wavenumber(model: &Model, n_theta: usize) -> Option<f64> {
    let span = Some(model.longest_span()).filter(|span| *span > 0.0 && n_theta.is_multiple_of(2))?;
    Some(PHASE / (span * gauss_legendre(n_theta)[n_theta / 2].0))
}

/// What the waves beyond some wavenumber hold.
#[derive(Debug, Clone, Copy)]
struct ShortWaves {
    /// Their share of the power of the excess density.
    error_share: f64,
    /// About how much of the free energy lies in them.
    energy: f64,
}

impl ShortWaves {
    fn beyond(equations: &Equations, wavenumber: f64) -> Self {
        let gradient = equations.cell.gradient();
        let is_beyond = |mode: &Mode| mode.wavevector(&gradient).norm() > wavenumber;
        let mut fourier = Fourier::new(equations.points(), 1);
        fourier.load(&equations.residual.excess);
        fourier.forward();
        let mut sums = [0.0, 0.0, equations.melt.energy_in_waves(&equations.fields, is_beyond)];
        for (mode, amplitude) in fourier.modes.iter().zip(&fourier.spectrum) {
            sums[usize::from(is_beyond(mode))] += f64::from(mode.multiplicity) * amplitude.norm_sqr();
        }
        equations.points().all.sum_each(&mut sums);
        let [within, beyond, energy] = sums;
        Self { error_share: beyond / (within + beyond), energy }
    }

    /// Whether they hold most of the error, but no part of the structure.
    fn are_in_the_way(self) -> bool {
        self.error_share > 0.5 && self.energy < MOST_ENERGY
    }
}

/// The wavenumber beyond which blind waves may be what holds up the last level. In 1D the preconditioner knows them.
fn suspected_wavenumber(problem: &Problem, progress: &Progress) -> Option<f64> {
    let level = progress.current();
    let may_trim = problem.settings.has_safeguards()
        && problem.dealias == Dealias::IfNeeded
        && problem.cell.dimension() > 1
        && progress.is_on_last_level()
        && !level.dealiased
        && level.trim.is_none()
        && progress.memory.trend.steps_since_halved >= SLOW_AFTER;
    blind_wavenumber(&problem.model, level.grid.n_theta).filter(|_| may_trim)
}

/// The waves to give up, if they are what holds up the solve.
pub(super) fn needed(equations: &Equations, problem: &Problem, progress: &Progress) -> Option<Trim> {
    let wavenumber = suspected_wavenumber(problem, progress)?;
    let waves = ShortWaves::beyond(equations, wavenumber);
    waves.are_in_the_way().then(|| Trim { wavenumber, cell: equations.cell.clone(), energy: waves.energy })
}

#[test]
fn only_a_slow_solve_with_an_even_n_theta_loses_waves_and_only_idle_ones() {
    let suspected = |n_theta: usize, idle_steps: usize| {
        let melt = "model: {chi_n: 18, eta_n: 9, f: 0.7, lambda: 100, beta: 2}\ninitial: {phase: hex}";
        let problem = crate::testing::problem(&format!("{melt}\ngrid: {{mesh: 24, n_theta: {n_theta}}}"));
        let mut progress = Progress::planned(&problem, 0, Default::default());
        progress.level = progress.levels.len() - 1;
        (0..=idle_steps).for_each(|_| progress.memory.trend.update(0.01, None));
        suspected_wavenumber(&problem, &progress)
    };
    // The rod is 0.6 Rg long, and the least of four Gauss nodes is 0.33998.
    assert!((suspected(4, SLOW_AFTER).unwrap() * 0.6 * 0.33998 - PHASE).abs() < 1e-3);
    assert_eq!([suspected(5, SLOW_AFTER), suspected(4, 1)], [None; 2]);
    let verdicts = [(0.9, 1e-6), (0.9, 1e-2), (0.1, 1e-6)]
        .map(|(error_share, energy)| ShortWaves { error_share, energy }.are_in_the_way());
    assert_eq!(verdicts, [true, false, false]);
}
