//! Finds the lowest eigenvalues of a state at one wavevector after another, and keeps the softest mode.

use std::rc::Rc;

use nalgebra::Vector3;

use super::class::Class;
use super::hessian::Hessian;
use super::section::Section;
use super::subject::Subject;
use super::zero_modes::Slopes;
use super::zone::{self, Line};
use crate::grid::{Fields, Points, Trim};
use crate::measure::NotMeasured;
use crate::numerics::davidson::{self, Eigenpair};
use crate::phases::expected_wavenumber;
use crate::refine::levels::Level;
use crate::refine::resolution::harmonics_for_wave;
use crate::scf::Budget;

/// A minimum along a line is placed with at most so many further samples.
const REFINEMENTS: usize = 6;

#[derive(Clone)]
pub(crate) struct BandPoint {
    pub line: String,
    pub wavevector: Vector3<f64>,
    /// In ascending order.
    pub eigenvalues: Vec<f64>,
    /// Whether they are those of a rougher grid than the state's.
    pub is_rough: bool,
}

/// The modes at the wavevector that has the lowest eigenvalue so far.
struct Softest {
    eigenvalue: f64,
    wavevector: Vector3<f64>,
    points: Rc<Points>,
    /// For each mode, the parts of its change of the fields, and its change of the cell's parameters.
    modes: Vec<(Vec<Fields>, Vec<f64>)>,
    /// The parts of the change of φ and S along the lowest.
    densities: Vec<Fields>,
}

impl Softest {
    fn of(hessian: &Hessian, wavevector: Vector3<f64>, found: &[Eigenpair]) -> Self {
        let mode = |(_, pair): &Eigenpair| (hessian.split(&pair.vector.values), hessian.cell_change(&pair.vector));
        Self {
            eigenvalue: found[0].0,
            wavevector,
            points: hessian.points().clone(),
            modes: found.iter().map(mode).collect(),
            densities: hessian.density_change(&found[0].1),
        }
    }
}

pub(super) struct Survey<'a> {
    /// The state that sets the wavevectors.
    subject: &'a Subject<'a>,
    /// A rough copy, whose eigenvalues stand in for its own.
    stand_in: Option<&'a Subject<'a>>,
    level: Level,
    /// The axes along which the state is flat.
    flat: Vec<Vector3<f64>>,
    count: usize,
    pub points: Vec<BandPoint>,
    softest: Option<Softest>,
}

/// The place and the value of the minimum of the parabola through three points.
fn vertex([(x0, y0), (x1, y1), (x2, y2)]: [(f64, f64); 3]) -> (f64, f64) {
    let slope = (y1 - y0) / (x1 - x0);
    let curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0);
    let place = 0.5 * (x0 + x1 - slope / curvature);
    (place, y0 + (place - x0) * (slope + curvature * (place - x1)))
}

impl<'a> Survey<'a> {
    /// It finds `count` eigenvalues at each wavevector.
    pub fn new(subject: &'a Subject, level: &Level, count: usize) -> Self {
        let (flat, varying) = Slopes::of(subject.solved, &level.grid.mesh).axes();
        let mut level = level.clone();
        if varying.is_empty() {
            // With plane waves alone, the bands of a uniform state do not fold into a zone.
            level.grid.mesh.fill(4);
            level.trim = Some(Trim { wavenumber: 1e-6, cell: subject.solved.cell.clone(), energy: 0.0 });
        }
        Self { subject, stand_in: None, level, flat, count, points: Vec::new(), softest: None }
    }

    pub fn with_stand_in(self, stand_in: &'a Subject, level: &Level) -> Self {
        Self { stand_in: Some(stand_in), level: level.clone(), ..self }
    }

    fn is_uniform(&self) -> bool {
        self.flat.len() == 3
    }

    /// The residual at which an eigenvalue is known.
    fn tolerance(&self, value: f64) -> f64 {
        // A rough grid has errors of its own, and a uniform state has so few fields that digits cost nothing.
        let share = match self.stand_in {
            Some(_) => 4.0,
            None if self.is_uniform() => 1e-3,
            None => 1.0,
        };
        // The longest waves have tiny eigenvalues, which still need a few digits.
        (share * davidson::usual_tolerance(value).min(0.01 * value.abs().sqrt())).max(3e-6)
    }

    /// The modes are sought from those of a `rough` grid, or else from noise.
    fn eigenvalues(
        &mut self,
        wavevector: Vector3<f64>,
        rough: Option<&Softest>,
        budget: &mut dyn Budget,
    ) -> Result<Vec<f64>, NotMeasured> {
        let subject = self.stand_in.unwrap_or(self.subject);
        let Subject { problem, solved, .. } = subject;
        let class = if wavevector.norm() == 0.0 {
            Class::periodic(problem)
        } else {
            Class::of_bloch_waves(problem, zone::carried(wavevector, &self.subject.solved.cell, &solved.cell))
        };
        // Along a flat direction the state itself has asked for no harmonics.
        let beyond_cell = self.flat.iter().map(|axis| axis.dot(&wavevector).powi(2)).sum::<f64>().sqrt();
        let n_theta = self.level.grid.n_theta.max(harmonics_for_wave(&problem.model, beyond_cell));
        let level = Level { grid: self.level.grid.clone().with_n_theta(n_theta), ..self.level.clone() };
        let found = subject.with_hessian(&class, &level, budget, |hessian| {
            let guess = |index: usize| match rough.and_then(|rough| Some((rough, rough.modes.get(index)?))) {
                Some((rough, (parts, strain))) => {
                    let carried = |part| rough.points.carry(&solved.cell, part, hessian.points()).values;
                    let values = parts.iter().flat_map(carried).collect();
                    hessian.vector_from(values, strain)
                }
                None => subject.random_guess(hessian, index),
            };
            let guesses = (0..self.count).map(guess).collect();
            let found = davidson::lowest(hessian, guesses, |value| self.tolerance(value))?;
            let values: Vec<f64> = found.iter().map(|(value, _)| *value).collect();
            let lowest = *values.first().unwrap_or(&f64::INFINITY);
            tracing::info!(
                "the bands begin at {lowest:.4e} at {:.4?}, after {} evaluations",
                wavevector.as_slice(),
                hessian.evaluations
            );
            if lowest < self.softest.as_ref().map_or(f64::INFINITY, |old| old.eigenvalue) {
                self.softest = Some(Softest::of(hessian, wavevector, &found));
            }
            Some(values)
        });
        Ok(found?)
    }

