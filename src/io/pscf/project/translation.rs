//! Writes the input of a PSCF project, in Rg and N.

use super::external::External;
use super::ledger::Ledger;
use super::recipe::{Loader, Plan};
use super::start::{DerivedStart, Start, quoted};
use super::system::{Amount, Block, Molecule, System, Walls};
use super::units::{Units, text};
use super::{Paths, freedom};
use crate::error::Result;
use crate::io::pscf::monomer_names;
use crate::model::Cell;

pub(crate) struct Translation {
    pub input: String,
    /// The files that the input needs beside it.
    pub start: Option<DerivedStart>,
    pub external: Option<External>,
    /// What its user should know.
    pub notes: Vec<String>,
    /// The physics that it lacks.
    pub losses: Vec<String>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn section(name: &str, lines: &[String]) -> String {
    format!("{name}:\n{}", lines.iter().map(|line| format!("  {line}\n")).collect::<String>())
}

pub(super) fn translate(system: &System, plan: &Plan, paths: Paths, mut ledger: Ledger) -> Result<Translation> {
    let units = Units::of(system);
    let writer = Sections { system, units, names: monomer_names(system.kuhn.len()) };
    writer.note_conventions(&mut ledger);
    let loader = Loader { system, plan, folder: paths.parameters.parent().unwrap_or("".as_ref()) };
    let start = Start::of(loader, units, paths, &mut ledger)?;
    let external = External::of(loader, units, &paths.output.with_extension("external.h5"), &mut ledger)?;
    let cell = plan.cell.as_ref().or(start.cell.as_ref());
    let is_other =
        |own: &Cell| cell.is_some_and(|cell| (own.edges() - cell.edges()).norm() > 1e-6 * cell.edges().norm());
    if external.iter().flat_map(|external| &external.cells).any(is_other) {
        ledger.note(
            "the header of a mask or potential has another cell, which is ignored as it is from PSCF 1.2 on; \
             releases 1.0 and 1.1 would switch to it",
        );
    }

    // A group may have its origin anywhere, unless walls or a mask fix that.
    let is_symmetric = match &external {
        None if system.walls.is_none() => start.origin.is_some(),
        _ => start.origin == Some([0; 3]) && external.as_ref().is_none_or(|external| external.is_symmetric),
    };
    let symmetry = symmetry(system, is_symmetric, &mut ledger);
    let strains = freedom::strains(system, Some(&symmetry), &mut ledger);

    let mut body = writer.model();
    body.extend(system.walls.as_ref().map(|walls| writer.film(walls)));
    if let Some(name) = external.as_ref().and_then(|external| external.path.file_name()) {
        body += &section("external", &[format!("file: {}", quoted(name))]);
    }
    body += &format!("symmetry: \"{symmetry}\"\n");
    body += &writer.cell(plan.cell.as_ref(), strains);
    body += &section("grid", &[format!("mesh: {:?}", system.mesh)]);
    body += &section("initial", &start.keys);
    if let Some(sweep) = &system.sweep {
        let section = sweep.section(system, cell, units);
        let advice = match section {
            Some(_) => "for the rest, remove the # from its last line, and run `scft-mpi sweep`",
            None => "for the rest, describe it under `sweep`, with absolute values",
        };
        ledger.note(format!("the input is the first state of the Sweep (line {}); {advice}", sweep.line));
        body.extend(section.map(|section| format!("# {section}\n")));
    }

    let Ledger { tuning, mut notes, losses } = ledger;
    if !tuning.is_empty() {
        notes.push(format!("left out, as they only tune PSCF or choose its output: {}", list(tuning)));
    }
    let title = format!("From a PSCF parameter file. Its monomers are {}, in order.", list(writer.names));
    let remarks = [title].into_iter().chain(losses.iter().map(|loss| format!("LOST: {loss}"))).chain(notes.clone());
    let comments: String = remarks.map(|remark| format!("# {}\n", remark.replace(char::is_control, " "))).collect();
    Ok(Translation { input: comments + &body, start: start.derived, external, notes, losses })
}

/// The value of `symmetry`.
fn symmetry(system: &System, is_symmetric: bool, ledger: &mut Ledger) -> String {
    let Some(name) = &system.group else { return "none".into() };
    match system.stars() {
        Some(stars) if stars.group.is_trivial() => "none".into(),
        Some(stars) if is_symmetric => {
            if stars.symbol != stars.name {
                ledger.note(format!("PSCF's {} has the operations of {}", stars.name, stars.symbol));
            }
            stars.symbol
        }
        Some(_) => {
            ledger
                .note(format!("the field files lack the group {name:.40}, so the solve keeps the one that they have"));
            "auto".into()
        }
        None => {
            ledger.note(format!("{name:.40} is not a standard group, so the solve keeps that of its start"));
            "auto".into()
        }
    }
}

/// Writes the sections that depend on the units.
///
/// The input has no diagonal χ. PSCF's ½ Σ χ_ij φ_i φ_j is the same sum over χ_ij − ½ (χ_ii + χ_jj), plus
/// ½ Σ χ_ii φ_i (1 − ρ), where ρ is the density of the walls. So each monomer has a constant energy of ½ χ_ii, which
/// shifts μ, and its χ with a wall falls by as much.
struct Sections<'a> {
    system: &'a System,
    units: Units,
    names: Vec<String>,
}

