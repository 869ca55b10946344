//! The Fourier transform of a batch of real fields. On an asymmetric unit, a mode stands for its whole star.

use std::rc::Rc;

use num_complex::Complex64;

use super::mesh::{MeshTransform, Mode};
use super::points::{Points, Storage};
use super::unit::{Action, StarTransform};
use crate::model::{Cell, FieldLayout};
use crate::simd::Lanes;

enum Transform {
    Mesh(Box<MeshTransform>),
    Stars(StarTransform),
}

pub(crate) struct Fourier {
    points: Rc<Points>,
    batch: usize,
    transform: Transform,
    /// This rank's.
    pub modes: Vec<Mode>,
    /// [point][field]
    pub values: Vec<f64>,
    /// [mode][field]. `forward` leaves sums over the mesh here, and `inverse` takes amplitudes.
    pub spectrum: Vec<Complex64>,
}

impl Fourier {
    /// The fields are scalars, until `set_tensors` or `set_permutations` says otherwise.
    pub fn new(points: &Rc<Points>, batch: usize) -> Self {
        let transform = match &points.storage {
            Storage::Mesh(space) => Transform::Mesh(Box::new(MeshTransform::new(space, batch))),
            Storage::Unit(unit) => Transform::Stars(StarTransform::new(unit, batch)),
        };
        let modes = match &transform {
            Transform::Mesh(transform) => transform.modes(),
            Transform::Stars(transform) => transform.modes(),
        };
        let values = vec![0.0; points.count() * batch];
        let spectrum = vec![Complex64::ZERO; modes.len() * batch];
        Self { points: points.clone(), batch, transform, modes, values, spectrum }
    }

    /// A transform of `Fields` with this layout, in this cell.
    pub fn of_fields(points: &Rc<Points>, layout: FieldLayout, cell: &Cell) -> Self {
        let mut fourier = Self::new(points, layout.count());
        fourier.set_tensors(layout, cell);
        fourier
    }

    /// Says that the batch begins with fields of this layout, whose tensors turn with the images of a point in this cell.
    pub fn set_tensors(&mut self, layout: FieldLayout, cell: &Cell) {
        if let Transform::Stars(transform) = &mut self.transform
            && layout.tensors > 0
        {
            transform.action =
                Action::Tensors { fields: layout.tensor_fields(), turns: self.points.tensor_turns(cell) };
        }
    }

    /// Each rotation of the group takes field c to field `targets[rotation][c]`.
    pub fn set_permutations(&mut self, targets: Vec<Vec<usize>>) {
        if let Transform::Stars(transform) = &mut self.transform {
            transform.action = Action::Permutation(targets);
        }
    }

    /// From `values` to `spectrum`.
    pub fn forward(&mut self) {
        match &mut self.transform {
            Transform::Mesh(transform) => transform.forward(&mut self.values, &mut self.spectrum),
            Transform::Stars(transform) => transform.forward(&self.values, &mut self.spectrum),
        }
    }

    /// From `spectrum`, which it destroys, to `values`.
    pub fn inverse(&mut self) {
        match &mut self.transform {
            Transform::Mesh(transform) => transform.inverse(&mut self.spectrum, &mut self.values),
            Transform::Stars(transform) => transform.inverse(&self.spectrum, &mut self.values),
        }
    }

    /// Transforms `values`, lets `change(mode number, mode, amplitudes)` edit each mode, and transforms back.
    pub fn filter(&mut self, mut change: impl FnMut(usize, &Mode, &mut [Complex64])) {
        self.forward();
        let scale = 1.0 / self.points.mesh_points();
        for (number, (mode, amplitudes)) in
            self.modes.iter().zip(self.spectrum.chunks_exact_mut(self.batch)).enumerate()
        {
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= scale);
            change(number, mode, amplitudes);
        }
        self.inverse();
    }

    /// `filter` for values that are stored as [field][point].
    pub fn filter_fields(&mut self, fields: &mut [f64], change: impl FnMut(usize, &Mode, &mut [Complex64])) {
        self.load(fields);
        self.filter(change);
        self.store(fields);
    }

    /// Removes from `fields` every wave that `keeps` does not accept.
    pub fn keep_waves(&mut self, fields: &mut [f64], keeps: impl Fn(&Mode) -> bool) {
        self.filter_fields(fields, |_, mode, amplitudes| {
            if !keeps(mode) {
                amplitudes.fill(Complex64::ZERO);
            }
        });
    }

    /// `filter` for a slice whose components are the batch.
    pub fn filter_tiles(&mut self, slice: &mut [Lanes], change: impl FnMut(usize, &Mode, &mut [Complex64])) {
        let batch = self.batch;
        for (tile, points) in slice.chunks_exact(batch).zip(self.points.tile_points()) {
            for (lane, values) in
                self.values[points.start * batch..points.end * batch].chunks_exact_mut(batch).enumerate()
            {
                values.iter_mut().zip(tile).for_each(|(value, lanes)| *value = lanes.0[lane]);
            }
        }
        self.filter(change);
        for (tile, points) in slice.chunks_exact_mut(batch).zip(self.points.tile_points()) {
            for (lane, values) in self.values[points.start * batch..points.end * batch].chunks_exact(batch).enumerate()
            {
                values.iter().zip(tile.iter_mut()).for_each(|(value, lanes)| lanes.0[lane] = *value);
            }
        }
    }

    /// Multiplies each mode of one field by `factor(mode number, mode)`.
    pub fn scale_modes(&mut self, field: &mut [f64], factor: impl Fn(usize, &Mode) -> f64) {
        self.values.copy_from_slice(field);
        self.filter(|number, mode, amplitude| amplitude[0] *= factor(number, mode));
        field.copy_from_slice(&self.values);
    }

    /// Fills the first of `values` from `fields`, as [field][point].
    pub fn load(&mut self, fields: &[f64]) {
        for (field, values) in fields.chunks(self.points.count().max(1)).enumerate() {
            self.values[field..].iter_mut().step_by(self.batch).zip(values).for_each(|(own, value)| *own = *value);
        }
    }

    /// Copies the first of `values` to `fields`, as [field][point].
    pub fn store(&self, fields: &mut [f64]) {
        for (field, values) in fields.chunks_mut(self.points.count().max(1)).enumerate() {
            self.values[field..].iter().step_by(self.batch).zip(values).for_each(|(own, value)| *value = *own);
        }
    }
}
