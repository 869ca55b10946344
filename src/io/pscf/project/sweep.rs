//! A sweep of PSCF's, which changes parameters by given amounts, as a `sweep` section with absolute values.

use super::records::Records;
use super::system::{Amount, Change, Molecule, Sweep, System};
use super::tree::{Item, number};
use super::units::{Units, text};
use crate::io::pscf::{Fault, RG_PER_UNIT, lattice, monomer_names};
use crate::model::Cell;

/// A key of the input, with its first value and its change.
struct Range {
    key: String,
    from: f64,
    change: f64,
}

impl Sweep {
    /// From the C++ program's block. Each row of `parameters` has a name, some indices and a change.
    pub fn of_block(block: &Item) -> Self {
        block.read_whole();
        let words = block.get("parameters").map(Item::words).unwrap_or_default();
        let change = |row: &[&str]| {
            let [name, indices @ .., amount] = row else { return None };
            let indices = indices.iter().map(|index| index.parse().ok()).collect::<Option<_>>()?;
            Some(Change { name: name.to_lowercase(), indices, amount: number(amount)? })
        };
        let changes = words.chunk_by(|_, next| number(next).is_some()).map(change).collect::<Option<_>>();
        Self { line: block.line, steps: block.count("ns", 1 << 20).unwrap_or(0), changes: changes.unwrap_or_default() }
    }

    /// From the Fortran program's section, which gives the increment of every entry of an array in one step.
    pub fn of_section(records: &mut Records, system: &System) -> Result<Self, Fault> {
        let line = records.line();
        let steps = (records.real("s_max")? - 1e-3).ceil().max(1.0);
        let mut sweep = Self { line, steps: steps as usize, changes: Vec::new() };
        let monomers = system.kuhn.len();
        let chains = vec![1; system.chains.len()];
        let solvents = vec![1; system.solvents.len()];
        loop {
            let label = records.word("end_increments")?;
            let (name, rows) = match &label[..] {
                "end_increments" => return Ok(sweep),
                "d_kuhn" => ("kuhn", vec![monomers]),
                "d_chi" => ("chi", (0..monomers).collect()),
                "d_block_length" => ("block", system.chains.iter().map(|chain| chain.blocks.len()).collect()),
                "d_phi_chain" => ("phi_polymer", chains.clone()),
                "d_mu_chain" => ("mu_polymer", chains.clone()),
                "d_phi_solvent" => ("phi_solvent", solvents.clone()),
                "d_mu_solvent" => ("mu_solvent", solvents.clone()),
                "d_solvent_size" => ("solvent", solvents.clone()),
                "d_cell_param" => ("cell_param", vec![system.flexible.len()]),
                _ => return Ok(Self { changes: Vec::new(), ..sweep }),
            };
            let places =
                rows.iter().enumerate().flat_map(|(row, &length)| (0..length).map(move |column| (row, column)));
            for ((row, column), increment) in places.zip(records.unlabelled_rows(&label, &rows)?) {
                let indices = if ["chi", "block"].contains(&name) { vec![row, column] } else { vec![row + column] };
                if increment != 0.0 {
                    sweep.changes.push(Change { name: name.into(), indices, amount: steps * increment });
                }
            }
        }
    }

    /// The `sweep` section on one line, if the changes amount to one key. `cell` is that of the first state.
    pub fn section(&self, system: &System, cell: Option<&Cell>, units: Units) -> Option<String> {
        let range = match &self.changes[..] {
            [only] => only.alone(system, cell, units),
            [first, second] if (first.amount + second.amount).abs() < 1e-12 => first.balanced(second, system),
            _ => None,
        };
        // A diagonal χ enters several keys, which would have to change together.
        let Range { key, from, change } = range.filter(|_| self.steps > 0 && !system.has_diagonal_chi())?;
        let ends = format!("from: {}, to: {}", text(from), text(from + change));
        Some(format!("sweep: {{vary: {{{key}: {{{ends}, points: {}}}}}}}", self.steps + 1))
    }
}

