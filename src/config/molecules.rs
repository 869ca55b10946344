//! The chains and solvents of a `model` or a `sample`.

use std::collections::BTreeMap;

use super::amounts::{self, Amount};
use super::reader::{Entry, Section, suggest};
use crate::error::{Error, Result};
use crate::model::{Chain, Model, Monomer, Part, PartKind, Solvent, Substance, WrittenBlock};

pub(super) const CHAIN_KEYS: &[&str] = &["fraction", "mu", "blocks", "hinges"];
pub(super) const BLOCK_KEYS: &[&str] = &["monomer", "length", "ends", "dispersity", "side", "arms", "repeat", "blocks"];
pub(super) const SOLVENT_KEYS: &[&str] = &["monomer", "size", "fraction", "mu"];
const WEIGHED_BLOCK_KEYS: &[&str] = &["monomer", "mn", "ends", "dispersity", "side", "arms", "repeat", "blocks"];
const WEIGHED_SOLVENT_KEYS: &[&str] = &["monomer", "mn", "fraction", "mu"];

const MOST_CHAINS: usize = 100;
/// In one list, and in a chain once every copy is counted.
const MOST_LISTED: usize = 256;
const MOST_BLOCKS: f64 = 100_000.0;
const MOST_REPEATS: usize = 10_000;
const MOST_ARMS: usize = 100;
/// Each combination of their lengths has a partition function of its own.
const MOST_DISPERSE: f64 = 3.0;
const MOST_BEADS_IN_BLOCK: f64 = 100_000.0;
/// In units of N.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-6..=1e3;

pub(super) fn position(name: &str, names: &[String]) -> Option<usize> {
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

/// Reads molecules. For a sample, their lengths come out as volumes in nm³.
pub(super) struct Reader<'a> {
    pub monomers: &'a [Monomer],
    pub substances: Option<&'a [Substance]>,
}

