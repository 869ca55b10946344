//! The points on which a melt is solved: the whole mesh, or the asymmetric unit of a space group.
//!
//! Each point has a weight, the number of mesh points that it stands for. `fourier` transforms fields on them,
//! `derivatives` differentiates propagators, and `transfer` moves fields to and from the whole mesh.

use std::ops::Range;
use std::rc::Rc;

use nalgebra::{Matrix3, Matrix5, Vector3};

use super::mesh::{Space, indices};
use super::unit::Unit;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::{Group, unsigned};
use crate::model::Cell;
use crate::parallel::{Comm, TILE};
use crate::simd::{Arithmetic, Lanes};

pub(crate) enum Layout {
    Mesh(Rc<Space>),
    Unit(Rc<Unit>),
}

pub(crate) struct Points {
    /// Every rank of the run.
    pub all: Comm,
    /// The ranks that hold points. Propagators involve no others.
    pub holders: Comm,
    pub layout: Layout,
    /// On the mesh. Without a unit it is trivial.
    pub group: Group,
    /// For each of this rank's points, and the same in tiles.
    pub weights: Vec<f64>,
    pub tile_weights: Vec<Lanes>,
}

impl Points {
    /// One point of each orbit of those operations of `group` that fit the mesh. A propagator has `components`
    /// values at each, which says how many ranks are worth using.
    pub fn new(all: &Comm, mesh: &[usize], group: &Group, components: usize) -> Self {
        if group.on(mesh).is_trivial() { Self::whole(all, mesh) } else { Self::unit(all, mesh, group, components) }
    }

    pub fn whole(all: &Comm, mesh: &[usize]) -> Self {
        let space = Space::new(all, mesh);
        let (holders, weights) = (space.holders.clone(), vec![1.0; space.points()]);
        Self::of(all, holders, Layout::Mesh(Rc::new(space)), Group::trivial(mesh.len()).on(mesh), weights)
    }

    /// By lines, even if the group is trivial.
    pub fn unit(all: &Comm, mesh: &[usize], group: &Group, components: usize) -> Self {
        let unit = Unit::new(all, mesh, group, components);
        let weights =
            unit.orbits.orbits[unit.own.clone()].iter().map(|orbit| (orbit.size * unit.copies()) as f64).collect();
        let (holders, group) = (unit.holders.clone(), unit.group().clone());
        Self::of(all, holders, Layout::Unit(Rc::new(unit)), group, weights)
    }

    fn of(all: &Comm, holders: Comm, layout: Layout, group: Group, weights: Vec<f64>) -> Self {
        let mut points = Self { all: all.clone(), holders, layout, group, weights, tile_weights: Vec::new() };
        let mut tiles = vec![Lanes::ZERO; points.tile_points().count()];
        points.fill_tiles(&mut tiles, |point| points.weights[point]);
        points.tile_weights = tiles;
        points
    }

    pub fn mesh(&self) -> &[usize] {
        match &self.layout {
            Layout::Mesh(space) => space.mesh(),
            Layout::Unit(unit) => &unit.mesh,
        }
    }

    pub fn dimension(&self) -> usize {
        self.group.dimension
    }

    /// This rank's points.
    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The points of all ranks.
    pub fn stored(&self) -> usize {
        match &self.layout {
            Layout::Mesh(space) => space.mesh().iter().product(),
            Layout::Unit(unit) => unit.split().points,
        }
    }

    /// The points of the whole mesh: the sum of all weights.
    pub fn mesh_points(&self) -> f64 {
        self.mesh().iter().product::<usize>() as f64
    }

    pub fn has_idle_ranks(&self) -> bool {
        self.count() == 0 || self.holders.size() < self.all.size()
    }

    pub fn tiles(&self) -> usize {
        self.tile_weights.len()
    }

    /// For each tile, the points that fill its first lanes.
    pub fn tile_points(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let row = match &self.layout {
            Layout::Mesh(space) => space.block[self.dimension() - 1].len(),
            Layout::Unit(_) => self.count(),
        };
        let rows = self.count().checked_div(row).unwrap_or(0);
        (0..rows).flat_map(move |r| (0..row).step_by(TILE).map(move |z| r * row + z..r * row + (z + TILE).min(row)))
    }

    /// Fills a one-component slice with `value(point)`.
    pub fn fill_tiles(&self, tiles: &mut [Lanes], value: impl Fn(usize) -> f64) {
        for (tile, points) in tiles.iter_mut().zip(self.tile_points()) {
            *tile = Lanes::ZERO;
            tile.0.iter_mut().zip(points).for_each(|(lane, point)| *lane = value(point));
        }
    }

    /// The mesh index of each of this rank's points.
    pub fn indices(&self) -> Vec<[usize; 3]> {
        match &self.layout {
            Layout::Mesh(space) => indices(&space.block).collect(),
            Layout::Unit(unit) => {
                unit.orbits.orbits[unit.own.clone()].iter().map(|orbit| unsigned(&orbit.point)).collect()
            }
        }
    }

