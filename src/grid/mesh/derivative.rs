//! Spectral derivatives of a slice by the fractional coordinates, along local or distributed axes.

use std::f64::consts::PI;
use std::rc::Rc;

use super::Space;
use crate::parallel::{Arrays, Batch, Transpose};
use crate::simd::axis::{AxisMatrix, Update};
use crate::simd::{Arithmetic, Isa, Lanes, Real};

pub(crate) struct MeshDerivatives {
    pub space: Rc<Space>,
    isa: Isa,
    /// For each axis, the first and the second derivative.
    matrices: Vec<[AxisMatrix; 2]>,
    transpose: Transpose,
}

/// The first column of the circulant matrix. A Nyquist mode has a second derivative but no first.
fn stencil(n: usize, order: usize) -> Vec<f64> {
    // These are the derivatives of the periodic sinc (Trefethen, Spectral Methods in MATLAB, chapter 3).
    let entry = |j: usize| {
        let nearest = j.min(n - j);
        let (sin, cos) = (PI * nearest as f64 / n as f64).sin_cos();
        let sign = if nearest.is_multiple_of(2) { 1.0 } else { -1.0 };
        let side = if j == nearest { 1.0 } else { -1.0 };
        match (order, n.is_multiple_of(2)) {
            (1, _) if j == 0 || 2 * j == n => 0.0,
            (1, true) => side * sign * PI * cos / sin,
            (1, false) => side * sign * PI / sin,
            (_, true) => -2.0 * sign * (PI / sin).powi(2),
            (_, false) => -2.0 * sign * (PI / sin).powi(2) * cos,
        }
    };
    let mut stencil: Vec<f64> = (0..n).map(entry).collect();
    // A constant must have no derivative, to round-off.
    stencil[0] = -stencil[1..].iter().sum::<f64>();
    stencil
}

/// The first and the second derivative on `n` points.
pub(crate) fn derivative_matrices(n: usize, along_lanes: bool) -> [AxisMatrix; 2] {
    [(1, -1.0), (2, 1.0)].map(|(order, parity)| AxisMatrix::new(&stencil(n, order), parity, along_lanes))
}

impl MeshDerivatives {
    pub fn new(isa: Isa, space: &Rc<Space>) -> Self {
        let pair = |(axis, &n): (usize, &usize)| derivative_matrices(n, axis + 1 == space.dimension());
        let matrices = space.mesh().iter().enumerate().map(pair).collect();
        Self { space: space.clone(), isa, matrices, transpose: Transpose::default() }
    }

    pub fn first(&self, axis: usize) -> &AxisMatrix {
        &self.matrices[axis][0]
    }

    /// Updates `output` with ∂^order input / ∂x_axis^order.
    pub fn apply<T: Real>(
        &mut self,
        (axis, order): (usize, usize),
        input: &[Lanes<T>],
        output: &mut [Lanes<T>],
        update: Update,
    ) {
        let (space, isa, matrix) = (&self.space, self.isa, &self.matrices[axis][order - 1]);
        let (line, view) = (space.tiled_line(axis), space.tiled_view(axis, input.len() / space.tiles()));
        if line.is_local() {
            return matrix.apply(isa, view, input, output, update);
        }
        let work = |batch: Batch<Lanes<T>>| matrix.apply_to_batch(isa, batch, update.scale);
        let is_direct = !update.add && axis + 1 < space.dimension();
        let arrays = if is_direct { Arrays::Direct(input, output) } else { Arrays::Apart(input, output) };
        let merge = |output: &mut [Lanes<T>], result: &[Lanes<T>]| match update.add {
            true => output.iter_mut().zip(result).for_each(|(sum, part)| *sum = sum.add(*part)),
            false => output.copy_from_slice(result),
        };
        self.transpose.apply(line, view, arrays, work, merge);
    }
}

#[test]
fn a_stencil_differentiates_every_wave_of_its_mesh() {
    for (n, periods) in (2..20).flat_map(|n| (0..=n / 2).map(move |periods| (n, periods))) {
        let k = 2.0 * PI * periods as f64;
        let of_wave = |order: usize, wave: fn(f64) -> f64| -> f64 {
            stencil(n, order).iter().enumerate().map(|(j, entry)| entry * wave(-k * j as f64 / n as f64)).sum()
        };
        let slope = if 2 * periods == n { 0.0 } else { k };
        assert!((of_wave(1, f64::sin) - slope).abs() < 1e-10, "{periods} periods on {n} points");
        assert!((of_wave(2, f64::cos) + k * k).abs() < 1e-10, "{periods} periods on {n} points");
    }
}
