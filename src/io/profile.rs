//! `profile.csv`: a 1D result, point by point.

use std::path::Path;

use super::{folder, number, write_table};
use crate::error::Result;
use crate::geometry::sphere::tensor;
use crate::model::Cell;
use crate::phases::order_at;
use crate::physics::Melt;

/// A local order below this has no axis.
const ISOTROPIC: f64 = 1e-4;

/// A file of the user's with this name stays, as releases that wrote no profile left it alone too.
pub(crate) fn write(path: &Path, melt: &Melt, cell: &Cell) -> Result<()> {
    let model = &melt.model;
    let points = &melt.points;
    let all = points.gather_all(cell, &melt.densities);
    let mask = model.environment.has_mask().then(|| points.gather(&melt.surroundings.mask));
    let row = |point: usize| {
        let local = model.has_wormlike().then(|| order_at(model, &all, point));
        let z = cell.lengths[0] * point as f64 / all.points as f64;
        let values = [z].into_iter().chain(all.layout.scalar_fields().map(|i| all[i][point])).map(Some);
        let axis = local.filter(|(order, _)| *order > ISOTROPIC).map(|(_, director)| tensor::tilt(director));
        let rest = [local.map(|(order, _)| order), axis, Some(mask.as_ref().map_or(1.0, |mask| mask[point]))];
        values
            .chain(rest)
            .chain(model.rg_nm().map(|rg| Some(rg * z)))
            .map(|value| value.map_or(String::new(), number))
            .collect()
    };
    let densities = model.names().into_iter().map(|name| format!("phi_{name}"));
    let header = ["z".into()].into_iter().chain(densities).chain(["order", "tilt_degrees", "mask"].map(String::from));
    let header = header.chain(model.rg_nm().map(|_| "z_nm".into()));
    points.all.on_root(|| match folder::require_ours(path) {
        Ok(()) => write_table(path, [header.collect()].into_iter().chain((0..all.points).map(row))),
        Err(error) => {
            tracing::warn!("there is no profile: {error}");
            Ok(())
        }
    })
}
