//! The report of a search.

use std::path::Path;

use super::director;
use super::page::Page;
use super::pictures;
use crate::config::{Config, resolved};
use crate::error::{Error, Result};
use crate::io::names::{SEARCH, SEARCH_STATES};
use crate::io::sheet;
use crate::io::stored::Stored;
use crate::model::Ruler;

const MOST_PICTURES: usize = 8;

pub(super) fn page(folder: &Path) -> Result<Page> {
    let table = sheet::read(&folder.join(SEARCH), &["status", "start", "structure", "free_energy"])?;
    if table.rows.is_empty() {
        return Err(Error::file(&folder.join(SEARCH), "has no rows; run the search again with --resume"));
    }
    let ranked = sheet::potential_column(&table);
    let (mut states, mut lost): (Vec<usize>, Vec<usize>) =
        (0..table.rows.len()).partition(|&row| table.number(row, ranked).is_finite());
    // A spreadsheet may have sorted the rows by another column.
    states.sort_by(|&a, &b| table.number(a, ranked).total_cmp(&table.number(b, ranked)));
    lost.sort_by_key(|&row| table.text(row, "start"));
    let structure =
        |row: usize| format!("{} {}", table.text(row, "orientation"), table.text(row, "structure")).trim().to_string();
    let lowest = states.first().map_or("none".into(), |&row| structure(row));
    let mut page = Page::new(&format!("The lowest state found: {lowest}"));
    let input = std::fs::read_to_string(folder.join(SEARCH_STATES).join("uniform.yaml")).ok();
    let ruler = Ruler::of(input.as_deref().and_then(Config::recorded_model).and_then(|model| model.rg_nm()));
    page.ruler = ruler;
    page.warning(
        "no proof",
        &format!("A search ranks only what its starts reached, as {SEARCH} lists it. A lower state may exist."),
    );
    for (code, fate) in [("not_converged", "reached no state"), ("abandoned", "stayed far above the lowest")] {
        let alike = lost.iter().filter(|&&row| (table.text(row, "status") == "abandoned") == (code == "abandoned"));
        let starts: Vec<&str> = alike.map(|&row| table.text(row, "start")).collect();
        if !starts.is_empty() {
            page.warning(code, &format!("These starts {fate}: {}.", starts.join(", ")));
        }
    }
    let above = |row: usize| table.number(row, ranked) - table.number(states[0], ranked);
    let line = |&row: &usize| {
        let text = |column: &str| table.text(row, column).to_string();
        let stability = [("true", "a saddle"), ("false", "stable")]
            .iter()
            .find(|own| own.0 == text("saddle"))
            .map_or("", |own| own.1);
        let edges = ["length_1", "length_2", "length_3"].map(|column| ruler.per_rg * table.number(row, column));
        let edges: Vec<String> =
            edges.iter().filter(|length| length.is_finite()).map(|length| format!("{length:.3}")).collect();
        let energy = table.number(row, "free_energy");
        let digits = if text("refined") == "true" { 6 } else { 4 };
        let numbers = [
            format!("{energy:.digits$}"),
            format!("{:.1e}", above(row)),
            format!("{:.0e}", table.number(row, "grid_error")),
        ];
        [&[structure(row), text("space_group")][..], &numbers, &[stability.into(), edges.join(", "), text("start")]]
            .concat()
    };
    page.heading("Ranking");
    let edges = format!("edges / {}", ruler.name);
    let header = ["structure", "group", "F / kT", "above the lowest", "grid error", "stability", &edges, "start"];
    page.table(true, [header.map(String::from).into()].into_iter().chain(states.iter().map(line)));
    page.heading("The lowest structures");
    for &row in states.iter().filter(|&&row| !table.text(row, "fields").is_empty()).take(MOST_PICTURES) {
        let rank =
            if above(row) > 0.0 { format!("{:.1e} kT above the lowest", above(row)) } else { "the lowest".into() };
        let group = Some(table.text(row, "space_group")).filter(|symbol| !symbol.is_empty());
        let caption =
            format!("{}{}: {rank}.", structure(row), group.map_or(String::new(), |symbol| format!(", {symbol}")));
        let stored = Stored::open_header(&folder.join(table.text(row, "fields")))?;
        match stored.header.mesh.len() {
            _ if !director::twists(table.text(row, "structure")) => pictures::portrait(&mut page, &stored, &caption)?,
            3 => page.picture(director::defects(&stored)?, &caption),
            _ => page.picture(director::field(&stored, true)?, &caption),
        }
    }
    if let Some(input) = input {
        page.heading("Model");
        page.settings(resolved::flatten(&input));
    }
    Ok(page)
}
