//! PSCF's r-grid field files: a header, then one row per point with the first index running fastest.
//!
//! Its lengths are in units of b√N = √6 Rg, and its angles in radians.

use std::fmt::Write;

use nalgebra::DMatrix;

use super::stored::Header;
use crate::config::MOST_POINTS_PER_AXIS;
use crate::model::Cell;
use crate::symmetry::tables;

pub(super) const LARGEST_VALUE: f64 = 1e5;
pub(crate) const RG_PER_UNIT: f64 = 2.449_489_742_783_178;

/// A line, and what is wrong on it.
type Fault = (usize, String);

/// The cell of a lattice system's parameters, in PSCF's units.
fn cell(dimension: usize, system: &str, parameters: &[f64]) -> Option<Cell> {
    let (lengths, angles) = match (dimension, system, parameters) {
        (1, "lamellar", &[a]) => (vec![a], vec![]),
        (2, "square", &[a]) => (vec![a, a], vec![90.0]),
        (2, "rectangular", &[a, b]) => (vec![a, b], vec![90.0]),
        (2, "hexagonal", &[a]) => (vec![a, a], vec![120.0]),
        (2, "rhombic", &[a, gamma]) => (vec![a, a], vec![gamma.to_degrees()]),
        (2, "oblique", &[a, b, gamma]) => (vec![a, b], vec![gamma.to_degrees()]),
        (3, "cubic", &[a]) => (vec![a; 3], vec![90.0; 3]),
        (3, "tetragonal", &[a, c]) => (vec![a, a, c], vec![90.0; 3]),
        (3, "orthorhombic", &[a, b, c]) => (vec![a, b, c], vec![90.0; 3]),
        (3, "hexagonal", &[a, c]) => (vec![a, a, c], vec![90.0, 90.0, 120.0]),
        (3, "rhombohedral" | "trigonal", &[a, beta]) => (vec![a; 3], vec![beta.to_degrees(); 3]),
        (3, "monoclinic", &[a, b, c, beta]) => (vec![a, b, c], vec![90.0, beta.to_degrees(), 90.0]),
        // The third edge is given by its azimuth and its angle to z.
        (3, "triclinic", &[a, b, c, phi, theta, gamma]) => {
            let third = [theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()];
            let directions =
                DMatrix::from_row_slice(3, 3, &[[1.0, 0.0, 0.0], [gamma.cos(), gamma.sin(), 0.0], third].concat());
            (vec![a, b, c], Cell::from_edges(&directions).angles)
        }
        _ => return None,
    };
    Some(Cell { lengths: lengths.iter().map(|length| length * RG_PER_UNIT).collect(), angles })
}

/// The lattice systems that the group of this number may have. None for the groups that fit any cell.
fn systems_of(dimension: usize, number: usize) -> Option<&'static [&'static str]> {
    Some(match (dimension, number) {
        (2, 3..=9) => &["rectangular", "rhombic"],
        (2, 10..=12) => &["square"],
        (2, 13..) | (3, 168..=194) => &["hexagonal"],
        (3, 3..=15) => &["monoclinic"],
        (3, 16..=74) => &["orthorhombic"],
        (3, 75..=142) => &["tetragonal"],
        (3, 143..=167) => &["hexagonal", "rhombohedral"],
        (3, 195..) => &["cubic"],
        _ => return None,
    })
}

/// A relaxed cell has its symmetry only to about the tolerance over its modulus.
const RELAXED: f64 = 1e-4;

