//! The softest mode of a converged state, among all changes of the fields with the cell's period and the allowed strains.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::{Matrix3, Rotation3, Vector3};
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};

use super::hessian::Hessian;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, Grid, Model};
use crate::numerics::{Point, davidson};
use crate::physics::Couplings;
use crate::refine::Observer;
use crate::refine::grid_error::more_harmonics;
use crate::refine::grids::Level;
use crate::scf::{CellMethod, Equations, Problem};

pub(crate) struct SoftMode {
    /// 1 less the gain of the mode. F changes by half of this along it.
    pub eigenvalue: f64,
    pub is_stable: bool,
    pub evaluations: usize,
    /// The whole mesh, and on it the changes of w and M, and of φ and S. And those of the cell's parameters.
    pub points: Rc<Points>,
    pub fields: Fields,
    pub densities: Fields,
    pub strain: Vec<f64>,
    short_wave_share: f64,
}

/// The same problem with no symmetry, and with its strains among the unknowns.
pub(crate) fn unconstrained(problem: &Problem) -> Problem {
    let mut whole =
        Problem { group: Group::trivial(problem.cell.dimension()), cell_method: CellMethod::Auto, ..problem.clone() };
    whole.settings.contour = None;
    whole
}

/// The changes of the fields that only shift the structure, or turn its director about an axis that no wave has a side of.
/// The environment takes away those that it resists.
fn zero_modes(points: &Rc<Points>, cell: &Cell, fields: &Fields, model: &Model) -> Vec<Vec<f64>> {
    /// Of the mean square slope of the fields along a direction in which they are flat.
    const FLAT: f64 = 1e-5;
    let (mut fourier, gradient) = (Fourier::new(points, fields.count), cell.gradient());
    let (scalars, environment) = (model.monomers.len(), &model.environment);
    let mut slope = |along: Vector3<f64>| {
        let mut slope = fields.values.clone();
        fourier.load(&slope);
        fourier.filter(|_, mode, amplitudes| {
            let factor = Complex64::I * mode.wavevector(&gradient).dot(&along) * f64::from(mode.is_resolved());
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= factor);
        });
        fourier.store(&mut slope);
        slope
    };
    let slopes = [0, 1, 2].map(|axis| slope(Vector3::ith(axis, 1.0)));
    let squares = Matrix3::from_fn(|i, j| points.dot(&slopes[i], &slopes[j]));
    let edges = Group::trivial(cell.dimension()).edges(cell);
    let free = (0..cell.dimension()).filter(|&edge| !environment.pins(edge));
    let mut modes: Vec<_> = free.map(|edge| slope(edges.column(edge).normalize())).collect();
    let eigen = squares.symmetric_eigen();
    let axes: Vec<Vector3<f64>> = environment
        .field_axis()
        .map_or_else(|| eigen.eigenvectors.column_iter().map(Vector3::from).collect(), |axis| vec![axis.into()]);
    let is_free = |axis: &Vector3<f64>| {
        fields.count > scalars
            && squares.trace() - axis.dot(&(squares * axis)) < 2.0 * FLAT * (1.0 + eigen.eigenvalues.max())
    };
    for axis in axes.into_iter().filter(is_free) {
        let turn = |angle: f64| tensor::turn(Rotation3::new(angle * axis).matrix());
        let (generator, mut mode) = ((turn(1e-4) - turn(-1e-4)) / 2e-4, Fields::zeros(fields.count, fields.points));
        (0..fields.points).for_each(|point| {
            mode.set_tensor(scalars, point, tensor::turned(&generator, fields.tensor(scalars, point)))
        });
        modes.push(mode.values);
    }
    modes
}

/// Noise that is the same on any number of ranks. Soft modes are smooth, so it fades beyond twice the `wavenumber`.
fn noise(points: &Rc<Points>, cell: &Cell, count: usize, wavenumber: f64) -> Vec<f64> {
    let (mut fourier, gradient) = (Fourier::new(points, count), cell.gradient());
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
    /// On each grid.
    pub most_evaluations: usize,
    pub fits_in_memory: &'a dyn Fn(&Grid) -> bool,
}

