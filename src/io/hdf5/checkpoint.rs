//! `checkpoint.h5`: a solve's progress at every stored point, so that any number of ranks can go on from it.
//!
//! The attribute `progress` holds the levels and the cell as YAML, and `/arrays/0` the iterate, with the fields along
//! the last axis. `memory` and the further arrays are what the iteration has learnt: a cache, which another version
//! may drop. The arrays have the mesh's shape, unless the attribute `symmetry` gives a group: they then hold the first
//! point of each orbit, in C order. `checksum` covers all of these, as HDF5 itself does not notice damaged data.

use std::path::{Path, PathBuf};

use super::h5::{self, Writer};
use crate::error::{Error, Result};
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Points, Storage};
use crate::model::FieldLayout;
use crate::numerics::Array;
use crate::parallel::{Comm, node};
use crate::refine::{Memory, Progress};
use crate::scf::Problem;

pub(crate) const FORMAT_VERSION: i64 = 2;
/// Sixteen monomers, each with a tensor of its own, have this many fields.
const MOST_FIELDS: usize = 96;

pub(crate) struct Checkpoint {
    /// The resolved input of the run.
    pub config: String,
    pub progress: Progress,
    points: Points,
}

impl Checkpoint {
    /// Its own group, if that is less than the problem's.
    pub fn subgroup_of(&self, problem: &Problem) -> Option<Group> {
        let own = &self.points.group;
        let group = problem.group.on(self.points.mesh());
        (*own != group && own.order() <= group.order() && !group.is_trivial()).then(|| own.clone())
    }

    /// Its own group, if that is not the problem's.
    pub fn other_group_than(&self, problem: &Problem) -> Option<Group> {
        let own = &self.points.group;
        // A checkpoint on the whole mesh does not store the symmetry of its sites.
        let own = if own.is_trivial() { problem.group.sites_alone() } else { own.clone() };
        (own != problem.group.on(self.points.mesh())).then_some(own)
    }

    /// The progress on the points of `problem`. If its symmetry is another, the mixer's history is lost.
    pub fn progress_for(self, problem: &Problem) -> Progress {
        let mut progress = self.progress;
        let points = problem.points(&self.points.all, &progress.current().grid);
        if points.group != self.points.group {
            let values = std::mem::take(&mut progress.x.values);
            let old = Fields { layout: problem.model.layout(), points: self.points.count(), values };
            progress.x.values = self.points.carry(&progress.cell(problem), &old, &points).values;
            progress.memory = Memory::default();
        }
        progress
    }
}

/// SplitMix64's finaliser.
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// A sum over values and their places, so that it is the same on any number of ranks.
struct Checksum {
    places: Vec<u64>,
    sum: u64,
}

impl Checksum {
    fn new(points: &Points) -> Self {
        Self { places: points.indices().into_iter().map(|[i, j, k]| (i << 26 | j << 13 | k) as u64).collect(), sum: 0 }
    }

    fn add(&mut self, index: usize, array: &Array) {
        for at in 0..array.len() {
            let place =
                self.places[at % self.places.len()] | ((at / self.places.len()) as u64) << 40 | (index as u64) << 48;
            self.sum = self.sum.wrapping_add(scramble(scramble(place) ^ array.get(at).to_bits()));
        }
    }

    fn finish(self, points: &Points, texts: &[String]) -> String {
        // Ranks add in doubles, which hold these 16-bit pieces exactly.
        let mut pieces = [0, 16, 32, 48].map(|shift| (self.sum >> shift & 0xffff) as f64);
        points.all.sum_each(&mut pieces);
        let sum = pieces.iter().rev().fold(0u64, |sum, piece| (sum << 16).wrapping_add(*piece as u64));
        format!("{:016x}", texts.concat().bytes().fold(sum, |sum, byte| scramble(sum ^ u64::from(byte))))
    }
}

/// In the order in which the checksum takes them. The last two may be missing.
const TEXTS: [&str; 4] = ["config", "progress", "symmetry", "memory"];

pub(crate) fn save(
    [path, previous]: &[PathBuf; 2],
    points: &Points,
    fields: usize,
    config: &str,
    progress: &mut Progress,
) -> Result<()> {
    let mut writer = Writer::create(points, path, FORMAT_VERSION);
    let mut checksum = Checksum::new(points);
    // Only the root's texts and its checksum reach the file.
    let group = matches!(points.storage, Storage::Unit(_)).then(|| serde_json::to_string(&points.group).ok()).flatten();
    let [state, memory] = [serde_norway::to_string(progress), serde_norway::to_string(&progress.memory)]
        .map(|text| text.expect("plain data serialises"));
    let texts = [config.into(), state, group.unwrap_or_default(), memory];
    TEXTS.iter().zip(&texts).filter(|(_, text)| !text.is_empty()).for_each(|(name, text)| writer.text(name, text));
    for (index, array) in
        [Array::Double(&mut progress.x.values)].into_iter().chain(progress.memory.arrays()).enumerate()
    {
        let fill = |point: usize, values: &mut [f64]| {
            values.iter_mut().enumerate().for_each(|(field, value)| *value = array.get(field * points.count() + point));
        };
        match array {
            Array::Single(_) => writer.stored::<f32>(&format!("arrays/{index}"), fields, fill),
            Array::Double(_) => writer.stored::<f64>(&format!("arrays/{index}"), fields, fill),
        }
        checksum.add(index, &array);
    }
    writer.text("checksum", &checksum.finish(points, &texts));
    writer.finish(Some(previous))
}

