//! Fourier interpolation between the asymmetric units of one group on two meshes, with the work shared by all ranks.
//!
//! The wave that stands for a star is its first in C order, with negative indices after the others. That order is the
//! same on every mesh. So both meshes choose the same wave, and its amplitude can be copied as it is.

use bytemuck::cast_slice;
use nalgebra::Matrix5;
use num_complex::Complex64;

use super::fields::Fields;
use super::mesh::Mode;
use super::unit::{Action, StarTransform, Unit};

/// A number that rises in the order of the stars.
fn rank_in_order(mode: &Mode) -> u64 {
    mode.index.iter().fold(0, |rank, &index| rank << 16 | u64::from(index as u16))
}

/// `turns` says how each rotation of the group acts on a tensor.
pub(super) fn interpolated(from: &Unit, to: &Unit, fields: &Fields, turns: Vec<Matrix5<f64>>) -> Fields {
    let width = fields.count();
    let transform_on = |unit: &Unit| {
        let mut transform = StarTransform::new(unit, width);
        transform.action = Action::Tensors { fields: fields.layout.tensor_fields(), turns: turns.clone() };
        transform
    };
    // A Nyquist wave of one mesh is no wave of another.
    let is_shared = |mode: &Mode| from.mesh == to.mesh || mode.is_resolved();

    let old = transform_on(from);
    let old_modes = old.modes();
    let scale = 1.0 / from.mesh.iter().product::<usize>() as f64;
    let by_point = |at: usize| scale * fields[at % width][at / width];
    let mut spectrum = vec![Complex64::ZERO; old_modes.len() * width];
    old.forward(&(0..fields.values.len()).map(by_point).collect::<Vec<_>>(), &mut spectrum);
    let shared = old_modes.iter().zip(spectrum.chunks_exact(width)).filter(|(mode, _)| is_shared(mode));
    let (ranks, amplitudes): (Vec<u64>, Vec<_>) = shared.map(|(mode, own)| (rank_in_order(mode), own)).unzip();
    let ranks = from.all.concatenated(&ranks);
    let amplitudes: Vec<f64> = from.all.concatenated(cast_slice(&amplitudes.concat()));

    let new = transform_on(to);
    let new_modes = new.modes();
    let mut spectrum = vec![Complex64::ZERO; new_modes.len() * width];
    for (mode, own) in new_modes.iter().zip(spectrum.chunks_exact_mut(width)).filter(|(mode, _)| is_shared(mode)) {
        if let Ok(place) = ranks.binary_search(&rank_in_order(mode)) {
            own.copy_from_slice(&cast_slice(&amplitudes)[place * width..][..width]);
        }
    }
    let points = to.own.len();
    let mut values = vec![0.0; points * width];
    new.inverse(&spectrum, &mut values);
    let by_field = |at: usize| values[at % points * width + at / points];
    Fields { layout: fields.layout, points, values: (0..values.len()).map(by_field).collect() }
}
