//! A space group in a cell: what it asks of the cell and the mesh, and how it turns vectors and tensors.

use nalgebra::{Matrix3, Matrix5, Vector3};
use num_integer::Integer;
use serde::{Deserialize, Serialize};

use super::operation::{closure, cubic_rotations, hexagonal_rotations};
use super::{Index, Operation, Rotation, volume};
use crate::geometry::sphere::tensor;
use crate::model::{Cell, Optimize, SiteSymmetry, Strains};

/// The `copies` along an edge along which nothing varies.
pub(super) const FLAT: usize = 0;

/// Every translation in the tables is a whole number of so many steps.
pub(super) const TABLE_STEPS: i32 = 24;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub dimension: usize,
    /// The cell holds so many copies of a period along each edge. The operations are those of one period.
    pub(super) copies: [usize; 3],
    /// The steps along each edge of a period, in which shifts count. In a group that is `on` a mesh, its points.
    pub steps: Index,
    /// The identity first.
    pub operations: Vec<Operation>,
    /// In a hexagonal group, a + `diagonal` b is equivalent to an edge. Otherwise 0.
    pub diagonal: i32,
    pub site: SiteSymmetry,
    /// In 1D, the angle in radians between x and the mirror plane of `site`.
    pub(super) azimuth: f64,
}

impl Group {
    pub fn trivial(dimension: usize) -> Self {
        Self::of(dimension, Index::repeat(1), vec![Operation::translation(Index::zeros())])
    }

    pub(super) fn of(dimension: usize, steps: Index, operations: Vec<Operation>) -> Self {
        let site = SiteSymmetry::None;
        Self { dimension, copies: [1; 3], steps, operations: Vec::new(), diagonal: 0, site, azimuth: 0.0 }
            .with(operations)
    }

    pub(super) fn with(&self, operations: Vec<Operation>) -> Self {
        let diagonal = operations.iter().map(Operation::diagonal).find(|sign| *sign != 0).unwrap_or(0);
        Self { operations, diagonal, ..self.clone() }
    }

    /// The operations for which `keep` holds, which must be a group.
    pub fn subgroup(&self, keep: impl Fn(&Operation) -> bool) -> Self {
        self.with(self.operations.iter().copied().filter(keep).collect())
    }

    /// No operation but the identity, in a cell of one period. The site symmetry stays.
    pub fn sites_alone(&self) -> Self {
        Self { site: self.site, azimuth: self.azimuth, ..Self::trivial(self.dimension) }
    }

    /// What a chiral melt keeps of it, which is its proper rotations. Layers with an axis keep all, since a tensor along
    /// their normal has no curl.
    pub fn without_reflections(&self) -> Self {
        if self.site == SiteSymmetry::Axial {
            return self.clone();
        }
        // With the mirror of the sites, a reflection makes a rotation. That needs the mirror to lie along the axes.
        let mirror = match (self.site, self.dimension) {
            (SiteSymmetry::Mirror, 2) => Some(Index::new(1, 1, -1)),
            (SiteSymmetry::Mirror, _) if self.azimuth.sin().abs() < 1e-12 => Some(Index::new(1, 1, -1)),
            (SiteSymmetry::Mirror, _) if self.azimuth.cos().abs() < 1e-12 => Some(Index::new(1, -1, 1)),
            _ => None,
        };
        let proper = |operation: &Operation| match mirror {
            _ if operation.rotation.cast::<f64>().determinant() > 0.0 => Some(*operation),
            Some(signs) => {
                Some(Operation { rotation: Rotation::from_diagonal(&signs) * operation.rotation, ..*operation })
            }
            None => None,
        };
        Self {
            site: SiteSymmetry::None,
            azimuth: 0.0,
            ..self.with(self.operations.iter().filter_map(proper).collect())
        }
    }

    /// Whether it moves no point.
    pub fn is_trivial(&self) -> bool {
        self.operations.len() == 1 && self.copies == [1; 3]
    }

    /// The operations in the whole cell. An edge along which nothing varies adds none.
    pub fn order(&self) -> usize {
        self.operations.len() * self.copies.iter().map(|&copies| copies.max(1)).product::<usize>()
    }

    /// The same in a cell that holds `repeats` of this one.
    pub fn repeated(mut self, repeats: &[usize]) -> Self {
        self.copies.iter_mut().zip(repeats).for_each(|(copies, count)| *copies *= count);
        self
    }

    /// The periods along each edge; 1 where nothing varies.
    pub fn periods(&self) -> [usize; 3] {
        self.copies.map(|copies| copies.max(1))
    }

    /// The distinct rotations, the identity first.
    pub fn rotations(&self) -> Vec<Rotation> {
        let mut rotations = Vec::new();
        for operation in &self.operations {
            if !rotations.contains(&operation.rotation) {
                rotations.push(operation.rotation);
            }
        }
        rotations
    }

