//! Reads one of the program's tables after a spreadsheet, pandas or R may have saved it again.
//!
//! The encoding, the separator, the decimal mark and the words for true and false may all have changed, and there may be
//! a title above the header. The result is spelled as the program spells it. What could mean two things is refused.

use std::path::Path;

use super::table::Table;
use crate::config::text::decode;
use crate::error::{Error, Result};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The sections of the input whose keys a sweep can vary. Such a key heads a column of numbers.
const SECTIONS: [&str; 8] = ["model", "sample", "film", "external", "cell", "grid", "initial", "solver"];
/// The other columns that a report reads as numbers begin with one of these.
const NUMBER_COLUMNS: [&str; 12] = [
    "free_energy",
    "grand_potential",
    "grid_error",
    "length_",
    "order",
    "pitch",
    "fraction_",
    "mu_",
    "uncertainty",
    "ranks",
    "speedup",
    "efficiency",
];
const TRUTH_COLUMNS: [&str; 4] = ["stable", "credited", "saddle", "refined"];
/// Spreadsheets write these in the user's language.
const TRUE_WORDS: [&str; 10] =
    ["true", "1", "yes", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "истина"];
const FALSE_WORDS: [&str; 8] = ["false", "0", "no", "falsch", "faux", "falso", "onwaar", "ложь"];
const MISSING_WORDS: [&str; 6] = ["na", "n/a", "#n/a", "nan", "null", "-"];
const RESTORE: &str = "correct it, or run the same command again with --resume, which writes the table anew";

/// Whether a column is headed by a key of the input, such as `model.chi_n`.
pub(crate) fn is_input_key(column: &str) -> bool {
    column.split_once('.').is_some_and(|(section, _)| SECTIONS.contains(&&section.to_lowercase()[..]))
}

/// A row of the file, with the line on which it begins.
struct FileRow {
    line: u64,
    cells: Vec<String>,
}

fn split(text: &str, separator: u8) -> Vec<FileRow> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    let row = |record: csv::StringRecord| FileRow {
        line: record.position().map_or(0, csv::Position::line),
        cells: record.iter().map(String::from).collect(),
    };
    builder.from_reader(text.as_bytes()).into_records().flatten().map(row).collect()
}

/// A key keeps its spelling, as it may hold the name of a monomer.
fn column_name(cell: &str) -> String {
    if is_input_key(cell) { cell.into() } else { cell.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_") }
}

fn header_of(row: &FileRow) -> Vec<String> {
    row.cells.iter().map(|cell| column_name(cell)).collect()
}

/// Turns cells back into the program's spelling.
#[derive(Default)]
struct Speller {
    /// The mark of the first number that had one. If a file has both marks, one of them groups thousands.
    decimal_mark: Option<char>,
}

impl Speller {
    /// The error says what is wrong with the cell.
    fn respell(&mut self, column: &str, cell: &str) -> std::result::Result<String, &'static str> {
        // An apostrophe makes a spreadsheet keep a cell as text.
        let cell = cell.strip_prefix('\'').unwrap_or(cell);
        let word = cell.to_lowercase();
        if cell.is_empty() || MISSING_WORDS.contains(&&word[..]) {
            Ok(String::new())
        } else if TRUTH_COLUMNS.contains(&column) {
            match (TRUE_WORDS.contains(&&word[..]), FALSE_WORDS.contains(&&word[..])) {
                (false, false) => Err("is neither true nor false"),
                (is_true, _) => Ok(is_true.to_string()),
            }
        } else if is_input_key(column) || NUMBER_COLUMNS.iter().any(|start| column.starts_with(start)) {
            self.number(&word)
        } else {
            Ok(cell.into())
        }
    }

    fn number(&mut self, cell: &str) -> std::result::Result<String, &'static str> {
        let with_point = cell.replace(',', ".");
        with_point.parse::<f64>().map_err(|_| "is not a plain number")?;
        // A number with an exponent has no thousands to group, so either mark is its decimal one.
        match cell.chars().find(|mark| ".,".contains(*mark)).filter(|_| !cell.contains('e')) {
            Some(mark) if *self.decimal_mark.get_or_insert(mark) != mark => {
                Err("has another decimal mark than the numbers before it")
            }
            _ => Ok(with_point),
        }
    }
}

/// The table whose header has the `needed` columns. Rows in which the first of those is empty, such as blank lines,
/// notes and totals, are left out.
pub(crate) fn read(path: &Path, needed: &[&str]) -> Result<Table> {
    let bytes = std::fs::read(path).map_err(|cause| Error::file(path, format!("cannot be read ({cause})")))?;
    let text = decode(&bytes);
    let is_header = |row: &FileRow| needed.iter().all(|name| row.cells.iter().any(|cell| column_name(cell) == *name));
    let mut attempts = SEPARATORS.iter().map(|&separator| split(&text, separator));
    let Some(mut rows) = attempts.find(|rows| rows.iter().any(is_header)) else {
        return Err(Error::file(path, format!("has no header with the columns {}; {RESTORE}", needed.join(", "))));
    };
    rows.drain(..rows.iter().position(is_header).unwrap_or(0));
    let mut table = Table { header: header_of(&rows[0]), rows: Vec::new() };
    let anchor = table.header.iter().position(|name| name == needed[0]).unwrap_or(0);
    rows.retain(|row| !is_header(row) && row.cells.get(anchor).is_some_and(|cell| !cell.is_empty()));
    let mut speller = Speller::default();
    for FileRow { line, mut cells } in rows {
        let fault = |problem: String| Error::File {
            path: format!("{}:{line}", path.display()),
            problem: format!("{problem}; {RESTORE}"),
        };
        if cells.iter().skip(table.header.len()).any(|cell| !cell.is_empty()) {
            return Err(fault(format!("has {} cells, but the header has {}", cells.len(), table.header.len())));
        }
        // Some spreadsheets leave out the empty cells at the end of a row.
        cells.resize(table.header.len(), String::new());
        for (column, cell) in table.header.iter().zip(&mut cells) {
            *cell =
                speller.respell(column, cell).map_err(|problem| fault(format!("`{cell}` in {column} {problem}")))?;
        }
        table.rows.push(cells);
    }
    Ok(table)
}

/// The same, or an empty table if there is no such file.
pub(crate) fn read_if_present(path: &Path, needed: &[&str]) -> Result<Table> {
    if path.exists() { read(path, needed) } else { Ok(Table::default()) }
}

/// The column that the stable state has least of, in the table of a sweep or a search.
pub(crate) fn potential_column(table: &Table) -> &'static str {
    let is_open = (0..table.rows.len()).any(|row| !table.text(row, "grand_potential").is_empty());
    if is_open { "grand_potential" } else { "free_energy" }
}
