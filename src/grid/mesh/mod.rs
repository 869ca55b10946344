//! The whole mesh as one rank sees it: its points, derivatives, Fourier transforms and resampling.
//!
//! A scalar field is this rank's points in C order. Propagators use the tiled layout of `simd`.

mod derivative;
mod fourier;
pub(crate) mod resample;

use std::ops::Range;

pub(crate) use derivative::{MeshDerivatives, derivative_matrices};
pub(crate) use fourier::{MeshTransform, Mode};
pub(crate) use resample::resample;

use crate::parallel::{Comm, Decomposition, MeshLine, TILE, View};

pub(crate) struct Space {
    pub decomposition: Decomposition,
    /// Every rank of the run.
    pub all: Comm,
    /// The ranks that hold points. Propagators involve no others.
    pub holders: Comm,
    /// This rank's points along each axis.
    pub block: Vec<Range<usize>>,
    /// The ranks along each axis, with their rows in points and in storage units.
    lines: Vec<MeshLine>,
    tiled_lines: Vec<MeshLine>,
    tiled_shape: Vec<usize>,
}

/// The mesh index of each point of a block, in C order. Missing axes are 0.
pub(crate) fn indices(block: &[Range<usize>]) -> impl Iterator<Item = [usize; 3]> + use<> {
    let [x, y, z] = [0, 1, 2].map(|axis| block.get(axis).cloned().unwrap_or(0..1));
    x.flat_map(move |i| {
        let z = z.clone();
        y.clone().flat_map(move |j| z.clone().map(move |k| [i, j, k]))
    })
}

impl Space {
    pub fn new(all: &Comm, mesh: &[usize]) -> Self {
        let decomposition = Decomposition::choose(mesh, all.size());
        let (rank, holds) = (all.rank(), all.rank() < decomposition.active());
        let holders = all.split(usize::from(!holds));
        let line = |axis: usize| {
            if !holds {
                return MeshLine::new(Comm::alone(), Vec::new());
            }
            let stride: usize = decomposition.ranks[axis + 1..].iter().product();
            let comm = holders.split(rank - stride * decomposition.place(rank, axis));
            let rows = (0..comm.size()).map(|place| decomposition.span(axis, place)).collect();
            MeshLine::new(comm, rows)
        };
        let lines: Vec<MeshLine> = (0..mesh.len()).map(line).collect();
        let block = decomposition.block(rank);
        let (mut tiled_lines, mut tiled_shape) = (lines.clone(), block.iter().map(Range::len).collect::<Vec<_>>());
        let last = mesh.len() - 1;
        tiled_lines[last].rows.iter_mut().for_each(|rows| *rows = rows.start / TILE..rows.end.div_ceil(TILE));
        tiled_shape[last] = tiled_shape[last].div_ceil(TILE);
        Self { decomposition, all: all.clone(), holders, block, lines, tiled_lines, tiled_shape }
    }

    pub fn mesh(&self) -> &[usize] {
        &self.decomposition.mesh
    }

    pub fn dimension(&self) -> usize {
        self.block.len()
    }

    /// This rank's points.
    pub fn points(&self) -> usize {
        self.block.iter().map(Range::len).product()
    }

    pub fn tiles(&self) -> usize {
        self.tiled_shape.iter().product()
    }

    /// Tiles along each axis.
    pub fn tiled_shape(&self) -> &[usize] {
        &self.tiled_shape
    }

    pub fn tiled_line(&self, axis: usize) -> &MeshLine {
        &self.tiled_lines[axis]
    }

    pub fn tiled_view(&self, axis: usize, components: usize) -> View {
        View::along(&self.tiled_shape, axis, components)
    }

    /// Where the points of `rank` lie in the whole mesh.
    fn places(&self, rank: usize) -> impl Iterator<Item = usize> {
        let size = |axis: usize| self.mesh().get(axis).copied().unwrap_or(1);
        let (ny, nz) = (size(1), size(2));
        indices(&self.decomposition.block(rank)).map(move |[i, j, k]| (i * ny + j) * nz + k)
    }

    /// The whole field on the root, and nothing elsewhere.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        if !self.all.is_root() {
            self.all.send(0, field);
            return Vec::new();
        }
        let (mut whole, mut part) = (vec![0.0; self.mesh().iter().product()], field.to_vec());
        for rank in 0..self.decomposition.active() {
            if rank > 0 {
                part.resize(self.decomposition.block(rank).iter().map(Range::len).product(), 0.0);
                self.all.receive(rank, &mut part);
            }
            self.places(rank).zip(&part).for_each(|(place, value)| whole[place] = *value);
        }
        whole
    }

    /// Shares out a whole field that the root holds.
    pub fn scatter(&self, whole: &[f64], field: &mut [f64]) {
        if !self.all.is_root() {
            return self.all.receive(0, field);
        }
        self.places(0).zip(field).for_each(|(place, value)| *value = whole[place]);
        for rank in 1..self.decomposition.active() {
            self.all.send(rank, &self.places(rank).map(|place| whole[place]).collect::<Vec<_>>());
        }
    }
}
