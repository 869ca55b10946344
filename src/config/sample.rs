//! The `sample` section, which describes a melt in g/mol, g/cm³ and nm.

use std::sync::LazyLock;

use super::interactions;
use super::model::{self, listed_monomers};
use super::molecules::{self, molar_mass};
use super::reader::{Entry, Section};
use crate::error::{Error, Result};
use crate::model::{Build, Chain, Constants, Model, Monomer, Substance, Units};
use crate::physics::terms;

pub(super) static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let of_molecules = ["reference_volume", "chi", "beads", "monomers", "chains", "solvents"];
    of_molecules.into_iter().chain(terms::constants().map(|constant| constant.sample_key())).collect()
});
pub(super) const MONOMER_KEYS: &[&str] = &["molar_mass", "density", "segment", "contour", "persistence", "sld"];

/// In nm³. Tables of χ usually take this.
const REFERENCE_VOLUME: f64 = 0.1;

fn substance(entry: &Entry) -> Result<Substance> {
    let table = entry.table(MONOMER_KEYS)?;
    let size = |entry: &Entry| entry.in_nm(1e-3..=1e3);
    let build = if table.get("contour").is_some() || table.get("persistence").is_some() {
        table.forbid(&["segment"], "is for flexible monomers; give either segment, or contour and persistence")?;
        Build::Worm {
            contour: size(table.need("contour", "0.39")?)?,
            persistence: table.need("persistence", "3")?.in_nm(1e-3..=f64::INFINITY)?,
        }
    } else {
        table.optional("segment", size)?.map_or(Build::Point, |segment| Build::Coil { segment })
    };
    Ok(Substance {
        molar_mass: molar_mass(table.need("molar_mass", "104.15")?)?,
        density: table.need("density", "1.04")?.real(0.05..=25.0)?,
        build,
        sld: table.optional("sld", |entry| entry.real(-1e3..=1e3))?,
    })
}

/// `varied` has the keys that a sweep sets.
pub(super) fn read(table: &Section, varied: &[&String]) -> Result<Model> {
    let listed = listed_monomers(table.need("monomers", "{PS: {molar_mass: 104.15, density: 1.04, segment: 0.68}}")?)?;
    let substances = listed.iter().map(|(_, entry)| substance(entry)).collect::<Result<Vec<_>>>()?;
    let reference_volume =
        table.optional("reference_volume", |entry| entry.real(1e-4..=1e3))?.unwrap_or(REFERENCE_VOLUME);
    let monomers_in = |units: &Units| -> Vec<Monomer> {
        let monomer = |(index, (name, _)): (usize, &(&str, Entry))| Monomer {
            name: name.to_string(),
            stiffness: units.stiffness(index),
        };
        listed.iter().enumerate().map(monomer).collect()
    };
    let shapeless = |monomer: usize| {
        listed[monomer].1.fault("is in a chain, so it needs a `segment`, or a `contour` and a `persistence`")
    };

    // The first chain sets the units, so the molecules are read before those are known.
    let provisional = Units::new(reference_volume, 1.0, substances.clone()).ok_or_else(|| shapeless(0))?;
    let reader = molecules::Reader { monomers: &monomers_in(&provisional), substances: Some(&substances) };
    let (mut chains, mut solvents) = reader.read(table, varied)?;
    if let Some(block) =
        chains.iter().flat_map(|chain| &chain.blocks).find(|block| substances[block.monomer].build == Build::Point)
    {
        return Err(shapeless(block.monomer));
    }
    let units = Units::new(reference_volume, chains[0].length(), substances).ok_or_else(|| shapeless(0))?;
    chains.iter_mut().for_each(|chain: &mut Chain| chain.edit(|block| block.length /= units.chain_volume));
    solvents.iter_mut().for_each(|solvent| solvent.size /= units.chain_volume);
    if let Some(index) = solvents.iter().position(|solvent| !(1e-6..=1e3).contains(&solvent.size)) {
        let problem = "must have from 1e-6 to 1e3 times the volume of the first chain; change `mn`";
        return Err(Error::input(format!("sample.solvents.{index}"), problem));
    }

    let molecules = Model {
        monomers: monomers_in(&units),
        chi_n: Vec::new(),
        constants: Constants::default(),
        beads: model::beads(table)?,
        chains,
        solvents,
        environment: Default::default(),
        units: Some(units),
    };
    let model = interactions::added_to(molecules, table)?;
    model::check(table, &model)?;
    Ok(model)
}
