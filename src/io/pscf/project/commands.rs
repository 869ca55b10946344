//! Follows the C++ program's command file up to its first solve, to find the cell, start, mask and potentials.

use std::iter::Peekable;
use std::path::{Path, PathBuf};

use super::ledger::Ledger;
use super::recipe::{Plan, Recipes, Step};
use super::system::System;
use super::tree::number;
use super::{Paths, located};
use crate::config::text;
use crate::error::Result;
use crate::io::pscf::{Fault, lattice};

/// The command file that the user named, or else one that lies beside the parameter file.
pub(super) fn find(paths: Paths) -> Option<PathBuf> {
    if let Some(named) = paths.commands {
        return Some(named.into());
    }
    let own_name = paths.parameters.file_name()?.to_string_lossy();
    let names = [own_name.replace("param", "command"), "command".into(), "commands".into()];
    let others = names.iter().filter(|name| **name != own_name);
    others.map(|name| paths.parameters.with_file_name(name)).find(|path| path.is_file())
}

pub(super) fn read(path: Option<&Path>, system: &System, ledger: &mut Ledger) -> Result<Plan> {
    let plan = Plan { cell: system.cell.clone(), ..Plan::default() };
    let Some(path) = path else {
        ledger.note(
            "no command file was found, so any cell, start, mask or potential that it sets is missing; name it with \
             --commands",
        );
        return Ok(plan);
    };
    let text = text::read(path)?;
    let lines = (1..).zip(text.lines());
    let words: Vec<_> = lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word))).collect();
    let mut script = Script {
        words: words.into_iter().peekable(),
        file_name: path.file_name().unwrap_or_default().to_string_lossy().into(),
        line: 1,
        command: "",
        system,
        ledger,
        recipes: Recipes::default(),
        plan,
        solved: None,
        change: None,
    };
    script.run().map_err(|fault| located(path, fault))?;
    if script.solved.is_none() {
        script.ledger.note(format!("{} solves nothing, but the input solves the system", path.display()));
    }
    Ok(script.solved.unwrap_or(script.plan))
}

/// How many words follow a command that leaves the system as it is. None for any other command.
fn passive_arguments(command: &str) -> Option<usize> {
    Some(match command {
        "CLEAR_TIMERS" => 0,
        "WRITE_PARAM" | "WRITE_THERMO" | "WRITE_STRESS" | "WRITE_TIMERS" | "WRITE_STARS" | "WRITE_WAVES" => 1,
        "WRITE_GROUP" | "WRITE_C_BASIS" | "WRITE_C_RGRID" | "WRITE_BLOCK_C_RGRID" | "WRITE_C_BLOCK_RGRID" => 1,
        "WRITE_Q_ALL" => 1,
        "COMPARE_BASIS" | "COMPARE_RGRID" | "CHECK_RGRID_SYMMETRY" => 2,
        "WRITE_Q" | "WRITE_Q_TAIL" => 4,
        "WRITE_Q_SLICE" => 5,
        _ => return None,
    })
}

/// Whether a word is spelt as commands are. PSCF's own file names are in lower case.
fn looks_like_command(word: &str) -> bool {
    word.len() > 3 && word.chars().all(|c| c.is_ascii_uppercase() || c == '_')
}

struct Script<'a> {
    /// Each with its line.
    words: Peekable<std::vec::IntoIter<(usize, &'a str)>>,
    file_name: String,
    /// The command that is being read, and its line.
    line: usize,
    command: &'a str,
    system: &'a System,
    ledger: &'a mut Ledger,
    recipes: Recipes,
    plan: Plan,
    /// The plan of the first solve, once that has come.
    solved: Option<Plan>,
    /// The place of a command that has changed the problem since the last solve.
    change: Option<String>,
}

impl<'a> Script<'a> {
    fn place(&self) -> String {
        format!("{:.40} ({}, line {})", self.command, self.file_name, self.line)
    }