impl Reader<'_> {
    fn names(&self) -> Vec<String> {
        self.monomers.iter().map(|monomer| monomer.name.clone()).collect()
    }

    /// The key that gives the size of a block, and an example of a block.
    fn size_key(&self) -> (&'static str, String) {
        let (key, size) = if self.substances.is_some() { ("mn", "10000") } else { ("length", "0.5") };
        (key, format!("{{monomer: {}, {key}: {size}}}", self.monomers[0].name))
    }

    /// `varied` has the keys that a sweep sets.
    pub fn read<'a>(&self, table: &Section<'a>, varied: &[&String]) -> Result<(Vec<Chain>, Vec<Solvent>)> {
        let listed = table.need("chains", &format!("[{{blocks: [{}]}}]", self.size_key().1))?;
        let tables = |entry: &Entry<'a>, known| {
            entry.items(MOST_CHAINS)?.iter().map(|item| item.table(known)).collect::<Result<Vec<_>>>()
        };
        let chains = tables(listed, CHAIN_KEYS)?;
        if chains.is_empty() {
            return Err(listed.fault("is empty; a melt needs a chain"));
        }
        let solvent_keys = if self.substances.is_some() { WEIGHED_SOLVENT_KEYS } else { SOLVENT_KEYS };
        let solvents = table.optional("solvents", |entry| tables(entry, solvent_keys))?.unwrap_or_default();
        let amounts = amounts::read(listed, &chains.iter().chain(&solvents).collect::<Vec<_>>(), varied)?;
        let (of_chains, of_solvents) = amounts.split_at(chains.len());
        Ok((
            chains.iter().zip(of_chains).map(|(table, amount)| self.chain(table, *amount)).collect::<Result<_>>()?,
            solvents
                .iter()
                .zip(of_solvents)
                .map(|(table, amount)| self.solvent(table, *amount))
                .collect::<Result<_>>()?,
        ))
    }

    fn solvent(&self, table: &Section, Amount { fraction, mu }: Amount) -> Result<Solvent> {
        let names = self.names();
        let entry = table.need("monomer", &names[names.len() - 1])?;
        let monomer = monomer_index(entry, &names)?;
        if self.monomers[monomer].is_wormlike() {
            let problem = "is wormlike, but a solvent is a point with no axis; give it a monomer of its own, as in `S: {}`, or list short rods under model.chains";
            return Err(entry.fault(problem));
        }
        let size = match self.substances.map(|all| all[monomer]) {
            Some(own) => own.volume(table.optional("mn", molar_mass)?.unwrap_or(own.molar_mass)),
            None => table.need("size", "0.02")?.real(LENGTHS)?,
        };
        Ok(Solvent { monomer, size, fraction, mu })
    }

    fn chain(&self, table: &Section, Amount { fraction, mu }: Amount) -> Result<Chain> {
        let listed = table.need("blocks", &format!("[{}]", self.size_key().1))?;
        let tables = self.tables(listed)?;
        let mut parts = tables.iter().map(|table| self.part(table)).collect::<Result<Vec<_>>>()?;
        if tables.iter().any(|table| table.get("ends").is_some()) {
            parts.iter_mut().zip(tree_ends(&tables)?).for_each(|(part, ends)| part.ends = Some(ends));
        }
        let count =
            |counts: fn(&WrittenBlock) -> bool| parts.iter().map(|part| part.sum(&|own| counts(own).into())).sum();
        let blocks: f64 = count(|_| true);
        if blocks > MOST_BLOCKS {
            let problem =
                format!("has {blocks} blocks once every repeat and arm is counted, and the limit is {MOST_BLOCKS}");
            return Err(listed.fault(problem + "; lower `repeat` or `arms`"));
        }
        let disperse: f64 = count(|block| block.dispersity > 1.0);
        if disperse > MOST_DISPERSE {
            return Err(listed.fault(format!(
                "has {disperse} blocks with a `dispersity` once every repeat and arm is counted. Each combination of their \
                 lengths has its own partition function, so no more than {MOST_DISPERSE} can be solved exactly; make the \
                 others uniform"
            )));
        }
        let chain = Chain::new(parts);
        let hinge = |entry: &Entry| {
            let at = vertex(entry)?;
            let meeting = chain.wormlike_blocks_at(at, self.monomers);
            let problem = format!(
                "{meeting} wormlike blocks meet at vertex {at}, so there is no joint to free; vertices count from 0"
            );
            if meeting >= 2 { Ok(at) } else { Err(entry.fault(problem)) }
        };
        let hinges = table.optional("hinges", |entry| entry.items(MOST_LISTED)?.iter().map(hinge).collect())?;
        Ok(Chain { fraction, mu, hinges: hinges.unwrap_or_default(), ..chain })
    }

    fn tables<'a>(&self, listed: &Entry<'a>) -> Result<Vec<Section<'a>>> {
        let known = if self.substances.is_some() { WEIGHED_BLOCK_KEYS } else { BLOCK_KEYS };
        let tables = listed.items(MOST_LISTED)?.iter().map(|item| item.table(known)).collect::<Result<Vec<_>>>()?;
        if tables.is_empty() { Err(listed.fault("is empty; a chain needs a block")) } else { Ok(tables) }
    }

    /// The parts of a repeat or a side chain, which lie in a line.
    fn in_line(&self, listed: &Entry) -> Result<Vec<Part>> {
        let read = |table: &Section| {
            table.forbid(
                &["ends"],
                "is only for the chain's own list of blocks; these lie in a line, so branch them with `side`",
            )?;
            self.part(table)
        };
        self.tables(listed)?.iter().map(read).collect()
    }

    fn part(&self, table: &Section) -> Result<Part> {
        let (size_key, example) = self.size_key();
        let Some(count) = table.optional("repeat", |entry| entry.count(1..=MOST_REPEATS))? else {
            table.forbid(&["blocks"], "lists what `repeat` repeats; add it, as in `repeat: 10`")?;
            return Ok(Part { kind: PartKind::Block(self.block(table)?), ends: None });
        };
        table.forbid(
            &["monomer", size_key, "dispersity", "side", "arms"],
            &format!("cannot go beside `repeat`; list what is repeated, as in `blocks: [{example}]`"),
        )?;
        let parts = self.in_line(table.need("blocks", &format!("[{example}]"))?)?;
        Ok(Part { kind: PartKind::Repeat { count, parts }, ends: None })
    }

    fn block(&self, table: &Section) -> Result<WrittenBlock> {
        let names = self.names();
        let monomer = monomer_index(table.need("monomer", &names[0])?, &names)?;
        let length = match self.substances {
            Some(all) => all[monomer].volume(molar_mass(table.need("mn", "10000")?)?),
            None => table.need("length", "0.5")?.real(LENGTHS)?,
        };
        let side = table.optional("side", |entry| self.in_line(entry))?.unwrap_or_default();
        let dispersity = table.optional("dispersity", dispersity)?.unwrap_or(1.0);
        if side.is_empty() {
            table.forbid(&["arms"], "counts the copies of `side`, which is not given; add that, or remove this")?;
        } else if dispersity > 1.0 {
            let fix = "is for a block with no `side`, as the graft would move with its length; let a short block carry the side";
            table.forbid(&["dispersity"], fix)?;
        }
        let arms = table.optional("arms", |entry| entry.count(1..=MOST_ARMS))?.unwrap_or(1);
        Ok(WrittenBlock { monomer, length, dispersity, side, arms })
    }
}

