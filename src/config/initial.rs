//! The `initial` section.

use std::path::PathBuf;

use super::molecules::monomer_index;
use super::reader::{Entry, PerAxis, Section};
use crate::error::Result;
use crate::model::Model;
use crate::phases::{Domain, Orientation, PHASES, Pattern, Phase, Wave};

pub(super) const KEYS: &[&str] = &[
    "phase",
    "file",
    "holds",
    "unit",
    "segments",
    "domains",
    "modes",
    "repeats",
    "director",
    "domain",
    "seed",
    "fractions",
    "orientation",
    "periods",
];
pub(super) const DOMAIN_KEYS: &[&str] = &["monomer", "center", "radius"];
pub(super) const MODE_KEYS: &[&str] = &["monomer", "wave", "amplitude", "shift"];

#[derive(Debug, Clone)]
pub(crate) enum Source {
    /// Its `repeats` are filled in once the cell's dimension is known.
    Pattern(Pattern),
    File(PathBuf),
}

#[derive(Debug, Clone)]
pub(crate) struct Initial {
    pub source: Source,
    pub repeats: PerAxis<usize>,
    /// Whether a file holds densities rather than fields, and the Rg in its unit of length.
    pub holds_densities: Option<bool>,
    pub unit: Option<f64>,
    /// The segments of a PSCF file in N, which multiply its fields.
    pub segments: Option<f64>,
    /// A first guess at the fraction of each species, in an open ensemble.
    pub fractions: Option<Vec<f64>>,
}

pub(super) fn phase(entry: &Entry) -> Result<&'static Phase> {
    entry.choice(&PHASES.iter().map(|phase| (phase.name(), phase.names, phase)).collect::<Vec<_>>())
}

pub(super) fn director(entry: &Entry) -> Result<[f64; 3]> {
    let values = entry.items(3)?.iter().map(|item| item.real(-1e9..=1e9)).collect::<Result<Vec<_>>>()?;
    let length = values.iter().map(|value| value * value).sum::<f64>().sqrt();
    let vector = <[f64; 3]>::try_from(values).ok().filter(|_| length > 1e-9);
    vector
        .map(|vector| vector.map(|value| value / length))
        .ok_or_else(|| entry.fault("needs three numbers that are not all zero, as in [0, 0, 1]"))
}

fn fractions(entry: &Entry, model: &Model) -> Result<Vec<f64>> {
    let open = model.open_species();
    let mut all = model.fractions();
    let given = entry.reals(all.len())?.iter().map(|item| item.real(1e-300..=1.0)).collect::<Result<Vec<_>>>()?;
    if given.len() != open.len() || !model.exchanges() {
        return Err(entry
            .fault(format!("needs a number for each species that has `mu`, and two such; there are {}", open.len())));
    }
    let scale = open.iter().map(|&p| all[p]).sum::<f64>() / given.iter().sum::<f64>();
    open.iter().zip(given).for_each(|(&p, fraction)| all[p] = scale * fraction);
    Ok(all)
}

pub(super) fn read(table: &Section, model: &Model) -> Result<Option<Initial>> {
    let repeats =
        table.optional("repeats", |entry| entry.per_axis(|item| item.count(1..=256)))?.unwrap_or(PerAxis::All(1));
    let fractions = table.optional("fractions", |entry| fractions(entry, model))?;
    // A converted PSCF input names its unit before it has a file.
    let unit = table.automatic("unit", |entry| entry.real(1e-4..=1e4))?;
    let segments = table.optional("segments", |entry| entry.real(1e-4..=1e6))?;
    if let Some(entry) = table.get("file") {
        table.forbid(
            &["phase", "domains", "modes", "director", "domain", "seed", "orientation", "periods"],
            "cannot go with `file`, which gives all the fields; keep one",
        )?;
        let folder = entry.document.path.parent().unwrap_or("".as_ref());
        let kinds =
            [("fields", &["w", "field"][..], false), ("densities", &["phi", "c", "density", "concentrations"], true)];
        return Ok(Some(Initial {
            source: Source::File(folder.join(super::path(entry)?)),
            repeats,
            holds_densities: table.automatic("holds", |entry| entry.choice(&kinds))?,
            unit,
            segments,
            fractions,
        }));
    }
    table.forbid(&["holds"], "describes `file`, which is not given; remove it")?;
    let names = model.names();
    let domain = |entry: &Entry| {
        let table = entry.table(DOMAIN_KEYS)?;
        Ok(Domain {
            monomer: monomer_index(table.need("monomer", &names[0])?, &names)?,
            center: table
                .need("center", "[0.5, 0.5]")?
                .reals(3)?
                .iter()
                .map(|item| item.real(-1.0..=2.0))
                .collect::<Result<_>>()?,
            radius: table.need("radius", "0.8")?.length(1e-3..=1e3, model.rg_nm())?,
        })
    };
    let mode = |entry: &Entry| {
        let table = entry.table(MODE_KEYS)?;
        Ok(Wave {
            monomer: monomer_index(table.need("monomer", &names[0])?, &names)?,
            index: table
                .need("wave", "[1, 0]")?
                .items(3)?
                .iter()
                .map(|item| item.integer(-1024..=1024))
                .collect::<Result<_>>()?,
            amplitude: table.optional("amplitude", |entry| entry.real(-1.0..=1.0))?.unwrap_or(0.1),
            shift: table.optional("shift", |entry| entry.real(-360.0..=360.0))?.unwrap_or(0.0),
        })
    };
    if !model.has_wormlike() {
        table.forbid(&["director"], "orients wormlike monomers, and there are none; remove it")?;
    }
    let orientations = [
        ("parallel", &["lying", "horizontal"][..], Orientation::Parallel),
        ("perpendicular", &["standing", "vertical"], Orientation::Perpendicular),
    ];
    let pattern = Pattern {
        phase: table.optional("phase", phase)?,
        domains: table
            .optional("domains", |entry| entry.items(1000)?.iter().map(domain).collect())?
            .unwrap_or_default(),
        waves: table.optional("modes", |entry| entry.items(1000)?.iter().map(mode).collect())?.unwrap_or_default(),
        repeats: Vec::new(),
        repeater: None,
        orientation: table.automatic("orientation", |entry| entry.choice(&orientations))?,
        periods: table.automatic("periods", |entry| {
            let periods = entry.real(0.5..=256.0)?;
            if (2.0 * periods).fract() == 0.0 {
                Ok(periods)
            } else {
                Err(entry.fault("is not a whole or half number; give one such as 1.5"))
            }
        })?,
        placement: None,
        rivals: Vec::new(),
        director: table.optional("director", director)?,
        domain: table.optional("domain", |entry| monomer_index(entry, &names))?,
        seed: table.optional("seed", |entry| entry.integer(0..=i64::MAX))?.unwrap_or(1) as u64,
    };
    let is_given = pattern.phase.is_some() || !pattern.domains.is_empty() || !pattern.waves.is_empty();
    Ok(is_given.then_some(Initial {
        source: Source::Pattern(pattern),
        repeats,
        holds_densities: None,
        unit: None,
        segments: None,
        fractions,
    }))
}