impl Check<'_> {
    /// The mode on the state's own `level`. One that leans on the shortest waves must be confirmed by a finer grid.
    pub fn softest_mode(&self, level: &Level, observer: &mut dyn Observer) -> Result<SoftMode, Inconclusive> {
        /// A mode is in doubt if the shorter half of the waves holds this share of it.
        const SUSPECT: f64 = 0.1;
        let mut mode = self.on(level, observer)?;
        if mode.short_wave_share <= SUSPECT {
            return Ok(mode);
        }
        let finer = self.on(&Level { grid: self.finer(&level.grid), ..level.clone() }, observer)?;
        mode.evaluations += finer.evaluations;
        let agrees = (finer.eigenvalue - mode.eigenvalue).abs() <= 1e-3 + 0.05 * mode.eigenvalue.abs();
        if agrees { Ok(mode) } else { Err(Inconclusive::Unresolved) }
    }

    /// Half as many points again along each edge that has any waves, and more harmonics.
    fn finer(&self, grid: &Grid) -> Grid {
        let mesh = grid.mesh.iter().map(|&points| if points > 2 { (3 * points).div_ceil(2) } else { points }).collect();
        Grid { mesh, ..if self.problem.model.has_wormlike() { more_harmonics(grid) } else { grid.clone() } }
    }

    fn on(&self, level: &Level, observer: &mut dyn Observer) -> Result<SoftMode, Inconclusive> {
        if !(self.fits_in_memory)(&level.grid) {
            return Err(Inconclusive::NoRoom);
        }
        let mode = softest_mode(self.problem, (self.solved, level), self.most_evaluations, observer);
        mode.ok_or_else(|| {
            if observer.goes_on(self.solved.points()) { Inconclusive::NotFound } else { Inconclusive::Stopped }
        })
    }
}

/// The share of a change of the fields that lies beyond half of the most `periods` along some edge.
fn short_wave_share(points: &Rc<Points>, change: &Fields, periods: &[usize]) -> f64 {
    let mut fourier = Fourier::new(points, change.count);
    fourier.load(&change.values);
    fourier.filter(|_, mode, amplitudes| {
        if mode.reach.iter().zip(periods).all(|(&own, &most)| 2 * own as usize <= most) {
            amplitudes.fill(Complex64::ZERO);
        }
    });
    let mut short = change.values.clone();
    fourier.store(&mut short);
    points.dot(&short, &short) / points.dot(&change.values, &change.values).max(f64::MIN_POSITIVE)
}

/// Of the state that `solved` holds, on `level`. None if the observer stops it, or `most` evaluations do not find it.
fn softest_mode(
    problem: &Problem,
    (solved, level): (&Equations, &Level),
    most: usize,
    observer: &mut dyn Observer,
) -> Option<SoftMode> {
    let (model, cell, whole) = (&problem.model, &solved.cell, unconstrained(problem));
    // Beyond the cutoff the pressure may have no maximum.
    let level = Level { dealiased: level.dealiased || model.has_wormlike(), ..level.clone() };
    let mut equations = Equations::new(&solved.points().all, &whole, &level, cell);
    let (points, scalars) = (equations.points().clone(), model.monomers.len());
    let fields = solved.points().carry(cell, &solved.fields, scalars, &points);
    let is_tilted = fields.values.iter().skip((scalars + 1) * fields.points).any(|m| *m != 0.0);
    let has_axis = cell.dimension() == 1 && !points.all.any(is_tilted);
    equations.melt.work.interrupt = observer.interrupt();
    if has_axis {
        equations.melt.keep_near_axis();
    }
    let couplings = if has_axis { Couplings::about_axis(model) } else { Couplings::of(model) };
    let changes = || Fields::zeros(fields.count, fields.points);
    let mut mode = SoftMode {
        eigenvalue: 1.0,
        is_stable: true,
        evaluations: 0,
        points: points.clone(),
        fields: changes(),
        densities: changes(),
        strain: Vec::new(),
        short_wave_share: 0.0,
    };
    if couplings.attraction.is_zero() {
        return Some(mode);
    }
    let x =
        Point { fields: fields.values.clone(), cell: vec![0.0; problem.optimize.parameter_count(cell.dimension())] };
    let mut hessian = Hessian::new(equations, x, (couplings, most), observer)?;
    zero_modes(&points, cell, &fields, model).into_iter().for_each(|mode| hessian.leave_out(mode));
    let start = hessian.confined(noise(&points, cell, fields.count, problem.wavenumber.max(TAU / cell.lengths[0])));
    let start = hessian.vector(start.clone(), points.dot(&start, &start).sqrt());
    let (eigenvalue, davidson::Pair { vector, image }) = davidson::lowest(&mut hessian, &start)?;
    // The state is off by about its residual, and so is a mode that is exactly neutral.
    (mode.eigenvalue, mode.is_stable) = (eigenvalue, eigenvalue > -5e-5 - 10.0 * solved.residual());
    (mode.evaluations, mode.strain) = (hessian.evaluations, hessian.parameters(&vector));
    (mode.densities.values, mode.fields.values) = (hessian.densities(&vector, &image), vector.fields);
    mode.short_wave_share = short_wave_share(&points, &mode.densities, &hessian.equations.residual.band.periods);
    Some(mode)
}

