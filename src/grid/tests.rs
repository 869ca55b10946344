//! The asymmetric unit against the whole mesh, for every group.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Fourier;
use super::fields::Fields;
use super::points::Points;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::{Group, Sample, tables};
use crate::model::{Cell, FieldLayout, Grid, Model};
use crate::parallel::{Comm, threads};
use crate::physics::Melt;
use crate::simd::Isa;

/// Seeded waves in w_A, w_B and M, summed over a group by hand.
struct Symmetric {
    cell: Cell,
    /// R and t in fractions of the cell, and R in Cartesian axes.
    operations: Vec<(Matrix3<f64>, Vector3<f64>, Matrix3<f64>)>,
    /// The index, phase and amplitudes of each.
    waves: Vec<(Vector3<f64>, f64, [f64; 7])>,
    /// A reflection of M that moves no point.
    mirror: Option<Matrix3<f64>>,
}

impl Symmetric {
    fn new(group: &Group, random: &mut ChaCha8Rng, periods: i32) -> Self {
        let d = group.dimension;
        let lengths = (0..d).map(|_| random.random_range(2.5..3.5)).collect();
        let cell = group.fitted(&Cell {
            lengths,
            angles: (0..Cell::angle_count(d)).map(|_| random.random_range(95.0..105.0)).collect(),
        });
        let mut edges = DMatrix::identity(3, 3);
        edges.view_mut((0, 0), (d, d)).copy_from(&cell.edges().transpose());
        let edges = Matrix3::from_fn(|i, a| edges[(if d == 1 { (i + 1) % 3 } else { i }, a)]);
        let cartesian =
            |(rotation, shift): (Matrix3<f64>, _)| (rotation, shift, edges * rotation * edges.try_inverse().unwrap());
        let wave = |_| {
            let index =
                Vector3::from_fn(|a, _| if a < d { random.random_range(-periods..=periods).into() } else { 0.0 });
            (index, random.random_range(0.0..TAU), std::array::from_fn(|_| random.random_range(-1.0..1.0)))
        };
        Self {
            cell,
            operations: group.in_fractions().into_iter().map(cartesian).collect(),
            waves: (0..8).map(wave).collect(),
            mirror: None,
        }
    }

    fn at(&self, x: [f64; 3]) -> Vec<f64> {
        let mut w = [0.0; 2];
        let mut m = Matrix3::zeros();
        for (rotation, shift, turn) in &self.operations {
            let image = rotation * Vector3::from(x) + shift;
            let mut sums = [0.0; 7];
            for (index, phase, amplitudes) in &self.waves {
                let value = (TAU * index.dot(&image) + phase).cos() / (self.operations.len() as f64).sqrt();
                sums.iter_mut().zip(amplitudes).for_each(|(sum, amplitude)| *sum += amplitude * value);
            }
            w = [w[0] + sums[0], w[1] + sums[1]];
            m += turn.transpose() * tensor::matrix(std::array::from_fn(|c| sums[2 + c])) * turn;
        }
        let m = self.mirror.map_or(m, |mirror| m + mirror * m * mirror);
        [&w[..], &tensor::from_entries([m.m11, m.m22, m.m33, m.m12, m.m13, m.m23])].concat()
    }

    fn on(&self, points: &Points) -> Fields {
        let mut fields = Fields::zeros(LAYOUT, points.count());
        let periods = points.group.periods();
        let periods = if points.group.is_trivial() { [1; 3] } else { periods };
        for (point, x) in points.positions().into_iter().enumerate() {
            let values = self.at([0, 1, 2].map(|a| x[a] * periods[a] as f64));
            values.into_iter().enumerate().for_each(|(field, value)| fields[field][point] = value);
        }
        fields
    }
}

const LAYOUT: FieldLayout = FieldLayout { scalars: 2, tensors: 1 };

const DIRECTIONS: [(f64, f64); 3] = [(0.3, 0.4), (-0.8, 2.0), (0.1, 5.0)];