    /// The operations that take the points of `mesh` to each other, in steps of that mesh.
    pub fn on(&self, mesh: &[usize]) -> Self {
        let size = |a: usize| mesh.get(a).copied().unwrap_or(1);
        let copies = [0, 1, 2].map(|a| if self.copies[a] == FLAT { FLAT } else { self.copies[a].gcd(&size(a)) });
        // Where the mesh does not repeat as the structure does, a period of the result holds several of this one.
        let merged = [0, 1, 2].map(|a| self.copies[a].checked_div(copies[a]).unwrap_or(1) as i64);
        let steps = Index::from_fn(|a, _| size(a).checked_div(copies[a]).unwrap_or(1) as i32);
        let fitted = |operation: &Operation| {
            let shift = |a: usize| {
                let (old, new) = (i64::from(self.steps[a]), i64::from(steps[a]));
                let lengths = (0..merged[a]).map(|whole| (i64::from(operation.shift[a]) + whole * old) * new);
                lengths.map(|length| length.div_rem(&(old * merged[a]))).find(|(_, rest)| *rest == 0)
            };
            let shift = Vector3::new(shift(0)?.0, shift(1)?.0, shift(2)?.0).cast();
            let keeps_mesh = operation.couplings().all(|(a, b)| (steps[a], merged[a]) == (steps[b], merged[b]));
            keeps_mesh.then_some(Operation { shift, ..*operation })
        };
        let operations: Vec<_> = self.operations.iter().filter_map(fitted).collect();
        let on_mesh = Self { copies, steps, ..self.clone() };
        if operations.len() == self.operations.len() {
            Self { operations, ..on_mesh }
        } else {
            on_mesh.with(operations)
        }
    }

    /// Whether a group that was read from a file is one, and is `on` this mesh.
    pub fn is_sound_on(&self, mesh: &[usize]) -> bool {
        let known = [cubic_rotations(), hexagonal_rotations(1), hexagonal_rotations(-1)];
        let has = |rotations: &Vec<Rotation>| self.operations.iter().all(|own| rotations.contains(&own.rotation));
        let is_inside = |own: &Operation| (0..3).all(|a| (0..self.steps[a]).contains(&own.shift[a]));
        (1..=3).contains(&mesh.len())
            && self.dimension == mesh.len()
            && mesh.iter().all(|n| (1..=1 << 12).contains(n))
            && known.iter().any(has)
            && self.operations.iter().all(is_inside)
            && self.operations.first() == Some(&Operation::translation(Index::zeros()))
            && self.copies.iter().all(|copies| *copies <= 1 << 12)
            && self.on(mesh) == *self
            && closure(&self.operations, &self.steps, self.operations.len()).is_some()
    }

    /// Whether `mesh` keeps every operation.
    pub fn fits_mesh(&self, mesh: &[usize]) -> bool {
        self.on(mesh).order() == self.order()
    }

    /// The least mesh from `mesh` up that keeps the operations. Shifts that no table has may be lost.
    pub fn fitting_mesh(&self, mesh: &[usize]) -> Vec<usize> {
        let (periods, mut points) = (self.periods(), [1; 3]);
        let mut multiples = [1; 3];
        for a in 0..self.dimension {
            points[a] = mesh[a].div_ceil(periods[a]);
            let finest = self.operations.iter().fold(self.steps[a], |finest, other| finest.gcd(&other.shift[a]));
            // Derivatives fold an axis in four.
            let folds = if periods[a] > 1 && points[a] > 4 { 4 } else { 1 };
            multiples[a] = ((self.steps[a] / finest).gcd(&TABLE_STEPS) as usize).lcm(&folds);
        }
        for (a, b) in self.operations.iter().flat_map(Operation::couplings) {
            (points[a], multiples[a]) = (points[a].max(points[b]), multiples[a].lcm(&multiples[b]));
        }
        (0..self.dimension).map(|a| periods[a] * points[a].next_multiple_of(multiples[a])).collect()
    }

    /// About how many points of `mesh` are not copies of others.
    pub fn stored_points(&self, mesh: &[usize]) -> usize {
        let group = self.on(mesh);
        let period = volume(&group.steps);
        // Burnside's lemma, counting only the points in mirror planes besides the identity's.
        let is_mirror = |operation: &&Operation| {
            operation.rotation.trace() == 1 && operation.after(operation, &group.steps) == group.operations[0]
        };
        let side = (period as f64).powf(1.0 - 1.0 / self.dimension as f64) as usize;
        (period + side * group.operations.iter().filter(is_mirror).count()).div_ceil(group.operations.len()).min(period)
    }

