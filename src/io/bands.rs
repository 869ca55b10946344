//! `bands.csv`.

use std::path::Path;

use super::{number, write_table};
use crate::error::Result;
use crate::measure::{BandPoint, Bands};

pub(crate) fn write(path: &Path, bands: &Bands) -> Result<()> {
    let eigenvalues = (1..=bands.softest.eigenvalues.len()).map(|index| format!("eigenvalue_{index}"));
    let header = ["kx", "ky", "kz"]
        .map(String::from)
        .into_iter()
        .chain(eigenvalues)
        .chain(["line".into(), "rough".into()])
        .collect();
    let row = |point: &BandPoint| {
        let numbers = point.wavevector.iter().chain(&point.eigenvalues).map(|value| number(*value));
        numbers.chain([point.line.clone(), point.is_rough.to_string()]).collect()
    };
    write_table(path, [header].into_iter().chain(bands.points.iter().map(row)))
}
