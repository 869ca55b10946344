//! The output folder: one live run at a time, which never replaces a file of the user's.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::ownership::is_ours;
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// A folder that this run may write to. The system frees its lock however the run ends.
pub(crate) struct Folder {
    pub path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    pub fn claim(comm: &Comm, path: &Path) -> Result<Self> {
        let mut lock = None;
        comm.on_root(|| {
            let unwritable = |cause| {
                Error::environment(
                    format!("write to the output folder {} (choose another with --output)", path.display()),
                    cause,
                )
            };
            std::fs::create_dir_all(path).map_err(unwritable)?;
            let file = File::options().create(true).append(true).open(path.join(".lock")).map_err(unwritable)?;
            match file.try_lock() {
                Ok(()) => lock = Some(file),
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::file(
                        path,
                        "another run is writing to this folder; wait for it, or choose another with --output",
                    ));
                }
                Err(TryLockError::Error(cause)) => {
                    tracing::warn!("{} cannot be locked ({cause}); see that no other run writes to it", path.display());
                }
            }
            tempfile::tempfile_in(path).and_then(|mut probe| probe.write_all(b"probe")).map_err(unwritable)
        })?;
        Ok(Self { path: path.into(), _lock: lock })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Refuses to go on over any of these files.
    pub fn require_absent(&self, names: &[&str], advice: &str) -> Result<()> {
        match names.iter().find(|name| self.file(name).exists()) {
            Some(name) => Err(Error::file(
                &self.path,
                format!("already holds {name}; {advice}, or choose another folder with --output"),
            )),
            None => Ok(()),
        }
    }

    pub fn require_ours(&self, names: &[&str]) -> Result<()> {
        names.iter().try_for_each(|name| require_ours(&self.file(name)))
    }

    /// Removes those of these files that this program wrote.
    pub fn remove(&self, names: &[&str]) -> Result<()> {
        names.iter().try_for_each(|name| remove_ours(&self.file(name)))
    }
}

/// Whether the permissions or the file system forbid new files in a folder.
pub(crate) fn is_read_only(folder: &Path) -> bool {
    use std::io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    tempfile::tempfile_in(folder).is_err_and(|cause| matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem))
}

/// Refuses to go on over a file that this program did not write, whatever the flags.
pub(crate) fn require_ours(path: &Path) -> Result<()> {
    let problem =
        "was not written by scft-mpi, so it is never replaced; move it, or choose another folder with --output";
    if is_ours(path) { Ok(()) } else { Err(Error::file(path, problem)) }
}

pub(crate) fn remove_ours(path: &Path) -> Result<()> {
    if is_ours(path) { remove(path) } else { Ok(()) }
}

/// It need not exist.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}
