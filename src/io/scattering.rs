//! `scattering.csv` and `reflections.csv`.

use super::folder::Folder;
use super::names::{REFLECTIONS, SCATTERING};
use super::{number, write_table};
use crate::error::Result;
use crate::measure::{Pattern, Scattering, Wave, contrasts};
use crate::model::Model;

/// The cm⁻¹ in (1e10 / cm²)² nm³.
const PER_CM: f64 = 0.1;

/// A table as its columns, each with its name.
type Columns = Vec<(String, Vec<f64>)>;

pub(crate) fn write(folder: &Folder, model: &Model, scattering: &Scattering) -> Result<()> {
    let write = |name: &str, columns: Columns| {
        let header = columns.iter().map(|(name, _)| name.clone()).collect();
        let row = |row: usize| columns.iter().map(|(_, values)| number(values[row])).collect();
        write_table(&folder.file(name), [header].into_iter().chain((0..columns[0].1.len()).map(row)))
    };
    match scattering {
        Scattering::Diffuse(waves) => write(SCATTERING, structure_factors(model, waves)),
        Scattering::Bragg(pattern) => {
            write(REFLECTIONS, reflections(model, pattern))?;
            write(SCATTERING, powder(model, pattern))
        }
    }
}

fn column<T>(name: &str, rows: &[T], value: impl Fn(&T) -> f64) -> (String, Vec<f64>) {
    (name.into(), rows.iter().map(value).collect())
}

fn structure_factors(model: &Model, waves: &[Wave]) -> Columns {
    let names = model.names();
    let mut columns = vec![column("k", waves, |wave| wave.wavenumber)];
    for (i, j) in (0..names.len()).flat_map(|i| (i..names.len()).map(move |j| (i, j))) {
        columns.push(column(&format!("S_{}_{}", names[i], names[j]), waves, |wave| wave.factors[(i, j)]));
    }
    if waves[0].angle.is_some() {
        columns.push(column("angle_degrees", waves, |wave| wave.angle.unwrap_or_default()));
    }
    columns.extend(model.rg_nm().map(|rg| column("q_per_nm", waves, |wave| wave.wavenumber / rg)));
    if let Some((units, contrasts)) = model.units.as_ref().zip(contrasts(model)) {
        let rho = nalgebra::DVector::from_vec(contrasts);
        let intensity = |wave: &Wave| PER_CM * units.chain_volume * rho.dot(&(&wave.factors * &rho));
        columns.push(column("intensity_per_cm", waves, intensity));
    }
    columns
}

fn reflections(model: &Model, Pattern { reflections, .. }: &Pattern) -> Columns {
    let index = |(axis, name): (usize, &str)| column(name, reflections, |own| own.index[axis] as f64);
    let mut columns: Columns = ["h", "k", "l"].into_iter().enumerate().map(index).collect();
    columns.push(column("wavenumber", reflections, |own| own.wavenumber));
    columns.push(column("multiplicity", reflections, |own| own.multiplicity as f64));
    columns.push(column("intensity", reflections, |own| own.intensity));
    columns.extend(model.rg_nm().map(|rg| column("q_per_nm", reflections, |own| own.wavenumber / rg)));
    columns
}

fn powder(model: &Model, Pattern { powder, .. }: &Pattern) -> Columns {
    let mut columns = vec![column("k", powder, |point| point.0), column("powder", powder, |point| point.1)];
    columns.extend(model.rg_nm().map(|rg| column("q_per_nm", powder, |point| point.0 / rg)));
    let absolute = model.rg_nm().filter(|_| contrasts(model).is_some());
    columns.extend(absolute.map(|rg| column("intensity_per_cm", powder, |point| PER_CM * rg.powi(3) * point.1)));
    columns
}