/// F, the stress, the orientations, and then the densities on `whole`.
fn evaluation(points: Points, cell: &Cell, fields: &Fields, n_theta: usize, whole: &Points) -> Vec<f64> {
    let points = Rc::new(points);
    let model = Model::diblock(12.0, 7.0, 0.55, 3.0, 2.0);
    let mut melt = Melt::new(Isa::chosen(), &model, &points, &Grid::new(points.mesh().into(), n_theta, 1), None);
    let energy = melt.evaluate(cell, fields, 1e-13).free_energy;
    let stress = melt.stress(true);
    let orientations = melt.orientation_distribution(&DIRECTIONS);
    let densities = points.carry(cell, &melt.densities, whole).values;
    [&[energy], stress.as_slice(), &orientations, &densities].concat()
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], within: f64, what: &str) {
    let errors = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).enumerate();
    let (at, error) = errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!(found.len() == expected.len() && error < within, "{what}: value {at} is off by {error:e}");
}

/// Every point of the mesh, with the derivatives that `group` has: a hexagonal one takes them along three lines.
fn every_point(group: &Group, mesh: &[usize]) -> Points {
    let mut bare = Group::trivial(group.dimension);
    bare.diagonal = group.diagonal;
    if group.diagonal == 0 { Points::whole(&Comm::alone(), mesh) } else { Points::unit(&Comm::alone(), mesh, &bare, 1) }
}

fn assert_matches_whole_mesh(group: &Group, mesh: &[usize], n_theta: usize, symmetric: &Symmetric, what: &str) {
    let unit = Points::unit(&Comm::alone(), mesh, group, 1);
    let all = every_point(group, mesh);
    assert_eq!((unit.group.order(), unit.weights.iter().sum::<f64>()), (group.order(), unit.mesh_points()), "{what}");
    let whole = Points::whole(&Comm::alone(), mesh);
    let periods = group.periods();
    let lengths = symmetric.cell.lengths.iter().zip(periods).map(|(length, count)| length * count as f64).collect();
    let cell = Cell { lengths, ..symmetric.cell.clone() };
    let mut fields = Fields::zeros(LAYOUT, whole.count());
    for (point, x) in whole.positions().into_iter().enumerate() {
        let values = symmetric.at([0, 1, 2].map(|a| x[a] * periods[a] as f64));
        values.into_iter().enumerate().for_each(|(field, value)| fields[field][point] = value);
    }
    let own = symmetric.on(&unit);
    assert_same(&whole.carry(&cell, &fields, &unit).values, &own.values, 1e-12, what);
    let expected = evaluation(all, &cell, &fields, n_theta, &whole);
    assert_same(&evaluation(unit, &cell, &own, n_theta, &whole), &expected, 1e-10, what);
}

/// A filter by |k| that stays within the hexagon of waves.
fn assert_filters_alike(group: &Group, mesh: &[usize], symmetric: &Symmetric, what: &str) {
    let cell = &symmetric.cell;
    let whole = Points::whole(&Comm::alone(), mesh);
    let [found, expected] =
        [Points::unit(&Comm::alone(), mesh, group, 1), Points::whole(&Comm::alone(), mesh)].map(|points| {
            let mut fields = symmetric.on(&points);
            let points = Rc::new(points);
            let mut fourier = Fourier::new(&points, 7);
            let gradient = cell.gradient();
            let mut power = 0.0;
            fourier.set_tensors(LAYOUT, cell);
            fourier.load(&fields.values);
            fourier.filter(|_, mode, amplitudes| {
                let slanted = 2 * (mode.index[0] + group.diagonal * mode.index[1]).unsigned_abs() as usize;
                let factor =
                    f64::from(mode.is_resolved() && slanted < mesh[0]) / (1.0 + mode.wavevector(&gradient).norm());
                amplitudes.iter_mut().for_each(|amplitude| *amplitude *= factor);
                power +=
                    f64::from(mode.multiplicity) * amplitudes.iter().map(|amplitude| amplitude.norm_sqr()).sum::<f64>();
            });
            fourier.store(&mut fields.values);
            [vec![power], points.carry(cell, &fields, &whole).values].concat()
        });
    assert_same(&found, &expected, 1e-11, what);
}

