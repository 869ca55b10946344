//! The distributed Fourier transform of a batch of real fields. Modes are shared out as the points are.

use std::f64::consts::TAU;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::cast_slice_mut;
use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::{Space, indices};
use crate::parallel::{Arrays, Batch, Transpose, View};
use crate::simd::fftw::{Kind, Plans};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Mode {
    /// Periods along each edge.
    pub index: [i32; 3],
    /// The most periods along each edge of any wave that it stands for.
    pub reach: [i32; 3],
    /// Whether that reaches the Nyquist mode of each axis.
    pub nyquist: [bool; 3],
    /// The waves that it stands for: itself, and its conjugate or its star where those are not stored.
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

/// Values are [point][field], and a spectrum is [mode][field].
pub(crate) struct MeshTransform {
    space: Rc<Space>,
    batch: usize,
    /// Whether the last axis is local, so that only half of its modes need be kept.
    halved: bool,
    block: Vec<Range<usize>>,
    shape: Vec<usize>,
    spare: Vec<Complex64>,
    plans: Plans,
    transpose: Transpose,
}

impl MeshTransform {
    pub fn new(space: &Rc<Space>, batch: usize) -> Self {
        let last = space.dimension() - 1;
        let halved = space.decomposition.ranks[last] == 1 && space.points() > 0;
        let mut block = space.block.clone();
        if halved {
            block[last] = 0..space.mesh()[last] / 2 + 1;
        }
        let shape: Vec<usize> = block.iter().map(Range::len).collect();
        let spare = vec![Complex64::ZERO; shape.iter().product::<usize>() * batch];
        let (plans, transpose) = Default::default();
        Self { space: space.clone(), batch, halved, block, shape, spare, plans, transpose }
    }

    pub fn modes(&self) -> Vec<Mode> {
        let (mesh, last) = (self.space.mesh(), self.shape.len() - 1);
        let size = |axis: usize| mesh.get(axis).copied().unwrap_or(1);
        let mode = |place: [usize; 3]| {
            let index = [0, 1, 2].map(|a| place[a] as i32 - if 2 * place[a] > size(a) { size(a) as i32 } else { 0 });
            Mode {
                index,
                reach: index.map(i32::abs),
                nyquist: [0, 1, 2].map(|a| 2 * place[a] == size(a)),
                multiplicity: if self.halved && place[last] > 0 && 2 * place[last] != mesh[last] { 2.0 } else { 1.0 },
            }
        };
        indices(&self.block).map(mode).collect()
    }

    fn real_view(&self) -> View {
        let last = self.shape.len() - 1;
        View { length: self.space.mesh()[last], ..View::along(&self.shape, last, self.batch) }
    }

    pub fn forward(&mut self, values: &mut [f64], spectrum: &mut Vec<Complex64>) {
        if self.halved {
            self.plans.execute(Kind::RealForward, self.real_view(), values, cast_slice_mut(spectrum));
        } else {
            spectrum.iter_mut().zip(values).for_each(|(mode, value)| *mode = (*value).into());
        }
        self.complex_axes(-1, spectrum);
    }

    /// Destroys the spectrum.
    pub fn inverse(&mut self, spectrum: &mut Vec<Complex64>, values: &mut [f64]) {
        self.complex_axes(1, spectrum);
        if self.halved {
            self.plans.execute(Kind::RealInverse, self.real_view(), cast_slice_mut(spectrum), values);
        } else {
            values.iter_mut().zip(spectrum).for_each(|(value, mode)| *value = mode.re);
        }
    }

    fn complex_axes(&mut self, sign: i32, spectrum: &mut Vec<Complex64>) {
        if spectrum.is_empty() {
            return;
        }
        for axis in 0..self.shape.len() - usize::from(self.halved) {
            let (line, view) = (&self.space.lines[axis], View::along(&self.shape, axis, self.batch));
            let mut work = |view: View, input: &mut [Complex64], output: &mut [Complex64]| {
                self.plans.execute(Kind::Complex(sign), view, cast_slice_mut(input), cast_slice_mut(output));
            };
            if line.is_local() {
                work(view, spectrum, &mut self.spare);
                std::mem::swap(spectrum, &mut self.spare);
            } else {
                let work = |batch: Batch<Complex64>| work(batch.view, batch.input, batch.result);
                self.transpose.apply(line, view, Arrays::InPlace(spectrum), work, <[Complex64]>::copy_from_slice);
            }
        }
    }
}
