//! The key `measure`, and the `bands` and `scattering` sections that tune it.

use super::reader::{Entry, Section};
use crate::error::Result;
use crate::measure::{Beam, Sampling, Wanted};
use crate::model::Model;

pub(super) const BANDS_KEYS: &[&str] = &["count", "wavevectors"];
pub(super) const SCATTERING_KEYS: &[&str] = &["wavenumbers", "angles", "width"];

#[derive(Clone, Copy, PartialEq)]
enum Measurement {
    Bands,
    Frank,
    Moduli,
    Scattering,
}

fn measurements(entry: &Entry) -> Result<Vec<Measurement>> {
    let names = [
        ("bands", &[][..], Measurement::Bands),
        ("frank", &[], Measurement::Frank),
        ("moduli", &[], Measurement::Moduli),
        ("scattering", &["saxs", "sans"], Measurement::Scattering),
    ];
    entry.items(16)?.iter().map(|item| item.choice(&names)).collect()
}

fn sampling(table: &Section) -> Result<Sampling> {
    let wavevector = |entry: &Entry| {
        let entries = entry.items(3)?.iter().map(|item| item.real(-100.0..=100.0)).collect::<Result<Vec<_>>>()?;
        entries.try_into().map_err(|_| entry.fault("needs three numbers in 1/Rg, as in [[0.5, 0, 0]]"))
    };
    let wavevectors = table.optional("wavevectors", |entry| entry.items(1000)?.iter().map(wavevector).collect())?;
    let count = table.optional("count", |entry| entry.count(1..=8))?;
    Ok(Sampling { count: count.unwrap_or(Sampling::default().count), wavevectors: wavevectors.unwrap_or_default() })
}

fn beam(table: &Section) -> Result<Beam> {
    let ascending = |key: &str, most: usize, range: std::ops::RangeInclusive<f64>| -> Result<Vec<f64>> {
        let items = table.optional(key, |entry| entry.reals(most))?.unwrap_or_default();
        let mut values = items.iter().map(|item| item.real(range.clone())).collect::<Result<Vec<_>>>()?;
        values.sort_by(f64::total_cmp);
        Ok(values)
    };
    Ok(Beam {
        wavenumbers: ascending("wavenumbers", 10_000, 1e-3..=1e3)?,
        angles: ascending("angles", 91, 0.0..=90.0)?,
        width: table.optional("width", |entry| entry.real(1e-3..=1.0))?,
    })
}

/// All that is `Wanted` but the blocks, which belong to `output`.
pub(super) fn read(root: &Section, model: &Model) -> Result<Wanted> {
    let entry = root.get("measure").filter(|entry| entry.node.value != super::tree::Value::Null);
    let asked = entry.map(measurements).transpose()?.unwrap_or_default();
    let frank = asked.contains(&Measurement::Frank);
    let scatters = asked.contains(&Measurement::Scattering);
    if let Some(entry) = entry {
        if frank && !model.has_wormlike() {
            return Err(entry.fault("`frank` is for a nematic, and no monomer is wormlike; remove it"));
        }
        if scatters && root.get("sweep").is_some() {
            return Err(entry.fault(
                "`scattering` gives the curves of one run, which a sweep has no place for; remove it, and run each \
                 point that you want from its file in sweep_points",
            ));
        }
    }
    let beam = beam(&root.section("scattering", SCATTERING_KEYS)?)?;
    if !scatters && beam != Beam::default() {
        root.forbid(&["scattering"], "is not asked for; add `measure: [scattering]`, or remove the section")?;
    }
    let sampling = sampling(&root.section("bands", BANDS_KEYS)?)?;
    let has_bands = asked.contains(&Measurement::Bands);
    if !has_bands && sampling != Sampling::default() {
        root.forbid(&["bands"], "is not asked for; add `measure: [bands]`, or remove the section")?;
    }
    Ok(Wanted {
        blocks: false,
        bands: has_bands.then_some(sampling),
        frank,
        moduli: asked.contains(&Measurement::Moduli),
        scattering: scatters.then_some(beam),
    })
}
