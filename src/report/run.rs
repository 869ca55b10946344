//! The report of one run.

use std::path::Path;

use super::chart::{self, Style};
use super::page::Page;
use super::pictures;
use crate::config::resolved;
use crate::error::{Error, Result};
use crate::io::folder::{FIELDS, HISTORY, SUMMARY};
use crate::io::{Stored, Table};
use crate::result::Summary;

pub(super) fn page(folder: &Path) -> Result<Page> {
    let path = folder.join(SUMMARY);
    let unreadable = |cause: &dyn std::fmt::Display| Error::file(&path, format!("cannot be read ({cause})"));
    let bytes = std::fs::read(&path).map_err(|cause| unreadable(&cause))?;
    let summary: Summary = serde_json::from_slice(&bytes).map_err(|cause| unreadable(&cause))?;
    let stored = Stored::open_header(&folder.join(FIELDS))?;
    let mut page = Page::new(&format!(
        "{}{}: F = {:.7} kT",
        summary.structure,
        summary.film.map_or(String::new(), |film| format!(", {} to the walls", film.orientation.name())),
        summary.free_energy
    ));
    summary.warnings.iter().for_each(|warning| page.warning(&warning.code, &warning.message));
    page.heading("Structure");
    pictures::add(&mut page, &stored)?;
    if stored.has("mode") {
        page.heading("The softest mode");
        pictures::soft_mode(&mut page, &stored)?;
    }
    page.heading("Result");
    page.table(false, summary.lines().into_iter().map(|(label, text)| vec![label.into(), text]));
    if let Ok(history) = Table::read(&folder.join(HISTORY)) {
        page.heading("Convergence");
        convergence(&mut page, &history, summary.free_energy);
    }
    page.heading("Parameters");
    let (model, rest): (Vec<_>, Vec<_>) = resolved::flatten(&stored.config())
        .into_iter()
        .partition(|(key, _)| ["model", "film", "external"].iter().any(|section| key.starts_with(section)));
    let (solver, rest): (Vec<_>, Vec<_>) =
        rest.into_iter().filter(|(key, _)| !key.starts_with("output")).partition(|(key, _)| key.starts_with("solver"));
    for keys in [model, rest, solver] {
        page.table(false, keys.into_iter().take(2000).map(|(key, value)| vec![key, value]));
    }
    Ok(page)
}

fn convergence(page: &mut Page, history: &Table, free_energy: f64) {
    let series = |column: &str, shift: f64| -> Vec<chart::Point> {
        let rows = (0..history.rows.len()).step_by(history.rows.len().div_ceil(1000).max(1));
        rows.map(|row| (history.number(row, "iteration"), (history.number(row, column) - shift).abs())).collect()
    };
    let errors = ["residual", "stress"].map(|column| (column.to_string(), series(column, 0.0)));
    page.figure(
        &chart::lines(["iteration", "error"], Style::Logarithmic, &errors),
        "The largest error of the equations. It jumps where the solver moves to a finer grid.",
    );
    let energy = [(String::new(), series("free_energy", free_energy))];
    page.figure(
        &chart::lines(["iteration", "|F − final F| / kT"], Style::Logarithmic, &energy),
        "The free energy on its way to the final value.",
    );
}
