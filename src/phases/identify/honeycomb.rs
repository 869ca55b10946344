//! Tells a honeycomb by all of its monomers: the rods enclose the side chains, and the ends gather in between.

use super::reflections::Reflections;
use super::shapes::{SURFACES, resolving_mesh};
use crate::phases::honeycomb::Roles;
use crate::phases::phase::Topology;

/// The cells that the densities of a `primitive` cell in 2D have, if they are those of a honeycomb.
pub(super) fn cells(primitive: &Reflections, roles: Roles) -> Option<Topology> {
    let mesh = resolving_mesh(primitive, 2);
    let field = |monomer: usize| primitive.field(monomer, &mesh);
    let above =
        |field: &[f64], level: f64| Topology::of(&field.iter().map(|value| *value > level).collect::<Vec<_>>(), &mesh);
    let peak = |field: &[f64]| field.iter().copied().fold(0.0, f64::max);

    let filling = field(roles.cells);
    let avoids_cells = |other: &[f64]| filling.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() < 0.0;
    let trough = filling.iter().copied().fold(0.0, f64::min);
    let Topology::Compact(count) = above(&filling, 0.5 * (peak(&filling) + trough)) else { return None };
    let forms_corners = |ends: Vec<f64>| {
        avoids_cells(&ends)
            && SURFACES.iter().any(|surface| matches!(above(&ends, surface * peak(&ends)), Topology::Compact(_)))
    };
    let has_corners = roles.corners.map(field).is_none_or(forms_corners);
    (has_corners && avoids_cells(&field(roles.walls))).then_some(Topology::Cells(count))
}
