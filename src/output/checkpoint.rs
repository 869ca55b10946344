//! `checkpoint.h5`: a solve's progress at every stored point, so that any number of ranks can go on from it.
//!
//! The attribute `progress` holds its plain values as YAML, and `/arrays/N` its N-th array, with the fields along
//! the last axis. The arrays have the mesh's shape, unless the attribute `symmetry` gives a group: they then hold the
//! first point of each orbit, in C order. `checksum` covers all of these, as HDF5 itself does not notice damaged data.

use std::path::Path;

use super::folder::{CHECKPOINTS, Folder};
use super::h5::{self, Writer};
use crate::error::{Error, Result};
use crate::melt::Fields;
use crate::parallel::Comm;
use crate::points::{Layout, Points};
use crate::solver::{Array, Problem, Progress};
use crate::symmetry::Group;

pub(crate) const FORMAT_VERSION: i64 = 2;

pub(crate) struct Checkpoint {
    /// The resolved input of the run.
    pub config: String,
    pub progress: Progress,
    points: Points,
}

impl Checkpoint {
    /// The progress on the points of `problem`. If its symmetry is another, the mixer's history is lost.
    pub fn progress_for(self, problem: &Problem) -> Progress {
        let (mut progress, grid) = (self.progress.clone(), &self.progress.current().grid);
        let points = problem.points(&self.points.all, grid);
        if points.group != self.points.group {
            let (values, count) = (std::mem::take(&mut progress.x.fields), problem.model.field_count());
            let (old, cell) = (Fields { values, count, points: self.points.count() }, progress.cell(problem));
            progress.x.fields = self.points.carry(&cell, &old, problem.model.monomers.len(), &points).values;
            progress.forget();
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
fn checksum(points: &Points, texts: [&str; 3], progress: &mut Progress) -> String {
    let places: Vec<u64> = points.indices().into_iter().map(|[i, j, k]| (i << 26 | j << 13 | k) as u64).collect();
    let mut sum = 0u64;
    for (index, array) in progress.arrays().into_iter().enumerate() {
        for at in 0..array.len() {
            let place = places[at % places.len()] | ((at / places.len()) as u64) << 40 | (index as u64) << 48;
            sum = sum.wrapping_add(scramble(scramble(place) ^ array.get(at).to_bits()));
        }
    }
    // Ranks add in doubles, which hold these 16-bit pieces exactly.
    let mut pieces = [0, 16, 32, 48].map(|shift| (sum >> shift & 0xffff) as f64);
    points.all.sum_each(&mut pieces);
    let sum = pieces.iter().rev().fold(0u64, |sum, piece| (sum << 16).wrapping_add(*piece as u64));
    format!("{:016x}", texts.concat().bytes().fold(sum, |sum, byte| scramble(sum ^ u64::from(byte))))
}

pub(crate) fn save(
    folder: &Folder,
    points: &Points,
    fields: usize,
    config: &str,
    progress: &mut Progress,
) -> Result<()> {
    let mut writer = Writer::create(points, &folder.file(CHECKPOINTS[0]), FORMAT_VERSION);
    let text = points.all.share(0, || serde_norway::to_string(progress).expect("plain data serialises"));
    writer.text("config", config);
    writer.text("progress", &text);
    let mut group = String::new();
    if let Layout::Unit(_) = points.layout {
        group = points.all.share(0, || serde_json::to_string(&points.group).expect("plain data serialises"));
        writer.text("symmetry", &group);
    }
    writer.text("checksum", &checksum(points, [config, &text, &group], progress));
    for (index, array) in progress.arrays().into_iter().enumerate() {
        let fill = |point: usize, values: &mut [f64]| {
            values.iter_mut().enumerate().for_each(|(field, value)| *value = array.get(field * points.count() + point));
        };
        match array {
            Array::Single(_) => writer.stored::<f32>(&format!("arrays/{index}"), fields, fill),
            _ => writer.stored::<f64>(&format!("arrays/{index}"), array.width(fields), fill),
        }
    }
    writer.finish(Some(&folder.file(CHECKPOINTS[1])))
}

pub(crate) fn load(comm: &Comm, path: &Path, problem: &Problem) -> Result<Checkpoint> {
    let damaged = |cause: &dyn std::fmt::Display| Error::file(path, format!("is damaged: {cause}"));
    let mut file = None;
    let ([config, text, group, sum], shape) = comm.on_root(|| {
        let mut read = || -> hdf5_metno::Result<_> {
            let file = file.insert(h5::open(path)?);
            if file.attr("format_version")?.read_scalar::<i64>()? > FORMAT_VERSION {
                return Err("its format is newer than this program; upgrade scft-mpi".into());
            }
            let texts = [
                h5::text_attribute(file, "config")?,
                h5::text_attribute(file, "progress")?,
                h5::text_attribute(file, "symmetry").unwrap_or_default(),
                h5::text_attribute(file, "checksum")?,
            ];
            Ok((texts, file.dataset("arrays/0")?.shape()))
        };
        read().map_err(|cause| damaged(&cause))
    })?;
    let mut progress: Progress = serde_norway::from_str(&text).map_err(|cause| damaged(&cause))?;
    let unsuited = || damaged(&"its arrays do not suit its mesh");
    let grid = progress.levels.get(progress.level).map(|level| level.grid.clone()).ok_or_else(unsuited)?;
    let (&fields, outer) = shape.split_last().filter(|(fields, _)| **fields <= 64).ok_or_else(unsuited)?;
    let points = if group.is_empty() {
        ((1..=3).contains(&outer.len()) && outer == grid.mesh)
            .then(|| Points::whole(comm, outer))
            .ok_or_else(unsuited)?
    } else {
        let group: Group = serde_json::from_str(&group).map_err(|cause| damaged(&cause))?;
        // Damage must not claim memory, so the count of orbits is checked roughly before they are sorted.
        let is_sound =
            group.is_sound_on(&grid.mesh) && outer.len() == 1 && group.stored_points(&grid.mesh) <= 4 * outer[0];
        let points = is_sound.then(|| Points::unit(comm, &grid.mesh, &group, problem.components(&grid)));
        points.filter(|points| outer == [points.stored()]).ok_or_else(unsuited)?
    };
    let mut part = vec![0.0; points.count()];
    for (index, mut array) in progress.arrays().into_iter().enumerate() {
        let shape = [outer, &[array.width(fields)]].concat();
        for field in 0..array.width(fields) {
            let mut whole = Vec::new();
            comm.on_root(|| {
                let dataset = file.as_ref().expect("the root opened it").dataset(&format!("arrays/{index}"));
                let read = dataset.and_then(|data| {
                    if data.shape() == shape {
                        h5::read_component(&data, outer.len(), field)
                    } else {
                        Err("an array has the wrong shape".into())
                    }
                });
                whole = read.map_err(|cause| damaged(&cause))?;
                Ok(())
            })?;
            match &points.layout {
                Layout::Mesh(space) => space.scatter(&whole, &mut part),
                Layout::Unit(unit) => unit.scatter(&whole, &mut part),
            }
            array.extend(&part);
        }
    }
    if checksum(&points, [&config, &text, &group], &mut progress) == sum {
        Ok(Checkpoint { config, progress, points })
    } else {
        Err(damaged(&"its checksum is wrong"))
    }
}
