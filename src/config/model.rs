//! The `model` section, in its five-key and its general form.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::amounts::{self, Amount};
use super::reader::{Entry, Section, suggest};
use crate::error::Result;
use crate::model::{Block, Chain, Constants, Model, Monomer, Solvent, Stiffness};
use crate::physics::terms;

/// The keys of the molecules, and those that the energy terms declare.
pub(super) static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let of_molecules = ["chi_n", "f", "lambda", "beta", "monomers", "chains", "solvents"];
    of_molecules.into_iter().chain(terms::constants().map(|constant| constant.key)).collect()
});
pub(super) const MONOMER_KEYS: &[&str] = &["b", "lambda", "beta"];
pub(super) const CHAIN_KEYS: &[&str] = &["fraction", "mu", "blocks", "hinges"];
pub(super) const SOLVENT_KEYS: &[&str] = &["monomer", "size", "fraction", "mu"];
pub(super) const BLOCK_KEYS: &[&str] = &["monomer", "length", "ends"];

const MOST_MONOMERS: usize = 16;
const MOST_CHAINS: usize = 100;
const MOST_BLOCKS: usize = 256;

fn chi_n(entry: &Entry) -> Result<f64> {
    entry.real(-1e3..=1e3)
}

fn fraction_of_a(entry: &Entry) -> Result<f64> {
    entry.real(1e-6..=1.0 - 1e-6)
}

fn wormlike(table: &Section) -> Result<Stiffness> {
    let lambda = table.need("lambda", "100")?.real(1e-5..=f64::INFINITY)?;
    let beta = table.need("beta", "2")?.real(1e-6..=1e3)?;
    Ok(Stiffness::Wormlike { beta, diffusion: 0.5 / lambda })
}

fn constants(table: &Section) -> Result<Constants> {
    let mut constants = Constants::default();
    for constant in terms::constants() {
        let value = table.optional(constant.key, |entry| entry.real(constant.allowed.clone()))?;
        constants.set(constant, value.unwrap_or(constant.default));
    }
    Ok(constants)
}

/// `varied` has the keys that a sweep sets.
pub(super) fn read<'a>(table: &Section<'a>, varied: &[&String]) -> Result<Model> {
    let constants = constants(table)?;
    if table.get("monomers").is_none() && table.get("chains").is_none() {
        table.forbid(&["solvents"], "needs `monomers` and `chains` beside it, in place of f, lambda and beta")?;
        let entry = table.need("chi_n", "18")?;
        let model = Model::rod_coil(fraction_of_a(table.need("f", "0.6")?)?, wormlike(table)?);
        return Ok(Model { chi_n: interactions(entry, &model.names())?, constants, ..model });
    }
    table.forbid(&["lambda", "beta"], "belongs to a monomer when `monomers` is given; move it there")?;
    let monomers = monomers(table.need("monomers", "{A: {b: 1}, B: {lambda: 100, beta: 2}}")?)?;
    let names: Vec<String> = monomers.iter().map(|monomer| monomer.name.clone()).collect();
    let chi_n = table
        .optional("chi_n", |entry| interactions(entry, &names))?
        .unwrap_or(vec![vec![0.0; names.len()]; names.len()]);
    let listed = table.need("chains", "[{blocks: [{monomer: A, length: 1}]}]")?;
    let tables = |entry: &Entry<'a>, known| {
        entry.items(MOST_CHAINS)?.iter().map(|item| item.table(known)).collect::<Result<Vec<_>>>()
    };
    let chains = tables(listed, CHAIN_KEYS)?;
    if chains.is_empty() {
        return Err(listed.fault("is empty; a melt needs a chain"));
    }
    let solvents = table.optional("solvents", |entry| tables(entry, SOLVENT_KEYS))?.unwrap_or_default();
    let amounts = amounts::read(listed, &chains.iter().chain(&solvents).collect::<Vec<_>>(), varied)?;
    let (of_chains, of_solvents) = amounts.split_at(chains.len());
    let mut model = Model {
        chains: chains
            .iter()
            .zip(of_chains)
            .map(|(table, amount)| chain(table, *amount, &monomers))
            .collect::<Result<_>>()?,
        solvents: solvents
            .iter()
            .zip(of_solvents)
            .map(|(table, amount)| solvent(table, *amount, &monomers))
            .collect::<Result<_>>()?,
        monomers,
        chi_n,
        constants,
        environment: Default::default(),
    };
    if let Some(entry) = table.get("f") {
        let two_blocks = model.chains.iter_mut().filter(|chain| chain.blocks.len() == 2).collect::<Vec<_>>();
        let Ok([chain]) = <[_; 1]>::try_from(two_blocks) else {
            return Err(entry.fault("needs exactly one chain of two blocks; set the blocks' lengths instead"));
        };
        let f = fraction_of_a(entry)?;
        let length = chain.length();
        chain.blocks[0].length = f * length;
        chain.blocks[1].length = (1.0 - f) * length;
    }
    if let Some(unused) = model.composition().iter().position(|fraction| *fraction == 0.0) {
        let entry = &table.need("monomers", "")?.named(str::to_string)?[unused].1;
        return Err(entry.fault("is in no block or solvent; use it, or remove it"));
    }
    for (constant, _) in model.constants.given().filter(|(own, _)| own.needs_wormlike_monomers && !model.has_wormlike())
    {
        table.forbid(&[constant.key], "acts on wormlike monomers, and there are none; remove it")?;
    }
    Ok(model)
}

