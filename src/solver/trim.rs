//! Gives up the waves that too few orientations leave a rod blind to, if they stall a solve.
//!
//! Along a wave k, harmonics below n_θ act as rays at the Gauss nodes μ, and each responds as (1 − cos x)/x², with
//! x = βLkμ. An even n_θ has no ray across the wave, so the response all but vanishes as the least x nears 2π.
//! Aliasing then decides its sign, and no preconditioner helps.

use serde::{Deserialize, Serialize};

use super::levels::Level;
use super::progress::Progress;
use super::settings::{Dealias, Iteration, Problem};
use super::stage::Stage;
use crate::model::{Cell, Model, Stiffness};
use crate::points::Fourier;
use crate::space::Mode;
use crate::sphere::gauss_legendre;

/// The largest x that is kept. The double gyroid slows from 4.7 on, and loses accuracy below 4.
const PHASE: f64 = 4.3;
/// Steps without halving the error, after which the short waves are suspected.
const SLOW_AFTER: usize = 5;
/// Waves that hold more of the free energy than this belong to the structure.
const MOST_ENERGY: f64 = 1e-4;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trim {
    /// The largest wavenumber that the fields keep, measured in `cell`.
    pub wavenumber: f64,
    pub cell: Cell,
    /// About how much of the free energy the waves beyond it held.
    pub energy: f64,
}

/// Where the longest wormlike block turns blind.
fn blind_wavenumber(model: &Model, n_theta: usize) -> Option<f64> {
    let blocks = model.chains.iter().flat_map(|chain| &chain.blocks);
    let spans = blocks.filter_map(|block| match model.monomers[block.monomer].stiffness {
        Stiffness::Wormlike { beta, .. } => Some(beta * block.length),
        Stiffness::Flexible { .. } => None,
    });
    let span = spans.reduce(f64::max).filter(|_| n_theta.is_multiple_of(2))?;
    Some(PHASE / (span * gauss_legendre(n_theta)[n_theta / 2].0))
}

/// Beyond `wavenumber`: the share of the excess density's power, and Σ |w_k φ_k|.
fn beyond(stage: &Stage, wavenumber: f64) -> [f64; 2] {
    let (gradient, mut fourier, mut sums) = (stage.cell.gradient(), Fourier::new(stage.points(), 1), [0.0; 3]);
    let is_beyond = |mode: &Mode| mode.wavevector(&gradient).norm() > wavenumber;
    fourier.load(&stage.residual.excess);
    fourier.forward();
    for (mode, amplitude) in fourier.modes.iter().zip(&fourier.spectrum) {
        sums[usize::from(is_beyond(mode))] += f64::from(mode.multiplicity) * amplitude.norm_sqr();
    }
    sums[2] =
        stage.melt.energy_by_mode(&stage.fields).iter().filter(|(mode, _)| is_beyond(mode)).map(|mode| mode.1).sum();
    stage.points().all.sum_each(&mut sums);
    [sums[1] / (sums[0] + sums[1]), sums[2]]
}

/// Adds a level without the blind waves, if they are what holds up the last one. In 1D the mixer learns them all.
pub(super) fn adds_level(stage: &Stage, problem: &Problem, progress: &mut Progress) -> bool {
    let level = progress.current();
    let may_trim = problem.settings.iteration == Iteration::Auto
        && problem.dealias == Dealias::IfNeeded
        && stage.cell.dimension() > 1
        && progress.level + 1 == progress.levels.len()
        && !level.dealiased
        && level.trim.is_none()
        && progress.milestone.is_some_and(|(_, since)| progress.iterations - since >= SLOW_AFTER);
    let Some(wavenumber) = blind_wavenumber(&problem.model, level.grid.n_theta).filter(|_| may_trim) else {
        return false;
    };
    let [share, energy] = beyond(stage, wavenumber);
    let helps = share > 0.5 && energy < MOST_ENERGY;
    let trimmed = Level { trim: Some(Trim { wavenumber, cell: stage.cell.clone(), energy }), ..level.clone() };
    progress.levels.extend(helps.then_some(trimmed));
    helps
}