/// Fields of long waves must come out on a finer or a coarser mesh just as their formula gives them there.
fn assert_interpolates(group: &Group, symmetric: &Symmetric, what: &str) {
    let coarse = group.fitting_mesh(&vec![5; group.dimension]);
    let fine: Vec<usize> = coarse.iter().map(|n| 2 * n).collect();
    let [coarse, fine] = [coarse, fine].map(|mesh| Points::unit(&Comm::alone(), &mesh, group, 1));
    let [on_coarse, on_fine] = [&coarse, &fine].map(|points| symmetric.on(points));
    assert_same(&coarse.carry(&symmetric.cell, &on_coarse, &fine).values, &on_fine.values, 1e-11, what);
    assert_same(&fine.carry(&symmetric.cell, &on_fine, &coarse).values, &on_coarse.values, 1e-11, what);
}

fn assert_every_group_matches(dimension: usize, numbers: std::ops::Range<usize>, least: usize) {
    for (number, symbol) in tables::symbols(dimension).iter().enumerate().filter(|(number, _)| numbers.contains(number))
    {
        let mut random = ChaCha8Rng::seed_from_u64(number as u64);
        let settings = tables::find(symbol, dimension).unwrap().settings;
        let other = random.random_range(0..settings.len());
        for group in [0, other].into_iter().take(1 + usize::from(other > 0)).map(|setting| &settings[setting]) {
            let mesh =
                group.fitting_mesh(&(0..dimension).map(|_| least + random.random_range(0..3)).collect::<Vec<_>>());
            let symmetric = Symmetric::new(group, &mut random, 4);
            let what = format!("{symbol} on {mesh:?}");
            assert_matches_whole_mesh(group, &mesh, random.random_range(4..=5), &symmetric, &what);
            assert_filters_alike(group, &mesh, &symmetric, &what);
            assert_interpolates(group, &Symmetric::new(group, &mut random, 1), &what);
        }
    }
}

#[test]
fn the_space_groups_up_to_tetragonal_match_the_whole_mesh() {
    assert_every_group_matches(3, 0..142, 5);
}

#[test]
fn the_trigonal_hexagonal_and_cubic_groups_match_the_whole_mesh() {
    assert_every_group_matches(3, 142..230, 5);
}

#[test]
fn the_plane_and_line_groups_match_the_whole_mesh() {
    assert_every_group_matches(2, 0..17, 11);
    assert_every_group_matches(1, 0..2, 23);
}

#[test]
fn long_axes_give_by_transforms_what_short_ones_give_by_matrices() {
    for (symbol, short, long) in [("P-1", vec![48], vec![322]), ("p2gg", vec![32, 8], vec![320, 8])] {
        let group = &tables::find(symbol, short.len()).unwrap().settings[0];
        let mut symmetric = Symmetric::new(group, &mut ChaCha8Rng::seed_from_u64(1), 1);
        symmetric.cell.lengths[0] = 30.0;
        let whole = Points::whole(&Comm::alone(), &short);
        let evaluate = |points: Points| {
            let fields = symmetric.on(&points);
            evaluation(points, &symmetric.cell, &fields, 4, &whole)[0]
        };
        let expected = evaluate(Points::whole(&Comm::alone(), &short));
        let found = [Points::whole(&Comm::alone(), &long), Points::unit(&Comm::alone(), &long, group, 1)].map(evaluate);
        assert_same(&found, &[expected; 2], 1e-8, symbol);
    }
}

#[test]
fn mirrors_that_move_no_point_and_repeats_match_the_whole_mesh() {
    for (dimension, symbols) in [(2, tables::symbols(2)), (1, tables::symbols(1))] {
        for (seed, symbol) in symbols.iter().enumerate() {
            let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
            let setting = &tables::find(symbol, dimension).unwrap().settings[0];
            let mut symmetric = Symmetric::new(setting, &mut random, 3);
            let normal = if dimension == 2 { Vector3::z() } else { Vector3::new(0.6, 0.8, 0.0) };
            symmetric.mirror = Some(Matrix3::identity() - 2.0 * normal * normal.transpose());
            let formula = |x| symmetric.at(x);
            let found = Sample::of_formula(&symmetric.cell, &vec![24; dimension], 2, &formula).place(setting).unwrap();
            assert_eq!(found.site, crate::model::SiteSymmetry::Mirror);
            let group = found.repeated(&[2, 3][..dimension]);
            let mesh = group.fitting_mesh(&[20, 24][..dimension]);
            // The three lines of a hexagonal cell need as many points along a as along b.
            if group.diagonal == 0 {
                assert_matches_whole_mesh(&group, &mesh, 7, &symmetric, symbol);
            } else {
                let group = Sample::of_formula(&symmetric.cell, &[24, 24], 2, &formula).group().repeated(&[2, 2]);
                assert_matches_whole_mesh(&group, &[18, 18], 7, &symmetric, symbol);
            }
        }
    }
}

