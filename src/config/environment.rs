//! The `film` and `external` sections.

use std::path::PathBuf;

use super::molecules::monomer_named;
use super::reader::{Entry, Section};
use crate::error::Result;
use crate::model::{Align, Model, Wall};

pub(super) const FILM_KEYS: &[&str] = &["normal", "thickness", "interface", "excluded", "bottom", "top"];
pub(super) const WALL_KEYS: &[&str] = &["chi_n", "anchoring"];
pub(super) const EXTERNAL_KEYS: &[&str] = &["align", "file"];
pub(super) const ALIGN_KEYS: &[&str] = &["strength", "axis"];

/// PSCF's usual 0.2 b√N.
const INTERFACE: f64 = 0.49;

/// What the user gave of a film.
#[derive(Debug, Clone)]
pub(crate) struct FilmInput {
    pub normal: Option<usize>,
    pub thickness: Option<f64>,
    pub interface: f64,
    pub excluded: f64,
    pub walls: [Wall; 2],
}

/// The strength of something that acts on the axes of segments.
fn aligning(entry: &Entry, model: &Model) -> Result<f64> {
    let strength = entry.real(-1e3..=1e3)?;
    if strength == 0.0 || model.has_wormlike() {
        Ok(strength)
    } else {
        Err(entry.fault("acts on wormlike monomers, and there are none; remove it"))
    }
}

fn wall(table: &Section, model: &Model) -> Result<Wall> {
    let mut chi_n = vec![0.0; model.monomers.len()];
    for (name, entry) in table.optional("chi_n", |entry| entry.named(str::to_lowercase))?.unwrap_or_default() {
        chi_n[monomer_named(name, &entry, &model.names())?] = entry.real(-1e3..=1e3)?;
    }
    Ok(Wall { chi_n, anchoring: table.optional("anchoring", |entry| aligning(entry, model))?.unwrap_or(0.0) })
}

pub(super) fn film(table: &Section, model: &Model) -> Result<FilmInput> {
    let length = |key: &str| table.optional(key, |entry| entry.length(0.01..=1e4, model.rg_nm()));
    let interface = length("interface")?;
    let excluded = length("excluded")?;
    let interface = interface.unwrap_or(excluded.map_or(INTERFACE, |excluded| INTERFACE.min(0.5 * excluded)));
    if excluded.is_some_and(|excluded| excluded < interface) {
        table.forbid(
            &["excluded"],
            "is less than film.interface, so the melt would pass through the walls; make it about twice that",
        )?;
    }
    Ok(FilmInput {
        normal: table.automatic("normal", |entry| entry.count(0..=2))?,
        thickness: length("thickness")?,
        interface,
        excluded: excluded.unwrap_or(2.0 * interface),
        walls: [wall(&table.section("bottom", WALL_KEYS)?, model)?, wall(&table.section("top", WALL_KEYS)?, model)?],
    })
}

pub(super) fn align(external: &Section, model: &Model) -> Result<Option<Align>> {
    external.optional("align", |entry| {
        let table = entry.table(ALIGN_KEYS)?;
        let axis = table.optional("axis", super::initial::director)?.unwrap_or([0.0, 0.0, 1.0]);
        Ok(Align { strength: aligning(table.need("strength", "0.5")?, model)?, axis })
    })
}

pub(super) fn file(external: &Section) -> Result<Option<PathBuf>> {
    external.optional("file", |entry| Ok(entry.document.path.parent().unwrap_or("".as_ref()).join(super::path(entry)?)))
}