/// The lattice system of `group`, or else the most symmetric that describes the cell, with its parameters.
fn system(of: &Cell, group: Option<&str>, is_relaxed: bool) -> (&'static str, Vec<f64>) {
    let length = |edge: usize| of.lengths.get(edge).map_or(0.0, |length| length / RG_PER_UNIT);
    let (a, b, c) = (length(0), length(1), length(2));
    let (beta, gamma) = (of.angles.get(1).unwrap_or(&0.0).to_radians(), of.angles.last().unwrap_or(&0.0).to_radians());
    let third: Vec<f64> = of.edges().row(of.dimension() - 1).iter().copied().chain([0.0; 2]).collect();
    let (phi, theta) = (third[1].atan2(third[0]), third[0].hypot(third[1]).atan2(third[2]));
    let candidates = [
        ("lamellar", vec![a]),
        ("square", vec![a]),
        ("cubic", vec![a]),
        ("hexagonal", vec![a]),
        ("hexagonal", vec![a, c]),
        ("rectangular", vec![a, b]),
        ("rhombic", vec![a, gamma]),
        ("tetragonal", vec![a, c]),
        ("rhombohedral", vec![a, gamma]),
        ("orthorhombic", vec![a, b, c]),
        ("monoclinic", vec![a, b, c, beta]),
    ];
    let fits = |(name, parameters): &(&str, Vec<f64>), slack: f64| {
        cell(of.dimension(), name, parameters)
            .is_some_and(|other| (other.edges() - of.edges()).norm() < slack * of.edges().norm())
    };
    let general = if of.dimension() == 2 {
        ("oblique", vec![a, b, gamma])
    } else {
        ("triclinic", vec![a, b, c, phi, theta, gamma])
    };
    let number = group.and_then(|group| tables::number(group, of.dimension()));
    if let Some(systems) = number.and_then(|number| systems_of(of.dimension(), number)) {
        match candidates.iter().find(|candidate| systems.contains(&candidate.0) && fits(candidate, RELAXED)) {
            Some(candidate) => return candidate.clone(),
            None => tracing::warn!("the group is {}, but the cell is not, so PSCF will refuse the file", systems[0]),
        }
    }
    candidates
        .into_iter()
        .find(|candidate| fits(candidate, if is_relaxed { RELAXED } else { 1e-11 }))
        .unwrap_or(general)
}

/// For each row of the file, the place of its point in C order.
fn places(mesh: &[usize]) -> impl Iterator<Item = usize> {
    (0..mesh.iter().product())
        .map(move |row: usize| mesh.iter().fold((0, row), |(place, rest), n| (place * n + rest % n, rest / n)).0)
}

struct Words<'a> {
    words: std::iter::Peekable<Box<dyn Iterator<Item = (usize, &'a str)> + 'a>>,
    line: usize,
}

impl<'a> Words<'a> {
    fn next(&mut self, what: &str) -> Result<&'a str, Fault> {
        let (line, word) =
            self.words.next().ok_or_else(|| (self.line, format!("the file is cut short: it ends before {what}")))?;
        self.line = line;
        Ok(word.trim_matches(['\'', '"']))
    }

    /// Takes the next word if it is one of these labels.
    fn takes(&mut self, labels: &[&str]) -> bool {
        self.words.next_if(|(_, word)| labels.iter().any(|label| word.eq_ignore_ascii_case(label))).is_some()
    }

    fn label(&mut self, labels: &[&str]) -> Result<(), Fault> {
        if self.takes(labels) {
            return Ok(());
        }
        let found: String = self.next(labels[0])?.chars().take(30).collect();
        let advice = if found.eq_ignore_ascii_case("n_basis") || found.eq_ignore_ascii_case("n_star") {
            "this is a basis file, which PSCF's BASIS_TO_RGRID converts"
        } else {
            "this is not a PSCF r-grid file"
        };
        Err((self.line, format!("expected `{}` but found `{found}`; {advice}", labels[0])))
    }

    fn real(&mut self, what: &str) -> Result<f64, Fault> {
        let word = self.next(what)?;
        let value = word
            .parse()
            .or_else(|_| word.replace(['D', 'd'], "e").parse())
            .ok()
            .filter(|value: &f64| value.abs() <= LARGEST_VALUE);
        value.ok_or_else(|| {
            (self.line, format!("{what} is `{word:.30}`, but must be a number of size {LARGEST_VALUE:e} or less"))
        })
    }

    fn count(&mut self, what: &str, most: usize) -> Result<usize, Fault> {
        let count = self.next(what)?.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| (self.line, format!("{what} must be a whole number from 1 to {most}")))
    }

    fn labelled(&mut self, label: &str, most: usize) -> Result<usize, Fault> {
        self.label(&[label])?;
        self.count(label, most)
    }
}