impl Change {
    /// The key and the molecule of the species that it names.
    fn species<'a>(&self, system: &'a System) -> Option<(String, &'a Molecule)> {
        let index = *self.indices.first()?;
        let (list, all) =
            if self.name.contains("solvent") { ("solvents", &system.solvents) } else { ("chains", &system.chains) };
        Some((format!("model.{list}.{index}"), all.get(index)?))
    }

    fn alone(&self, system: &System, cell: Option<&Cell>, units: Units) -> Option<Range> {
        let names = monomer_names(system.kuhn.len());
        let scaled =
            |key: String, value: f64, factor: f64| Range { key, from: factor * value, change: factor * self.amount };
        Some(match (&self.name[..], &self.indices[..]) {
            ("chi", &[i, j]) if i != j => {
                let key = format!("model.chi_n.{}-{}", names.get(i.min(j))?, names.get(i.max(j))?);
                scaled(key, system.chi[i][j], units.segments)
            }
            ("kuhn", &[i]) => {
                scaled(format!("model.monomers.{}.b", names.get(i)?), system.kuhn[i], system.kuhn[0].recip())
            }
            ("block" | "block_length", &[_, block]) => {
                let (key, chain) = self.species(system)?;
                scaled(format!("{key}.blocks.{block}.length"), chain.blocks.get(block)?.length, units.segments.recip())
            }
            ("solvent" | "solvent_size", [_]) => {
                let (key, solvent) = self.species(system)?;
                scaled(format!("{key}.size"), solvent.length(), units.segments.recip())
            }
            ("mu_polymer" | "mu_solvent", [_]) => {
                let (key, molecule) = self.species(system)?;
                let Amount::Mu(mu) = molecule.amount else { return None };
                scaled(format!("{key}.mu"), mu, 1.0)
            }
            ("chi_bottom", &[i]) => {
                scaled(format!("film.bottom.chi_n.{}", names.get(i)?), system.walls.as_ref()?.bottom[i], units.segments)
            }
            ("chi_top", &[i]) => {
                scaled(format!("film.top.chi_n.{}", names.get(i)?), system.walls.as_ref()?.top[i], units.segments)
            }
            ("cell_param", &[index]) => {
                let parameter = *lattice::parameters(system.dimension(), &system.lattice)?.get(index)?;
                let lengths = &cell?.lengths;
                let is_every_edge =
                    parameter == (1 << lengths.len()) - 1 && lengths.iter().all(|own| *own == lengths[0]);
                let (key, edge) = match &system.walls {
                    Some(walls) if parameter == 1 << walls.normal => ("film.thickness", walls.normal),
                    None if is_every_edge => ("cell.lengths", 0),
                    _ => return None,
                };
                scaled(key.into(), lengths[edge] / RG_PER_UNIT, units.length)
            }
            _ => return None,
        })
    }

    /// With an opposite change of another parameter: the two blocks of a diblock, or the two species of a mixture.
    fn balanced(&self, other: &Self, system: &System) -> Option<Range> {
        let (key, molecule) = self.species(system)?;
        let both_are = |kind: &str| self.name.starts_with(kind) && other.name.starts_with(kind);
        let diblocks = system.chains.iter().filter(|chain| chain.blocks.len() == 2).count();
        match (&self.indices[..], &other.indices[..], molecule.amount) {
            (&[chain, block], &[same, next], _) if both_are("block") && chain == same && block + next == 1 => {
                let growth = if block == 0 { self.amount } else { other.amount };
                let length = molecule.length();
                let range =
                    Range { key: "model.f".into(), from: molecule.blocks[0].length / length, change: growth / length };
                (molecule.blocks.len() == 2 && diblocks == 1).then_some(range)
            }
            (_, _, Amount::Fraction(from)) if both_are("phi") && system.chains.len() + system.solvents.len() == 2 => {
                Some(Range { key: format!("{key}.fraction"), from, change: self.amount })
            }
            _ => None,
        }
    }
}
