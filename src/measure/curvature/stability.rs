//! The softest mode of a converged state, among all changes of the fields with the cell's period and the allowed strains.
//!
//! The modes of a crystal are sought a class at a time, each on the unit of a subgroup.

use std::rc::Rc;

use super::class::Class;
use super::hessian::Hessian;
use super::subject::Subject;
use crate::geometry::symmetry::{Group, Sample};
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Points};
use crate::measure::Inconclusive;
use crate::model::{Cell, Grid, Strains};
use crate::numerics::davidson;
use crate::refine::levels::Level;
use crate::refine::resolution::more_harmonics;
use crate::scf::Budget;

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
    fn without_gain(subject: &Subject) -> Self {
        let solved = subject.solved.points();
        let points = Rc::new(Points::whole(&solved.all, solved.mesh()));
        let no_change = Fields::zeros(subject.solved.fields.layout, points.count());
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

    /// What it leaves of the `group` of its state.
    pub fn subgroup(&self, cell: &Cell, group: &Group) -> Group {
        let mesh = self.points.mesh();
        let whole = &self.points.gather_all(cell, &self.fields);
        self.points.all.share(0, || {
            let values =
                (0..whole.points).flat_map(|point| (0..whole.count()).map(move |own| whole[own][point] as f32));
            Sample::new(cell, mesh, whole.layout.scalars, values.collect()).isotropy_subgroup(&group.on(mesh))
        })
    }
}

impl Subject<'_> {
    /// The mode on the state's own `level`. One that leans on the shortest waves must be confirmed by a finer grid.
    pub fn softest_mode(&self, level: &Level, budget: &mut dyn Budget) -> Result<SoftMode, Inconclusive> {
        /// A mode is in doubt if the shorter half of the waves holds this share of it.
        const SUSPECT: f64 = 0.1;
        if !self.has_gain() {
            return Ok(SoftMode::without_gain(self));
        }
        let mut mode = self.softest_on(level, budget)?;
        if mode.short_wave_share <= SUSPECT {
            return Ok(mode);
        }
        let finer = self.softest_on(&Level { grid: self.finer(&level.grid), ..level.clone() }, budget)?;
        mode.evaluations += finer.evaluations;
        let agrees = (finer.eigenvalue - mode.eigenvalue).abs() <= 1e-3 + 0.05 * mode.eigenvalue.abs();
        if agrees { Ok(mode) } else { Err(Inconclusive::Unresolved) }
    }

    /// Classes of changes that hold every eigenvalue between them.
    fn classes(&self, mesh: &[usize]) -> Vec<Class> {
        let all = Class::periodic(self.problem);
        let group = self.solved.points().group.on(mesh);
        // The size of a strain is that of its lengths and angles, which the turns of an oblique cell do not keep.
        let weighs_strains_evenly = all.optimize.kind() != Strains::Full || self.solved.cell.angles == [90.0; 3];
        // Lower dimensions have too few operations to gain from.
        if mesh.len() < 3 || !weighs_strains_evenly {
            return vec![all];
        }
        let groups = self.solved.points().all.share(0, || group.covering_subgroups());
        // The units of a small group hold more points together than the whole mesh does.
        if groups.iter().map(|group| (group.order() as f64).recip()).sum::<f64>() >= 1.0 {
            return vec![all];
        }
        groups.into_iter().map(|group| Class { group, ..all.clone() }).collect()
    }

    fn softest_on(&self, level: &Level, budget: &mut dyn Budget) -> Result<SoftMode, Inconclusive> {
        let mut softest: Option<SoftMode> = None;
        let mut evaluations = 0;
        for class in self.classes(&level.grid.mesh) {
            let to_beat = softest.as_ref().map_or(f64::INFINITY, |mode| mode.eigenvalue);
            let mode = self.with_hessian(&class, level, budget, |hessian| self.search(hessian, to_beat))?;
            evaluations += mode.evaluations;
            if mode.eigenvalue < to_beat {
                softest = Some(mode);
            }
        }
        softest.map(|mode| SoftMode { evaluations, ..mode }).ok_or(Inconclusive::NotFound)
    }

    /// None if the budget stops it, or its evaluations do not find the mode. An eigenvalue that lies above the one
    /// `to_beat` needs only enough digits to tell that.
    fn search(&self, hessian: &mut Hessian, to_beat: f64) -> Option<SoftMode> {
        let cell = &self.solved.cell;
        let own = hessian.points().clone();
        let guess = self.random_guess(hessian, 0);
        let tolerance = |value: f64| davidson::usual_tolerance(value.abs().max(value - to_beat));
        let (eigenvalue, lowest) = davidson::lowest(hessian, vec![guess], tolerance)?.pop()?;
        if own.group.order() > 1 {
            tracing::info!("the lowest eigenvalue is {eigenvalue:.4e} in a group of order {}", own.group.order());
        }
        let points = Rc::new(Points::whole(&own.all, own.mesh()));
        let densities = own.carry(cell, &hessian.density_change(&lowest)[0], &points);
        Some(SoftMode {
            eigenvalue,
            is_stable: self.resists(eigenvalue),
            evaluations: hessian.evaluations,
            strain: hessian.cell_change(&lowest.vector),
            short_wave_share: short_wave_share(&points, &densities, hessian.system.equations.periods()),
            fields: own.carry(cell, &hessian.fields.with_values(lowest.vector.values), &points),
            densities,
            points,
        })
    }

    /// Half as many points again along each edge that has any waves, and more harmonics.
    fn finer(&self, grid: &Grid) -> Grid {
        let mesh = grid.mesh.iter().map(|&points| if points > 2 { (3 * points).div_ceil(2) } else { points }).collect();
        Grid { mesh, ..if self.problem.model.has_wormlike() { more_harmonics(grid) } else { grid.clone() } }
    }
}

/// The share of a change of the fields that lies beyond half of the most `periods` along some edge.
fn short_wave_share(points: &Rc<Points>, change: &Fields, periods: &[usize]) -> f64 {
    let is_short = |mode: &Mode| mode.reach.iter().zip(periods).any(|(&own, &most)| 2 * own as usize > most);
    let mut short = change.values.clone();
    Fourier::new(points, change.count()).keep_waves(&mut short, is_short);
    points.dot(&short, &short) / points.dot(&change.values, &change.values).max(f64::MIN_POSITIVE)
}