/// The header, and each monomer's field in C order.
pub(super) fn parse(text: &str) -> Result<(Header, Vec<Vec<f64>>), Fault> {
    let numbered =
        text.lines().enumerate().flat_map(|(index, line)| line.split_whitespace().map(move |word| (index + 1, word)));
    let mut words = Words { words: (Box::new(numbered) as Box<dyn Iterator<Item = _>>).peekable(), line: 1 };
    words.labelled("format", 1)?;
    words.next("the format's minor version")?;
    let dimension = words.labelled("dim", 3)?;
    words.label(&["crystal_system"])?;
    let name = words.next("the crystal system")?.to_lowercase();
    let count = words.labelled("N_cell_param", 6)?;
    words.label(&["cell_param"])?;
    let parameters = (0..count).map(|_| words.real("a cell parameter")).collect::<Result<Vec<_>, _>>()?;
    let cell = cell(dimension, &name, &parameters)
        .filter(|cell| cell.is_sound() && cell.lengths.iter().all(|length| *length >= 0.01));
    let cell = cell
        .ok_or_else(|| (words.line, format!("`{name:.30}` with {parameters:?} is not a PSCF cell in {dimension}D")))?;
    if words.takes(&["group_name"]) {
        // Older files spell the name in several words.
        while words.words.next_if(|(_, word)| !word.eq_ignore_ascii_case("N_monomer")).is_some() {}
    }
    let monomers = words.labelled("N_monomer", 26)?;
    words.label(&["mesh", "ngrid"])?;
    let mesh = (0..dimension).map(|_| words.count("the mesh", MOST_POINTS_PER_AXIS)).collect::<Result<Vec<_>, _>>()?;
    let points: usize = mesh.iter().product();
    // A row of a k-grid file has its rank and a pair for each monomer, or in Fortran just the pairs, in brackets.
    if let Some(&(line, _)) = words.words.peek() {
        let rows = text.lines().skip(line - 1).map(|row| row.split_whitespace().collect::<Vec<_>>()).take(2);
        let is_wave = |(rank, row): (usize, Vec<&str>)| {
            row.first().is_some_and(|first| {
                first.starts_with('(') || (*first == rank.to_string() && row.len() == 1 + 2 * monomers)
            })
        };
        if rows.enumerate().all(is_wave) {
            return Err((line, "this is a k-grid file, which PSCF's KGRID_TO_RGRID converts".into()));
        }
    }
    // The values are read before they are placed, so that a false mesh cannot claim memory.
    let read = |at: usize| match words.words.peek() {
        Some(_) => words.real("a field's value"),
        None => Err((words.line, format!("the file is cut short: it has {} of its {points} rows", at / monomers))),
    };
    let values = (0..points * monomers).map(read).collect::<Result<Vec<_>, _>>()?;
    if let Some((line, _)) = words.words.next() {
        return Err((
            line,
            format!("there are more values than {points} rows of {monomers}; check N_monomer and the mesh"),
        ));
    }
    let digits = |word: &str| word.trim_start_matches('-').len();
    let mut last = text.split_whitespace().rev();
    if !text.ends_with(char::is_whitespace)
        && last
            .next()
            .zip(last.next())
            .is_some_and(|(end, before)| before.contains(['e', 'E']) && digits(end) < digits(before))
    {
        return Err((words.line, "the file is cut short within its last number".into()));
    }
    let mut columns = vec![vec![0.0; points]; monomers];
    for (place, row) in places(&mesh).zip(values.chunks_exact(monomers)) {
        columns.iter_mut().zip(row).for_each(|(column, value)| column[place] = *value);
    }
    Ok((
        Header { cell, mesh, monomers: ('A'..='Z').take(monomers).map(String::from).collect(), dealiased: false },
        columns,
    ))
}

/// The file for fields in C order. It names a space group only if given one. `is_relaxed` says that the shape of
/// the cell was optimised.
pub(crate) fn format(header: &Header, columns: &[Vec<f64>], group: Option<&str>, is_relaxed: bool) -> String {
    let (name, parameters) = system(&header.cell, group, is_relaxed);
    let row =
        |values: &mut dyn Iterator<Item = f64>| values.map(|value| format!(" {value:24.16e}")).collect::<String>();
    let mut text = format!("format   1   0\ndim\n    {}\ncrystal_system\n    {name}\n", header.mesh.len());
    let _ =
        writeln!(text, "N_cell_param\n    {}\ncell_param\n{}", parameters.len(), row(&mut parameters.iter().copied()));
    text.extend(group.map(|group| format!("group_name\n    {group}\n")));
    let mesh: String = header.mesh.iter().map(|n| format!("    {n}")).collect();
    let _ = writeln!(text, "N_monomer\n    {}\nmesh\n{mesh}", columns.len());
    text.extend(places(&header.mesh).map(|place| row(&mut columns.iter().map(|column| column[place])) + "\n"));
    text
}
