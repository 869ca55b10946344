//! The script of the Fortran program, which holds both its parameters and its commands. Only the names of sections
//! count. Values go by their position, whatever the labels above them say.

use super::ledger::Ledger;
use super::recipe::{Plan, Recipes, Step};
use super::records::Records;
use super::system::{Amount, Block, MOST_BLOCKS, MOST_MONOMERS, MOST_SPECIES, Molecule, Sweep, System};
use crate::io::pscf::{Fault, lattice};
use crate::model::MOST_POINTS_PER_AXIS;

/// The sections that describe the problem, each with one that must come before it.
const PROBLEM: [(&str, &str); 9] = [
    ("MONOMERS", "format"),
    ("CHAINS", "MONOMERS"),
    ("SOLVENTS", "MONOMERS"),
    ("COMPOSITION", "CHAINS"),
    ("INTERACTION", "MONOMERS"),
    ("UNIT_CELL", "format"),
    ("DISCRETIZATION", "UNIT_CELL"),
    ("BASIS", "DISCRETIZATION"),
    ("RESCALE", "INTERACTION"),
];
const ACTIONS: [&str; 8] =
    ["ITERATE", "SWEEP", "RESPONSE", "FINISH", "FIELD_TO_RGRID", "RGRID_TO_FIELD", "KGRID_TO_RGRID", "RHO_TO_OMEGA"];
const OUTPUTS: [&str; 4] = ["OUTPUT_GROUP", "OUTPUT_GROUP_CPP", "OUTPUT_WAVES", "WRITE_GROUPS"];

/// The program rescales fractions whose sum is this close to 1.
const FRACTION_SLACK: f64 = 0.02;

fn is_section(word: &str) -> bool {
    PROBLEM.iter().any(|(name, _)| *name == word) || ACTIONS.contains(&word) || OUTPUTS.contains(&word)
}

struct Script<'a> {
    records: Records,
    ledger: &'a mut Ledger,
    system: System,
    recipes: Recipes,
    plan: Plan,
    /// The sections of the problem that have been read.
    seen: Vec<String>,
    /// Whether the fields are in memory, so that ITERATE names no file for them.
    holds_fields: bool,
    is_solved: bool,
}

pub(super) fn read(text: &str, ledger: &mut Ledger) -> Result<(System, Plan), Fault> {
    let mut script = Script {
        records: Records::of(text),
        ledger,
        system: System::default(),
        recipes: Recipes::default(),
        plan: Plan { skips_headers: true, ..Plan::default() },
        seen: vec!["format".into()],
        holds_fields: false,
        is_solved: false,
    };
    script.records.skip_label("the format")?;
    loop {
        let section = script.next_section()?;
        if section == "FINISH" {
            break;
        }
        script.follow(&section)?;
    }
    script.require_whole_problem("FINISH")?;
    if !script.is_solved {
        script.ledger.note("the script solves nothing, but the input solves the system");
    }
    script.plan.cell.clone_from(&script.system.cell);
    Ok((script.system, script.plan))
}

