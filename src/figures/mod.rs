//! What the pictures show, computed once and stored, so that the report and the Python package only have to draw it.
//!
//! A sweep's folder gets `diagram.json`. `sweep_table` puts the rows of its tables back on their grid, `diagram` makes
//! regions and lines of them with the help of `rectangle`, `traced`, `two_phase` and `label_anchor`, and `energies`
//! makes the free-energy curves. `key_words` names their axes. A run's folder gets `domains.json`, from `domains`.
//! `molecule` sketches the chains.
//!
//! Each file says what it was computed from, so that a reader can tell when it has gone stale.

pub(crate) mod colour;
pub(crate) mod diagram;
pub(crate) mod domains;
pub(crate) mod energies;
pub(crate) mod key_words;
mod label_anchor;
pub(crate) mod molecule;
pub(crate) mod plane;
mod rectangle;
pub(crate) mod sweep;
pub(crate) mod sweep_table;
mod traced;
mod two_phase;

use std::path::Path;

use serde::Serialize;

use domains::Domains;
use sweep::SweepFigures;
use sweep_table::SweepTable;

use crate::error::Result;
use crate::io::names::{DIAGRAM, DOMAINS, FIELDS, SWEEP};
use crate::io::stored::Stored;
use crate::io::{atomic, folder};

/// This rises when a key is removed or changes its meaning, but not when one is added.
const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
struct FigureFile<'a, T> {
    /// This mark tells the file from a user's own of the same name.
    written_by: &'static str,
    format_version: u32,
    #[serde(flatten)]
    contents: &'a T,
}

fn file_text(contents: &impl Serialize) -> String {
    let file = FigureFile { written_by: "scft-mpi", format_version: FORMAT_VERSION, contents };
    serde_json::to_string(&file).expect("plain data serialises") + "\n"
}

/// A failure is only a warning, because a reader can have the contents computed again from the results.
fn store(path: &Path, contents: &impl Serialize) {
    let written = folder::require_ours(path).and_then(|()| atomic::write(path, file_text(contents)));
    if let Err(error) = written {
        tracing::warn!("the geometry of the pictures is not stored: {error}");
    }
}

impl SweepFigures {
    pub fn store_in(&self, folder: &Path) {
        store(&folder.join(DIAGRAM), self);
    }
}

impl Domains {
    /// A 1D run needs no file, since its profiles show every monomer.
    pub fn store_in(&self, folder: &Path) {
        if self.mesh.len() > 1 {
            store(&folder.join(DOMAINS), self);
        }
    }
}

/// Stores the geometry of the finished sweep in a folder.
pub(crate) fn store_sweep(folder: &Path) -> Result<()> {
    SweepFigures::of(&SweepTable::read(folder)?, folder).store_in(folder);
    Ok(())
}

/// Stores the geometry of the finished run in a folder, if it has densities to draw.
pub(crate) fn store_run(folder: &Path) -> Result<()> {
    let fields = Stored::open_header(&folder.join(FIELDS))?;
    if fields.has("phi") {
        Domains::of(&fields)?.store_in(folder);
    }
    Ok(())
}

/// The text that would be stored for a sweep's folder, a run's folder or a field file. Nothing is written.
pub(crate) fn describe(path: &Path) -> Result<String> {
    if path.join(SWEEP).exists() {
        return Ok(file_text(&SweepFigures::of(&SweepTable::read(path)?, path)));
    }
    let field_file = if path.is_dir() { path.join(FIELDS) } else { path.into() };
    Ok(file_text(&Domains::of(&Stored::open_header(&field_file)?)?))
}
