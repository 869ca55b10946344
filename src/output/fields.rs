//! Writes `fields.h5`.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use super::h5::Writer;
use crate::error::Result;
use crate::melt::{Fields, Melt};
use crate::model::Cell;
use crate::space::Space;
use crate::sphere::tensor;

pub(crate) const FORMAT_VERSION: i64 = 1;

/// The orientation distribution is stored every 5° in θ and φ.
const POLAR: usize = 37;
const AZIMUTHAL: usize = 72;

fn begin<'a>(path: &Path, space: &'a Space, cell: &Cell, config: &str, names: &[String]) -> Writer<'a> {
    let mut writer = Writer::create(space, path, FORMAT_VERSION);
    writer.text("config", config);
    // HDF5 lists a group alphabetically, and PSCF's columns go by position.
    writer.text("monomers", &names.join("\n"));
    writer.array("cell", &[cell.dimension(); 2], cell.edges().transpose().as_slice());
    writer
}

fn monomer_fields(writer: &mut Writer, group: &str, names: &[String], fields: &Fields) {
    for (i, name) in names.iter().enumerate() {
        writer.field::<f64>(&format!("{group}/{name}"), &[], |point, value| value[0] = fields[i][point]);
    }
}

fn tensor_field(writer: &mut Writer, name: &str, first: usize, fields: &Fields) {
    writer.field::<f64>(name, &[3, 3], |point, values| {
        let entries = tensor::entries(fields.tensor(first, point));
        values.iter_mut().zip(tensor::PLACES.as_flattened()).for_each(|(value, &entry)| *value = entries[entry]);
    });
}

/// A file that holds only `/w` (with `/M`) or only `/phi`: a converted one, or a start for a later solve.
pub(crate) fn write_bare(
    path: &Path,
    space: &Space,
    (cell, config): (&Cell, &str),
    (group, names): (&str, &[String]),
    fields: &Fields,
) -> Result<()> {
    let mut writer = begin(path, space, cell, config, names);
    monomer_fields(&mut writer, group, names, fields);
    if fields.count > names.len() {
        tensor_field(&mut writer, "M", names.len(), fields);
    }
    writer.finish(None)
}

/// A result: `melt` has just evaluated `fields`.
pub(crate) fn write(path: &Path, melt: &Melt, cell: &Cell, fields: &Fields, config: &str) -> Result<()> {
    let (space, names) = (&melt.space, melt.model.names());
    let mut writer = begin(path, space, cell, config, &names);
    monomer_fields(&mut writer, "w", &names, fields);
    monomer_fields(&mut writer, "phi", &names, &melt.densities);
    if melt.model.has_wormlike() {
        tensor_field(&mut writer, "M", names.len(), fields);
        tensor_field(&mut writer, "S", names.len(), &melt.densities);
        let local: Vec<_> = (0..space.points())
            .map(|point| tensor::order_and_director(melt.densities.tensor(names.len(), point)))
            .collect();
        writer.field::<f64>("order", &[], |point, value| {
            value[0] = local[point].0 / melt.model.wormlike_sum(|i| melt.densities[i][point]).max(1e-6);
        });
        writer.field::<f64>("director", &[3], |point, values| values.copy_from_slice(&local[point].1));
        let theta: Vec<f64> = (0..POLAR).map(|i| PI * i as f64 / (POLAR - 1) as f64).collect();
        let phi: Vec<f64> = (0..AZIMUTHAL).map(|j| TAU * j as f64 / AZIMUTHAL as f64).collect();
        let directions: Vec<(f64, f64)> =
            theta.iter().flat_map(|theta| phi.iter().map(|&phi| (theta.cos(), phi))).collect();
        writer.array("orientation/distribution", &[POLAR, AZIMUTHAL], &melt.orientation_distribution(&directions));
        writer.array("orientation/theta", &[POLAR], &theta);
        writer.array("orientation/phi", &[AZIMUTHAL], &phi);
    }
    let (edges, places): (_, Vec<[f64; 3]>) = (cell.edges(), space.positions().collect());
    writer.field::<f64>("points", &[3], |point, values| {
        values.fill(0.0);
        for axis in 0..cell.dimension() {
            values[cell.first_axis() + axis] =
                (0..cell.dimension()).map(|edge| places[point][edge] * edges[(edge, axis)]).sum();
        }
    });
    writer.finish(None)
}
