//! The contents of `diagram.json`: all that is drawn of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::colour::Colour;
use super::diagram::Diagram;
use super::energies::Energies;
use super::key_words;
use super::sweep_table::SweepTable;
use crate::io::Table;
use crate::io::names::{BOUNDARIES, COEXISTENCE, CURVES, SWEEP};

#[derive(Serialize)]
pub(crate) struct SweepFigures {
    /// The CRC-32 of each table that this was computed from, or none for a table that the folder lacks.
    checksums: BTreeMap<&'static str, Option<u32>>,
    /// The keys along the x and y axes of the diagram.
    pub keys: Vec<String>,
    /// Those of them that are lengths in nm.
    pub keys_in_nm: Vec<String>,
    /// Each key in words.
    key_words: BTreeMap<String, String>,
    pub phases: Vec<String>,
    /// The colour of each phase's dots and curves.
    pub colours: Vec<Colour>,
    pub diagram: Diagram,
    pub energies: Energies,
}

impl SweepFigures {
    pub fn of(sweep: &SweepTable, folder: &Path) -> Self {
        let checksum = |name| (name, std::fs::read(folder.join(name)).ok().map(|bytes| crc32(&bytes)));
        let colours: Vec<Colour> = (0..sweep.phases.len()).map(Colour::numbered).collect();
        Self {
            checksums: [SWEEP, BOUNDARIES, COEXISTENCE]
                .into_iter()
                .chain(sweep.has_curves().then_some(CURVES))
                .map(checksum)
                .collect(),
            keys: sweep.keys.clone(),
            keys_in_nm: sweep.keys.iter().filter(|key| is_in_nm(&sweep.table, key)).cloned().collect(),
            key_words: sweep.keys.iter().map(|key| (key.clone(), key_words::of(key))).collect(),
            phases: sweep.phases.clone(),
            diagram: Diagram::of(sweep, &colours),
            energies: Energies::of(sweep, folder),
            colours,
        }
    }
}

/// A varied length is an edge of the cell, so its values are in nm if they are those of an edge in nm.
fn is_in_nm(table: &Table, key: &str) -> bool {
    let equals_edge = |row: usize, edge: usize| {
        (table.number(row, key) / table.number(row, &format!("length_{edge}_nm")) - 1.0).abs() < 1e-6
    };
    (0..table.rows.len()).any(|row| (1..=3).any(|edge| equals_edge(row, edge)))
}

/// This is the checksum of zlib, so that a reader in any language has it at hand.
fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let mut remainder = u32::MAX;
    for &byte in bytes {
        remainder ^= u32::from(byte);
        for _ in 0..8 {
            remainder = (remainder >> 1) ^ (POLYNOMIAL * (remainder & 1));
        }
    }
    !remainder
}

#[test]
fn the_checksum_is_that_of_zlib() {
    assert_eq!(crc32(b"123456789"), 0xcbf4_3926);
}
