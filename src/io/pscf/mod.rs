//! PSCF's files, as its C++ and Fortran programs spell them.
//!
//! A field file is a header of `words` with a `lattice`, and then the values on a `grid` of points or of waves, or in a
//! `basis` of `stars`. `project` makes an input of a parameter file and its commands.

mod basis;
mod grid;
mod lattice;
pub(crate) mod project;
mod stars;
mod words;

use lattice::Lattice;
use stars::Stars;
use words::Words;

use super::header::Header;
use crate::error::{Error, Result as Outcome};
use crate::model::{Cell, MOST_POINTS_PER_AXIS};

pub(crate) const RG_PER_UNIT: f64 = 2.449_489_742_783_178;

/// A line, and what is wrong on it.
pub(crate) type Fault = (usize, String);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    RGrid,
    KGrid,
    Basis,
}

#[derive(Debug)]
pub(crate) struct FieldFile {
    pub layout: Layout,
    pub group: Option<String>,
    /// The name of its lattice system. None leaves that to the group and the cell.
    pub lattice: Option<String>,
    /// Each monomer's field, in C order.
    pub columns: Vec<Vec<f64>>,
}

/// The cell of a header, and the name of its lattice system.
fn cell(words: &mut Words) -> Result<(Cell, String), Fault> {
    let dimension = words.labelled("dim", 3)?;
    words.label(&["crystal_system"])?;
    let name = words.next("the crystal system")?.to_lowercase();
    let count = words.labelled("N_cell_param", 6)?;
    words.label(&["cell_param"])?;
    let parameters = (0..count).map(|_| words.real("a cell parameter")).collect::<Result<Vec<_>, _>>()?;
    match lattice::sound_cell(dimension, &name, &parameters) {
        Some(cell) => Ok((cell, name)),
        None => Err((words.line, format!("`{name:.30}` with {parameters:?} is not a PSCF cell in {dimension}D"))),
    }
}

fn is_cut_within_a_number(text: &str) -> bool {
    let digits = |word: &str| word.trim_start_matches('-').len();
    let mut last = text.split_whitespace().rev();
    !text.ends_with(|c: char| c.is_whitespace() || c == ')')
        && last
            .next()
            .zip(last.next())
            .is_some_and(|(end, before)| before.contains(['e', 'E']) && digits(end) < digits(before))
}

pub(super) fn parse(text: &str) -> Result<(Header, FieldFile), Fault> {
    let mut words = Words::of(text);
    words.labelled("format", 1)?;
    words.next("the format's minor version")?;
    let (cell, lattice) = cell(&mut words)?;
    let mut name = Vec::new();
    if words.takes(&["group_name"]) {
        // Fortran spells the name in several words.
        while words.peek().is_some_and(|(_, word)| !word.eq_ignore_ascii_case("N_monomer")) {
            name.push(words.next("the group")?);
        }
    }
    let group = (!name.is_empty()).then(|| name.join(" ").trim().to_string());
    let group_line = words.line;
    let monomers = words.labelled("N_monomer", 26)?;
    let (layout, mesh, columns) = if words.takes(&["N_basis", "N_star"]) {
        let stars =
            Stars::named(group.as_deref().unwrap_or(""), cell.dimension()).map_err(|problem| (group_line, problem))?;
        let (mesh, columns) = basis::parse(&mut words, &stars, monomers)?;
        (Layout::Basis, mesh, columns)
    } else {
        words.label(&["mesh", "ngrid"])?;
        let mesh = (0..cell.dimension())
            .map(|_| words.count("the mesh", MOST_POINTS_PER_AXIS))
            .collect::<Result<Vec<_>, _>>()?;
        let (layout, columns) = grid::parse(&mut words, text, &mesh, monomers)?;
        (layout, mesh, columns)
    };
    if is_cut_within_a_number(text) {
        return Err((words.line, "the file is cut short within its last number".into()));
    }
    let header = Header { cell, mesh, monomers: monomer_names(monomers), dealiased: false };
    Ok((header, FieldFile { layout, group, lattice: Some(lattice), columns }))
}

fn monomer_names(count: usize) -> Vec<String> {
    ('A'..='Z').take(count).map(String::from).collect()
}

fn row(values: impl Iterator<Item = f64>) -> String {
    values.map(|value| format!(" {value:24.16e}")).collect()
}

/// The lines of a field file up to its mesh or its count of stars.
fn header_text(dimension: usize, lattice: &Lattice, group: Option<&str>, monomers: usize) -> String {
    let name = lattice.name;
    let count = lattice.parameters.len();
    let parameters = row(lattice.parameters.iter().copied());
    let group = group.map_or(String::new(), |group| format!("group_name\n    {group}\n"));
    format!(
        "format   1   0\ndim\n    {dimension}\ncrystal_system\n    {name}\nN_cell_param\n    {count}\ncell_param\n{parameters}\n\
         {group}N_monomer\n    {monomers}\n"
    )
}

/// A group as the C++ program spells it, for that compares names letter by letter.
fn spelling(group: &str, cell: &Cell) -> String {
    match Stars::in_cell(group, cell) {
        Ok(stars) => stars.name,
        Err(_) => {
            tracing::warn!("`{group:.40}` is not a group of PSCF's tables, so PSCF will look for a file of that name");
            group.into()
        }
    }
}

/// Whether the C++ program has a lattice system of this name. The Fortran one has a few more.
pub(crate) fn is_lattice(name: &str) -> bool {
    lattice::NAMES.contains(&name)
}

/// The text of a file, or why these fields cannot be one. `is_relaxed` says that the shape of the cell was optimised.
pub(crate) fn format(header: &Header, file: &FieldFile, is_relaxed: bool) -> Outcome<String> {
    let (group, body) = if file.layout == Layout::Basis {
        let (group, body) = basis::format(header, file).map_err(|problem| Error::input("--group", problem))?;
        (Some(group), body)
    } else {
        let group = file.group.as_deref().map(|group| spelling(group, &header.cell));
        (group, grid::format(&header.mesh, &file.columns, file.layout))
    };
    let lattice = match &file.lattice {
        Some(name) => lattice::named(&header.cell, name).map_err(|problem| Error::input("--lattice", problem))?,
        None => lattice::of_cell(&header.cell, group.as_deref(), is_relaxed),
    };
    Ok(header_text(header.mesh.len(), &lattice, group.as_deref(), file.columns.len()) + &body)
}
