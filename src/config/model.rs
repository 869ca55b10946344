//! The `model` section, in its five-key and its general form.

use std::sync::LazyLock;

use super::reader::{Entry, Section};
use super::{interactions, molecules};
use crate::error::Result;
use crate::model::{Constants, Model, Monomer, Stiffness};
use crate::physics::terms;

/// The keys of the molecules, and those that the energy terms declare.
pub(super) static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let of_molecules = ["chi_n", "f", "lambda", "beta", "beads", "monomers", "chains", "solvents"];
    of_molecules.into_iter().chain(terms::constants().map(|constant| constant.key)).collect()
});
pub(super) const MONOMER_KEYS: &[&str] = &["b", "lambda", "beta"];

const MOST_MONOMERS: usize = 16;

fn fraction_of_a(entry: &Entry) -> Result<f64> {
    entry.real(1e-6..=1.0 - 1e-6)
}

fn wormlike(table: &Section) -> Result<Stiffness> {
    let lambda = table.need("lambda", "100")?.real(1e-5..=f64::INFINITY)?;
    let beta = table.need("beta", "2")?.real(1e-6..=1e3)?;
    Ok(Stiffness::Wormlike { beta, diffusion: 0.5 / lambda })
}

pub(super) fn beads(table: &Section) -> Result<Option<f64>> {
    let is_continuous = |entry: &&Entry| entry.text().is_ok_and(|text| text.eq_ignore_ascii_case("continuous"));
    table
        .get("beads")
        .filter(|entry| !is_continuous(entry))
        .map(|entry| Ok(entry.count(1..=100_000)? as f64))
        .transpose()
}

/// `varied` has the keys that a sweep sets.
pub(super) fn read(table: &Section, varied: &[&String]) -> Result<Model> {
    let is_short = table.get("monomers").is_none() && table.get("chains").is_none();
    let molecules = if is_short { diblock(table)? } else { general(table, varied)? };
    let model = interactions::added_to(Model { beads: beads(table)?, ..molecules }, table)?;
    check(table, &model)?;
    Ok(model)
}

fn diblock(table: &Section) -> Result<Model> {
    table.forbid(&["solvents"], "needs `monomers` and `chains` beside it, in place of f, lambda and beta")?;
    table.need("chi_n", "18")?;
    Ok(Model::rod_coil(fraction_of_a(table.need("f", "0.6")?)?, wormlike(table)?))
}

/// The molecules, with no interactions.
fn general(table: &Section, varied: &[&String]) -> Result<Model> {
    table.forbid(&["lambda", "beta"], "belongs to a monomer when `monomers` is given; move it there")?;
    let listed = listed_monomers(table.need("monomers", "{A: {b: 1}, B: {lambda: 100, beta: 2}}")?)?;
    let monomers = listed.iter().map(|(name, entry)| monomer(name, entry)).collect::<Result<Vec<_>>>()?;
    let (mut chains, solvents) = molecules::Reader { monomers: &monomers, substances: None }.read(table, varied)?;
    if let Some(entry) = table.get("f") {
        let diblocks = chains.iter_mut().filter(|chain| chain.is_written_out() && chain.blocks.len() == 2);
        let Ok([chain]) = <[_; 1]>::try_from(diblocks.collect::<Vec<_>>()) else {
            return Err(entry.fault("needs exactly one chain of two blocks; set the blocks' lengths instead"));
        };
        let f = fraction_of_a(entry)?;
        let length = chain.length();
        let mut shares = [f, 1.0 - f].into_iter();
        chain.edit(|block| block.length = shares.next().unwrap_or_default() * length);
    }
    Ok(Model {
        monomers,
        chi_n: Vec::new(),
        constants: Constants::default(),
        chains,
        solvents,
        environment: Default::default(),
        beads: None,
        units: None,
    })
}

/// Refuses what the keys of a `model` or a `sample` only get wrong together.
pub(super) fn check(table: &Section, model: &Model) -> Result<()> {
    if let Some(unused) = model.composition().iter().position(|fraction| *fraction == 0.0) {
        let entry = &table.need("monomers", "")?.named(str::to_string)?[unused].1;
        return Err(entry.fault("is in no block or solvent; use it, or remove it"));
    }
    if model.beads.is_some() && model.blocks().all(|block| model.monomers[block.monomer].is_wormlike()) {
        table.forbid(&["beads"], "is for flexible blocks, and there are none; remove it")?;
    }
    molecules::check_blocks(model, &table.entry.key).map_err(|error| match error {
        // The lengths of a diblock come from `f`.
        crate::error::Error::Input { problem, .. } if model.units.is_none() && table.get("f").is_some() => table
            .get("f")
            .map_or_else(|| table.entry.fault(&problem), |f| f.fault(format!("gives a block that {problem}"))),
        other => other,
    })
}

/// The entry of each monomer, by its name.
pub(super) fn listed_monomers<'a>(entry: &Entry<'a>) -> Result<Vec<(&'a str, Entry<'a>)>> {
    let listed = entry.named(str::to_lowercase)?;
    if !(1..=MOST_MONOMERS).contains(&listed.len()) {
        return Err(entry.fault(format!("has {} monomers; give from 1 to the limit of {MOST_MONOMERS}", listed.len())));
    }
    // These would not stay a name in an HDF5 path or an XDMF reference.
    let breaks = |c: char| c.is_control() || "/:\\".contains(c);
    let is_unusable = |name: &str| {
        name.trim() != name || name.chars().count() > 64 || name.contains(breaks) || name.chars().all(|c| c == '.')
    };
    match listed.iter().find(|(name, _)| is_unusable(name)) {
        Some((_, entry)) => Err(entry.fault("is not a usable name; use up to 64 characters, without / : or \\")),
        None => Ok(listed),
    }
}

fn monomer(name: &str, entry: &Entry) -> Result<Monomer> {
    let table = entry.table(MONOMER_KEYS)?;
    let stiffness = if table.get("lambda").is_some() || table.get("beta").is_some() {
        table.forbid(&["b"], "is for flexible monomers; give either b, or lambda and beta")?;
        wormlike(&table)?
    } else {
        Stiffness::Flexible { b: table.optional("b", |entry| entry.real(1e-3..=1e3))?.unwrap_or(1.0) }
    };
    Ok(Monomer { name: name.to_string(), stiffness })
}