pub(super) fn molar_mass(entry: &Entry) -> Result<f64> {
    entry.real(1.0..=1e9)
}

fn dispersity(entry: &Entry) -> Result<f64> {
    /// A narrower distribution changes the free energy by less than its round-off in a solve.
    const NARROWEST: f64 = 1.0 + 1e-9;
    let value = entry.real(f64::NEG_INFINITY..=f64::INFINITY)?;
    if !(1.0..=5.0).contains(&value) {
        return Err(entry.fault(format!("{value} is out of range; give Mw/Mn, from 1 for a uniform block to 5")));
    }
    Ok(if value < NARROWEST { 1.0 } else { value })
}

fn vertex(entry: &Entry) -> Result<usize> {
    entry.count(0..=1_000_000)
}

/// The `ends` of each entry of a list, which must form a tree.
fn tree_ends(tables: &[Section]) -> Result<Vec<[usize; 2]>> {
    // Each vertex's connected piece, to find cycles and detached blocks.
    let mut pieces = BTreeMap::new();
    let mut all = Vec::new();
    for table in tables {
        let entry = table.need("ends", "[0, 1]")?;
        let vertices = entry.items(2)?.iter().map(vertex).collect::<Result<Vec<_>>>()?;
        let ends: [usize; 2] = vertices.try_into().map_err(|_| entry.fault("needs two vertices, as in [0, 1]"))?;
        let [a, b] = ends.map(|vertex| *pieces.entry(vertex).or_insert(vertex));
        if a == b {
            return Err(entry.fault("closes a cycle; a chain must be a tree, so give one end a new vertex"));
        }
        pieces.values_mut().filter(|piece| **piece == b).for_each(|piece| *piece = a);
        all.push(ends);
    }
    match all.iter().position(|ends| pieces[&ends[0]] != pieces[&all[0][0]]) {
        Some(index) => Err(tables[index]
            .need("ends", "")?
            .fault("is detached: this block is not connected to the first; let it share a vertex")),
        None => Ok(all),
    }
}

/// Refuses a block that the model cannot hold, now that its length is known in units of N. `section` is the model's key.
pub(super) fn check_blocks(model: &Model, section: &str) -> Result<()> {
    let lists = model
        .chains
        .iter()
        .enumerate()
        .map(|(number, chain)| (format!("{section}.chains.{number}.blocks"), &chain.parts));
    let mut lists: Vec<(String, &Vec<Part>)> = lists.rev().collect();
    while let Some((key, parts)) = lists.pop() {
        for (index, part) in parts.iter().enumerate() {
            match &part.kind {
                PartKind::Repeat { parts, .. } => lists.push((format!("{key}.{index}.blocks"), parts)),
                PartKind::Block(block) => {
                    check_block(model, block)
                        .map_err(|(own, problem)| Error::input(format!("{key}.{index}.{own}"), problem))?;
                    lists.push((format!("{key}.{index}.side"), &block.side));
                }
            }
        }
    }
    Ok(())
}

/// Gives the key that is at fault, and the problem.
fn check_block(model: &Model, block: &WrittenBlock) -> std::result::Result<(), (&'static str, String)> {
    let mass_of_n = model.units.as_ref().map(|units| units.mass_of_n(block.monomer));
    let key = if mass_of_n.is_some() { "mn" } else { "length" };
    if mass_of_n.is_some() && !LENGTHS.contains(&block.length) {
        return Err((
            key,
            format!("makes {:.1e} of the first chain's volume; keep that within 1e-6 and 1e3", block.length),
        ));
    }
    let Some(beads) = model.beads.filter(|_| !model.monomers[block.monomer].is_wormlike()) else { return Ok(()) };
    if block.dispersity > 1.0 {
        return Err((
            "dispersity",
            "needs a continuous block, and this one is a string of `beads`; remove one of the two".into(),
        ));
    }
    let count = block.length * beads;
    let (multiple, kind) = if block.side.is_empty() {
        (1.0, "a whole number")
    } else {
        (2.0, "an even number, to have a middle for its `side`")
    };
    let nearest = (multiple * (count / multiple).round()).clamp(multiple, MOST_BEADS_IN_BLOCK);
    if (count - nearest).abs() > 1e-9 * nearest {
        let fix = super::tidy(nearest / beads * mass_of_n.unwrap_or(1.0));
        let count = super::tidy(count);
        return Err((
            key,
            format!(
                "makes {count} beads, and must make {kind}, up to {MOST_BEADS_IN_BLOCK}; write {fix}, or change `beads`"
            ),
        ));
    }
    Ok(())
}
