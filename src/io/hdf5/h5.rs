//! HDF5 files written by the root for all ranks, a plane at a time, so that it never holds a whole field.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5_metno::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5_metno::{Attribute, Dataset, File, H5Type, Hyperslab, SliceOrIndex};
use nalgebra::Matrix3;
use ndarray::{ArrayD, ArrayViewD};

use crate::error::Result;
use crate::geometry::sphere::tensor;
use crate::grid::mesh::Space;
use crate::grid::{Points, Storage};
use crate::io::atomic;

/// HDF5's own locks fail on many Lustre and NFS mounts, and the folder's lock does their job.
fn unlocked() -> hdf5_metno::FileBuilder {
    let mut builder = File::with_options();
    #[cfg(hdf5_sets_locking)]
    builder.with_fapl(|access| access.file_locking(false));
    builder.with_fapl(|access| access.sec2());
    builder
}

/// Turns those locks off in an HDF5 that has no call for it. That is safe only while the process has one
/// thread, so it does nothing once there are more.
#[allow(unsafe_code)]
pub(crate) fn prepare() {
    const SWITCH: &str = "HDF5_USE_FILE_LOCKING";
    let is_alone = || std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1);
    if !cfg!(hdf5_sets_locking) && std::env::var_os(SWITCH).is_none() && is_alone() {
        // SAFETY: this is the only thread, so no other can read the environment or start one that does.
        unsafe { std::env::set_var(SWITCH, "FALSE") };
    }
}

pub(crate) fn is_hdf5(path: &Path) -> std::io::Result<bool> {
    use std::io::Read;
    let mut signature = Vec::new();
    std::fs::File::open(path)?.take(4).read_to_end(&mut signature)?;
    Ok(signature == b"\x89HDF")
}

pub(crate) fn open(path: &Path) -> hdf5_metno::Result<File> {
    unlocked().open(path)
}

/// A string of any kind, or a list of them with one to a line.
pub(crate) fn text_attribute(file: &File, name: &str) -> hdf5_metno::Result<String> {
    const LONGEST: usize = 1 << 16;
    fn lines<T: H5Type>(attribute: &Attribute, bytes: fn(&T) -> &[u8]) -> hdf5_metno::Result<String> {
        let texts = attribute.read_raw::<T>()?;
        Ok(texts.iter().map(|text| String::from_utf8_lossy(bytes(text))).collect::<Vec<_>>().join("\n"))
    }
    let attribute = file.attr(name)?;
    match attribute.dtype()?.to_descriptor()? {
        _ if attribute.size() > 64 => Err("it has too many entries".into()),
        TypeDescriptor::VarLenUnicode => lines(&attribute, VarLenUnicode::as_bytes),
        TypeDescriptor::VarLenAscii => lines(&attribute, VarLenAscii::as_bytes),
        TypeDescriptor::FixedUnicode(..=LONGEST) => lines(&attribute, FixedUnicode::<LONGEST>::as_bytes),
        TypeDescriptor::FixedAscii(..=LONGEST) => lines(&attribute, FixedAscii::<LONGEST>::as_bytes),
        _ => Err("it is not text".into()),
    }
}

pub(crate) fn slab(ranges: impl IntoIterator<Item = Range<usize>>) -> Hyperslab {
    ranges.into_iter().map(SliceOrIndex::from).collect::<Vec<_>>().into()
}

/// After a failure the root goes on receiving, so that no rank waits for ever, and `finish` reports it to all.
pub(crate) struct Writer<'a> {
    points: &'a Points,
    path: PathBuf,
    file: Option<File>,
    failure: Option<String>,
}

impl<'a> Writer<'a> {
    pub fn create(points: &'a Points, path: &Path, format_version: i64) -> Self {
        let mut writer = Self { points, path: path.into(), file: None, failure: None };
        if points.all.is_root() {
            writer.file = writer.checked(unlocked().create(atomic::partial(path)));
        }
        writer.on_root(|file| file.new_attr::<i64>().create("format_version")?.write_scalar(&format_version));
        writer
    }