impl Script<'_> {
    /// The program skips one line before each section, which is blank as a rule but may be a remark.
    fn next_section(&mut self) -> Result<String, Fault> {
        if self.records.is_adjacent() && self.records.peek().is_some_and(|word| !is_section(word)) {
            self.records.skip_label("FINISH")?;
        }
        self.records.word("FINISH")
    }

    fn skip_section(&mut self) -> Result<(), Fault> {
        while self.records.peek().is_some_and(|word| !is_section(word)) {
            self.records.skip_label("FINISH")?;
        }
        Ok(())
    }

    fn require(&self, earlier: &str, section: &str) -> Result<(), Fault> {
        if self.seen.iter().any(|seen| seen == earlier) {
            Ok(())
        } else {
            Err(self.records.fault(format!("{section} needs the section {earlier} before it")))
        }
    }

    fn require_whole_problem(&self, section: &str) -> Result<(), Fault> {
        ["COMPOSITION", "INTERACTION", "DISCRETIZATION"].iter().try_for_each(|earlier| self.require(earlier, section))
    }

    fn follow(&mut self, section: &str) -> Result<(), Fault> {
        let place = format!("{section:.40} (line {})", self.records.line());
        let earlier = PROBLEM.iter().find(|(name, _)| *name == section).map(|(_, earlier)| *earlier);
        if self.is_solved && (earlier.is_some() || section == "ITERATE") {
            self.ledger.lose(format!("{place}: it follows the first solve, and an input holds only that problem"));
            return self.skip_section();
        }
        if let Some(earlier) = earlier {
            self.require(earlier, section)?;
            let may_repeat = ["COMPOSITION", "INTERACTION", "RESCALE"].contains(&section);
            if !may_repeat && self.seen.iter().any(|seen| seen == section) {
                return Err(self.records.fault(format!("{section} comes twice; keep one")));
            }
            self.seen.push(section.into());
        }
        match section {
            "MONOMERS" => self.monomers(),
            "CHAINS" => self.chains(),
            "SOLVENTS" => self.solvents(),
            "COMPOSITION" => self.composition(),
            "INTERACTION" => self.interaction(),
            "UNIT_CELL" => self.unit_cell(),
            "DISCRETIZATION" => self.discretization(),
            "BASIS" => self.records.text("group_name").map(|name| self.system.group = Some(name)),
            "RESCALE" => self.rescale(),
            "ITERATE" => self.iterate(),
            "FIELD_TO_RGRID" => self.derive_file(section, None),
            "RGRID_TO_FIELD" | "KGRID_TO_RGRID" => self.derive_file(section, Some(Step::Symmetrise)),
            "RHO_TO_OMEGA" => self.derive_file(section, Some(Step::Estimate)),
            "SWEEP" if self.is_solved && self.system.sweep.is_none() => {
                self.system.sweep = Some(Sweep::of_section(&mut self.records, &self.system)?);
                self.skip_section()
            }
            "SWEEP" => {
                self.ledger.note(format!("{place} is left out, as it does not begin at the first solve"));
                self.skip_section()
            }
            "RESPONSE" => {
                self.ledger.note(format!("{place} is left out; solver.stability: check gives the softest mode"));
                self.skip_section()
            }
            _ if OUTPUTS.contains(&section) => {
                self.ledger.tuning(section);
                self.holds_fields &= section == "WRITE_GROUPS";
                self.skip_section()
            }
            _ => {
                self.ledger.lose(format!("{place}: it is not a known section, so it may change the solution"));
                self.skip_section()
            }
        }
    }

    fn positive(&mut self, what: &str, lengths: &[usize]) -> Result<Vec<f64>, Fault> {
        let values = self.records.rows(what, lengths)?;
        if values.iter().all(|value| *value > 0.0) {
            Ok(values)
        } else {
            Err(self.records.fault(format!("{what} must be above 0")))
        }
    }

    fn monomers(&mut self) -> Result<(), Fault> {
        let count = self.records.counts("N_monomer", &[1], MOST_MONOMERS)?[0];
        self.system.kuhn = self.positive("kuhn", &[count])?;
        Ok(())
    }

    /// Rows of monomers, which count from 1, and then rows of lengths.
    fn blocks(&mut self, labels: [&str; 2], rows: &[usize]) -> Result<Vec<Block>, Fault> {
        let monomers = self.records.counts(labels[0], rows, self.system.kuhn.len())?;
        let lengths = self.positive(labels[1], rows)?;
        let block = |(monomer, length): (usize, f64)| Block { monomer: monomer - 1, length, ends: None };
        Ok(monomers.into_iter().zip(lengths).map(block).collect())
    }

    fn chains(&mut self) -> Result<(), Fault> {
        let count = self.records.counts("N_chain", &[1], MOST_SPECIES)?[0];
        let sizes = self.records.counts("N_block", &vec![1; count], MOST_BLOCKS)?;
        let mut blocks = self.blocks(["block_monomer", "block_length"], &sizes)?.into_iter();
        let chain = |size| Molecule { blocks: blocks.by_ref().take(size).collect(), amount: Amount::Fraction(0.0) };
        self.system.chains = sizes.into_iter().map(chain).collect();
        Ok(())
    }

    fn solvents(&mut self) -> Result<(), Fault> {
        if self.seen.iter().any(|seen| seen == "COMPOSITION") {
            return Err(self.records.fault("SOLVENTS must come before COMPOSITION"));
        }
        let count = self.records.count("N_solvent", MOST_SPECIES)?;
        if count > 0 {
            let solvent = |block| Molecule { blocks: vec![block], amount: Amount::Fraction(0.0) };
            let blocks = self.blocks(["solvent_monomer", "solvent_size"], &[count])?;
            self.system.solvents = blocks.into_iter().map(solvent).collect();
        }
        Ok(())
    }

    fn composition(&mut self) -> Result<(), Fault> {
        let is_open = self.records.count("ensemble", 1)? == 1;
        let labels = if is_open { ["mu_chain", "mu_solvent"] } else { ["phi_chain", "phi_solvent"] };
        let mut amounts = self.records.rows(labels[0], &vec![1; self.system.chains.len()])?;
        if !self.system.solvents.is_empty() {
            amounts.extend(self.records.rows(labels[1], &vec![1; self.system.solvents.len()])?);
        }
        let total: f64 = amounts.iter().sum();
        if !is_open && (total - 1.0).abs() >= FRACTION_SLACK {
            return Err(self.records.fault(format!("the fractions sum to {total}; make them sum to 1")));
        }
        for (molecule, amount) in self.system.chains.iter_mut().chain(&mut self.system.solvents).zip(amounts) {
            molecule.amount = if is_open { Amount::Mu(amount) } else { Amount::Fraction(amount / total) };
        }
        Ok(())
    }

    fn interaction(&mut self) -> Result<(), Fault> {
        let count = self.system.kuhn.len();
        let triangle: Vec<usize> = (1..count).collect();
        let values = match &self.records.text("interaction_type")?[..] {
            "chi" => self.records.rows("chi", &triangle)?,
            "chi_T" => {
                let enthalpic = self.records.rows("chi_A", &triangle)?;
                let entropic = self.records.rows("chi_B", &triangle)?;
                let temperature = self.positive("temperature", &[1])?[0];
                enthalpic.iter().zip(entropic).map(|(a, b)| a / temperature + b).collect()
            }
            other => return Err(self.records.fault(format!("interaction_type is `{other:.30}`; give chi or chi_T"))),
        };
        self.system.chi = vec![vec![0.0; count]; count];
        for ((i, j), value) in (0..count).flat_map(|i| (0..i).map(move |j| (i, j))).zip(values) {
            self.system.chi[i][j] = value;
            self.system.chi[j][i] = value;
        }
        Ok(())
    }

    fn unit_cell(&mut self) -> Result<(), Fault> {
        let dimension = self.records.counts("dim", &[1], 3)?[0];
        let name = self.records.text("crystal_system")?.to_lowercase();
        let count = self.records.counts("N_cell_param", &[1], 6)?[0];
        let values = self.records.rows("cell_param", &[count])?;
        let problem = || format!("`{name:.30}` with {values:?} is not a PSCF cell in {dimension}D");
        let cell = lattice::sound_cell(dimension, &name, &values).ok_or_else(|| self.records.fault(problem()))?;
        self.system.cell = Some(cell);
        self.system.flexible = vec![false; lattice::parameters(dimension, &name).map_or(0, <[_]>::len)];
        self.system.lattice = name;
        Ok(())
    }

    fn discretization(&mut self) -> Result<(), Fault> {
        let dimension = self.system.cell.as_ref().map_or(1, |cell| cell.dimension());
        self.system.mesh = self.records.counts("ngrid", &[dimension], MOST_POINTS_PER_AXIS)?;
        self.records.real("chain_step")?;
        self.ledger.tuning("chain_step");
        Ok(())
    }

    /// Reads the fields, and divides the volume of a monomer by a factor. The melt stays the same.
    fn rescale(&mut self) -> Result<(), Fault> {
        self.require("COMPOSITION", "RESCALE")?;
        let mut start = self.recipes.of(&self.records.text("input_filename")?);
        let factor = self.positive("vref_scale", &[1])?[0];
        let System { kuhn, chi, chains, solvents, .. } = &mut self.system;
        kuhn.iter_mut().for_each(|length| *length /= factor.sqrt());
        chi.iter_mut().flatten().for_each(|chi| *chi /= factor);
        let blocks = chains.iter_mut().chain(solvents).flat_map(|molecule| &mut molecule.blocks);
        blocks.for_each(|block| block.length *= factor);
        start.steps.push(Step::Scale(factor.recip()));
        self.plan.start = Some(start);
        self.holds_fields = true;
        Ok(())
    }

    fn iterate(&mut self) -> Result<(), Fault> {
        self.require_whole_problem("ITERATE")?;
        if !self.holds_fields {
            self.plan.start = Some(self.recipes.of(&self.records.text("input_filename")?));
        }
        self.records.text("output_prefix")?;
        self.records.real("max_itr")?;
        self.records.real("error_max")?;
        let is_flexible = self.records.logical("domain")?;
        self.system.flexible.fill(is_flexible);
        let memory = match &self.records.text("itr_algo")?[..] {
            "NR" => "N_cut",
            "AM" => "N_hist",
            other => return Err(self.records.fault(format!("itr_algo is `{other:.30}`; give NR or AM"))),
        };
        self.records.real(memory)?;
        for label in ["output_prefix", "max_itr", "error_max", "itr_algo", memory] {
            self.ledger.tuning(label);
        }
        self.is_solved = true;
        Ok(())
    }

    fn derive_file(&mut self, section: &str, step: Option<Step>) -> Result<(), Fault> {
        let source = self.records.text("input_filename")?;
        let target = self.records.text("output_filename")?;
        self.recipes.derive(&source, step, &target);
        self.holds_fields = false;
        if self.is_solved {
            self.ledger.tuning(section);
        }
        Ok(())
    }
}
