//! The files that a run reads and writes. Only the root touches them, and every rank learns the outcome.

pub(crate) mod atomic;
pub(crate) mod bands;
pub(crate) mod digest;
pub(crate) mod folder;
pub(crate) mod hdf5;
mod header;
pub(crate) mod history;
pub(crate) mod names;
mod ownership;
pub(crate) mod profile;
pub(crate) mod pscf;
pub(crate) mod scattering;
pub(crate) mod sheet;
pub(crate) mod stored;
mod table;
#[cfg(test)]
mod tests;
pub(crate) mod xdmf;

pub(crate) use hdf5::{checkpoint, fields, imposed, prepare as prepare_hdf5};
pub(crate) use header::Header;
pub(crate) use table::{Table, write_table};

/// Makes text safe inside HTML or XML.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// A number for a table: as short as it can be, and exact.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 || (1e-3..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
