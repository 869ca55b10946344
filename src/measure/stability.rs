//! The softest mode of a converged state, among all changes of the fields with the cell's period and the allowed strains.

use std::f64::consts::TAU;
use std::rc::Rc;

use rand::{RngExt, SeedableRng};

use super::hessian::Hessian;
use super::zero_modes;
use crate::geometry::symmetry::Group;
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, FieldLayout, Grid, SiteSymmetry};
use crate::numerics::davidson;
use crate::physics::ExactCouplings;
use crate::refine::levels::Level;
use crate::refine::resolution::more_harmonics;
use crate::scf::{Budget, CellMethod, Equations, Problem};

pub(crate) struct SoftMode {
    /// 1 less the gain of the mode. F changes by half of this along it.
    pub eigenvalue: f64,
    pub is_stable: bool,
    pub evaluations: usize,
    /// The whole mesh, on which the changes are given.
    pub points: Rc<Points>,
    /// The change of w and M.
    pub fields: Fields,
    /// The change of φ and S.
    pub densities: Fields,
    /// The change of the cell's parameters.
    pub strain: Vec<f64>,
    short_wave_share: f64,
}

impl SoftMode {
    /// In a melt with no attraction nothing can grow, and every mode has an eigenvalue of 1.
    fn without_gain(points: Rc<Points>, layout: FieldLayout) -> Self {
        let no_change = Fields::zeros(layout, points.count());
        Self {
            eigenvalue: 1.0,
            is_stable: true,
            evaluations: 0,
            points,
            fields: no_change.clone(),
            densities: no_change,
            strain: Vec::new(),
            short_wave_share: 0.0,
        }
    }
}

/// The same problem with no symmetry, and with its strains among the unknowns.
pub(crate) fn unconstrained(problem: &Problem) -> Problem {
    let mut whole =
        Problem { group: Group::trivial(problem.cell.dimension()), cell_method: CellMethod::Auto, ..problem.clone() };
    whole.settings.contour = None;
    whole
}

/// Noise that is the same on any number of ranks. Soft modes are smooth, so it fades beyond twice the `wavenumber`.
fn noise(points: &Rc<Points>, cell: &Cell, count: usize, wavenumber: f64) -> Vec<f64> {
    let mut fourier = Fourier::new(points, count);
    let gradient = cell.gradient();
    for (values, [i, j, k]) in fourier.values.chunks_exact_mut(count).zip(points.indices()) {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64((i << 26 | j << 13 | k) as u64);
        values.fill_with(|| random.random_range(-1.0..1.0));
    }
    fourier.filter(|_, mode, amplitudes| {
        let fading = 1.0 + (0.5 * mode.wavevector(&gradient).norm() / wavenumber).powi(4);
        amplitudes.iter_mut().for_each(|amplitude| *amplitude /= fading);
    });
    let mut values = vec![0.0; count * points.count()];
    fourier.store(&mut values);
    values
}

/// Why a check says nothing of a state's stability.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Inconclusive {
    NoRoom,
    /// Its evaluations ran out, or the pressure has no maximum.
    NotFound,
    /// The mode belongs to the grid, as a finer one gives another eigenvalue.
    Unresolved,
    Stopped,
}

/// The check of the state that `solved` holds.
pub(crate) struct Check<'a> {
    pub problem: &'a Problem,
    pub solved: &'a Equations,
    /// The most evaluations that it may take on each grid.
    pub most_evaluations: usize,
    pub fits_in_memory: &'a dyn Fn(&Grid) -> bool,
}

