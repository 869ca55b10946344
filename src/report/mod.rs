//! `report.html`: one file that works offline, built from the results in a folder.
//!
//! This module only draws. What a diagram or a picture shows comes from `crate::figures`, and is stored beside the
//! report whenever that is written, so the Python package draws the same.
//!
//! `run`, `sweep`, `search` and `scaling` each fill a `page`. Line charts are SVG from `chart`, with `labels`.
//! `pictures` and `director` hand maps, the isosurface and the sphere to `viewer.js`, which draws them in the browser.

mod blocks;
mod chart;
mod curves;
mod diagram;
mod diffraction;
mod director;
mod labels;
mod measured;
mod page;
mod pictures;
mod run;
mod scaling;
mod search;
mod sweep;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::figures;
use crate::io::names::{REPORT, SEARCH, SUMMARY, SWEEP};
use crate::io::{atomic, folder};

/// Writes the report into the folder of the results, and gives its path.
pub(crate) fn write(folder: &Path) -> Result<PathBuf> {
    write_to(folder, folder)
}

/// Writes the report of a folder that may be read-only. It then goes to `elsewhere`, or to a new temporary folder.
pub(crate) fn rebuild(folder: &Path, elsewhere: Option<&Path>) -> Result<PathBuf> {
    if !folder::is_read_only(folder) {
        return write(folder);
    }
    tracing::warn!("{} is read-only, so its report goes to another folder, which --output can name", folder.display());
    if let Some(destination) = elsewhere {
        std::fs::create_dir_all(destination).map_err(|cause| Error::writing(destination, cause))?;
        return write_to(folder, destination);
    }
    let temporary = tempfile::Builder::new().prefix("scft-mpi-report-").tempdir();
    let temporary = temporary.map_err(|cause| Error::environment("make a temporary folder for the report", cause))?;
    write_to(folder, temporary.path())?;
    Ok(temporary.keep().join(REPORT))
}

/// Stores what is drawn of a finished run, with its report if that is wanted.
pub(crate) fn conclude_run(folder: &Path, wants_report: bool) {
    conclude(folder, wants_report, figures::store_run);
}

/// Stores what is drawn of a finished sweep, with its report if that is wanted.
pub(crate) fn conclude_sweep(folder: &Path, wants_report: bool) {
    conclude(folder, wants_report, figures::store_sweep);
}

/// The results stand without their pictures, so a failure is only a warning.
fn conclude(folder: &Path, wants_report: bool, store_geometry: fn(&Path) -> Result<()>) {
    if wants_report {
        let _ = write(folder).inspect_err(|error| tracing::warn!("there is no report: {error}"));
    } else if let Err(error) = store_geometry(folder) {
        tracing::warn!("the geometry of the pictures is not stored: {error}");
    }
}

fn write_to(folder: &Path, destination: &Path) -> Result<PathBuf> {
    let path = destination.join(REPORT);
    let page = match [SWEEP, SEARCH, SUMMARY, scaling::FILE].into_iter().find(|name| folder.join(name).exists()) {
        Some(SWEEP) => sweep::page(folder, destination)?,
        Some(SEARCH) => search::page(folder)?,
        Some(SUMMARY) => run::page(folder, destination)?,
        Some(_) => scaling::page(folder)?,
        None => {
            return Err(Error::file(
                folder,
                format!("holds neither {SUMMARY} nor {SWEEP} nor {SEARCH}; name a folder of results"),
            ));
        }
    };
    folder::require_ours(&path)?;
    atomic::write(&path, page.html()).map(|()| path)
}