#[test]
fn three_lines_in_a_hexagonal_plane_give_the_answer_of_two_once_the_mesh_resolves_it() {
    for (symbol, mesh) in [("p6", &[36, 36][..]), ("P-3", &[30, 30, 18])] {
        let group = &tables::find(symbol, mesh.len()).unwrap().settings[0];
        let symmetric = Symmetric::new(group, &mut ChaCha8Rng::seed_from_u64(1), 1);
        let whole = Points::whole(&Comm::alone(), mesh);
        let [found, expected] = [Points::unit(&Comm::alone(), mesh, group, 1), Points::whole(&Comm::alone(), mesh)]
            .map(|points| {
                let mut fields = symmetric.on(&points);
                fields.values.iter_mut().for_each(|value| *value *= 0.3);
                evaluation(points, &symmetric.cell, &fields, 3, &whole)
            });
        assert_same(&found, &expected, 1e-8, symbol);
    }
}

#[test]
fn every_instruction_set_turns_alike_in_both_precisions() {
    let group = &tables::find("Ia-3d", 3).unwrap().settings[0];
    let model = Model::diblock(12.0, 7.0, 0.55, 3.0, 2.0);
    let symmetric = Symmetric::new(group, &mut ChaCha8Rng::seed_from_u64(2), 2);
    let points = Rc::new(Points::unit(&Comm::alone(), &[16; 3], group, 1));
    let densities = |isa: Isa, accuracy: f64| {
        let mut melt = Melt::new(isa, &model, &points, &Grid::new(vec![16; 3], 7, 1), None);
        melt.evaluate(&symmetric.cell, &symmetric.on(&points), accuracy);
        melt.densities.values
    };
    let exact = densities(Isa::Portable, 1e-14);
    for (isa, accuracy) in Isa::available().into_iter().flat_map(|isa| [(isa, 1e-13), (isa, 1e-7)]) {
        assert_same(&densities(isa, accuracy), &exact, 300.0 * accuracy, isa.name());
    }
}

#[test]
fn threads_share_every_kernel_and_change_nothing() {
    // These are large enough that even the scalar kernels, which share the latest, split.
    for (symbol, mesh, n_theta) in [("P1", [32, 32, 104], 2), ("P-1", [40, 40, 40], 2), ("P23", [48, 48, 48], 3)] {
        let group = &tables::find(symbol, 3).unwrap().settings[0];
        let whole = Points::whole(&Comm::alone(), &mesh);
        let mut symmetric = Symmetric::new(group, &mut ChaCha8Rng::seed_from_u64(3), 2);
        symmetric.cell.lengths.iter_mut().for_each(|length| *length *= 8.0);
        let fields = symmetric.on(&Points::new(&Comm::alone(), &mesh, group, 1));
        let [alone, shared] = [1, 3].map(|count| {
            threads::set_count(count).unwrap();
            let points = Rc::new(Points::new(&Comm::alone(), &mesh, group, 1));
            let mut fourier = Fourier::new(&points, 7);
            fourier.set_tensors(LAYOUT, &symmetric.cell);
            fourier.load(&fields.values);
            fourier.filter(|_, mode, amplitudes| amplitudes[0] *= f64::from(mode.is_resolved()));
            [
                evaluation(Points::new(&Comm::alone(), &mesh, group, 1), &symmetric.cell, &fields, n_theta, &whole),
                fourier.values,
            ]
            .concat()
        });
        assert_same(&shared, &alone, 1e-11, symbol);
    }
}
