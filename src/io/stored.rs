//! Reads a field file, ours or PSCF's, one whole field at a time.

use std::path::{Path, PathBuf};

use nalgebra::DMatrix;

use super::fields::FORMAT_VERSION;
use super::hdf5::h5::{self, is_hdf5};
use super::hdf5::tensors::of_monomer;
use super::header::{Header, LARGEST_VALUE};
use crate::config::Recorded;
use crate::error::{Error, Result};
use crate::geometry::sphere::tensor;
use crate::grid::mesh::{indices, resample};
use crate::grid::{Fields, Points};
use crate::io::pscf;
use crate::model::{Cell, MOST_POINTS_PER_AXIS, Model, Ruler, Slot};
use crate::parallel::node;
use crate::scf::Dealias;

pub(crate) struct Stored {
    path: PathBuf,
    pub header: Header,
    contents: Contents,
    /// Whether it is read as φ and S, rather than w and M. At first a guess.
    pub holds_densities: bool,
}

enum Contents {
    Ours(hdf5_metno::File),
    Pscf(pscf::FieldFile),
}

fn header(file: &hdf5_metno::File) -> hdf5_metno::Result<Header> {
    let version: i64 = file.attr("format_version").and_then(|version| version.read_scalar()).unwrap_or(FORMAT_VERSION);
    if version > FORMAT_VERSION {
        return Err(format!(
            "its format version {version} is newer than this program's {FORMAT_VERSION}; upgrade scft-mpi"
        )
        .into());
    }
    let group = file.group("w").or_else(|_| file.group("phi")).map_err(|_| "it has neither /w nor /phi")?;
    let mut monomers = group.member_names()?;
    if file.attr("monomers").is_ok() {
        let order = h5::text_attribute(file, "monomers").unwrap_or_default();
        let place = |name: &String| order.lines().position(|other| other.trim() == name.trim());
        if monomers.iter().any(|name| place(name).is_none()) {
            tracing::warn!(
                "the attribute `monomers` does not list {monomers:?}, one to a line, so their order is a guess"
            );
        }
        monomers.sort_by_key(place);
    }
    let mesh = group.dataset(monomers.first().ok_or("it holds no fields")?)?.shape();
    let d = mesh.len();
    let edges = file.dataset("cell")?;
    let fits = mesh.iter().all(|n| (1..=MOST_POINTS_PER_AXIS).contains(n)) && mesh.iter().product::<usize>() <= 1 << 30;
    if !(1..=3).contains(&d) || edges.shape() != [d, d] || !fits {
        return Err(format!("its mesh {mesh:?} does not suit its /cell").into());
    }
    let cell = Cell::from_edges(&DMatrix::from_row_slice(d, d, &edges.read_raw::<f64>()?));
    let input = h5::text_attribute(file, "config").unwrap_or_default();
    let dealiased = Recorded::of(&input).solver.dealias == Some(Dealias::Always);
    if cell.is_sound() { Ok(Header { cell, mesh, monomers, dealiased }) } else { Err("its /cell is degenerate".into()) }
}

fn sums(columns: &[Vec<f64>]) -> impl Iterator<Item = f64> {
    (0..columns[0].len()).map(|point| columns.iter().map(|column| column[point]).sum())
}

/// A rough guess need not sum to 1, and within a wall the sum is 0. Fields that order a melt span several units.
fn resemble_densities(columns: &[Vec<f64>]) -> bool {
    columns.iter().flatten().all(|phi| (-0.25..1.4).contains(phi))
        && (0.7..1.5).contains(&sums(columns).fold(0.0, f64::max))
}

impl Stored {
    /// Opens it to be converted or started from, which takes a few whole fields in double precision and all in single.
    pub fn open(path: &Path) -> Result<Self> {
        let stored = Self::open_header(path)?;
        stored.require_room(7.5 + 1.5 * stored.header.monomers.len() as f64)?;
        Ok(stored)
    }

    /// Refuses to go on unless so many whole fields fit in memory. A small file can claim any mesh.
    pub fn require_room(&self, fields: f64) -> Result<()> {
        let mesh = &self.header.mesh;
        let needed = 8.0 * fields * mesh.iter().product::<usize>() as f64;
        let free = node::room();
        if needed <= free {
            return Ok(());
        }
        let [needed, free] = [needed, free].map(|bytes| bytes / f64::from(1 << 20));
        let problem = format!(
            "its mesh {mesh:?} takes {needed:.0} MiB of memory to read, and {free:.0} MiB are free; \
             use a node or a job with more memory"
        );
        Err(Error::file(&self.path, problem))
    }

