//! `history.csv`: a row per iteration, written as the run goes.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::number;
use crate::error::{Error, Result};
use crate::refine::Record;

const HEADER: &str = "iteration,level,free_energy,hamiltonian,residual,xi,stress,seconds,length_1,length_2,length_3,angle_1,angle_2,angle_3\n";

pub(crate) struct History {
    file: File,
    /// The newest row. It waits, because a change of level evaluates the same iteration again.
    pending: Option<(usize, String)>,
}

impl History {
    /// Starts the file afresh, but for any rows before iteration `from`.
    pub fn open(path: &Path, from: usize) -> Result<Self> {
        let old = std::fs::read_to_string(path).unwrap_or_default();
        let is_earlier = |row: &&str| {
            row.ends_with('\n')
                && row.split(',').next().and_then(|first| first.parse().ok()).is_some_and(|n: usize| n < from)
        };
        super::atomic::write(
            path,
            [HEADER].into_iter().chain(old.split_inclusive('\n').filter(is_earlier)).collect::<String>(),
        )?;
        Ok(Self {
            file: File::options().append(true).open(path).map_err(|cause| Error::writing(path, cause))?,
            pending: None,
        })
    }

    pub fn record(&mut self, record: &Record, seconds: f64) -> std::io::Result<()> {
        let cell = [&record.cell.lengths, &record.cell.angles]
            .into_iter()
            .flat_map(|values| (0..3).map(|i| values.get(i).copied()));
        let values =
            [Some(record.free_energy), record.hamiltonian, Some(record.residual), Some(record.xi), record.stress];
        let values = values.into_iter().chain([Some((seconds * 1e3).round() / 1e3)]).chain(cell);
        let row: Vec<String> = values.map(|value| value.map_or(String::new(), number)).collect();
        let row = format!("{},{},{}\n", record.iteration, record.level, row.join(","));
        match self.pending.replace((record.iteration, row)) {
            Some((iteration, row)) if iteration != record.iteration => self.file.write_all(row.as_bytes()),
            _ => Ok(()),
        }
    }

    pub fn finish(&mut self) -> std::io::Result<()> {
        self.pending.take().map_or(Ok(()), |(_, row)| self.file.write_all(row.as_bytes()))
    }
}