impl Sections<'_> {
    fn self_energy(&self, monomer: usize) -> f64 {
        0.5 * self.system.chi[monomer][monomer]
    }

    fn note_conventions(&self, ledger: &mut Ledger) {
        let n = self.units.segments;
        if n != 1.0 {
            ledger.note(format!("N is {n} of PSCF's monomers, so fields, F and the pressure are {n} times its own"));
        }
        if self.system.has_diagonal_chi() {
            ledger.note("the diagonal of chi is moved into the pairs and any walls, which lowers F by ½ Σ chi_ii φ_i");
        }
    }

    fn amount(&self, molecule: &Molecule) -> String {
        match molecule.amount {
            Amount::Fraction(fraction) => format!("fraction: {}", text(fraction)),
            Amount::Mu(mu) => {
                let shift: f64 =
                    molecule.blocks.iter().map(|block| block.length * self.self_energy(block.monomer)).sum();
                format!("mu: {}", text(mu - shift))
            }
        }
    }

    fn block(&self, block: &Block) -> String {
        let length = text(block.length / self.units.segments);
        let ends = block.ends.map_or(String::new(), |ends| format!(", ends: {ends:?}"));
        format!("{{monomer: {}, length: {length}{ends}}}", self.names[block.monomer])
    }

    fn model(&self) -> String {
        let System { kuhn, chi, chains, solvents, .. } = self.system;
        let names = &self.names;
        let monomers = names.iter().zip(kuhn).map(|(name, b)| format!("{name}: {{b: {}}}", text(b / kuhn[0])));
        let pairs = (0..names.len()).flat_map(|i| (i + 1..names.len()).map(move |j| (i, j))).map(|(i, j)| {
            let exchange = chi[i][j] - self.self_energy(i) - self.self_energy(j);
            format!("{}-{}: {}", names[i], names[j], text(self.units.segments * exchange))
        });
        let mut lines = vec![format!("monomers: {{{}}}", list(monomers)), format!("chi_n: {{{}}}", list(pairs))];
        lines.extend(self.system.has_beads.then(|| format!("beads: {}", self.units.segments)));
        lines.push("chains:".into());
        for chain in chains {
            lines.push(format!("  - {}", self.amount(chain)));
            lines.push(format!("    blocks: [{}]", list(chain.blocks.iter().map(|block| self.block(block)))));
        }
        if !solvents.is_empty() {
            lines.push("solvents:".into());
        }
        for solvent in solvents {
            let name = &names[solvent.blocks[0].monomer];
            let size = text(solvent.length() / self.units.segments);
            lines.push(format!("  - {{monomer: {name}, size: {size}, {}}}", self.amount(solvent)));
        }
        section("model", &lines)
    }

    fn film(&self, walls: &Walls) -> String {
        let wall = |chi: &[f64]| {
            let entry =
                |i: usize| format!("{}: {}", self.names[i], text(self.units.segments * (chi[i] - self.self_energy(i))));
            format!("{{chi_n: {{{}}}}}", list((0..chi.len()).map(entry)))
        };
        let lines = [
            format!("normal: {}", walls.normal),
            format!("interface: {}", text(self.units.length * walls.interface)),
            format!("excluded: {}", text(self.units.length * walls.excluded)),
            format!("bottom: {}", wall(&walls.bottom)),
            format!("top: {}", wall(&walls.top)),
        ];
        section("film", &lines)
    }

    /// With no `cell`, the start gives it.
    fn cell(&self, cell: Option<&Cell>, strains: &str) -> String {
        let mut lines = vec![format!("optimize: {strains}")];
        if let Some(Cell { lengths, angles }) = cell {
            lines.push(format!("lengths: [{}]", list(lengths.iter().map(|&length| text(self.units.edge(length))))));
            if !angles.is_empty() {
                lines.push(format!("angles: [{}]", list(angles.iter().copied().map(text))));
            }
        }
        section("cell", &lines)
    }
}