    /// Opens it for its header and its input. Before any field is read, call [`Self::require_room`].
    pub fn open_header(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::file(path, format!("cannot be read ({cause})"));
        let (header, contents) = if is_hdf5(path).map_err(unreadable)? {
            let opened = h5::open(path).and_then(|file| Ok((header(&file)?, Contents::Ours(file))));
            opened.map_err(|cause| {
                Error::file(path, format!("cannot be read as a field file, and may be cut short or damaged: {cause}"))
            })?
        } else {
            let (header, file) =
                pscf::parse(&crate::config::text::decode(&std::fs::read(path).map_err(unreadable)?))
                    .map_err(|(line, problem)| Error::File { path: format!("{}:{line}", path.display()), problem })?;
            (header, Contents::Pscf(file))
        };
        let holds_densities = match &contents {
            Contents::Ours(file) => !file.link_exists("w"),
            Contents::Pscf(file) => resemble_densities(&file.columns),
        };
        Ok(Self { path: path.into(), header, contents, holds_densities })
    }

    /// Opens it to be read as densities, or as fields.
    pub fn open_as(path: &Path, holds_densities: bool) -> Result<Self> {
        Ok(Self { holds_densities, ..Self::open(path)? })
    }

    pub fn pscf(&self) -> Option<&pscf::FieldFile> {
        if let Contents::Pscf(file) = &self.contents { Some(file) } else { None }
    }

    pub fn is_pscf(&self) -> bool {
        self.pscf().is_some()
    }

    /// Of a PSCF file, the furthest that the sum of its columns lies from 1.
    pub fn compression(&self) -> f64 {
        let Contents::Pscf(file) = &self.contents else { return 0.0 };
        sums(&file.columns).map(|sum| (sum - 1.0).abs()).fold(0.0, f64::max)
    }

    fn damaged(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::file(&self.path, format!("/{name} cannot be used: {cause}"))
    }

    pub fn has(&self, name: &str) -> bool {
        matches!(&self.contents, Contents::Ours(file) if file.link_exists(name))
    }

    /// The resolved input of the run that wrote it.
    pub fn config(&self) -> String {
        let Contents::Ours(file) = &self.contents else { return String::new() };
        h5::text_attribute(file, "config").unwrap_or_default()
    }

    /// A small dataset that is not on the mesh, with its shape.
    pub fn array(&self, name: &str) -> Option<(Vec<usize>, Vec<f64>)> {
        let Contents::Ours(file) = &self.contents else { return None };
        let dataset = file.dataset(name).ok().filter(|dataset| dataset.size() < 1 << 20)?;
        Some((dataset.shape(), dataset.read_raw().ok()?))
    }

    fn component(&self, file: &hdf5_metno::File, name: &str, inner: &[usize], component: usize) -> Result<Vec<f64>> {
        let dataset = file.dataset(name).map_err(|_| self.damaged(name, "it is missing"))?;
        if dataset.shape() != [&self.header.mesh[..], inner].concat() {
            return Err(self.damaged(name, format!("its shape {:?} does not suit the mesh", dataset.shape())));
        }
        let values = h5::read_component(&dataset, self.header.mesh.len(), component)
            .map_err(|cause| self.damaged(name, cause))?;
        if values.iter().all(|value| value.abs() <= LARGEST_VALUE) {
            Ok(values)
        } else {
            Err(self.damaged(name, "it holds NaN or huge values"))
        }
    }

    /// One entry of the `inner` axes of a dataset on the mesh.
    pub fn dataset(&self, name: &str, inner: &[usize], component: usize) -> Result<Vec<f64>> {
        let Contents::Ours(file) = &self.contents else { return Err(self.damaged(name, "it is missing")) };
        self.component(file, name, inner, component)
    }

    /// The members of a group whose names are numbers, in rising order.
    pub fn numbered(&self, group: &str) -> Vec<usize> {
        let Contents::Ours(file) = &self.contents else { return Vec::new() };
        let names = file.group(group).and_then(|group| group.member_names()).unwrap_or_default();
        let mut numbers: Vec<usize> = names.iter().filter_map(|name| name.parse().ok()).collect();
        numbers.sort_unstable();
        numbers
    }

    /// The unit in which its lengths are shown.
    pub fn ruler(&self) -> Ruler {
        Ruler::of(self.array("rg_nm").and_then(|(_, values)| values.first().copied()))
    }

    /// A monomer's `w` or `phi`. A PSCF file holds just one kind, and does not say which.
    pub fn scalar(&self, group: &str, monomer: usize) -> Result<Vec<f64>> {
        match &self.contents {
            Contents::Ours(file) => self.component(file, &format!("{group}/{}", self.header.monomers[monomer]), &[], 0),
            Contents::Pscf(file) => Ok(file.columns[monomer].clone()),
        }
    }