impl Check<'_> {
    /// The mode on the state's own `level`. One that leans on the shortest waves must be confirmed by a finer grid.
    pub fn softest_mode(&self, level: &Level, budget: &mut dyn Budget) -> Result<SoftMode, Inconclusive> {
        /// A mode is in doubt if the shorter half of the waves holds this share of it.
        const SUSPECT: f64 = 0.1;
        let mut mode = self.on(level, budget)?;
        if mode.short_wave_share <= SUSPECT {
            return Ok(mode);
        }
        let finer = self.on(&Level { grid: self.finer(&level.grid), ..level.clone() }, budget)?;
        mode.evaluations += finer.evaluations;
        let agrees = (finer.eigenvalue - mode.eigenvalue).abs() <= 1e-3 + 0.05 * mode.eigenvalue.abs();
        if agrees { Ok(mode) } else { Err(Inconclusive::Unresolved) }
    }

    /// None if the budget stops it, or its evaluations do not find the mode.
    fn search(&self, level: &Level, budget: &mut dyn Budget) -> Option<SoftMode> {
        let model = &self.problem.model;
        let cell = &self.solved.cell;
        // Beyond the cutoff the pressure may have no maximum.
        let level = Level { dealiased: level.dealiased || model.has_wormlike(), ..level.clone() };
        let mut system = level.system(&self.solved.points().all, &unconstrained(self.problem), cell, budget);
        let points = system.equations.points().clone();
        let fields = self.solved.points().carry(cell, &self.solved.fields, &points);
        let has_axis = cell.dimension() == 1 && !points.all.any(!fields.tensors_have(SiteSymmetry::Axial));
        if has_axis {
            system.equations.melt.keep_near_axis();
        }
        if system.equations.melt.couplings.attraction.is_zero() && !model.is_chiral() {
            return Some(SoftMode::without_gain(points, fields.layout));
        }

        let couplings = ExactCouplings::of(&system.equations.melt, &system.equations.residual.band, has_axis);
        let wavenumber = self.problem.wavenumber.max(TAU / cell.lengths[0]);
        let start = couplings.exertable(noise(&points, cell, fields.count(), wavenumber));
        let mut hessian = Hessian::new(system, fields.clone(), couplings, self.most_evaluations, budget)?;
        zero_modes::of(&points, cell, &fields, model).into_iter().for_each(|mode| hessian.leave_out(mode));
        let start = hessian.confined(start);
        let start = hessian.vector(start.clone(), points.product.norm(&start));
        let (eigenvalue, lowest) = davidson::lowest(&mut hessian, &start)?;
        let densities = hessian.density_change(&lowest);
        Some(SoftMode {
            eigenvalue,
            // The state is off by about its residual, and so is a mode that is exactly neutral.
            is_stable: eigenvalue > -5e-5 - 10.0 * self.solved.residual(),
            evaluations: hessian.evaluations,
            strain: hessian.cell_change(&lowest.vector),
            short_wave_share: short_wave_share(&points, &densities, hessian.system.equations.periods()),
            fields: fields.with_values(lowest.vector.values),
            densities,
            points,
        })
    }

    /// Half as many points again along each edge that has any waves, and more harmonics.
    fn finer(&self, grid: &Grid) -> Grid {
        let mesh = grid.mesh.iter().map(|&points| if points > 2 { (3 * points).div_ceil(2) } else { points }).collect();
        Grid { mesh, ..if self.problem.model.has_wormlike() { more_harmonics(grid) } else { grid.clone() } }
    }

    fn on(&self, level: &Level, budget: &mut dyn Budget) -> Result<SoftMode, Inconclusive> {
        if !(self.fits_in_memory)(&level.grid) {
            return Err(Inconclusive::NoRoom);
        }
        let mode = self.search(level, budget);
        mode.ok_or_else(|| {
            if budget.goes_on(self.solved.points()) { Inconclusive::NotFound } else { Inconclusive::Stopped }
        })
    }
}

/// The share of a change of the fields that lies beyond half of the most `periods` along some edge.
fn short_wave_share(points: &Rc<Points>, change: &Fields, periods: &[usize]) -> f64 {
    let is_short = |mode: &Mode| mode.reach.iter().zip(periods).any(|(&own, &most)| 2 * own as usize > most);
    let mut short = change.values.clone();
    Fourier::new(points, change.count()).keep_waves(&mut short, is_short);
    points.dot(&short, &short) / points.dot(&change.values, &change.values).max(f64::MIN_POSITIVE)
}
