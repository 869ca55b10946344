//! The report of `scripts/scaling.sh`.

use std::path::Path;

use super::chart::{self, Style};
use super::page::Page;
use crate::error::Result;
use crate::figures::plane::Point;
use crate::io::sheet;

pub(super) const FILE: &str = "scaling.csv";

pub(super) fn page(folder: &Path) -> Result<Page> {
    let table = sheet::read(&folder.join(FILE), &["kind", "ranks"])?;
    let curve = |kind: &str, column: &str| -> Vec<Point> {
        let rows = (0..table.rows.len()).filter(|&row| table.text(row, "kind") == kind);
        let mut points: Vec<_> = rows.map(|row| (table.number(row, "ranks"), table.number(row, column))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    };
    let mut page = Page::new("Strong and weak scaling");
    for (column, label, ideal) in [("speedup", "speed-up", "ranks"), ("efficiency", "efficiency", "")] {
        let ideal = curve("strong", ideal)
            .into_iter()
            .map(|(ranks, value)| (ranks, if value.is_nan() { 1.0 } else { value }))
            .collect();
        let series = [
            ("strong".into(), curve("strong", column)),
            ("weak".into(), curve("weak", column)),
            ("ideal".into(), ideal),
        ];
        page.figure(
            &chart::lines(["ranks", label], Style::Marked, &series),
            "Strong scaling keeps the cell; weak scaling gives each rank one more.",
        );
    }
    page.table(true, [table.header.clone()].into_iter().chain(table.rows.clone()));
    Ok(page)
}
