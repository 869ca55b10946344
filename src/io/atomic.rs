//! Writes files so that each is whole or absent, however a run ends.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Where a file is written before it takes its name.
pub(super) fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Syncs the partial file and gives it its name, moving the file of that name to `backup` first. If `written`
/// failed, removes the partial file instead.
pub(super) fn commit(path: &Path, backup: Option<&Path>, written: std::result::Result<(), String>) -> Result<()> {
    let partial = partial(path);
    let rename = || {
        File::open(&partial)?.sync_all()?;
        if let Some(backup) = backup.filter(|_| path.exists()) {
            std::fs::rename(path, backup)?;
        }
        std::fs::rename(&partial, path)
    };
    written.and_then(|()| rename().map_err(|cause| cause.to_string())).map_err(|cause| {
        let _ = std::fs::remove_file(&partial);
        Error::writing(path, cause)
    })?;
    // Some file systems cannot sync a folder, and the rename stands all the same.
    let _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    commit(path, None, std::fs::write(partial(path), contents).map_err(|cause| cause.to_string()))
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write(path, serde_json::to_string_pretty(value).expect("plain data serialises") + "\n")
}
