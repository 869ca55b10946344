//! The datasets of M and S: those of the whole melt, and those of each wormlike monomer.

use nalgebra::{Matrix3, Vector5};

use super::h5::Writer;
use crate::grid::Fields;
use crate::model::Model;
use crate::physics::Melt;

/// Where a monomer has its own `S` or `M`.
pub(crate) fn of_monomer(name: &str, tensor: &str) -> String {
    format!("monomers/{name}/{tensor}")
}

/// Gives a dataset of the whole melt a second name, under each wormlike monomer.
fn share(writer: &mut Writer, model: &Model, tensor: &str) {
    for monomer in model.wormlike_monomers() {
        writer.on_root(|file| {
            let name = &model.monomers[monomer].name;
            let folder = format!("monomers/{name}");
            if !file.link_exists("monomers") || !file.link_exists(&folder) {
                file.create_group(&folder)?;
            }
            file.link_hard(tensor, &of_monomer(name, tensor))
        });
    }
}

/// Where the monomers feel different fields, `/M` is their mean by volume.
pub(super) fn write_fields(writer: &mut Writer, model: &Model, fields: &Fields, turns: &[Matrix3<f64>]) {
    if fields.layout.tensors == 1 {
        writer.tensor_field("M", |point| fields.tensor(0, point), turns);
        return share(writer, model, "M");
    }
    let composition = model.composition();
    let shares: Vec<f64> = model.wormlike_monomers().map(|i| composition[i] / model.wormlike_fraction()).collect();
    let mean = |point: usize| -> Vector5<f64> {
        shares.iter().enumerate().map(|(own, share)| *share * Vector5::from(fields.tensor(own, point))).sum()
    };
    writer.tensor_field("M", |point| mean(point).into(), turns);
    for (own, monomer) in model.wormlike_monomers().enumerate() {
        writer.tensor_field(&of_monomer(&model.monomers[monomer].name, "M"), |point| fields.tensor(own, point), turns);
    }
}

/// `/S` is the sum of the monomers' own.
pub(super) fn write_orders(writer: &mut Writer, melt: &Melt, turns: &[Matrix3<f64>]) {
    let model = &melt.model;
    writer.tensor_field("S", |point| melt.densities.total_tensor(point), turns);
    if model.wormlike_monomers().count() == 1 {
        return share(writer, model, "S");
    }
    for monomer in model.wormlike_monomers() {
        writer.tensor_field(
            &of_monomer(&model.monomers[monomer].name, "S"),
            |point| melt.order_of(monomer, point),
            turns,
        );
    }
}