/// H from second differences of F alone, in a basis of waves, with the pressure eliminated by a dense solve.
#[test]
fn the_eigenvalue_is_that_of_a_dense_hessian_of_the_free_energy() {
    use nalgebra::DMatrix;

    use crate::config::{Config, Document};
    use crate::model::Optimize;

    let input = "model: {monomers: {A: {b: 1}, B: {b: 1.3}}, chi_n: 14, chains: [blocks: [{monomer: A, length: 0.45}, {monomer: B, length: 0.55}]]}\n\
                 grid: {mesh: 17}\ninitial: {phase: lamellar}\nsolver: {tolerance: 1e-9}";
    let solution =
        crate::run::solve_alone(&Config::read(&Document::parse(input, "".as_ref()).unwrap()).unwrap()).unwrap().1;
    let (mode, modulus) = (solution.softest.unwrap(), solution.equations.elastic_modulus(Optimize::Scale));
    let (cell, mut melt) = (solution.equations.cell.clone(), solution.equations.melt);
    let base = melt.points.carry(&cell, &solution.equations.fields, 2, &mode.points);
    melt = crate::physics::Melt::new(
        crate::simd::Isa::Portable,
        &melt.model,
        &mode.points,
        &solution.progress.current().grid,
        None,
    );
    // The strain, 16 waves of the exchange field that are orthonormal in B, and 16 of the pressure.
    let wave =
        |n: usize, point: usize| (TAU * (n / 2 + 1) as f64 * point as f64 / 17.0 + (n % 2) as f64 * TAU / 4.0).cos();
    let mut energy = |steps: [(usize, f64); 2]| {
        let (mut fields, mut strain) = (base.clone(), 0.0);
        for (unknown, step) in steps {
            let Some(n) = unknown.checked_sub(1) else {
                strain += step / modulus.sqrt();
                continue;
            };
            for (field, point) in (0..2).flat_map(|field| (0..17).map(move |point| (field, point))) {
                fields[field][point] +=
                    step * 14f64.sqrt() * wave(n % 16, point) * if n < 16 && field == 1 { -1.0 } else { 1.0 };
            }
        }
        melt.evaluate(&cell.moved(Optimize::Scale, &[strain]), &fields, 1e-14).free_energy
    };
    const H: f64 = 1e-3;
    let dense = DMatrix::from_fn(33, 33, |i, j| {
        [(H, H), (H, -H), (-H, H), (-H, -H)].iter().map(|&(a, b)| energy([(i, a), (j, b)]) / (4.0 * a * b)).sum::<f64>()
    });
    let (coupling, pressure) = (dense.view((0, 17), (17, 16)), dense.view((17, 17), (16, 16)).into_owned());
    let schur = dense.view((0, 0), (17, 17)) - coupling * pressure.try_inverse().unwrap() * coupling.transpose();
    let mut values: Vec<f64> = schur.symmetric_eigenvalues().iter().copied().collect();
    values.sort_by(f64::total_cmp);
    // The lowest only shifts the layers.
    assert!(
        values[0].abs() < 1e-3 && (values[1] - mode.eigenvalue).abs() < 1e-4,
        "{values:?}, not {}",
        mode.eigenvalue
    );
}
