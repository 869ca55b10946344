//! The files that a run reads and writes. Only the root touches them, and every rank learns the outcome.

pub(crate) mod checkpoint;
pub(crate) mod fields;
pub(crate) mod folder;
mod h5;
pub(crate) mod history;
pub(crate) mod pscf;
pub(crate) mod stored;
mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod xdmf;

pub use summary::{Cell, Summary, Warning};
pub(crate) use summary::{Grid, Timing};

/// Makes text safe inside HTML or XML.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// A number for a table: as short as it can be, and exact.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 || (1e-3..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// Writes a CSV file atomically. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub(crate) fn write_table(
    path: &std::path::Path,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> crate::error::Result<()> {
    let inert = |text: String| {
        if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() { format!("'{text}") } else { text }
    };
    let mut table = csv::Writer::from_writer(Vec::new());
    let failed = |cause: &dyn std::fmt::Display| crate::Error::writing(path, cause);
    rows.into_iter()
        .try_for_each(|row| table.write_record(row.into_iter().map(inert)))
        .map_err(|cause| failed(&cause))?;
    folder::write(path, table.into_inner().map_err(|cause| failed(&cause))?)
}

/// The rows of a CSV file, each as a map from its header. Rows that are cut short are left out.
pub(crate) fn read_table(
    path: &std::path::Path,
) -> crate::error::Result<Vec<std::collections::HashMap<String, String>>> {
    let mut reader =
        csv::Reader::from_path(path).map_err(|cause| crate::Error::file(path, format!("cannot be read ({cause})")))?;
    Ok(reader.deserialize().flatten().collect())
}
