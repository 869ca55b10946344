//! A short text that changes whenever the contents of a field file do.

use std::hash::Hasher;
use std::io::Read;
use std::path::Path;

use fnv::FnvHasher;
use hdf5_metno::{Dataset, Group};

use super::hdf5::h5;
use crate::error::{Error, Result};
use crate::parallel::node;

/// What a solve reads of an HDF5 file, as a start or as `external.file`.
const READ: [&str; 8] = ["cell", "w", "M", "phi", "S", "mask", "h", "monomers"];

/// Of an HDF5 file only the numbers count, so a script may write the same file again.
pub(crate) fn digest(path: &Path) -> Result<String> {
    let mut hasher = FnvHasher::default();
    match h5::open(path) {
        Ok(file) => {
            let mut present = READ.into_iter().filter(|name| file.link_exists(name));
            let hashed = present.try_for_each(|name| add_member(&mut hasher, &file, name));
            hashed.map_err(|cause| Error::file(path, format!("cannot be read ({cause})")))?;
        }
        Err(_) => {
            add_bytes(&mut hasher, path).map_err(|cause| Error::file(path, format!("cannot be read ({cause})")))?
        }
    }
    Ok(format!("{:016x}", hasher.finish()))
}

/// A dataset, or a group of them.
fn add_member(hasher: &mut FnvHasher, parent: &Group, name: &str) -> hdf5_metno::Result<()> {
    hasher.write(name.as_bytes());
    let Ok(group) = parent.group(name) else { return add_dataset(hasher, &parent.dataset(name)?) };
    let mut members = group.member_names()?;
    members.sort();
    for member in members {
        hasher.write(member.as_bytes());
        if let Ok(dataset) = group.dataset(&member) {
            add_dataset(hasher, &dataset)?;
        } else if name == "monomers" {
            add_member(hasher, &group, &member)?;
        }
    }
    Ok(())
}

/// It reads one plane at a time, so that a large file takes little memory.
fn add_dataset(hasher: &mut FnvHasher, dataset: &Dataset) -> hdf5_metno::Result<()> {
    let shape = dataset.shape();
    shape.iter().for_each(|&size| hasher.write(&(size as u64).to_le_bytes()));
    let at_once: f64 = shape.iter().skip(usize::from(shape.len() > 2)).map(|&size| size as f64).product();
    if 8.0 * at_once > node::room() {
        return Err(format!("{} is too large for the memory here", dataset.name()).into());
    }
    let mut add = |value: &f64| hasher.write(&value.to_le_bytes());
    if shape.len() < 3 {
        dataset.read_raw::<f64>()?.iter().for_each(add);
        return Ok(());
    }
    for plane in 0..shape[0] {
        let ranges = std::iter::once(plane..plane + 1).chain(shape[1..].iter().map(|&size| 0..size));
        dataset.read_slice::<f64, _, ndarray::IxDyn>(h5::slab(ranges))?.iter().for_each(&mut add);
    }
    Ok(())
}

fn add_bytes(hasher: &mut FnvHasher, path: &Path) -> std::io::Result<()> {
    let mut file = std::fs::File::open(path)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(()),
            count => hasher.write(&buffer[..count]),
        }
    }
}
