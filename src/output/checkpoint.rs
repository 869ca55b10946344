//! `checkpoint.h5`: a solve's progress on the whole mesh, so that any number of ranks can go on from it.
//!
//! The attribute `progress` holds its plain values as YAML, and `/arrays/N` its N-th array, with the fields along
//! the last axis. `checksum` covers both, as HDF5 itself does not notice damaged data.

use std::path::Path;

use super::folder::{CHECKPOINTS, Folder};
use super::h5::{self, Writer};
use crate::error::{Error, Result};
use crate::parallel::Comm;
use crate::solver::{Array, Progress};
use crate::space::{Space, indices};

pub(crate) const FORMAT_VERSION: i64 = 1;

pub(crate) struct Checkpoint {
    /// The resolved input of the run.
    pub config: String,
    pub progress: Progress,
}

/// SplitMix64's finaliser.
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// A sum over values and their places, so that it is the same on any number of ranks.
fn checksum(space: &Space, texts: [&str; 2], progress: &mut Progress) -> String {
    let places: Vec<u64> = indices(&space.block).map(|[i, j, k]| (i << 26 | j << 13 | k) as u64).collect();
    let mut sum = 0u64;
    for (index, array) in progress.arrays().into_iter().enumerate() {
        for at in 0..array.len() {
            let place = places[at % places.len()] | ((at / places.len()) as u64) << 40 | (index as u64) << 48;
            sum = sum.wrapping_add(scramble(scramble(place) ^ array.get(at).to_bits()));
        }
    }
    // Ranks add in doubles, which hold these 16-bit pieces exactly.
    let mut pieces = [0, 16, 32, 48].map(|shift| (sum >> shift & 0xffff) as f64);
    space.all.sum_each(&mut pieces);
    let sum = pieces.iter().rev().fold(0u64, |sum, piece| (sum << 16).wrapping_add(*piece as u64));
    format!("{:016x}", texts.concat().bytes().fold(sum, |sum, byte| scramble(sum ^ u64::from(byte))))
}

pub(crate) fn save(folder: &Folder, space: &Space, fields: usize, config: &str, progress: &mut Progress) -> Result<()> {
    let mut writer = Writer::create(space, &folder.file(CHECKPOINTS[0]), FORMAT_VERSION);
    let text = space.all.share(0, || serde_norway::to_string(progress).expect("plain data serialises"));
    writer.text("config", config);
    writer.text("progress", &text);
    writer.text("checksum", &checksum(space, [config, &text], progress));
    for (index, array) in progress.arrays().into_iter().enumerate() {
        let fill = |point: usize, values: &mut [f64]| {
            values.iter_mut().enumerate().for_each(|(field, value)| *value = array.get(field * space.points() + point));
        };
        match array {
            Array::Single(_) => writer.field::<f32>(&format!("arrays/{index}"), &[fields], fill),
            _ => writer.field::<f64>(&format!("arrays/{index}"), &[array.width(fields)], fill),
        }
    }
    writer.finish(Some(&folder.file(CHECKPOINTS[1])))
}

pub(crate) fn load(comm: &Comm, path: &Path) -> Result<Checkpoint> {
    let damaged = |cause: &dyn std::fmt::Display| Error::file(path, format!("is damaged: {cause}"));
    let mut file = None;
    let ([config, text, sum], shape) = comm.on_root(|| {
        let mut read = || -> hdf5_metno::Result<_> {
            let file = file.insert(h5::open(path)?);
            if file.attr("format_version")?.read_scalar::<i64>()? > FORMAT_VERSION {
                return Err("its format is newer than this program; upgrade scft-mpi".into());
            }
            let texts = [
                h5::text_attribute(file, "config")?,
                h5::text_attribute(file, "progress")?,
                h5::text_attribute(file, "checksum")?,
            ];
            Ok((texts, file.dataset("arrays/0")?.shape()))
        };
        read().map_err(|cause| damaged(&cause))
    })?;
    let mut progress: Progress = serde_norway::from_str(&text).map_err(|cause| damaged(&cause))?;
    let Some((&fields, mesh)) = shape.split_last().filter(|(fields, mesh)| {
        **fields <= 64
            && (1..=3).contains(&mesh.len())
            && progress.levels.get(progress.level).is_some_and(|level| level.grid.mesh == *mesh)
    }) else {
        return Err(damaged(&"its arrays do not suit its mesh"));
    };
    let space = Space::new(comm, mesh);
    let mut part = vec![0.0; space.points()];
    for (index, mut array) in progress.arrays().into_iter().enumerate() {
        let shape = [mesh, &[array.width(fields)]].concat();
        for field in 0..array.width(fields) {
            let mut whole = Vec::new();
            comm.on_root(|| {
                let dataset = file.as_ref().expect("the root opened it").dataset(&format!("arrays/{index}"));
                let read = dataset.and_then(|data| {
                    if data.shape() == shape {
                        h5::read_component(&data, mesh.len(), field)
                    } else {
                        Err("an array has the wrong shape".into())
                    }
                });
                whole = read.map_err(|cause| damaged(&cause))?;
                Ok(())
            })?;
            space.scatter(&whole, &mut part);
            array.extend(&part);
        }
    }
    if checksum(&space, [&config, &text], &mut progress) == sum {
        Ok(Checkpoint { config, progress })
    } else {
        Err(damaged(&"its checksum is wrong"))
    }
}
