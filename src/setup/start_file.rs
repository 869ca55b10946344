//! How `initial.file` is to be read, and what is doubtful about that.

use std::f64::consts::TAU;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::config::{Config, Initial};
use crate::error::{Error, Result};
use crate::io::Header;
use crate::io::pscf::RG_PER_UNIT;
use crate::io::stored::Stored;
use crate::phases::Periodicity;
use crate::result::{Concern, Warning};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StartFile {
    /// With its cell in Rg.
    pub header: Header,
    pub holds_densities: bool,
    /// Multiplies its values.
    pub scale: f64,
    pub periodicity: Periodicity,
    /// What it is taken for, in words.
    pub reading: String,
    pub warnings: Vec<Warning>,
}

/// How many times the expected period a file's may be, or its inverse. Rods widen layers up to twofold.
const USUAL_PERIODS: [f64; 2] = [1.6, 3.0];

impl StartFile {
    pub fn inspect(path: &Path, initial: &Initial, config: &Config, expected_wavenumber: f64) -> Result<Self> {
        let unusable = |error| Error::input("initial.file", error);
        let mut stored = Stored::open(path).map_err(unusable)?;
        let model = &config.model;
        // Fields per segment of a long chain are as small as densities.
        stored.holds_densities = initial
            .holds_densities
            .unwrap_or(stored.holds_densities && (initial.segments.is_none() || stored.compression() < 0.02));
        let (kind, group) = if stored.holds_densities { ("densities", "phi") } else { ("fields", "w") };
        let mut header = stored.header.clone();
        let mut warnings = Vec::new();
        let reading = if stored.is_pscf() {
            let unit = initial.unit.unwrap_or(RG_PER_UNIT);
            header.cell.lengths.iter_mut().for_each(|length| *length *= unit / RG_PER_UNIT);
            if initial.holds_densities.is_none()
                && stored.holds_densities
                && stored.compression() > 0.02
                && config.film.is_none()
            {
                let message = "initial.file is taken for densities, as its values lie near 0 to 1, but they do not sum \
                               to 1; say which it holds with initial.holds: densities or fields";
                warnings.push(Warning::new(Concern::AssumedDensities, message));
            }
            format!("is read as {kind} (initial.holds), with {unit:.4} Rg to its unit of length (initial.unit)")
        } else if initial.unit.is_some() {
            return Err(Error::input("initial.unit", "is for PSCF's files; an HDF5 file is in Rg, so remove it"));
        } else if !stored.has(group) {
            return Err(Error::input("initial.holds", format!("is {kind}, but the file has no /{group}; remove it")));
        } else {
            format!("is read as {kind}, from /{group}")
        };
        let scale = initial.segments.filter(|_| stored.is_pscf() && !stored.holds_densities).unwrap_or(1.0);
        // The pressure is common to all fields, and may hide their period.
        let column = |monomer: usize| stored.field(model, monomer).map_err(unusable);
        let mut contrast = column(0)?;
        let last = column(model.monomers.len() - 1)?;
        contrast.iter_mut().zip(last).for_each(|(first, last)| *first -= last);
        let periodicity = Periodicity::of(&contrast, &header.mesh);
        let usual = USUAL_PERIODS[usize::from(model.aligns() || !stored.is_pscf())];
        let is_unusual = |wavenumber: &f64| (wavenumber / expected_wavenumber).ln().abs() > usual.ln();
        if let Some(wavenumber) = periodicity
            .wavenumber(&header.cell)
            .filter(is_unusual)
            .filter(|_| config.cell.lengths.is_none() && config.film.is_none())
        {
            let fix = if stored.is_pscf() {
                "if b√N is not 1 in PSCF's input, set initial.unit to √6 / (b√N), or"
            } else {
                "if it is of another melt,"
            };
            let period = TAU / wavenumber;
            let expected = TAU / expected_wavenumber;
            let message = format!(
                "initial.file has a period of {period:.3} Rg, where this melt's is near {expected:.2}; {fix} give cell.lengths"
            );
            warnings.push(Warning::new(Concern::UnexpectedCell, message));
        }
        Ok(Self { header, holds_densities: stored.holds_densities, scale, periodicity, reading, warnings })
    }
}
