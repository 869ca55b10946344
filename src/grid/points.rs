//! The points on which a melt is solved: the whole mesh, or the asymmetric unit of a space group.
//!
//! Each point has a weight, which is the number of mesh points that it stands for.

use std::ops::Range;
use std::rc::Rc;

use nalgebra::{Matrix3, Matrix5, Vector3};

use super::fields::Fields;
use super::mesh::{Space, indices};
use super::unit::Unit;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::{Group, unsigned};
use crate::model::Cell;
use crate::numerics::InnerProduct;
use crate::parallel::meter::{self, Part};
use crate::parallel::{Comm, TILE};
use crate::simd::{Arithmetic, Lanes};

/// Which points of the mesh are stored.
pub(crate) enum Storage {
    Mesh(Rc<Space>),
    Unit(Rc<Unit>),
}

pub(crate) struct Points {
    /// Every rank of the run.
    pub all: Comm,
    /// The ranks that hold points. Propagators involve no others.
    pub holders: Comm,
    pub storage: Storage,
    /// On the mesh. Without a unit it is trivial.
    pub group: Group,
    /// For each of this rank's points, and the same in tiles.
    pub weights: Vec<f64>,
    pub tile_weights: Vec<Lanes>,
    /// The cell average of a product of fields.
    pub product: Rc<InnerProduct>,
}

impl Points {
    /// One point of each orbit of those operations of `group` that fit the mesh. A propagator has `components`
    /// values at each, which says how many ranks are worth using.
    pub fn new(all: &Comm, mesh: &[usize], group: &Group, components: usize) -> Self {
        if group.on(mesh).is_trivial() { Self::whole(all, mesh) } else { Self::unit(all, mesh, group, components) }
    }

    pub fn whole(all: &Comm, mesh: &[usize]) -> Self {
        let space = Space::new(all, mesh);
        let holders = space.holders.clone();
        let weights = vec![1.0; space.points()];
        Self::of(all, holders, Storage::Mesh(Rc::new(space)), Group::trivial(mesh.len()).on(mesh), weights)
    }

    /// By lines, even if the group is trivial.
    pub fn unit(all: &Comm, mesh: &[usize], group: &Group, components: usize) -> Self {
        let unit = meter::time(Part::Unshared, || Unit::new(all, mesh, group, components));
        let weights =
            unit.orbits.orbits[unit.own.clone()].iter().map(|orbit| (orbit.size * unit.copies()) as f64).collect();
        let holders = unit.holders.clone();
        let group = unit.group().clone();
        Self::of(all, holders, Storage::Unit(Rc::new(unit)), group, weights)
    }

    fn of(all: &Comm, holders: Comm, storage: Storage, group: Group, weights: Vec<f64>) -> Self {
        let mesh_points = match &storage {
            Storage::Mesh(space) => space.mesh(),
            Storage::Unit(unit) => &unit.mesh,
        }
        .iter()
        .product::<usize>();
        let product = Rc::new(InnerProduct::new(all, weights.clone(), mesh_points as f64));
        let mut points = Self { all: all.clone(), holders, storage, group, weights, tile_weights: Vec::new(), product };
        let mut tiles = vec![Lanes::ZERO; points.tile_points().count()];
        points.fill_tiles(&mut tiles, |point| points.weights[point]);
        points.tile_weights = tiles;
        points
    }

    pub fn mesh(&self) -> &[usize] {
        match &self.storage {
            Storage::Mesh(space) => space.mesh(),
            Storage::Unit(unit) => &unit.mesh,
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
        match &self.storage {
            Storage::Mesh(space) => space.mesh().iter().product(),
            Storage::Unit(unit) => unit.split().points,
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
        let row = match &self.storage {
            Storage::Mesh(space) => space.block[self.dimension() - 1].len(),
            Storage::Unit(_) => self.count(),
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
        match &self.storage {
            Storage::Mesh(space) => indices(&space.block).collect(),
            Storage::Unit(unit) => {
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
        self.holders.sum(self.local_mean_of_tiles(tiles))
    }

    /// This rank's share of that.
    pub fn local_mean_of_tiles(&self, tiles: impl Iterator<Item = Lanes>) -> f64 {
        let sum = tiles.zip(&self.tile_weights).fold(Lanes::ZERO, |sum, (tile, weight)| sum.add_product(tile, *weight));
        sum.sum() / self.mesh_points()
    }

    /// This rank's share of the cell average of a product, summed over the fields if there are several.
    pub fn local_dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.product.local(a, b)
    }

    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.product.of_values(a, b)
    }

    /// The matrices that take the index of a mode to those of its star, each as often as any other.
    pub fn star_matrices(&self) -> Vec<Matrix3<f64>> {
        let steps = self.group.steps;
        let mesh = self.mesh();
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

    /// The cell average of each of `fields`.
    pub fn means(&self, cell: &Cell, fields: &Fields) -> Vec<f64> {
        let mut means: Vec<f64> = fields.layout.scalar_fields().map(|field| self.mean(&fields[field])).collect();
        for tensor in 0..fields.layout.tensors {
            means.extend(self.mean_tensor(cell, |point| fields.tensor(tensor, point)));
        }
        means
    }

    /// The mean of a matrix's images R A Rᵀ, which makes a weighted sum over the points one over the mesh.
    pub fn mean_image(&self, cell: &Cell, matrix: &Matrix3<f64>) -> Matrix3<f64> {
        tensor::mean_image(&self.group.turns(cell), matrix)
    }

    /// Gives the tensors among `fields` the symmetry of each point.
    pub fn symmetrise(&self, cell: &Cell, fields: &mut Fields) {
        let Storage::Unit(unit) = &self.storage else { return };
        for which in 0..fields.layout.tensors {
            let turns = self.tensor_turns(cell);
            let site = self.group.site_projector();
            let is_free = site == Matrix5::identity();
            for (point, orbit) in unit.orbits.orbits[unit.own.clone()].iter().enumerate() {
                if orbit.stabiliser.len() > 1 || !is_free {
                    let old = tensor::turned(&site, fields.tensor(which, point));
                    let images = orbit.stabiliser.iter().map(|rotation| tensor::turned(&turns[rotation], old));
                    let sum = images.fold([0.0; 5], |sum, image| std::array::from_fn(|c| sum[c] + image[c]));
                    fields.set_tensor(which, point, sum.map(|sum| sum / orbit.stabiliser.len() as f64));
                }
            }
        }
    }
}