    /// Gives the lowest.
    fn record(&mut self, line: &str, wavevector: Vector3<f64>, mut eigenvalues: Vec<f64>) -> f64 {
        // Beyond the modes that attract, nothing has any gain.
        eigenvalues.resize(self.count, 1.0);
        eigenvalues.sort_by(f64::total_cmp);
        let lowest = eigenvalues[0];
        self.points.push(BandPoint { line: line.into(), wavevector, eigenvalues, is_rough: self.stand_in.is_some() });
        lowest
    }

    /// Gives the lowest eigenvalue at a wavevector.
    pub fn sample(
        &mut self,
        line: &str,
        wavevector: Vector3<f64>,
        budget: &mut dyn Budget,
    ) -> Result<f64, NotMeasured> {
        let eigenvalues =
            if self.subject.has_gain() { self.eigenvalues(wavevector, None, budget)? } else { Vec::new() };
        Ok(self.record(line, wavevector, eigenvalues))
    }

    /// The same where a `rough` survey has its softest mode.
    pub fn confirm(&mut self, rough: &Survey, budget: &mut dyn Budget) -> Result<f64, NotMeasured> {
        let wavevector = rough.softest_point().wavevector;
        let eigenvalues = self.eigenvalues(wavevector, rough.softest.as_ref(), budget)?;
        Ok(self.record("softest", wavevector, eigenvalues))
    }

    /// The three points about the lowest minimum of a curve that is no mere error of its eigenvalues.
    fn lowest_dip(&self, curve: &[(f64, f64)]) -> Option<[(f64, f64); 3]> {
        let is_dip = |&[(_, before), (_, own), (_, after)]: &[(f64, f64); 3]| {
            own < before.min(after) && own + 0.1 * self.tolerance(own) < before.max(after)
        };
        let threes = curve.windows(3).map(|three| [three[0], three[1], three[2]]);
        threes.filter(is_dip).min_by(|a, b| a[1].1.total_cmp(&b[1].1))
    }

    /// Samples a line, and gives the wavevector of its lowest minimum between the ends, if it has any.
    fn follow(&mut self, line: &Line, budget: &mut dyn Budget) -> Result<Option<Vector3<f64>>, NotMeasured> {
        let first = self.points.len();
        let mut curve = Vec::new();
        for &place in &line.places {
            curve.push((place, self.sample(&line.name, line.at(place), budget)?));
        }
        let mut softest = None;
        for _ in 0..REFINEMENTS {
            let Some(dip) = self.lowest_dip(&curve) else { break };
            softest = Some(line.at(dip[1].0));
            let (place, expected) = vertex(dip);
            if dip[1].1 - expected < 0.1 * self.tolerance(expected) {
                break;
            }
            curve.push((place, self.sample(&line.name, line.at(place), budget)?));
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let along = |point: &BandPoint| line.direction.dot(&point.wavevector);
        self.points[first..].sort_by(|a, b| along(a).total_cmp(&along(b)));
        Ok(softest)
    }

    pub fn cover_all_wavelengths(&mut self, budget: &mut dyn Budget) -> Result<(), NotMeasured> {
        let Subject { problem, solved, .. } = self.subject;
        let mut through_zone = Vec::new();
        if !self.is_uniform() {
            through_zone = zone::through_zone(solved);
            self.sample("centre", Vector3::zeros(), budget)?;
        }
        for line in &through_zone {
            self.follow(line, budget)?;
        }
        let has_own = !self.is_uniform() && problem.wavenumber > 0.0;
        let wavenumber = if has_own { problem.wavenumber } else { expected_wavenumber(&problem.model) };
        for direction in zone::flat_directions(solved, &self.flat) {
            let mut line = zone::along(&direction, wavenumber);
            // The wavenumber of a uniform state is only a guess.
            line.places.extend([2.5, 3.0, 4.0].into_iter().filter(|_| self.is_uniform()));
            // Holes in layers, and beads on cylinders, may be softest where they avoid those of their neighbours.
            if let Some(softest) = self.follow(&line, budget)? {
                for line in &through_zone {
                    self.follow(&line.staggered_from(softest), budget)?;
                }
            }
        }
        Ok(())
    }

    pub fn softest_point(&self) -> &BandPoint {
        let lowest = self.points.iter().min_by(|a, b| a.eigenvalues[0].total_cmp(&b.eigenvalues[0]));
        lowest.expect("a survey has a point")
    }

    pub fn section(&self) -> Option<Section> {
        let Softest { points, densities, wavevector, .. } = self.softest.as_ref()?;
        Some(Section::of(self.subject.solved, points, densities, wavevector, &self.flat))
    }
}
