//! First-order upwind differences along one axis, and their implicit step.
//!
//! In 2D and 3D the implicit step is taken an axis at a time, which keeps its order and its bidiagonal cost.

use crate::grid::mesh::Space;
use crate::parallel::{Arrays, Batch, TILE, Transpose, View};
use crate::simd::{Lanes, with_scratch};

#[derive(Default)]
pub(super) struct Upwind {
    transpose: Transpose,
}

#[derive(Clone, Copy)]
enum Task {
    Slope,
    Solve(f64),
}

impl Upwind {
    /// The one-sided ∂q/∂x_axis, taken against each direction's velocity.
    pub fn slope(&mut self, space: &Space, axis: usize, velocities: &[[f64; 3]], q: &[Lanes], out: &mut [Lanes]) {
        self.along(space, axis, velocities, Task::Slope, q, out);
    }

    /// Solves (1 + h v ∂_axis) out = q.
    pub fn solve(
        &mut self,
        space: &Space,
        axis: usize,
        velocities: &[[f64; 3]],
        h: f64,
        q: &[Lanes],
        out: &mut [Lanes],
    ) {
        self.along(space, axis, velocities, Task::Solve(h), q, out);
    }

    fn along(
        &mut self,
        space: &Space,
        axis: usize,
        velocities: &[[f64; 3]],
        task: Task,
        q: &[Lanes],
        out: &mut [Lanes],
    ) {
        let (points, along_lanes) = (space.mesh()[axis], axis + 1 == space.dimension());
        let columns = |view: View, first: usize, input: &[Lanes], output: &mut [Lanes]| {
            with_scratch(view.length, |line| {
                for column in 0..view.columns() {
                    let (start, velocity) = (view.start(column), velocities[(first + column) % velocities.len()][axis]);
                    line.iter_mut().enumerate().for_each(|(row, entry)| *entry = input[start + row * view.inner]);
                    if along_lanes {
                        sweep::<1>(task, velocity, &mut bytemuck::cast_slice_mut(line)[..points]);
                    } else {
                        sweep::<TILE>(task, velocity, bytemuck::cast_slice_mut(line));
                    }
                    line.iter().enumerate().for_each(|(row, entry)| output[start + row * view.inner] = *entry);
                }
            });
        };
        let (line, view) = (space.tiled_line(axis), space.tiled_view(axis, velocities.len()));
        if line.is_local() {
            return columns(view, 0, q, out);
        }
        let work = |batch: Batch<Lanes>| columns(batch.view, batch.first, batch.input, batch.result);
        self.transpose.apply(line, view, Arrays::Apart(q, out), work, <[Lanes]>::copy_from_slice);
    }
}

/// Works on N periodic lines at once, in place.
fn sweep<const N: usize>(task: Task, velocity: f64, line: &mut [[f64; N]]) {
    let n = line.len();
    if velocity < 0.0 {
        line.reverse();
    }
    let blend = |a: f64, x: [f64; N], b: f64, y: [f64; N]| std::array::from_fn(|i| a * x[i] + b * y[i]);
    match task {
        Task::Slope => {
            let (scale, mut behind) = (if velocity < 0.0 { -(n as f64) } else { n as f64 }, line[n - 1]);
            for value in line.iter_mut() {
                (behind, *value) = (*value, blend(scale, *value, -scale, behind));
            }
        }
        Task::Solve(h) => {
            // x_j = (1 − keep) q_j + keep x_{j−1}. A first lap from zero finds the x_{n−1} that closes the cycle.
            let courant = h * velocity.abs() * n as f64;
            let keep = courant / (1.0 + courant);
            let lap = line.iter().fold([0.0; N], |x, q| blend(1.0 - keep, *q, keep, x));
            let mut x = lap.map(|x| x / (1.0 - keep.powi(n as i32)));
            for value in line.iter_mut() {
                x = blend(1.0 - keep, *value, keep, x);
                *value = x;
            }
        }
    }
    if velocity < 0.0 {
        line.reverse();
    }
}
