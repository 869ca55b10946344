//! `report.html`: one file that works offline, built from the results in a folder.
//!
//! `run`, `sweep`, `search` and `scaling` each fill a `page`. Line charts are SVG from `chart`, with `labels`; `pictures` hands maps, the
//! isosurface and the sphere to `viewer.js`, which draws them in the browser. Tables come through `sheet`, as a
//! spreadsheet may have saved them again, and `sweep_table` puts the rows of a sweep back on their grid.

mod chart;
mod curves;
mod diagram;
mod diffraction;
mod labels;
mod page;
mod pictures;
mod rectangle;
mod run;
mod scaling;
mod search;
mod sheet;
mod sweep;
mod sweep_table;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::folder::{self, REPORT, SEARCH, SUMMARY, SWEEP};

/// Gives the path of the report.
pub(crate) fn write(folder: &Path) -> Result<PathBuf> {
    let page = match [SWEEP, SEARCH, SUMMARY, scaling::FILE].into_iter().find(|name| folder.join(name).exists()) {
        Some(SWEEP) => sweep::page(folder)?,
        Some(SEARCH) => search::page(folder)?,
        Some(SUMMARY) => run::page(folder)?,
        Some(_) => scaling::page(folder)?,
        None => {
            return Err(Error::file(
                folder,
                format!("holds neither {SUMMARY} nor {SWEEP} nor {SEARCH}; name a folder of results"),
            ));
        }
    };
    let path = folder.join(REPORT);
    folder::require_ours(&path)?;
    folder::write(&path, page.html()).map(|()| path)
}