    /// The edges of one period as columns, in Cartesian axes.
    pub fn edges(&self, cell: &Cell) -> Matrix3<f64> {
        let (d, first, periods) = (self.dimension, cell.first_axis(), self.periods());
        let edges = cell.edges();
        Matrix3::from_fn(|i, a| match (i + 3 - first) % 3 {
            i if i < d && a < d => edges[(a, i)] / periods[a] as f64,
            i => f64::from(i == a),
        })
    }

    /// Whether a rotation keeps the lengths and angles of the cell, to a relative `tolerance`.
    pub(super) fn keeps_cell(&self, cell: &Cell, tolerance: f64) -> impl Fn(&Rotation) -> bool + use<> {
        let cartesian = self.cartesian(cell);
        move |rotation| (cartesian(rotation).tr_mul(&cartesian(rotation)) - Matrix3::identity()).amax() <= tolerance
    }

    pub fn fits_cell(&self, cell: &Cell, tolerance: f64) -> bool {
        self.rotations().iter().all(self.keeps_cell(cell, tolerance))
    }

    /// The nearest cell that has this symmetry.
    pub fn fitted(&self, cell: &Cell) -> Cell {
        let (d, rotations, periods, mut fitted) = (self.dimension, self.rotations(), self.periods(), cell.clone());
        // A cell that fits keeps the digits that were typed.
        if !self.fits_cell(cell, 2e-15) {
            let edges = self.edges(cell);
            let turned = rotations.iter().map(|rotation| edges * rotation.cast::<f64>());
            let metric = turned.map(|edges| edges.tr_mul(&edges)).sum::<Matrix3<f64>>() / rotations.len() as f64;
            let Some(factors) = metric.view((0, 0), (d, d)).into_owned().cholesky() else { return fitted };
            fitted = Cell::from_edges(&factors.l());
            fitted.lengths.iter_mut().zip(periods).for_each(|(length, count)| *length *= count as f64);
        }
        // Equivalent edges are equal to the last digit.
        for a in 1..d {
            let is_equivalent = |b: &usize| rotations.iter().any(|turn| turn.column(a).abs() == Index::ith(*b, 1));
            if let Some(first) = (0..a).find(is_equivalent) {
                fitted.lengths[a] = fitted.lengths[first] * (periods[a] as f64 / periods[first] as f64);
            }
        }
        fitted
    }

    /// Each operation as (R, t) in fractions of a period.
    pub fn in_fractions(&self) -> Vec<(Matrix3<f64>, Vector3<f64>)> {
        let fraction = |operation: &Operation| operation.shift.cast().component_div(&self.steps.cast());
        self.operations.iter().map(|operation| (operation.rotation.cast(), fraction(operation))).collect()
    }

    /// The operations that take every strain that `optimize` allows to another.
    pub fn allowing(&self, optimize: Optimize) -> Self {
        self.subgroup(|operation| optimize.kind() != Strains::Lengths || operation.diagonal() == 0)
    }

    /// The operations that leave a Cartesian `strain` as it is.
    pub fn keeping(&self, cell: &Cell, strain: &Matrix3<f64>) -> Self {
        let cartesian = self.cartesian(cell);
        let keeps = |turn: Matrix3<f64>| (turn * strain * turn.transpose() - strain).amax() < 1e-9;
        self.subgroup(|operation| keeps(cartesian(&operation.rotation)))
    }

    /// Turns a rotation of the axes of a period into a Cartesian one.
    pub(super) fn cartesian(&self, cell: &Cell) -> impl Fn(&Rotation) -> Matrix3<f64> + use<> {
        let edges = self.edges(cell);
        let inverse = edges.try_inverse().unwrap_or_default();
        let exact = |entry: f64| if (entry - entry.round()).abs() < 1e-15 { entry.round() } else { entry };
        move |rotation| (edges * rotation.cast::<f64>() * inverse).map(exact)
    }

    /// The `rotations` in Cartesian axes.
    pub fn turns(&self, cell: &Cell) -> Vec<Matrix3<f64>> {
        self.rotations().iter().map(self.cartesian(cell)).collect()
    }

    /// From Cartesian axes to those of the harmonics. They differ for a mirror in 1D, whose normal becomes z.
    pub fn frame(&self) -> Matrix3<f64> {
        let (sin, cos) = self.azimuth.sin_cos();
        match (self.dimension, self.site) {
            (1, SiteSymmetry::Mirror) => Matrix3::new(0.0, 0.0, 1.0, cos, sin, 0.0, -sin, cos, 0.0),
            _ => Matrix3::identity(),
        }
    }

    /// Keeps the part of a tensor that the site symmetry allows.
    pub fn site_projector(&self) -> Matrix5<f64> {
        let kept = Matrix5::from_fn(|i, j| f64::from(i == j && i < self.site.tensor_components()));
        let turn = tensor::turn(&self.frame());
        if self.frame() == Matrix3::identity() { kept } else { turn.transpose() * kept * turn }
    }
}
