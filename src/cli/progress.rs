//! Progress on standard error: one live line on a terminal, and plain lines in a batch job.

use std::io::IsTerminal;

use indicatif::ProgressBar;

use crate::model::Grid;
use crate::refine::Record;

pub(super) struct ProgressLine(Option<ProgressBar>);

impl ProgressLine {
    pub fn new(is_shown: bool) -> Self {
        Self((is_shown && std::io::stderr().is_terminal()).then(ProgressBar::new_spinner))
    }

    pub fn show(&self, record: &Record, grid: &Grid) {
        let stress = record.stress.map_or(String::new(), |stress| format!("  stress {stress:.2e}"));
        let iteration = record.iteration;
        let mesh = grid.mesh_label();
        let energy = record.free_energy;
        let residual = record.residual;
        let line = format!("iteration {iteration:4}  mesh {mesh}  F {energy:.9}  residual {residual:.2e}{stress}");
        match &self.0 {
            Some(bar) => bar.set_message(line),
            None => tracing::info!("{line}"),
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
