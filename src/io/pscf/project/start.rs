//! The `initial` section of a converted project.

use std::path::{Path, PathBuf};

use super::Paths;
use super::ledger::Ledger;
use super::recipe::{Loaded, Loader, Recipe};
use super::units::{Units, text};
use crate::error::{Error, Result};
use crate::io::pscf::{self, FieldFile, Layout};
use crate::model::Cell;

/// The phase that is usually meant by a group.
const USUAL_PHASES: [(&str, &str); 15] = [
    ("p_6_m_m", "hexagonal"),
    ("p_4_m_m", "square"),
    ("I_m_-3_m", "bcc"),
    ("F_m_-3_m", "fcc"),
    ("I_a_-3_d", "dg"),
    ("I_41_3_2", "alternating-gyroid"),
    ("P_m_-3_n", "a15"),
    ("P_42%m_n_m", "sigma"),
    ("P_63%m_m_c", "hcp"),
    ("F_d_-3_m", "c15"),
    ("P_n_-3_m", "dd"),
    ("F_d_d_d", "o70"),
    ("P_m_-3_m", "sc"),
    ("P_-1", "lamellar"),
    ("p_2_m_m", "lamellar"),
];

/// Fields that are all smaller than this could be mistaken for densities.
const LIKE_DENSITIES: f64 = 2.0;

/// A field file to be written beside the input, because no file of the project holds the start as it is.
pub(crate) struct DerivedStart {
    pub path: PathBuf,
    pub text: String,
}

pub(super) struct Start {
    /// The lines of `initial`.
    pub keys: Vec<String>,
    pub derived: Option<DerivedStart>,
    /// The cell in the header of its file.
    pub cell: Option<Cell>,
    /// The point of its mesh about which it has the project's space group, if it has that.
    pub origin: Option<[i32; 3]>,
}

/// A path as a value in YAML.
pub(super) fn quoted(path: impl AsRef<Path>) -> String {
    serde_json::json!(path.as_ref().to_string_lossy()).to_string()
}

impl Start {
    pub fn of(loader: Loader, units: Units, paths: Paths, ledger: &mut Ledger) -> Result<Self> {
        // A project that reads no fields may have them in a file that is named after its parameter file.
        let stem = paths.parameters.file_stem().unwrap_or_default().to_string_lossy();
        let namesakes =
            ["bf", "rf", "kf"].map(|kind| Recipe { source: format!("{stem}_w.{kind}").into(), steps: vec![] });
        let mut recipes = loader.plan.start.iter().chain(&namesakes);
        let loaded =
            recipes.find_map(|recipe| loader.load(recipe, loader.system.kuhn.len()).transpose()).transpose()?;
        if let Some((named, loaded)) = loader.plan.start.as_ref().zip(loaded.as_ref())
            && loaded.path != loader.folder.join(&named.source)
        {
            ledger.note(format!("{} was not found, so the start is {}", named.source.display(), loaded.path.display()));
        }
        let mut start = match loaded {
            Some(loaded) => Self::from_file(loaded, paths)?,
            None => Self::from_phase(loader, ledger),
        };
        start.keys.push(format!("unit: {}", text(units.length)));
        if units.segments != 1.0 {
            start.keys.push(format!("segments: {}", text(units.segments)));
        }
        Ok(start)
    }

    fn from_file(loaded: Loaded, paths: Paths) -> Result<Self> {
        let holds = if loaded.is_estimate {
            Some("holds: densities")
        } else {
            loaded.columns.iter().flatten().all(|value| value.abs() < LIKE_DENSITIES).then_some("holds: fields")
        };
        let mut named = std::path::absolute(&loaded.path).unwrap_or(loaded.path);
        let mut derived = None;
        if loaded.is_derived {
            let path = paths.output.with_extension("start.rf");
            let file = FieldFile { layout: Layout::RGrid, group: None, lattice: None, columns: loaded.columns };
            let text = pscf::format(&loaded.header, &file, false).map_err(|error| Error::file(&path, error))?;
            named = path.file_name().unwrap_or_default().into();
            derived = Some(DerivedStart { path, text });
        }
        let keys = [format!("file: {}", quoted(named))].into_iter().chain(holds.map(String::from)).collect();
        Ok(Self { keys, derived, cell: Some(loaded.header.cell), origin: loaded.origin })
    }

    fn from_phase(Loader { system, plan, .. }: Loader, ledger: &mut Ledger) -> Self {
        let group = system.stars().map(|stars| stars.name).unwrap_or_default();
        let usual = USUAL_PHASES.iter().find(|usual| group.split(':').next() == Some(usual.0)).map(|usual| usual.1);
        let usual = usual.or((system.dimension() == 1).then_some("lamellar"));
        let phase = usual.unwrap_or("random");
        let lacks_cell = plan.cell.is_none() && (system.walls.is_some() || system.flexible.contains(&false));
        let instead =
            format!("so the start is `{phase}`{}", if lacks_cell { ", and the held cell is unknown" } else { "" });
        match &plan.start {
            Some(recipe) if lacks_cell || usual.is_none() => ledger.lose(format!(
                "the start {}: there is no such file beside the parameter file, {instead}",
                recipe.source.display()
            )),
            Some(recipe) => ledger.note(format!("{} was not found, {instead}", recipe.source.display())),
            None => ledger.note(format!(
                "no field file was found, {instead}; initial.file in its place names one, with its cell"
            )),
        }
        Self { keys: vec![format!("phase: {phase}")], derived: None, cell: None, origin: Some([0; 3]) }
    }
}
