//! The report of one run.

use std::path::Path;

use super::chart::{self, Style};
use super::page::{Page, describes_model};
use super::{blocks, director, measured, pictures};
use crate::config::{Config, resolved};
use crate::error::{Error, Result};
use crate::figures::domains::Domains;
use crate::figures::plane::Point;
use crate::io::Table;
use crate::io::names::{FIELDS, HISTORY, SUMMARY};
use crate::io::stored::Stored;
use crate::result::Summary;

/// The geometry that the page shows is stored in `destination`.
pub(super) fn page(folder: &Path, destination: &Path) -> Result<Page> {
    let path = folder.join(SUMMARY);
    let unreadable = |cause: &dyn std::fmt::Display| Error::file(&path, format!("cannot be read ({cause})"));
    let bytes = std::fs::read(&path).map_err(|cause| unreadable(&cause))?;
    let summary: Summary = serde_json::from_slice(&bytes).map_err(|cause| unreadable(&cause))?;
    let stored = Stored::open_header(&folder.join(FIELDS))?;
    let domains = Domains::of(&stored)?;
    domains.store_in(destination);
    let mut page = Page::new(&format!(
        "{}{}: F = {:.7} kT",
        summary.structure,
        summary.film.map_or(String::new(), |film| format!(", {} to the walls", film.orientation.name())),
        summary.free_energy
    ));
    page.ruler = stored.ruler();
    summary.warnings.iter().for_each(|warning| page.warning(&warning.code, &warning.message));
    page.heading("Structure");
    let twists = director::twists(&summary.structure);
    if twists {
        director::add(&mut page, &stored, summary.pitch.is_some())?;
    }
    pictures::add(&mut page, &stored, &domains, twists)?;
    if !twists {
        director::add_slice(&mut page, &stored, &domains, summary.director)?;
    }
    director::add_own_orders(&mut page, &stored)?;
    if stored.has("mode") {
        page.heading("The softest mode");
        pictures::soft_mode(&mut page, &stored)?;
    }
    if !summary.blocks.is_empty() {
        page.heading("Blocks");
        Config::recorded_model(&stored.config()).iter().for_each(|model| blocks::molecules(&mut page, model));
        blocks::add(&mut page, &stored, &summary)?;
    }
    measured::add(&mut page, folder, &stored);
    page.heading("Result");
    page.table(false, summary.lines().into_iter().map(|(label, text)| vec![label.into(), text]));
    if let Ok(history) = Table::read(&folder.join(HISTORY)) {
        page.heading("Convergence");
        convergence(&mut page, &history, summary.free_energy);
    }
    page.heading("Parameters");
    let (model, rest): (Vec<_>, Vec<_>) =
        resolved::flatten(&stored.config()).into_iter().partition(|(key, _)| describes_model(key));
    let (solver, rest): (Vec<_>, Vec<_>) =
        rest.into_iter().filter(|(key, _)| !key.starts_with("output")).partition(|(key, _)| key.starts_with("solver"));
    for keys in [model, rest, solver] {
        page.settings(keys);
    }
    Ok(page)
}

fn convergence(page: &mut Page, history: &Table, free_energy: f64) {
    let series = |column: &str, shift: f64| -> Vec<Point> {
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
