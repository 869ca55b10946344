//! The space group of given reflections, about any origin and in a cell of any number of primitive ones.
//!
//! An operation x → Wx + t of a primitive cell asks that F(Wᵀh) = F(h) exp(2πi h·t), with a tensor turned too. The
//! phases of three strong waves leave a few t for each rotation of the lattice, and the other waves decide.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Matrix5, Vector3};
use num_complex::Complex64;

use super::lattice::{Index, Lattice};
use super::reflections::{Reflections, power};
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::tables;

/// How far from exact a symmetry may be: in the root mean square of the fields, and in the squares of lengths.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub fields: f64,
    pub metric: f64,
}

type Turn = Matrix3<i64>;

/// The W and t of x → Wx + t.
type Operation = (Matrix3<i32>, Vector3<f64>);

/// Operations whose squared errors are below this share of the tolerated one have products that need no test.
const NEGLIGIBLE: f64 = 1e-6;
/// No point group has more rotations.
const MOST_ROTATIONS: usize = 48;

/// Adds an operation to a group, together with all that it generates there.
fn add_with_products(group: &mut Vec<Operation>, new: Operation) {
    let product = |a: &Operation, b: &Operation| (a.0 * b.0, (a.0.cast() * b.1 + a.1).map(|x: f64| x - x.round()));
    let mut pending = vec![new];
    while let Some(next) = pending.pop().filter(|_| group.len() < MOST_ROTATIONS) {
        if group.iter().all(|known| known.0 != next.0) {
            group.push(next);
            pending.extend(group.iter().flat_map(|known| [product(known, &next), product(&next, known)]));
        }
    }
}

/// The maps of a short basis that keep its lengths and angles. Axes beyond `rank` stay.
fn lattice_rotations(frame: &Matrix3<f64>, rank: usize, tolerance: f64) -> Vec<Turn> {
    let metric = frame.tr_mul(frame);
    let keeps = |(a, u): (usize, &Index), (b, v): (usize, &Index)| {
        (u.cast::<f64>().dot(&(metric * v.cast::<f64>())) - metric[(a, b)]).abs()
            <= tolerance * (metric[(a, a)] * metric[(b, b)]).sqrt()
    };
    let small = |code: i64| Index::new(code % 5 - 2, code / 5 % 5 - 2, code / 25 - 2);
    let images = [0, 1, 2].map(|a| match a < rank {
        true => (0..125).map(small).filter(|u| u.iter().skip(rank).all(|n| *n == 0) && keeps((a, u), (a, u))).collect(),
        false => vec![Index::ith(a, 1)],
    });
    let mut rotations = Vec::new();
    for (u, v) in
        images[0].iter().flat_map(|u| images[1].iter().map(move |v| (u, v))).filter(|(u, v)| keeps((0, u), (1, v)))
    {
        let thirds =
            images[2].iter().filter(|w| keeps((0, u), (2, w)) && keeps((1, v), (2, w)) && u.cross(v).dot(w).abs() == 1);
        rotations.extend(thirds.map(|w| Turn::from_columns(&[*u, *v, *w])));
    }
    rotations
}

struct Finder<'a> {
    reflections: &'a Reflections,
    /// The strongest first.
    waves: Vec<(Index, &'a [Complex64])>,
    /// Strong waves that are independent, and the shifts that leave their phases alone.
    anchors: Vec<usize>,
    inverse: Matrix3<f64>,
    ambiguities: Vec<Vector3<f64>>,
}

impl<'a> Finder<'a> {
    fn new(reflections: &'a Reflections, rank: usize) -> Self {
        let mut waves: Vec<_> = reflections.waves.iter().map(|(index, own)| (Index::from(*index), &own[..])).collect();
        waves.sort_by(|a, b| power(b.1).total_cmp(&power(a.1)));
        let mut rows = Matrix3::<f64>::zeros();
        let mut anchors = Vec::new();
        for (number, (index, _)) in waves.iter().enumerate() {
            if anchors.len() < rank {
                rows.set_row(anchors.len(), &index.cast().transpose());
                anchors.extend((rows.rank(1e-6) > anchors.len()).then_some(number));
            }
        }
        (rank..3).for_each(|a| rows[(a, a)] = 1.0);
        let inverse = rows.try_inverse().unwrap_or_default();
        let mut ambiguities = vec![Vector3::zeros()];
        let mut next = 0;
        while let Some(&known) = ambiguities.get(next) {
            for shift in inverse.column_iter().map(|column| known + column) {
                let is_new = ambiguities
                    .iter()
                    .all(|other: &Vector3<f64>| (shift - other).iter().any(|x| (x - x.round()).abs() > 1e-6));
                ambiguities.extend(is_new.then_some(shift));
            }
            next += 1;
        }
        Self { reflections, waves, anchors, inverse, ambiguities }
    }