fn monomers(entry: &Entry) -> Result<Vec<Monomer>> {
    let listed = entry.named(str::to_lowercase)?;
    if !(1..=MOST_MONOMERS).contains(&listed.len()) {
        return Err(entry.fault(format!("has {} monomers; give from 1 to the limit of {MOST_MONOMERS}", listed.len())));
    }
    let monomer = |(name, entry): &(&str, Entry)| {
        // These would not stay a name in an HDF5 path or an XDMF reference.
        let breaks = |c: char| c.is_control() || "/:\\".contains(c);
        if name.trim() != *name
            || name.is_empty()
            || name.chars().count() > 64
            || name.contains(breaks)
            || name.chars().all(|c| c == '.')
        {
            return Err(entry.fault("is not a usable name; use up to 64 characters, without / : or \\"));
        }
        let table = entry.table(MONOMER_KEYS)?;
        let stiffness = if table.get("lambda").is_some() || table.get("beta").is_some() {
            table.forbid(&["b"], "is for flexible monomers; give either b, or lambda and beta")?;
            wormlike(&table)?
        } else {
            Stiffness::Flexible { b: table.optional("b", |entry| entry.real(1e-3..=1e3))?.unwrap_or(1.0) }
        };
        Ok(Monomer { name: name.to_string(), stiffness })
    };
    listed.iter().map(monomer).collect()
}

fn position(name: &str, names: &[String]) -> Option<usize> {
    names.iter().position(|known| known.to_lowercase() == name.trim().to_lowercase())
}

/// The index of the monomer that `entry` names.
pub(super) fn monomer_index(entry: &Entry, names: &[String]) -> Result<usize> {
    monomer_named(&entry.text()?, entry, names)
}

pub(super) fn monomer_named(name: &str, entry: &Entry, names: &[String]) -> Result<usize> {
    let choices: Vec<&str> = names.iter().map(String::as_str).collect();
    position(name, names)
        .ok_or_else(|| entry.fault(format!("`{name}` is not a monomer of this model; {}", suggest(name, &choices))))
}

fn interactions(entry: &Entry, names: &[String]) -> Result<Vec<Vec<f64>>> {
    let mut matrix = vec![vec![None; names.len()]; names.len()];
    if !entry.is_map() {
        if names.len() != 2 {
            return Err(entry.fault("one number serves only two monomers; name the pairs, as in {A-B: 18, B-C: 10}"));
        }
        matrix[0][1] = Some(chi_n(entry)?);
    }
    for (pair, entry) in if entry.is_map() { entry.named(str::to_lowercase)? } else { Vec::new() } {
        // Names may hold hyphens themselves, so try every cut.
        let cuts = pair.match_indices(['-', '_', '–']).map(|(at, mark)| (&pair[..at], &pair[at + mark.len()..]));
        let mut found: Vec<_> = cuts.filter_map(|(a, b)| position(a, names).zip(position(b, names))).collect();
        found.retain(|(i, j)| i != j);
        let [(i, j)] = found[..] else {
            return Err(entry.fault(format!(
                "does not name two different monomers; join two of {} with a hyphen",
                names.join(", ")
            )));
        };
        if matrix[i.min(j)][i.max(j)].replace(chi_n(&entry)?).is_some() {
            return Err(entry.fault("is given twice, once in each order; keep one"));
        }
    }
    let row = |i: usize| (0..names.len()).map(|j| matrix[i.min(j)][i.max(j)].unwrap_or(0.0)).collect();
    Ok((0..names.len()).map(row).collect())
}

