//! Between `fields.h5` and PSCF's r-grid files.

use std::path::Path;

use crate::error::{Error, Result};
use crate::melt::Fields;
use crate::output::stored::{Stored, is_hdf5};
use crate::output::{fields, folder, pscf};
use crate::parallel::Comm;
use crate::points::Points;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options<'a> {
    /// Write the densities rather than the w fields.
    pub densities: bool,
    /// The space group to name in a PSCF header.
    pub group: Option<&'a str>,
    /// Rg per unit of length in the PSCF file.
    pub unit: Option<f64>,
    pub overwrite: bool,
}

pub(crate) fn convert(input: &Path, output: &Path, options: Options) -> Result<()> {
    let stored = Stored::open(input)?;
    let to_pscf = is_hdf5(input).unwrap_or(false);
    let named_hdf5 = output
        .extension()
        .is_some_and(|extension| ["h5", "hdf5"].iter().any(|known| extension.eq_ignore_ascii_case(known)));
    if to_pscf == named_hdf5 {
        return Err(Error::file(
            output,
            format!("names the input's own format; end it in {}", if to_pscf { ".rf" } else { ".h5" }),
        ));
    }
    if output.exists() && !options.overwrite {
        return Err(Error::file(output, "exists already; add --overwrite to replace it"));
    }
    let unit = options.unit.unwrap_or(pscf::RG_PER_UNIT);
    if !(1e-4..=1e4).contains(&unit) {
        return Err(Error::input("--unit", format!("{unit} is out of range; give a value from 1e-4 to 1e4")));
    }
    let (mut header, group) =
        (stored.header.clone(), if options.densities || stored.holds_densities { "phi" } else { "w" });
    let factor = if to_pscf { pscf::RG_PER_UNIT / unit } else { unit / pscf::RG_PER_UNIT };
    header.cell.lengths.iter_mut().for_each(|length| *length *= factor);
    let columns =
        (0..header.monomers.len()).map(|monomer| stored.scalar(group, monomer)).collect::<Result<Vec<_>>>()?;
    if to_pscf {
        if stored.has("M") && group == "w" {
            tracing::warn!("PSCF's format has no place for the orientation field M, so it is left out");
        }
        let is_relaxed =
            ["lengths", "full"].iter().any(|strains| stored.config().contains(&format!("optimize: {strains}")));
        return folder::write(output, pscf::format(&header, &columns, options.group, is_relaxed));
    }
    tracing::info!("{} is stored as /{group}, at {unit:.4} Rg per unit of length (--unit)", input.display());
    let points = Points::whole(&Comm::alone(), &header.mesh);
    let values = Fields { count: columns.len(), points: points.count(), values: columns.concat() };
    fields::write_bare(output, &points, (&header.cell, "{}\n"), (group, &header.monomers), &values)
}
