//! The sections of a run's report that the key `measure` adds.

mod bands;
mod scattering;

use std::path::Path;

use super::page::Page;
use crate::io::Table;
use crate::io::names::{BANDS, SCATTERING};
use crate::io::stored::Stored;

pub(super) fn add(page: &mut Page, folder: &Path, stored: &Stored) {
    if let Ok(curves) = Table::read(&folder.join(BANDS)) {
        bands::add(page, &curves, stored);
    }
    if let Ok(curves) = Table::read(&folder.join(SCATTERING)) {
        scattering::add(page, &curves);
    }
}
