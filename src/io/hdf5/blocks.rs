//! The groups `/blocks` and `/vertices` of `fields.h5`.

use nalgebra::{Matrix3, Vector3};

use super::h5::Writer;
use crate::measure::Blocks;

/// `turns` are the rotations of the group.
pub(super) fn write(writer: &mut Writer, Blocks { placements, .. }: &Blocks, turns: &[Matrix3<f64>]) {
    for ((chain, block), own) in &placements.blocks {
        let group = format!("blocks/{chain}/{block}");
        writer.scalar_field(&format!("{group}/phi"), &own.densities[0]);
        if own.densities.layout.tensors > 0 {
            writer.tensor_field(&format!("{group}/S"), |point| own.densities.tensor(0, point), turns);
            writer.field(
                &format!("{group}/polar"),
                &[3],
                |point, values| values.copy_from_slice(own.polar[point].as_slice()),
                |rotation, values| {
                    values.copy_from_slice((turns[rotation] * Vector3::from_column_slice(values)).as_slice())
                },
            );
        }
    }
    for ((chain, vertex), density) in &placements.vertices {
        writer.scalar_field(&format!("vertices/{chain}/{vertex}"), density);
    }
}