    fn argument(&mut self) -> std::result::Result<&'a str, Fault> {
        let word = self.words.next().map(|(_, word)| word);
        word.ok_or_else(|| (self.line, format!("the file is cut short: {} lacks an argument", self.command)))
    }

    fn real(&mut self) -> std::result::Result<f64, Fault> {
        let word = self.argument()?;
        number(word).ok_or_else(|| (self.line, format!("{} needs a number in place of `{word:.30}`", self.command)))
    }

    fn skip_to_next_command(&mut self) {
        while self.words.next_if(|(_, word)| !looks_like_command(word)).is_some() {}
    }

    fn run(&mut self) -> std::result::Result<(), Fault> {
        while let Some((line, command)) = self.words.next().filter(|(_, word)| *word != "FINISH") {
            self.line = line;
            self.command = command;
            match command {
                "ITERATE" | "SWEEP" | "COMPUTE" => self.solve(),
                "SET_UNIT_CELL" | "ESTIMATE_W_FROM_C" => self.change_problem()?,
                "READ_W_BASIS" | "READ_MASK_BASIS" | "READ_H_BASIS" => self.change_problem()?,
                "READ_W_RGRID" | "READ_MASK_RGRID" | "READ_H_RGRID" => self.change_problem()?,
                "RGRID_TO_BASIS" | "KGRID_TO_BASIS" => self.derive_file(Some(Step::Symmetrise))?,
                "BASIS_TO_RGRID" | "BASIS_TO_KGRID" | "RGRID_TO_KGRID" | "KGRID_TO_RGRID" => self.derive_file(None)?,
                "ESTIMATE_W_BASIS" | "ESTIMATE_W_RGRID" => self.derive_file(Some(Step::Estimate))?,
                "SCALE_BASIS" | "SCALE_RGRID" => {
                    let source = self.argument()?;
                    let target = self.argument()?;
                    let factor = self.real()?;
                    self.recipes.derive(source, Some(Step::Scale(factor)), target);
                }
                "WRITE_W_BASIS" | "WRITE_MASK_BASIS" | "WRITE_H_BASIS" => self.write_field()?,
                "WRITE_W_RGRID" | "WRITE_MASK_RGRID" | "WRITE_H_RGRID" => self.write_field()?,
                // These make a file on another mesh, which only another run can read.
                "REPLICATE_UNIT_CELL" | "EXPAND_RGRID_DIMENSION" => {
                    self.ledger.tuning(command);
                    self.argument()?;
                    self.argument()?;
                    self.skip_to_next_command();
                }
                "SIMULATE" | "COMPRESS" | "ANALYZE" | "ANALYZE_TRAJECTORY" => {
                    self.ledger.lose(format!("{}: there are no field-theoretic simulations here", self.place()));
                    self.skip_to_next_command();
                }
                _ => match passive_arguments(command) {
                    Some(count) => {
                        self.ledger.tuning(command);
                        (0..count).try_for_each(|_| self.argument().map(drop))?;
                    }
                    None => {
                        self.ledger.lose(format!("{}: it is not known, so it may change the solution", self.place()));
                        self.skip_to_next_command();
                    }
                },
            }
        }
        Ok(())
    }

    fn solve(&mut self) {
        if self.solved.is_none() {
            if self.command == "COMPUTE" {
                // Later commands may still set up a solve, so this one does not count as the first.
                self.ledger.tuning("COMPUTE");
                return;
            }
            self.solved = Some(std::mem::take(&mut self.plan));
            self.change = None;
        } else if let Some(change) = self.change.take() {
            let solve = self.place();
            self.ledger.lose(format!("{solve}: it follows {change}, and an input holds only the first problem"));
        }
    }

    fn change_problem(&mut self) -> std::result::Result<(), Fault> {
        self.change = Some(self.place());
        let argument = self.argument()?;
        match self.command {
            "SET_UNIT_CELL" => return self.set_unit_cell(&argument.to_lowercase()),
            "READ_MASK_BASIS" | "READ_MASK_RGRID" => self.plan.mask = Some(self.recipes.of(argument)),
            "READ_H_BASIS" | "READ_H_RGRID" => self.plan.potentials = Some(self.recipes.of(argument)),
            _ => {
                let mut start = self.recipes.of(argument);
                if self.command == "ESTIMATE_W_FROM_C" {
                    start.steps.push(Step::Estimate);
                    // Release 1.0 reads a second file name, and makes no use of it.
                    self.skip_to_next_command();
                }
                // The header of a w field replaces the cell.
                self.plan.cell = None;
                self.plan.start = Some(start);
            }
        }
        Ok(())
    }

    fn set_unit_cell(&mut self, name: &str) -> std::result::Result<(), Fault> {
        let System { lattice, flexible, .. } = self.system;
        if name != lattice {
            let problem = format!("SET_UNIT_CELL names `{name:.30}`, but the lattice is {lattice}; make them agree");
            return Err((self.line, problem));
        }
        let values = flexible.iter().map(|_| self.real()).collect::<std::result::Result<Vec<_>, _>>()?;
        let cell = lattice::sound_cell(self.system.dimension(), name, &values);
        let problem = || (self.line, format!("SET_UNIT_CELL gives {values:?}, which is not a {name} cell"));
        self.plan.cell = Some(cell.ok_or_else(problem)?);
        Ok(())
    }

    fn derive_file(&mut self, step: Option<Step>) -> std::result::Result<(), Fault> {
        let source = self.argument()?;
        let target = self.argument()?;
        self.recipes.derive(source, step, target);
        Ok(())
    }

    /// A field that is written before the first solve may be read back.
    fn write_field(&mut self) -> std::result::Result<(), Fault> {
        self.ledger.tuning(self.command);
        let target = self.argument()?;
        let field = match self.command {
            "WRITE_W_BASIS" | "WRITE_W_RGRID" => &self.plan.start,
            "WRITE_H_BASIS" | "WRITE_H_RGRID" => &self.plan.potentials,
            _ => &self.plan.mask,
        };
        if let Some(recipe) = field {
            self.recipes.insert(target, recipe.clone());
        }
        Ok(())
    }
}
