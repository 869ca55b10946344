//! CSV files.

use std::path::Path;

use super::atomic;
use crate::error::{Error, Result};

/// Writes a CSV file atomically. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub(crate) fn write_table(path: &Path, rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    let inert = |text: String| {
        if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() { format!("'{text}") } else { text }
    };
    let mut table = csv::Writer::from_writer(Vec::new());
    let failed = |cause: &dyn std::fmt::Display| Error::writing(path, cause);
    rows.into_iter()
        .try_for_each(|row| table.write_record(row.into_iter().map(inert)))
        .map_err(|cause| failed(&cause))?;
    atomic::write(path, table.into_inner().map_err(|cause| failed(&cause))?)
}

#[derive(Default)]
pub(crate) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Rows that are cut short are left out.
    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::file(path, format!("cannot be read ({cause})"));
        let mut reader = csv::Reader::from_path(path).map_err(unreadable)?;
        let header = reader.headers().map_err(unreadable)?.iter().map(String::from).collect();
        Ok(Self { header, rows: reader.deserialize().flatten().collect() })
    }

    /// Empty if there is no such column, in any case of its letters.
    pub fn text(&self, row: usize, column: &str) -> &str {
        self.header
            .iter()
            .position(|name| name.eq_ignore_ascii_case(column))
            .zip(self.rows.get(row))
            .map_or("", |(column, row)| &row[column])
    }

    /// NaN if there is none.
    pub fn number(&self, row: usize, column: &str) -> f64 {
        self.text(row, column).parse().unwrap_or(f64::NAN)
    }
}