    /// Σ over the fields of conj(F(h), turned) F(Rh), and the power of both.
    fn overlap(&self, index: Index, own: &[Complex64], rotation: &Turn, turn: &Matrix5<f64>) -> (Complex64, f64) {
        let Some(image) = self.reflections.waves.get(&<[i64; 3]>::from(rotation * index)) else {
            return (Complex64::ZERO, 2.0 * power(own));
        };
        let n = self.reflections.scalars;
        let turned = |c: usize| match c.checked_sub(n).map(|place| place % 5) {
            None => own[c],
            Some(component) => (0..5).map(|j| turn[(component, j)] * own[c - component + j]).sum(),
        };
        (image.iter().enumerate().map(|(c, image)| turned(c).conj() * image).sum(), power(own) + power(image))
    }

    /// The least squared error that `rotation` leaves, and the shift that goes with it. None if it is above `most`.
    fn shift(&self, rotation: &Turn, turn: &Matrix5<f64>, most: f64) -> Option<(f64, Vector3<f64>)> {
        let phase = |a: usize, _| {
            let anchor = self.anchors.get(a).map(|&wave| self.waves[wave]);
            anchor.map_or(0.0, |(index, own)| self.overlap(index, own, rotation, turn).0.arg() / TAU)
        };
        let first = self.inverse * Vector3::from_fn(phase);
        // Every candidate for the shift needs the same overlaps, and most are refused by the first few.
        let mut overlaps = Vec::new();
        let mut error = |shift: &Vector3<f64>| {
            self.waves.iter().enumerate().try_fold(0.0, |sum, (number, &(index, own))| {
                if number == overlaps.len() {
                    overlaps.push(self.overlap(index, own, rotation, turn));
                }
                let (overlap, power) = overlaps[number];
                Some(sum + power - 2.0 * (overlap * Complex64::cis(-TAU * index.cast().dot(shift))).re)
                    .filter(|sum| *sum <= most)
            })
        };
        let fitting =
            self.ambiguities.iter().map(|other| first + other).filter_map(|shift| Some((error(&shift)?, shift)));
        fitting.min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

pub(super) struct Symmetry {
    /// The short symbol. A structure that is flat along one direction has a plane group, and layers have P-1 or P1.
    pub symbol: String,
    /// The order of its point group.
    pub rotations: usize,
}

/// Of `reflections` that are indexed `on` the lattice. None if the operations within the tolerance make no group.
pub(super) fn symmetry(reflections: &Reflections, lattice: &Lattice, tolerance: Tolerance) -> Option<Symmetry> {
    let frame = lattice.frame();
    let rank = lattice.basis.len();
    let finder = Finder::new(reflections, rank);
    let inverse = frame.try_inverse()?;
    let most = tolerance.fields.powi(2) * reflections.powers().map(|(_, power)| power).sum::<f64>();
    let tested = |rotation: &Turn| {
        // The directions along which nothing varies may be reversed too.
        [1.0, -1.0].into_iter().take(if rank < 3 { 2 } else { 1 }).find_map(|sign| {
            let signs = Matrix3::from_fn(|a, b| f64::from(a == b) * if a < rank { 1.0 } else { sign });
            finder.shift(rotation, &tensor::turn(&(frame * rotation.cast::<f64>() * signs * inverse)), most)
        })
    };
    let mut exact: Vec<Operation> = Vec::new();
    let mut found: Vec<Operation> = Vec::new();
    for rotation in lattice_rotations(&frame, rank, tolerance.metric) {
        let on_points = rotation.transpose().cast::<i32>();
        if let Some(known) = exact.iter().find(|known| known.0 == on_points) {
            found.push(*known);
        } else if let Some((error, shift)) = tested(&rotation) {
            found.push((on_points, shift));
            if error < NEGLIGIBLE * most {
                add_with_products(&mut exact, (on_points, shift));
            }
        }
    }
    let is_closed = found.iter().all(|a| found.iter().all(|b| found.iter().any(|product| product.0 == a.0 * b.0)));
    if !is_closed || found.is_empty() {
        return None;
    }
    let symbol = tables::identify(rank, &found, (0.2 * tolerance.fields).max(1e-3))?;
    Some(Symmetry { symbol, rotations: found.len() })
}

#[test]
fn a_fourfold_screw_and_an_inversion_generate_eight_operations() {
    let screw = (Matrix3::new(0, -1, 0, 1, 0, 0, 0, 0, 1), Vector3::new(0.0, 0.0, 0.5));
    let mut group = Vec::new();
    add_with_products(&mut group, screw);
    add_with_products(&mut group, (-Matrix3::identity(), Vector3::zeros()));
    assert_eq!(group.len(), 8);
    for (rotation, shift) in group {
        let is_quarter_turn = rotation.m11 == 0;
        assert_eq!(shift.z.abs(), if is_quarter_turn { 0.5 } else { 0.0 });
    }
}
