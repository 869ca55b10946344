//! Gives up the waves that too few orientations leave a rod blind to, if they stall a solve.
//!
//! Along a wave k, harmonics below n_θ act as rays at the Gauss nodes μ, and each responds as (1 − cos x)/x², with
//! x = βLkμ. An even n_θ has no ray across the wave, so the response all but vanishes as the least x nears 2π.
//! Aliasing then decides its sign, and no preconditioner helps.

use super::progress::Progress;
use crate::geometry::sphere::gauss_legendre;
use crate::grid::mesh::Mode;
use crate::grid::{Fourier, Trim};
use crate::model::Model;
use crate::scf::{Dealias, Equations, Iteration, Problem};

/// The largest x that is kept. The double gyroid slows from 4.7 on, and loses accuracy below 4.
const PHASE: f64 = 4.3;
/// Steps without halving the error, after which the short waves are suspected.
const SLOW_AFTER: usize = 5;
/// Waves that hold more of the free energy than this belong to the structure.
const MOST_ENERGY: f64 = 1e-4;

/// Where the longest wormlike block turns blind.
fn blind_wavenumber(model: &Model, n_theta: usize) -> Option<f64> {
    let span = Some(model.longest_span()).filter(|span| *span > 0.0 && n_theta.is_multiple_of(2))?;
    Some(PHASE / (span * gauss_legendre(n_theta)[n_theta / 2].0))
}

/// Beyond `wavenumber`: the share of the excess density's power, and Σ |w_k φ_k|.
fn beyond(equations: &Equations, wavenumber: f64) -> [f64; 2] {
    let (gradient, mut fourier, mut sums) = (equations.cell.gradient(), Fourier::new(equations.points(), 1), [0.0; 3]);
    let is_beyond = |mode: &Mode| mode.wavevector(&gradient).norm() > wavenumber;
    fourier.load(&equations.residual.excess);
    fourier.forward();
    for (mode, amplitude) in fourier.modes.iter().zip(&fourier.spectrum) {
        sums[usize::from(is_beyond(mode))] += f64::from(mode.multiplicity) * amplitude.norm_sqr();
    }
    sums[2] = equations
        .melt
        .energy_by_mode(&equations.fields)
        .iter()
        .filter(|(mode, ..)| is_beyond(mode))
        .map(|mode| mode.1)
        .sum();
    equations.points().all.sum_each(&mut sums);
    [sums[1] / (sums[0] + sums[1]), sums[2]]
}

/// The blind waves, if they are what holds up the last level. In 1D the preconditioner knows them.
pub(super) fn needed(equations: &Equations, problem: &Problem, progress: &Progress) -> Option<Trim> {
    let level = progress.current();
    let may_trim = problem.settings.iteration == Iteration::Auto
        && problem.dealias == Dealias::IfNeeded
        && equations.cell.dimension() > 1
        && progress.is_on_last_level()
        && !level.dealiased
        && level.trim.is_none()
        && progress.memory.trend.since_halved >= SLOW_AFTER;
    let wavenumber = blind_wavenumber(&problem.model, level.grid.n_theta).filter(|_| may_trim)?;
    let [share, energy] = beyond(equations, wavenumber);
    (share > 0.5 && energy < MOST_ENERGY).then(|| Trim { wavenumber, cell: equations.cell.clone(), energy })
}