    fn checked<T>(&mut self, outcome: hdf5_metno::Result<T>) -> Option<T> {
        // The system's own words, such as "No space left on device", are the useful part.
        let brief = |text: String| {
            text.split("error message = '")
                .nth(1)
                .and_then(|rest| rest.split('\'').next())
                .map_or(text.clone(), String::from)
        };
        outcome.map_err(|cause| _ = self.failure.get_or_insert(brief(cause.to_string()))).ok()
    }

    pub fn on_root<T>(&mut self, task: impl FnOnce(&File) -> hdf5_metno::Result<T>) -> Option<T> {
        let outcome = self.file.as_ref().filter(|_| self.failure.is_none()).map(task)?;
        self.checked(outcome)
    }

    pub fn text(&mut self, name: &str, text: &str) {
        self.on_root(|file| {
            let text: VarLenUnicode = text.parse().map_err(|_| "the text holds a NUL")?;
            file.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
        });
    }

    /// An array that the root holds whole.
    pub fn array<T: H5Type>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        self.on_root(|file| file.new_dataset::<T>().shape(shape).create(name)?.write_raw(values));
    }

    /// A dataset of the mesh's shape plus `inner`, which the root makes by `fill(first point, values)`.
    pub fn computed(&mut self, name: &str, inner: &[usize], fill: impl Fn(usize, &mut [f64])) {
        let shape: Vec<usize> = self.points.mesh().iter().chain(inner).copied().collect();
        let width = inner.iter().product::<usize>();
        let plane = shape[1..].iter().product::<usize>();
        self.on_root(|file| {
            let dataset = file.new_dataset::<f64>().shape(&shape[..]).create(name)?;
            let mut values = Vec::new();
            let step = ((1 << 16) / plane).max(1);
            for first in (0..shape[0]).step_by(step) {
                let planes = std::iter::once(first..(first + step).min(shape[0]));
                let ranges: Vec<Range<usize>> = planes.chain(shape[1..].iter().map(|&n| 0..n)).collect();
                values.resize(ranges[0].len() * plane, 0.0);
                fill(first * plane / width, &mut values);
                let view = ArrayViewD::from_shape(ranges.iter().map(Range::len).collect::<Vec<_>>(), &values)?;
                dataset.write_slice(view, slab(ranges))?;
            }
            Ok(())
        });
    }

    /// A dataset of the mesh's shape plus `inner`, with `fill(point, its values)`. On a unit, `turn(rotation, values)`
    /// makes those of a point's images.
    pub fn field(
        &mut self,
        name: &str,
        inner: &[usize],
        fill: impl Fn(usize, &mut [f64]),
        turn: impl Fn(usize, &mut [f64]),
    ) {
        let unit = match &self.points.storage {
            Storage::Mesh(space) => return self.blocks::<f64>(space, name, inner, fill),
            Storage::Unit(unit) => unit,
        };
        let width = inner.iter().product();
        let stored = unit.gather(&self.own_values(width, fill), width);
        self.computed(name, inner, |first, values| {
            for (values, (orbit, rotation)) in values.chunks_exact_mut(width).zip(unit.sources(first)) {
                values.iter_mut().zip(&stored[orbit * width..]).for_each(|(value, own)| *value = *own);
                turn(rotation, values);
            }
        });
    }

    pub fn scalar_field(&mut self, name: &str, values: &[f64]) {
        self.field(name, &[], |point, value| value[0] = values[point], |_, _| ());
    }

    /// The nine entries of a tensor at each point. `turns` are the rotations of the group.
    pub fn tensor_field(&mut self, name: &str, at: impl Fn(usize) -> [f64; 5], turns: &[Matrix3<f64>]) {
        self.field(
            name,
            &[3, 3],
            |point, values| values.copy_from_slice(&tensor::nine_entries(at(point))),
            |rotation, values| {
                let turned = turns[rotation] * Matrix3::from_column_slice(values) * turns[rotation].transpose();
                values.copy_from_slice((0.5 * (turned + turned.transpose())).as_slice());
            },
        );
    }

    /// A dataset of `width` values at each stored point: in the mesh's shape, or for a unit in one column.
    pub fn stored<T: H5Type>(&mut self, name: &str, width: usize, fill: impl Fn(usize, &mut [f64])) {
        match &self.points.storage {
            Storage::Mesh(space) => self.blocks::<T>(space, name, &[width], fill),
            Storage::Unit(unit) => {
                let values = unit.gather(&self.own_values(width, fill), width);
                let shape = [self.points.stored(), width];
                self.on_root(|file| file.new_dataset::<T>().shape(shape).create(name)?.write_raw(&values));
            }
        }
    }

    fn own_values(&self, width: usize, fill: impl Fn(usize, &mut [f64])) -> Vec<f64> {
        let mut values = vec![0.0; self.points.count() * width];
        values.chunks_exact_mut(width).enumerate().for_each(|(point, values)| fill(point, values));
        values
    }

    /// The ranks send their blocks of the mesh to the root in turn.
    fn blocks<T: H5Type>(&mut self, space: &Space, name: &str, inner: &[usize], fill: impl Fn(usize, &mut [f64])) {
        let width = inner.iter().product::<usize>();
        let shape: Vec<usize> = space.mesh().iter().chain(inner).copied().collect();
        let dataset: Option<Dataset> = self.on_root(|file| file.new_dataset::<T>().shape(&shape[..]).create(name));
        let mut values = Vec::new();
        for rank in (0..space.decomposition.active()).filter(|&rank| space.all.is_root() || rank == space.all.rank()) {
            for (piece, points) in pieces(space, rank, width) {
                values.resize(points.len() * width, 0.0);
                if rank == space.all.rank() {
                    points.zip(values.chunks_exact_mut(width)).for_each(|(point, values)| fill(point, values));
                } else {
                    space.all.receive(rank, &mut values);
                }
                if !space.all.is_root() {
                    space.all.send(0, &values);
                } else if let Some(dataset) = &dataset {
                    let ranges: Vec<Range<usize>> = piece.into_iter().chain(inner.iter().map(|&n| 0..n)).collect();
                    let view = ArrayViewD::from_shape(ranges.iter().map(Range::len).collect::<Vec<_>>(), &values)
                        .expect("sizes agree");
                    self.on_root(|_| dataset.write_slice(view, slab(ranges)));
                }
            }
        }
    }

    /// Closes the file and gives it its name, moving any file of that name to `backup`.
    pub fn finish(mut self, backup: Option<&Path>) -> Result<()> {
        self.on_root(File::flush);
        if let Some(file) = self.file.take() {
            self.checked(file.close());
        }
        self.points.all.on_root(|| atomic::commit(&self.path, backup, self.failure.map_or(Ok(()), Err)))
    }
}

