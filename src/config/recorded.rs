//! Reads back the few settings that matter from the input that a result records.

use serde::Deserialize;

use crate::model::Strains;
use crate::scf::Dealias;

/// Whatever is missing or cannot be read counts as not recorded, since any program may have written the file.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Recorded {
    pub cell: RecordedCell,
    pub solver: RecordedSolver,
}

#[derive(Debug, Default, Deserialize)]
pub(crate) struct RecordedCell {
    pub optimize: Option<Strains>,
}

#[derive(Debug, Default, Deserialize)]
pub(crate) struct RecordedSolver {
    pub dealias: Option<Dealias>,
}

impl Recorded {
    pub fn of(input: &str) -> Self {
        serde_norway::from_str(input).unwrap_or_default()
    }
}

#[test]
fn settings_are_found_by_their_keys_and_not_by_their_text() {
    let recorded = Recorded::of("{cell: {optimize: full}, solver: {tolerance: 1e-6, dealias: always}}");
    assert_eq!((recorded.cell.optimize, recorded.solver.dealias), (Some(Strains::Full), Some(Dealias::Always)));
    assert_eq!(Recorded::of("output:\n  dealias: always\n").solver.dealias, None);
    assert_eq!(Recorded::of("").cell.optimize, None);
}
