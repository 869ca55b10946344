//! Writes `fields.h5`.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use nalgebra::Vector3;

use super::h5::Writer;
use super::{blocks, closed, tensors};
use crate::error::Result;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::mesh::indices;
use crate::grid::{Fields, Points};
use crate::io::Header;
use crate::measure::Finding;
use crate::measure::{Section, SoftMode};
use crate::model::Cell;
use crate::phases::order_at;
use crate::physics::Melt;
use crate::scf::Equations;

/// The newest version that is read. In version 2 each wormlike monomer feels an M of its own, so that `/M` does not give
/// the state. A file whose monomers share one M is still written as version 1, which every release reads.
pub(crate) const FORMAT_VERSION: i64 = 2;
pub(crate) const FIRST_VERSION: i64 = 1;

/// The orientation distribution is stored every 5° in θ and φ.
const POLAR: usize = 37;
const AZIMUTHAL: usize = 72;

fn begin<'a>(
    path: &Path,
    points: &'a Points,
    cell: &Cell,
    config: &str,
    names: &[String],
    tensors: usize,
) -> Writer<'a> {
    let mut writer = Writer::create(points, path, if tensors > 1 { FORMAT_VERSION } else { FIRST_VERSION });
    writer.text("config", config);
    // HDF5 lists a group alphabetically, and PSCF's columns go by position.
    writer.text("monomers", &names.join("\n"));
    writer.array("cell", &[cell.dimension(); 2], cell.edges().transpose().as_slice());
    writer
}

fn monomer_fields(writer: &mut Writer, group: &str, names: &[String], fields: &Fields) {
    for (i, name) in names.iter().enumerate() {
        writer.scalar_field(&format!("{group}/{name}"), &fields[i]);
    }
}

/// A file that holds only the scalars of one `group`, which is `w` or `phi`.
pub(crate) fn write_scalars(path: &Path, points: &Points, header: &Header, group: &str, fields: &Fields) -> Result<()> {
    let mut writer = begin(path, points, &header.cell, "{}\n", &header.monomers, 0);
    monomer_fields(&mut writer, group, &header.monomers, fields);
    writer.finish(None)
}

/// Begins a file with the w and M of `equations`.
fn begin_with_fields<'a>(path: &Path, equations: &'a Equations, config: &str) -> Writer<'a> {
    let Equations { melt: Melt { model, points, .. }, cell, fields, .. } = equations;
    let mut writer = begin(path, points, cell, config, &model.names(), fields.layout.tensors);
    monomer_fields(&mut writer, "w", &model.names(), fields);
    if model.has_wormlike() {
        tensors::write_fields(&mut writer, model, fields, &points.group.turns(cell));
    }
    writer
}

/// A file that holds only w and M, as a start for a later solve.
pub(crate) fn write_bare(path: &Path, equations: &Equations, config: &str) -> Result<()> {
    begin_with_fields(path, equations, config).finish(None)
}

fn orientation(writer: &mut Writer, melt: &Melt) {
    let theta: Vec<f64> = (0..POLAR).map(|i| PI * i as f64 / (POLAR - 1) as f64).collect();
    let phi: Vec<f64> = (0..AZIMUTHAL).map(|j| TAU * j as f64 / AZIMUTHAL as f64).collect();
    let directions: Vec<(f64, f64)> =
        theta.iter().flat_map(|theta| phi.iter().map(|&phi| (theta.cos(), phi))).collect();
    writer.array("orientation/distribution", &[POLAR, AZIMUTHAL], &melt.orientation_distribution(&directions));
    writer.array("orientation/theta", &[POLAR], &theta);
    writer.array("orientation/phi", &[AZIMUTHAL], &phi);
}

/// The changes of φ and S along the softest mode. They lack the group of the file's own points.
fn soft_mode(writer: &mut Writer, names: &[String], cell: &Cell, mode: &SoftMode) {
    for (monomer, name) in names.iter().enumerate() {
        writer.array(&format!("mode/phi/{name}"), mode.points.mesh(), &mode.points.gather(&mode.densities[monomer]));
    }
    if mode.densities.layout.tensors > 0 {
        let whole = mode.points.gather_all(cell, &mode.densities);
        writer.computed("mode/S", &[3, 3], |first, values| {
            for (point, entries) in (first..).zip(values.chunks_exact_mut(9)) {
                entries.copy_from_slice(&tensor::nine_entries(whole.total_tensor(point)));
            }
        });
    }
}

/// The picture of the softest mode among the bands.
fn section(writer: &mut Writer, Section { field, sides, values }: &Section) {
    writer.array("bands/section", &[Section::POINTS; 2], values);
    writer.array("bands/sides", &[2, 3], &[sides[0].as_slice(), sides[1].as_slice()].concat());
    writer.array("bands/field", &[1], &[*field as f64]);
}

/// Writes a result, which must have its densities.
pub(crate) fn write(path: &Path, finding: &Finding, config: &str) -> Result<()> {
    let Equations { melt, cell, .. } = &finding.solution.equations;
    let points = &melt.points;
    let names = melt.model.names();
    let mut writer = begin_with_fields(path, &finding.solution.equations, config);
    monomer_fields(&mut writer, "phi", &names, &melt.densities);
    if melt.model.environment.has_mask() {
        writer.scalar_field("mask", &melt.surroundings.mask);
    }
    if melt.model.has_wormlike() {
        let turns = points.group.turns(cell);
        tensors::write_orders(&mut writer, melt, &turns);
        let local: Vec<_> = (0..points.count()).map(|point| order_at(&melt.model, &melt.densities, point)).collect();
        writer.field("order", &[], |point, value| value[0] = local[point].0, |_, _| ());
        writer.field(
            "director",
            &[3],
            |point, values| values.copy_from_slice(&local[point].1),
            |rotation, values| {
                let director = turns[rotation] * Vector3::from_column_slice(values);
                values.copy_from_slice((director * director[director.iamax()].signum()).as_slice());
            },
        );
        if !melt.is_interrupted() {
            orientation(&mut writer, melt);
        }
    }
    if let Some(mode) = finding.softest_mode().filter(|mode| mode.evaluations > 0) {
        soft_mode(&mut writer, &names, cell, mode);
    }
    finding
        .experiments
        .bands
        .iter()
        .flatten()
        .flat_map(|bands| &bands.section)
        .for_each(|own| section(&mut writer, own));
    finding.blocks.iter().for_each(|found| blocks::write(&mut writer, found, &points.group.turns(cell)));
    melt.model.rg_nm().iter().for_each(|rg| writer.array("rg_nm", &[1], &[*rg]));
    let edges = Group::trivial(cell.dimension()).edges(cell);
    let mesh = points.mesh();
    let [nx, ny, nz] = [0, 1, 2].map(|a| mesh.get(a).copied().unwrap_or(1));
    writer.computed("points", &[3], |first, values| {
        for (index, values) in indices(&[first / (ny * nz)..nx, 0..ny, 0..nz]).zip(values.chunks_exact_mut(3)) {
            let place = Vector3::from_fn(|a, _| index[a] as f64 / [nx, ny, nz][a] as f64);
            values.copy_from_slice((edges * place).as_slice());
        }
    });
    writer.on_root(|file| {
        closed::write(file, "points", mesh, Some(&edges))?;
        closed::fields(&melt.model).iter().try_for_each(|(name, _)| closed::write(file, name, mesh, None))
    });
    writer.finish(None)
}