pub(crate) fn load(comm: &Comm, path: &Path, problem: &Problem) -> Result<Checkpoint> {
    let damaged = |cause: &dyn std::fmt::Display| Error::file(path, format!("is damaged: {cause}"));
    let mut file = None;
    let (texts, sum, shapes) = comm.on_root(|| {
        let mut read = || -> hdf5_metno::Result<_> {
            let file = file.insert(h5::open(path)?);
            if file.attr("format_version")?.read_scalar::<i64>()? > FORMAT_VERSION {
                return Err("its format is newer than this program; upgrade scft-mpi".into());
            }
            let arrays = (0..).map_while(|index| file.dataset(&format!("arrays/{index}")).ok());
            let texts = TEXTS.map(|name| h5::text_attribute(file, name).unwrap_or_default());
            Ok((texts, h5::text_attribute(file, "checksum")?, arrays.map(|array| array.shape()).collect::<Vec<_>>()))
        };
        read().map_err(|cause| damaged(&cause))
    })?;
    let mut progress: Progress = serde_norway::from_str(&texts[1]).map_err(|cause| damaged(&cause))?;
    let unsuited = || damaged(&"its arrays do not suit its mesh");
    let grid = progress.levels.get(progress.level).map(|level| level.grid.clone()).ok_or_else(unsuited)?;
    let (_, outer) = shapes.first().and_then(|shape| shape.split_last()).ok_or_else(unsuited)?;
    if !shapes
        .iter()
        .all(|shape| shape.split_last().is_some_and(|(fields, own)| *fields <= MOST_FIELDS && own == outer))
    {
        return Err(unsuited());
    }
    let field_bytes = outer.iter().fold(8.0, |bytes, &n| bytes * n as f64);
    let all_fields = shapes.iter().map(|shape| shape[outer.len()]).sum::<usize>() as f64;
    if comm.any(field_bytes * (2.0 + 0.5 * all_fields / comm.size() as f64) > node::room()) {
        let suits_mesh = outer == grid.mesh || (outer.len() == 1 && outer[0] <= grid.points());
        let problem = format!("{} holds more than fits in memory here; resume on more nodes", path.display());
        return Err(if suits_mesh { Error::input("--resume", problem) } else { unsuited() });
    }
    let points = if texts[2].is_empty() {
        ((1..=3).contains(&outer.len()) && outer == grid.mesh)
            .then(|| Points::whole(comm, outer))
            .ok_or_else(unsuited)?
    } else {
        let group: Group = serde_json::from_str(&texts[2]).map_err(|cause| damaged(&cause))?;
        // Damage must not claim memory, so the count of orbits is checked roughly before they are sorted.
        let is_sound =
            group.is_sound_on(&grid.mesh) && outer.len() == 1 && group.stored_points(&grid.mesh) <= 4 * outer[0];
        let points = is_sound.then(|| Points::unit(comm, &grid.mesh, &group, problem.components(&grid)));
        points.filter(|points| outer == [points.stored()]).ok_or_else(unsuited)?
    };
    let mut memory: Memory = serde_norway::from_str(&texts[3]).unwrap_or_default();
    if memory.arrays().len() + 1 != shapes.len() {
        memory = Memory::default();
    }
    let mut checksum = Checksum::new(&points);
    let mut targets = [Array::Double(&mut progress.x.values)].into_iter().chain(memory.arrays());
    for (index, shape) in shapes.iter().enumerate() {
        let mut array = Fields::zeros(FieldLayout::of_scalars(shape[outer.len()]), points.count());
        for field in 0..array.count() {
            let mut whole = Vec::new();
            comm.on_root(|| {
                let dataset = file.as_ref().expect("the root opened it").dataset(&format!("arrays/{index}"));
                whole = dataset
                    .and_then(|data| h5::read_component(&data, outer.len(), field))
                    .map_err(|cause| damaged(&cause))?;
                Ok(())
            })?;
            match &points.storage {
                Storage::Mesh(space) => space.scatter(&whole, &mut array[field]),
                Storage::Unit(unit) => unit.scatter(&whole, &mut array[field]),
            }
        }
        checksum.add(index, &Array::Double(&mut array.values));
        targets.next().into_iter().for_each(|mut target| target.set(std::mem::take(&mut array.values)));
    }
    drop(targets);
    if checksum.finish(&points, &texts) != sum {
        return Err(damaged(&"its checksum is wrong"));
    }
    let [config, ..] = texts;
    Ok(Checkpoint { config, progress: Progress { memory, ..progress }, points })
}
