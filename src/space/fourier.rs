//! The distributed Fourier transform of a batch of real fields. Modes are shared out as the points are.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::cast_slice_mut;
use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::fftw::{Kind, Plan};
use super::{Space, indices};
use crate::parallel::{Arrays, Batch, Transpose, View};
use crate::simd::Lanes;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Mode {
    /// Periods along each edge.
    pub index: [i32; 3],
    /// Whether it is the Nyquist mode of each axis.
    pub nyquist: [bool; 3],
    /// 2 if it also stands for its conjugate, which is not stored.
    pub multiplicity: f32,
}

impl Mode {
    /// Nyquist modes have no first derivative, so the fields are kept free of them.
    pub fn is_resolved(&self) -> bool {
        self.nyquist == [false; 3]
    }

    /// From the cell's `gradient`.
    pub fn wavevector(&self, gradient: &Matrix3<f64>) -> Vector3<f64> {
        gradient * Vector3::from(self.index.map(|n| TAU * f64::from(n)))
    }
}

pub(crate) struct Fourier {
    space: Rc<Space>,
    batch: usize,
    /// Whether the last axis is local, so that only half of its modes need be kept.
    halved: bool,
    shape: Vec<usize>,
    pub modes: Vec<Mode>,
    /// [point][field]
    pub values: Vec<f64>,
    /// [mode][field]. `forward` leaves sums over the points here, and `inverse` takes amplitudes.
    pub spectrum: Vec<Complex64>,
    spare: Vec<Complex64>,
    plans: HashMap<(Kind, View), Plan>,
    transpose: Transpose,
}

fn execute(plans: &mut HashMap<(Kind, View), Plan>, kind: Kind, view: View, input: &mut [f64], output: &mut [f64]) {
    plans.entry((kind, view)).or_insert_with(|| Plan::columns(kind, view)).execute(input, output);
}

impl Fourier {
    pub fn new(space: &Rc<Space>, batch: usize) -> Self {
        let (mesh, last) = (space.mesh(), space.dimension() - 1);
        let halved = space.decomposition.ranks[last] == 1 && space.points() > 0;
        let mut block = space.block.clone();
        if halved {
            block[last] = 0..mesh[last] / 2 + 1;
        }
        let size = |axis: usize| mesh.get(axis).copied().unwrap_or(1);
        let mode = |place: [usize; 3]| Mode {
            index: [0, 1, 2].map(|a| place[a] as i32 - if 2 * place[a] > size(a) { size(a) as i32 } else { 0 }),
            nyquist: [0, 1, 2].map(|a| 2 * place[a] == size(a)),
            multiplicity: if halved && place[last] > 0 && 2 * place[last] != mesh[last] { 2.0 } else { 1.0 },
        };
        let modes: Vec<Mode> = indices(&block).map(mode).collect();
        let spectrum = vec![Complex64::ZERO; modes.len() * batch];
        Self {
            space: space.clone(),
            batch,
            halved,
            shape: block.iter().map(Range::len).collect(),
            values: vec![0.0; space.points() * batch],
            spare: spectrum.clone(),
            spectrum,
            modes,
            plans: HashMap::new(),
            transpose: Transpose::default(),
        }
    }

    fn real_view(&self) -> View {
        let last = self.shape.len() - 1;
        View { length: self.space.mesh()[last], ..View::along(&self.shape, last, self.batch) }
    }

    /// From `values` to `spectrum`.
    pub fn forward(&mut self) {
        if self.halved {
            let view = self.real_view();
            execute(&mut self.plans, Kind::RealForward, view, &mut self.values, cast_slice_mut(&mut self.spectrum));
        } else {
            self.spectrum.iter_mut().zip(&self.values).for_each(|(mode, value)| *mode = value.into());
        }
        self.complex_axes(-1);
    }

    /// From `spectrum`, which it destroys, to `values`.
    pub fn inverse(&mut self) {
        self.complex_axes(1);
        if self.halved {
            let view = self.real_view();
            execute(&mut self.plans, Kind::RealInverse, view, cast_slice_mut(&mut self.spectrum), &mut self.values);
        } else {
            self.values.iter_mut().zip(&self.spectrum).for_each(|(value, mode)| *value = mode.re);
        }
    }

    /// Transforms `values`, lets `change(mode number, mode, amplitudes)` edit each mode, and transforms back.
    pub fn filter(&mut self, mut change: impl FnMut(usize, &Mode, &mut [Complex64])) {
        self.forward();
        let scale = 1.0 / self.space.all_points();
        for (number, (mode, amplitudes)) in
            self.modes.iter().zip(self.spectrum.chunks_exact_mut(self.batch)).enumerate()
        {
            amplitudes.iter_mut().for_each(|amplitude| *amplitude *= scale);
            change(number, mode, amplitudes);
        }
        self.inverse();
    }

    /// `filter` for a slice whose components are the batch.
    pub fn filter_tiles(&mut self, slice: &mut [Lanes], change: impl FnMut(usize, &Mode, &mut [Complex64])) {
        let batch = self.batch;
        for (tile, points) in slice.chunks_exact(batch).zip(self.space.tile_points()) {
            for (lane, values) in
                self.values[points.start * batch..points.end * batch].chunks_exact_mut(batch).enumerate()
            {
                values.iter_mut().zip(tile).for_each(|(value, lanes)| *value = lanes.0[lane]);
            }
        }
        self.filter(change);
        for (tile, points) in slice.chunks_exact_mut(batch).zip(self.space.tile_points()) {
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

    fn complex_axes(&mut self, sign: i32) {
        if self.modes.is_empty() {
            return;
        }
        for axis in 0..self.shape.len() - usize::from(self.halved) {
            let (line, view) = (&self.space.lines[axis], View::along(&self.shape, axis, self.batch));
            let mut work = |view: View, input: &mut [Complex64], output: &mut [Complex64]| {
                execute(&mut self.plans, Kind::Complex(sign), view, cast_slice_mut(input), cast_slice_mut(output));
            };
            if line.is_local() {
                work(view, &mut self.spectrum, &mut self.spare);
                std::mem::swap(&mut self.spectrum, &mut self.spare);
            } else {
                let work = |batch: Batch<Complex64>| work(batch.view, batch.input, batch.result);
                self.transpose.apply(
                    line,
                    view,
                    Arrays::InPlace(&mut self.spectrum),
                    work,
                    <[Complex64]>::copy_from_slice,
                );
            }
        }
    }
}