/// A rank's block in pieces of whole planes, of about a million values: each as mesh ranges, and as its points.
fn pieces(space: &Space, rank: usize, width: usize) -> Vec<(Vec<Range<usize>>, Range<usize>)> {
    let block = space.decomposition.block(rank);
    let plane: usize = block[1..].iter().map(Range::len).product();
    let step = ((1 << 20) / (plane * width)).max(1);
    let piece = |first: usize| {
        let planes = first..(first + step).min(block[0].end);
        let points = (planes.start - block[0].start) * plane..(planes.end - block[0].start) * plane;
        ([planes].into_iter().chain(block[1..].iter().cloned()).collect(), points)
    };
    block[0].clone().step_by(step).map(piece).collect()
}

/// One entry of the inner axes of a dataset, over its whole mesh.
pub(crate) fn read_component(dataset: &Dataset, dimension: usize, component: usize) -> hdf5_metno::Result<Vec<f64>> {
    let shape = dataset.shape();
    let width = shape[dimension..].iter().product::<usize>();
    let plane = shape[1..].iter().product::<usize>();
    let mut field = Vec::with_capacity(shape[..dimension].iter().product());
    let step = ((1 << 18) / plane.max(1)).max(1);
    for first in (0..shape[0]).step_by(step) {
        let ranges = std::iter::once(first..(first + step).min(shape[0])).chain(shape[1..].iter().map(|&n| 0..n));
        let values: ArrayD<f64> = dataset.read_slice(slab(ranges))?;
        field.extend(values.iter().skip(component).step_by(width));
    }
    Ok(field)
}