fn solvent(table: &Section, Amount { fraction, mu }: Amount, monomers: &[Monomer]) -> Result<Solvent> {
    let names: Vec<String> = monomers.iter().map(|monomer| monomer.name.clone()).collect();
    let entry = table.need("monomer", &names[names.len() - 1])?;
    let monomer = monomer_index(entry, &names)?;
    if monomers[monomer].is_wormlike() {
        let problem = "is wormlike, but a solvent is a point with no axis; give it a monomer of its own, as in `S: {}`, or list short rods under model.chains";
        return Err(entry.fault(problem));
    }
    Ok(Solvent { monomer, size: table.need("size", "0.02")?.real(1e-6..=1e3)?, fraction, mu })
}

fn chain(table: &Section, Amount { fraction, mu }: Amount, monomers: &[Monomer]) -> Result<Chain> {
    let names: Vec<String> = monomers.iter().map(|monomer| monomer.name.clone()).collect();
    let listed = table.need("blocks", "[{monomer: A, length: 1}]")?;
    let tables = listed.items(MOST_BLOCKS)?.iter().map(|item| item.table(BLOCK_KEYS)).collect::<Result<Vec<_>>>()?;
    if tables.is_empty() {
        return Err(listed.fault("is empty; a chain needs a block"));
    }
    let branched = tables.iter().any(|block| block.get("ends").is_some());
    let vertex = |entry: &Entry| entry.count(0..=1_000_000);
    // Each vertex's connected piece, to find cycles and detached blocks.
    let mut blocks = Vec::new();
    let mut pieces = BTreeMap::new();
    for (index, block) in tables.iter().enumerate() {
        let mut ends = [index, index + 1];
        if branched {
            let entry = block.need("ends", "[0, 1]")?;
            let vertices = entry.items(2)?.iter().map(vertex).collect::<Result<Vec<_>>>()?;
            ends = vertices.try_into().map_err(|_| entry.fault("needs two vertices, as in [0, 1]"))?;
        }
        let [a, b] = ends.map(|vertex| *pieces.entry(vertex).or_insert(vertex));
        if a == b {
            return Err(block
                .need("ends", "")?
                .fault("closes a cycle; a chain must be a tree, so give one end a new vertex"));
        }
        pieces.values_mut().filter(|piece| **piece == b).for_each(|piece| *piece = a);
        let monomer = monomer_index(block.need("monomer", &names[0])?, &names)?;
        blocks.push(Block { monomer, length: block.need("length", "0.5")?.real(1e-6..=1e3)?, ends });
    }
    if let Some(index) = blocks.iter().position(|block| pieces[&block.ends[0]] != pieces[&blocks[0].ends[0]]) {
        return Err(tables[index]
            .need("ends", "")?
            .fault("is detached: this block is not connected to the first; let it share a vertex"));
    }
    let hinge = |entry: &Entry| {
        let at = vertex(entry)?;
        let meeting =
            blocks.iter().filter(|block| block.ends.contains(&at) && monomers[block.monomer].is_wormlike()).count();
        let problem = format!(
            "{meeting} wormlike blocks meet at vertex {at}, so there is no joint to free; vertices count from 0"
        );
        if meeting >= 2 { Ok(at) } else { Err(entry.fault(problem)) }
    };
    let hinges =
        table.optional("hinges", |entry| entry.items(MOST_BLOCKS)?.iter().map(hinge).collect())?.unwrap_or_default();
    Ok(Chain { fraction, mu, blocks, hinges })
}