    /// Each of this rank's points in fractions of the edges.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        let fraction =
            |index: [usize; 3]| [0, 1, 2].map(|a| self.mesh().get(a).map_or(0.0, |&n| index[a] as f64 / n as f64));
        self.indices().into_iter().map(fraction).collect()
    }

    /// This rank's share of the cell average of `value(point)`.
    pub fn local_mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.weights.iter().enumerate().map(|(point, weight)| weight * value(point)).sum::<f64>() / self.mesh_points()
    }

    pub fn mean_of(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.all.sum(self.local_mean(value))
    }

    /// The cell average of a scalar.
    pub fn mean(&self, field: &[f64]) -> f64 {
        self.mean_of(|point| field[point])
    }

    /// The cell average of a scalar, given tile by tile, on the ranks that hold points.
    pub fn mean_of_tiles(&self, tiles: impl Iterator<Item = Lanes>) -> f64 {
        let sum = tiles.zip(&self.tile_weights).fold(Lanes::ZERO, |sum, (tile, weight)| sum.add_product(tile, *weight));
        self.holders.sum(sum.sum()) / self.mesh_points()
    }

    /// This rank's share of the cell average of a product, summed over the fields if there are several.
    pub fn local_dot<T: Copy + Into<f64>>(&self, a: &[f64], b: &[T]) -> f64 {
        let (mut sums, (weights, last_weights)) = ([0.0; TILE], self.weights.as_chunks::<TILE>());
        for (a, b) in a.chunks(self.count().max(1)).zip(b.chunks(self.count().max(1))) {
            let ((a, last_a), (b, last_b)) = (a.as_chunks::<TILE>(), b.as_chunks::<TILE>());
            for ((a, b), weights) in a.iter().zip(b).zip(weights) {
                (0..TILE).for_each(|i| sums[i] += weights[i] * a[i] * b[i].into());
            }
            sums[0] +=
                last_a.iter().zip(last_b).zip(last_weights).map(|((a, &b), weight)| weight * a * b.into()).sum::<f64>();
        }
        sums.iter().sum::<f64>() / self.mesh_points()
    }

    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.all.sum(self.local_dot(a, b))
    }

    /// The matrices that take the index of a mode to those of its star, each as often as any other.
    pub fn star_matrices(&self) -> Vec<Matrix3<f64>> {
        let (steps, mesh) = (self.group.steps, self.mesh());
        let periods = Vector3::from_fn(|a, _| mesh.get(a).map_or(1.0, |&n| n as f64 / f64::from(steps[a])));
        let dual =
            |rotation: &Matrix3<i32>| Matrix3::from_fn(|a, b| f64::from(rotation[(b, a)]) * periods[a] / periods[b]);
        self.group.rotations().iter().map(dual).collect()
    }

    /// How each of the group's rotations acts on a tensor in this cell.
    pub fn tensor_turns(&self, cell: &Cell) -> Vec<Matrix5<f64>> {
        self.group.turns(cell).iter().map(tensor::turn).collect()
    }

    /// The cell average of a tensor.
    pub fn mean_tensor(&self, cell: &Cell, tensor: impl Fn(usize) -> [f64; 5]) -> [f64; 5] {
        let mut mean: [f64; 5] = std::array::from_fn(|c| self.local_mean(|point| tensor(point)[c]));
        self.all.sum_each(&mut mean);
        let turns = self.tensor_turns(cell);
        tensor::turned(&(turns.iter().sum::<Matrix5<f64>>() / turns.len() as f64), mean)
    }

    /// The mean of a matrix's images R A Rᵀ, which makes a weighted sum over the points one over the mesh.
    pub fn mean_image(&self, cell: &Cell, matrix: &Matrix3<f64>) -> Matrix3<f64> {
        let turns = self.group.turns(cell);
        turns.iter().map(|turn| turn * matrix * turn.transpose()).sum::<Matrix3<f64>>() / turns.len() as f64
    }

    /// Gives a tensor, as [component][point], the symmetry of each point.
    pub fn symmetrise(&self, cell: &Cell, components: &mut [f64]) {
        let Layout::Unit(unit) = &self.layout else { return };
        let (turns, site, count) = (self.tensor_turns(cell), self.group.site_projector(), self.count());
        let is_free = site == Matrix5::identity();
        for (point, orbit) in unit.orbits.orbits[unit.own.clone()].iter().enumerate() {
            if orbit.stabiliser.len() > 1 || !is_free {
                let old = tensor::turned(&site, std::array::from_fn(|c| components[c * count + point]));
                let images = orbit.stabiliser.iter().map(|rotation| tensor::turned(&turns[rotation], old));
                let sum = images.fold([0.0; 5], |sum, image| std::array::from_fn(|c| sum[c] + image[c]));
                (0..5).for_each(|c| components[c * count + point] = sum[c] / orbit.stabiliser.len() as f64);
            }
        }
    }
}
