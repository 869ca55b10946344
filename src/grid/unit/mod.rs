//! The asymmetric unit: one point of each orbit of a space group.
//!
//! The group takes mesh `lines` to mesh lines, so a derivative needs one line of each orbit of lines. `laplacian`
//! does that for scalars, and `gradient` for harmonics, by the `strands` that it plans. `fourier` transforms to one
//! wave of each star, through the lines of its `stages`.

mod fourier;
mod gradient;
mod laplacian;
mod lines;
mod split;
mod stages;
mod strands;

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3};

pub(crate) use fourier::{Action, StarTransform, transform_bytes};
pub(crate) use gradient::Gradient;
pub(crate) use laplacian::Laplacian;
use lines::Lines;
pub(crate) use split::Split;

use crate::geometry::symmetry::{Group, Index, Orbits, volume};
use crate::parallel::Comm;

pub(crate) struct Unit {
    pub mesh: Vec<usize>,
    pub orbits: Orbits,
    lines: Lines,
    pub all: Comm,
    /// The ranks that hold points.
    pub holders: Comm,
    split: Split,
    /// This rank's orbits.
    pub own: Range<usize>,
    /// The tables of the Fourier transform, which all transforms on these points share.
    stages: OnceCell<Rc<RefCell<fourier::Stages>>>,
}

impl Unit {
    /// `components` are the values of a propagator at each point, which say how many ranks are worth using.
    pub fn new(all: &Comm, mesh: &[usize], group: &Group, components: usize) -> Self {
        let orbits = Orbits::new(group.on(mesh));
        let mut lines = Lines::new(&orbits, mesh);
        let split = Split::choose(orbits.orbits.len(), lines.lines.len(), components, all.size());
        lines.deal(split.ranks);
        let holders = all.split(usize::from(all.rank() >= split.ranks));
        let own = split.points_of(all.rank());
        Self { mesh: mesh.into(), orbits, lines, all: all.clone(), holders, split, own, stages: OnceCell::new() }
    }

    pub fn split(&self) -> &Split {
        &self.split
    }

    pub fn group(&self) -> &Group {
        &self.orbits.group
    }

    /// The G of [`Laplacian::apply`] for Σ metric_ac ∂_a ∂_c in fractional coordinates.
    pub fn second_derivative(&self, metric: &Matrix3<f64>) -> DMatrix<f64> {
        self.lines.second_derivative(metric)
    }

    /// The points of the mesh for each point of a period.
    pub fn copies(&self) -> usize {
        self.mesh.iter().product::<usize>() / volume(&self.group().steps)
    }

    /// For each point of the whole mesh from `first` on, in C order: its orbit, and the rotation that leads to it.
    pub fn sources(&self, first: usize) -> impl Iterator<Item = (usize, usize)> {
        let [nx, ny, nz] = [0, 1, 2].map(|a| self.mesh.get(a).copied().unwrap_or(1));
        let steps = self.group().steps;
        (first / nz..nx * ny)
            .flat_map(move |row| {
                let start =
                    self.orbits.place(&Index::new((row / ny) as i32 % steps[0], (row % ny) as i32 % steps[1], 0));
                (start..start + steps[2] as usize).cycle().take(nz)
            })
            .skip(first % nz)
            .map(|place| self.orbits.at(place))
    }

    /// The `width` values of every orbit on the root, from those of each rank's own.
    pub fn gather(&self, own: &[f64], width: usize) -> Vec<f64> {
        if !self.all.is_root() {
            self.all.send(0, own);
            return Vec::new();
        }
        let mut all = own.to_vec();
        all.resize(self.orbits.orbits.len() * width, 0.0);
        for rank in 1..self.split.ranks {
            let part = self.split.points_of(rank);
            self.all.receive(rank, &mut all[part.start * width..part.end * width]);
        }
        all
    }

    /// Shares out a value for each orbit that the root holds.
    pub fn scatter(&self, all: &[f64], own: &mut [f64]) {
        if !self.all.is_root() {
            return self.all.receive(0, own);
        }
        own.copy_from_slice(&all[self.own.clone()]);
        (1..self.split.ranks).for_each(|rank| self.all.send(rank, &all[self.split.points_of(rank)]));
    }
}
