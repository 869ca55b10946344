//! The group `/closed` of `fields.h5`: its fields again, in single precision, as a viewer needs them.
//!
//! Each axis gains a last layer that repeats its first, so that the cell is whole. The first axis runs backwards, since
//! VTK takes the fastest index for its first, and would otherwise turn every element inside out.

use hdf5_metno::File;
use nalgebra::{Matrix3, Vector3};
use ndarray::{ArrayD, ArrayViewD};

use super::h5::slab;
use super::tensors::of_monomer;
use crate::grid::mesh::indices;
use crate::model::Model;

/// The datasets that a viewer shows, each with its values at a point.
pub(crate) fn fields(model: &Model) -> Vec<(String, usize)> {
    let names = model.names();
    let scalars =
        ["phi", "w"].into_iter().flat_map(|group| names.iter().map(move |name| (format!("{group}/{name}"), 1)));
    let oriented = [("order", 1), ("director", 3), ("S", 9), ("M", 9)].map(|(name, width)| (name.into(), width));
    let own_orders = model.wormlike_monomers().map(|monomer| (of_monomer(&names[monomer], "S"), 9));
    scalars
        .chain(model.environment.has_mask().then(|| ("mask".into(), 1)))
        .chain(oriented.into_iter().filter(|_| model.has_wormlike()))
        .chain(own_orders.filter(|_| model.wormlike_monomers().count() > 1))
        .collect()
}

/// Three axes in any dimension, and a fourth for a vector or a tensor.
pub(crate) fn shape(mesh: &[usize], width: usize) -> Vec<usize> {
    std::iter::repeat_n(1, 3 - mesh.len())
        .chain(mesh.iter().map(|n| n + 1))
        .chain((width > 1).then_some(width))
        .collect()
}

/// Copies one dataset. Positions also move by the `edges`, in columns, that their layer has crossed.
pub(super) fn write(file: &File, name: &str, mesh: &[usize], edges: Option<&Matrix3<f64>>) -> hdf5_metno::Result<()> {
    let source = file.dataset(name)?;
    let sizes = source.shape();
    let d = mesh.len();
    let width = sizes[d..].iter().product();
    let [nx, ny, nz] = [0, 1, 2].map(|a| mesh.get(a).copied().unwrap_or(1));
    let target = file.new_dataset::<f32>().shape(shape(mesh, width)).create(&*format!("closed/{name}"))?;
    let step = ((1 << 18) / (ny * nz * width)).max(1);
    for planes in (0..nx).step_by(step).map(|first| first..(first + step).min(nx)).chain(std::iter::once(nx..nx + 1)) {
        let read = std::iter::once(planes.start % nx..planes.start % nx + planes.len());
        let values: ArrayD<f64> = source.read_slice(slab(read.chain(sizes[1..].iter().map(|&n| 0..n))))?;
        let values = values.as_slice().expect("it was read in C order");
        let mut closed = Vec::new();
        for [back, j, k] in indices(&[0..planes.len(), 0..ny + usize::from(d > 1), 0..nz + usize::from(d > 2)]) {
            let i = planes.end - 1 - back;
            let point = &values[(((i - planes.start) * ny + j % ny) * nz + k % nz) * width..][..width];
            let shift = edges.map(|edges| edges * Vector3::new(i / nx, j / ny, k / nz).cast::<f64>());
            closed.extend(
                point.iter().enumerate().map(|(c, value)| (value + shift.map_or(0.0, |shift| shift[c])) as f32),
            );
        }
        let mut ranges: Vec<_> = shape(mesh, width).into_iter().map(|n| 0..n).collect();
        ranges[3 - d] = nx + 1 - planes.end..nx + 1 - planes.start;
        let view = ArrayViewD::from_shape(ranges.iter().map(|range| range.len()).collect::<Vec<_>>(), &closed)?;
        target.write_slice(view, slab(ranges))?;
    }
    Ok(())
}
