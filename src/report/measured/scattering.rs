//! The curves of `scattering.csv`.

use crate::io::Table;
use crate::report::chart::{self, Series, Style};
use crate::report::labels;
use crate::report::page::Page;

/// A powder curve falls to nothing between its peaks, so it is drawn down to this share of the highest.
const FLOOR: f64 = 1e-7;

pub(super) fn add(page: &mut Page, table: &Table) {
    let has = |name: &str| table.header.iter().any(|own| own == name);
    let Some(first) = table.header.get(1).filter(|_| table.header[0] == "k") else { return };
    let (column, label) = match &first[..] {
        _ if has("intensity_per_cm") => ("intensity_per_cm", "intensity / cm^{−1}"),
        "powder" => ("powder", "intensity"),
        pair => (pair, "structure factor"),
    };
    let rows: Vec<usize> = (0..table.rows.len()).collect();
    let floor = FLOOR * rows.iter().map(|&row| table.number(row, column)).fold(0.0, f64::max);
    // A melt of one monomer that cannot be compressed scatters nothing.
    if floor < FLOOR * 1e-12 {
        return;
    }
    let angle = |row: usize| table.text(row, "angle_degrees");
    let curve = |rows: &[usize]| -> Series {
        let name = if has("angle_degrees") { format!("{}° to the director", angle(rows[0])) } else { String::new() };
        let point = |&row: &usize| (table.number(row, "k") / page.ruler.per_rg, table.number(row, column).max(floor));
        (name, rows.iter().map(point).collect())
    };
    let series: Vec<Series> = rows.chunk_by(|a, b| angle(*a) == angle(*b)).map(curve).collect();
    let svg = chart::lines([&labels::wavenumber("k", page.ruler), label], Style::Logarithmic, &series);
    page.heading("Scattering");
    page.figure(&svg, &format!("The column {column} of scattering.csv."));
}
