//! Between `fields.h5` and PSCF's field files, and from its parameter files to inputs.

use std::path::Path;

use crate::config::{Config, Document, Recorded, text};
use crate::error::{Error, Result};
use crate::grid::{Fields, Points};
use crate::io::pscf::project::{self, Paths};
use crate::io::pscf::{self, FieldFile, Layout};
use crate::io::stored::Stored;
use crate::io::{atomic, fields, imposed};
use crate::model::{FieldLayout, Strains};
use crate::parallel::Comm;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options<'a> {
    /// Write the densities rather than the w fields.
    pub densities: bool,
    /// The space group to name in a PSCF header.
    pub group: Option<&'a str>,
    /// The lattice system to name there.
    pub lattice: Option<&'a str>,
    /// Rg per unit of length in the PSCF file.
    pub unit: Option<f64>,
    /// The command file that goes with a parameter file.
    pub commands: Option<&'a Path>,
    /// Convert a project even if the input lacks some of its physics.
    pub accepts_loss: bool,
    pub overwrite: bool,
}

fn require_room(path: &Path, options: Options) -> Result<()> {
    if path.exists() && !options.overwrite {
        return Err(Error::file(path, "exists already; add --overwrite to replace it"));
    }
    Ok(())
}

pub(crate) fn convert(input: &Path, output: &Path, options: Options) -> Result<()> {
    require_room(output, options)?;
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_input = ["yaml", "yml"].contains(&&extension[..]);
    if options.lattice.is_some() && (is_input || ["h5", "hdf5"].contains(&&extension[..])) {
        return Err(Error::input(
            "--lattice",
            "is for the header of a PSCF field file, and none is written; remove it",
        ));
    }
    if options.commands.is_some() && !is_input {
        return Err(Error::input("--commands", "goes with a parameter file that becomes an input; remove it"));
    }
    match text::read(input).ok().filter(|text| project::is_parameter_file(text)) {
        Some(text) if is_input => convert_project(&text, input, output, options),
        Some(_) => Err(Error::file(output, "is to be an input, as a parameter file is converted; end it in .yaml")),
        None => {
            let stored = Stored::open(input)?;
            let layout = match &extension[..] {
                _ if is_input => {
                    return Err(Error::file(input, "holds fields, not parameters; name it in initial.file"));
                }
                "h5" | "hdf5" => None,
                "bf" => Some(Layout::Basis),
                "kf" => Some(Layout::KGrid),
                _ => Some(Layout::RGrid),
            };
            convert_fields(&stored, output, layout, options)
        }
    }
}

fn convert_project(parameters: &str, input: &Path, output: &Path, options: Options) -> Result<()> {
    let translation = project::translate(parameters, Paths { parameters: input, commands: options.commands, output })?;
    if !translation.losses.is_empty() && !options.accepts_loss {
        let losses: String = translation.losses.iter().map(|loss| format!("  - {loss}\n")).collect();
        let problem = format!("the input would lack some of its physics:\n{losses}Add --accept-loss to write it so.");
        return Err(Error::file(input, problem));
    }
    translation.start.iter().try_for_each(|start| require_room(&start.path, options))?;
    translation.external.iter().try_for_each(|external| require_room(&external.path, options))?;
    translation.losses.iter().for_each(|loss| tracing::warn!("lost: {loss}"));
    translation.notes.iter().for_each(|note| tracing::warn!("{note}"));
    translation.start.iter().try_for_each(|start| atomic::write(&start.path, &start.text))?;
    translation.external.iter().try_for_each(|external| external.write())?;
    atomic::write(output, &translation.input)?;
    if let Err(error) = check_input(&translation.input, output) {
        tracing::warn!("the input needs a change before it runs: {error}");
    }
    Ok(())
}

fn check_input(text: &str, path: &Path) -> Result<()> {
    let config = Config::read(&Document::parse(text, path)?)?;
    if let Some(file) = &config.external_file {
        imposed::read(&Comm::alone(), file, &config.model.names())?;
    }
    Ok(())
}

/// No layout stands for HDF5.
fn convert_fields(stored: &Stored, output: &Path, layout: Option<Layout>, options: Options) -> Result<()> {
    if layout == stored.pscf().map(|file| file.layout) {
        let others = if layout.is_some() { ".h5, or in another of .rf, .bf and .kf" } else { ".rf, .bf or .kf" };
        return Err(Error::file(output, format!("names the input's own format; end it in {others}")));
    }
    let unit = options.unit.unwrap_or(pscf::RG_PER_UNIT);
    if !(1e-4..=1e4).contains(&unit) {
        return Err(Error::input("--unit", format!("{unit} is out of range; give a value from 1e-4 to 1e4")));
    }
    let mut header = stored.header.clone();
    let group = if options.densities || stored.holds_densities { "phi" } else { "w" };
    let factor = (unit / pscf::RG_PER_UNIT).powi(i32::from(stored.is_pscf()) - i32::from(layout.is_some()));
    header.cell.lengths.iter_mut().for_each(|length| *length *= factor);
    let columns =
        (0..header.monomers.len()).map(|monomer| stored.scalar(group, monomer)).collect::<Result<Vec<_>>>()?;
    if let Some(layout) = layout {
        if stored.has("M") && group == "w" {
            tracing::warn!("PSCF's format has no place for the orientation field M, so it is left out");
        }
        let is_relaxed = matches!(Recorded::of(&stored.config()).cell.optimize, Some(Strains::Lengths | Strains::Full));
        // PSCF checks both names against its own, so a file that came from it keeps them.
        let source = stored.pscf();
        let group = options.group.map(String::from).or_else(|| source.and_then(|file| file.group.clone()));
        let kept = source.and_then(|file| file.lattice.clone());
        let kept = kept.filter(|name| options.group.is_none() && pscf::is_lattice(name));
        let lattice = options.lattice.map(String::from).or(kept);
        let text = pscf::format(&header, &FieldFile { layout, group, lattice, columns }, is_relaxed)?;
        return atomic::write(output, text);
    }
    tracing::info!("the file is stored as /{group}, at {unit:.4} Rg per unit of length (--unit)");
    let points = Points::whole(&Comm::alone(), &header.mesh);
    let values =
        Fields { layout: FieldLayout::of_scalars(columns.len()), points: points.count(), values: columns.concat() };
    fields::write_scalars(output, &points, &header, group, &values)
}
