//! Reads `external.file`: a `/mask`, a potential `/h/NAME` for any monomer, and perhaps a `/cell`.

use std::path::Path;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::h5;
use crate::error::{Error, Result};
use crate::io::header::LARGEST_VALUE;
use crate::model::{Cell, Imposed, MOST_POINTS_PER_AXIS};
use crate::parallel::{Comm, node};
use crate::phases::amplitudes;

#[derive(Serialize, Deserialize)]
struct Outline {
    mesh: Vec<usize>,
    cell: Option<Cell>,
    has_mask: bool,
    periods: Vec<usize>,
}

/// Waves below this share of a field's strongest need not be on the first mesh.
const FAINT: f64 = 0.01;
/// A mask may pass its bounds by round-off.
const ROUND_OFF: f64 = 1e-6;

/// A mask that changes by more between neighbours is a step, at which the pressure and F grow without bound with the mesh.
const STEP: f64 = 0.9;

fn largest_jump(field: &[f64], mesh: &[usize]) -> f64 {
    let jump = |at: usize, a: usize| {
        let stride: usize = mesh[a + 1..].iter().product();
        let own = at / stride % mesh[a];
        (field[at] - field[at - own * stride + (own + 1) % mesh[a] * stride]).abs()
    };
    (0..field.len()).flat_map(|at| (0..mesh.len()).map(move |a| jump(at, a))).fold(0.0, f64::max)
}

fn periods(field: &[f64], mesh: &[usize]) -> Vec<usize> {
    let strong = amplitudes(field, mesh, FAINT);
    let size = field.iter().fold(0.0, |size, value| value.abs().max(size));
    let along = |a: usize| {
        let stride: usize = mesh[a + 1..].iter().product();
        let varies =
            (0..field.len()).any(|at| (field[at] - field[at - at / stride % mesh[a] * stride]).abs() > 1e-9 * size);
        if varies { strong.keys().map(|index| index[a].unsigned_abs() as usize).fold(1, usize::max) } else { 0 }
    };
    (0..mesh.len()).map(along).collect()
}

fn contents(file: &hdf5_metno::File, names: &[String]) -> hdf5_metno::Result<(Outline, Vec<Vec<f64>>)> {
    let mut sources = vec![None; names.len()];
    for name in if file.link_exists("h") { file.group("h")?.member_names()? } else { Vec::new() } {
        let monomer = names.iter().position(|own| own.to_lowercase() == name.to_lowercase());
        sources[monomer.ok_or(format!("/h/{name} is of no monomer; name it after one of {}", names.join(", ")))?] =
            Some(format!("h/{name}"));
    }
    sources.push(file.link_exists("mask").then(|| "mask".to_string()));
    let mesh =
        file.dataset(sources.iter().flatten().next().ok_or("it holds neither /mask nor /h/NAME; add one")?)?.shape();
    let d = mesh.len();
    let points = mesh.iter().map(|&n| n as f64).product::<f64>();
    if !(1..=3).contains(&d)
        || mesh.iter().any(|n| !(1..=MOST_POINTS_PER_AXIS).contains(n))
        || points * (80.0 + 16.0 * sources.len() as f64) > node::room()
    {
        return Err(
            format!("its mesh {mesh:?} is beyond the limits or the memory; give 1 to 3 axes, of fewer points").into()
        );
    }
    let read = |(field, source): (usize, &Option<String>)| -> hdf5_metno::Result<Vec<f64>> {
        let Some(name) = source else { return Ok(vec![f64::from(field == names.len()); points as usize]) };
        let dataset = file.dataset(name)?;
        if dataset.shape() != mesh {
            return Err(
                format!("/{name} has the shape {:?}; give all the same, such as {mesh:?}", dataset.shape()).into()
            );
        }
        let values = dataset.read_raw::<f64>()?;
        let is_mask = field == names.len();
        let bounds = if is_mask { -ROUND_OFF..=1.0 + ROUND_OFF } else { -LARGEST_VALUE..=LARGEST_VALUE };
        match values.iter().find(|value| !bounds.contains(value)) {
            Some(value) if is_mask => Err(format!(
                "/mask holds {value}; it is the share of each point that the melt fills, so keep it within [0, 1]"
            )
            .into()),
            Some(value) => {
                Err(format!("/{name} holds {value}; keep it finite, and of size {:e} or less", LARGEST_VALUE)
                    .into())
            }
            None if is_mask && values.iter().all(|mask| *mask < 0.01) => {
                Err("/mask leaves no room for the melt; it is 1 where that lies".into())
            }
            None if is_mask && largest_jump(&values, &mesh) > STEP => Err(
                "/mask jumps between full and empty from one point to the next, and no chain can follow a step; smooth it \
                 over a few points, as scipy.ndimage.gaussian_filter(mask, 1.5, mode=\"wrap\") does on floats".into()),
            None => Ok(values),
        }
    };
    let values = sources.iter().enumerate().map(read).collect::<hdf5_metno::Result<Vec<_>>>()?;
    let edges = file.dataset("cell").ok().map(|edges| {
        if edges.shape() == [d, d] {
            edges.read_raw::<f64>()
        } else {
            Err(format!("/cell needs {d} rows of {d}").into())
        }
    });
    let cell = edges.transpose()?.map(|edges| Cell::from_edges(&DMatrix::from_row_slice(d, d, &edges)));
    if cell.as_ref().is_some_and(|cell| !cell.is_sound()) {
        return Err("its /cell is degenerate".into());
    }
    let most = |most: Vec<usize>, own: Vec<usize>| most.into_iter().zip(own).map(|(a, b)| a.max(b)).collect();
    let periods = values.iter().map(|field| periods(field, &mesh)).fold(vec![0; d], most);
    Ok((Outline { mesh, cell, has_mask: sources[names.len()].is_some(), periods }, values))
}

/// For monomers of these `names`. Also gives the file's cell, if it has one.
pub(crate) fn read(comm: &Comm, path: &Path, names: &[String]) -> Result<(Imposed, Option<Cell>)> {
    let mut values = Vec::new();
    let Outline { mesh, cell, has_mask, periods } = comm.on_root(|| {
        let fault = |problem: String| Error::input("external.file", Error::file(path, problem));
        let file = h5::open(path).map_err(|cause| fault(format!("cannot be read as HDF5 ({cause})")))?;
        let (outline, found) = contents(&file, names).map_err(|cause| fault(cause.to_string()))?;
        values = found;
        Ok(outline)
    })?;
    Ok((Imposed { path: path.into(), mesh, has_mask, periods, values: values.into() }, cell))
}