    pub fn mask(&self) -> Result<Option<Vec<f64>>> {
        let Contents::Ours(file) = &self.contents else { return Ok(None) };
        self.has("mask").then(|| self.component(file, "mask", &[], 0)).transpose()
    }

    /// One of the five components of `M` or `S`; zero if the file has none.
    pub fn tensor(&self, name: &str, component: usize) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; self.header.mesh.iter().product()];
        let Contents::Ours(file) = &self.contents else { return Ok(sum) };
        let basis = tensor::matrix(std::array::from_fn(|c| f64::from(c == component)));
        for (entry, &weight) in basis.iter().enumerate().filter(|(_, weight)| **weight != 0.0 && self.has(name)) {
            sum.iter_mut()
                .zip(self.component(file, name, &[3, 3], entry)?)
                .for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sum)
    }

    /// One of the fields of `model`: w and M, or if the file holds densities, φ and S.
    pub fn field(&self, model: &Model, field: usize) -> Result<Vec<f64>> {
        let columns = self.columns(model)?;
        let (scalars, tensors) = if self.holds_densities { ("phi", "S") } else { ("w", "M") };
        match model.layout().slot(field) {
            Slot::Scalar(monomer) => self.scalar(scalars, columns[monomer]),
            Slot::Tensor { component, .. } if model.layout().tensors == 1 => self.tensor(tensors, component),
            Slot::Tensor { tensor, component } => {
                let monomer = model.wormlike_monomers().nth(tensor).expect("each has one tensor");
                let own = of_monomer(&self.header.monomers[columns[monomer]], tensors);
                if self.has(&own) {
                    return self.tensor(&own, component);
                }
                // A file with one tensor gives all monomers its M, or each its share of S.
                let share =
                    if self.holds_densities { model.composition()[monomer] / model.wormlike_fraction() } else { 1.0 };
                Ok(self.tensor(tensors, component)?.iter().map(|value| share * value).collect())
            }
        }
    }

    /// All of them, as [point][field].
    pub fn interleaved(&self, model: &Model) -> Result<Vec<f32>> {
        let count = model.layout().count();
        let mut values = Vec::new();
        for field in 0..count {
            let whole = self.field(model, field)?;
            values.resize(count * whole.len(), 0.0);
            values[field..].iter_mut().step_by(count).zip(whole).for_each(|(own, value)| *own = value as f32);
        }
        Ok(values)
    }

    /// For each monomer of `model`, its place in the file: by name if the names agree, or else by position.
    pub fn columns(&self, model: &Model) -> Result<Vec<usize>> {
        let stored = &self.header.monomers;
        let names = model.names();
        if stored.len() != names.len() {
            return Err(Error::file(
                &self.path,
                format!("has {} monomers, but the model has {}", stored.len(), names.len()),
            ));
        }
        let by_name = names
            .iter()
            .map(|name| stored.iter().position(|other| other.to_lowercase() == name.to_lowercase()))
            .collect::<Option<_>>();
        Ok(by_name.filter(|_| matches!(self.contents, Contents::Ours(_))).unwrap_or((0..names.len()).collect()))
    }
}

/// The w and M of a file on `points` in `cell`, repeated along each edge. Or its densities.
pub(crate) fn load(
    path: &Path,
    holds_densities: bool,
    model: &Model,
    points: &Points,
    cell: &Cell,
    repeats: &[usize],
) -> Result<Fields> {
    let mut stored = None;
    points.all.on_root(|| {
        let stored = stored.insert(Stored::open_as(path, holds_densities)?);
        let points: f64 = stored.header.mesh.iter().zip(repeats).map(|(n, count)| (n * count) as f64).product();
        if 32.0 * points > node::room() {
            return Err(Error::file(path, "does not fit in memory so many times; lower initial.repeats"));
        }
        stored.columns(model)
    })?;
    points.scatter(cell, model.layout(), |field| {
        let mut whole = Vec::new();
        points.all.on_root(|| {
            let stored = stored.as_ref().expect("the root opened it");
            let unit = stored.field(model, field)?;
            let small = &stored.header.mesh;
            let mesh: Vec<usize> = small.iter().zip(repeats).map(|(n, count)| n * count).collect();
            let source = |index: [usize; 3]| unit[small.iter().zip(index).fold(0, |place, (n, i)| place * n + i % n)];
            let repeated: Vec<f64> = indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).map(source).collect();
            whole = resample(&repeated, &mesh, points.mesh());
            Ok(())
        })?;
        Ok(whole)
    })
}
