//! The curves of `bands.csv`, and the picture of their softest mode.

use serde_json::json;

use crate::figures::plane::span;
use crate::io::Table;
use crate::io::stored::Stored;
use crate::report::chart::{self, Series, Style};
use crate::report::labels;
use crate::report::page::Page;
use crate::report::pictures::{COMPONENTS, packed};

pub(super) fn add(page: &mut Page, table: &Table, stored: &Stored) {
    let wavenumber =
        |row: usize| ["kx", "ky", "kz"].map(|axis| table.number(row, axis).powi(2)).iter().sum::<f64>().sqrt();
    let curve = |rows: &[usize]| -> Series {
        let point = |&row: &usize| (wavenumber(row) / page.ruler.per_rg, table.number(row, "eigenvalue_1"));
        (table.text(rows[0], "line").into(), rows.iter().map(point).collect())
    };
    let rows: Vec<usize> = (0..table.rows.len()).collect();
    let lines = rows.chunk_by(|a, b| table.text(*a, "line") == table.text(*b, "line"));
    let series: Vec<Series> = lines.filter(|rows| rows.len() > 1).map(curve).collect();
    page.heading("Bands");
    if !series.is_empty() {
        let svg = chart::lines([&labels::wavenumber("κ", page.ruler), "lowest eigenvalue"], Style::Marked, &series);
        page.figure(&svg, "The lowest eigenvalue along each line of wavevectors. A mode grows where it is negative.");
    }
    softest_mode(page, stored);
}

fn softest_mode(page: &mut Page, stored: &Stored) -> Option<()> {
    let (shape, values) = stored.array("bands/section").filter(|(shape, _)| shape.len() == 2)?;
    let (_, sides) = stored.array("bands/sides").filter(|(shape, _)| shape[..] == [2, 3])?;
    let field = *stored.array("bands/field")?.1.first()? as usize;
    let names = &stored.header.monomers;
    let label = match names.get(field) {
        Some(name) => labels::phi(name),
        None => format!("S_{{{}}}", COMPONENTS.get(field - names.len())?),
    };
    let side = sides[..3].iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let axis = |own: &[f64]| {
        let name = own.iter().position(|entry| entry.abs() > 0.999 * side).map_or("s", |axis| ["x", "y", "z"][axis]);
        labels::length(name, page.ruler)
    };
    let shown = side * page.ruler.per_rg;
    let picture = json!({
        "kind": "map", "edges": [[shown, 0.0], [0.0, shown]], "label": label, "reach": 0.0,
        "field": packed(&values, &shape, span(values.iter().copied(), 0.0)), "axes": [axis(&sides[..3]), axis(&sides[3..])],
    });
    page.picture(picture, "A plane through the state, with its softest mode added on an arbitrary scale.");
    Some(())
}
