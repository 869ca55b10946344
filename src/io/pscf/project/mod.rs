//! A PSCF project as an input: its parameter file, its command file and the field files that those read.
//!
//! The C++ program's parameters are parsed into a `tree`, and read by `cpp` and `commands`. The Fortran program has
//! one script for both, which `fortran` reads from `records`. Either gives a `system` and a plan, whose field files
//! are `recipe`s. `translation` writes the input, and whatever it does not carry over is entered in the `ledger`.

mod commands;
mod cpp;
mod external;
mod fortran;
mod freedom;
mod ledger;
mod recipe;
mod records;
mod start;
mod sweep;
mod system;
mod translation;
mod tree;
mod units;

use std::path::Path;

use ledger::Ledger;
use translation::Translation;

use super::Fault;
use crate::error::{Error, Result};

/// The files of a conversion.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Paths<'a> {
    pub parameters: &'a Path,
    /// The command file, if the user named one.
    pub commands: Option<&'a Path>,
    /// The input to be written. Any other new file goes beside it.
    pub output: &'a Path,
}

fn is_fortran(text: &str) -> bool {
    text.trim_start().starts_with("format") && text.lines().any(|line| line.trim_start().starts_with("MONOMERS"))
}

/// Whether a text is a parameter file of either program, and not a field file.
pub(crate) fn is_parameter_file(text: &str) -> bool {
    text.trim_start().starts_with("System") || is_fortran(text)
}

fn located(path: &Path, (line, problem): Fault) -> Error {
    Error::File { path: format!("{}:{line}", path.display()), problem }
}

/// Translates the project whose parameter file holds `text`. Nothing is written.
pub(crate) fn translate(text: &str, paths: Paths) -> Result<Translation> {
    let in_parameters = |fault| located(paths.parameters, fault);
    let mut ledger = Ledger::default();
    let (system, plan) = if is_fortran(text) {
        if paths.commands.is_some() {
            return Err(Error::input("--commands", "is for the C++ program, and this is a Fortran script; remove it"));
        }
        fortran::read(text, &mut ledger).map_err(in_parameters)?
    } else {
        let commands = commands::find(paths);
        let system = cpp::read(text, commands.is_some(), &mut ledger).map_err(in_parameters)?;
        let plan = commands::read(commands.as_deref(), &system, &mut ledger)?;
        (system, plan)
    };
    translation::translate(&system, &plan, paths, ledger)
}
