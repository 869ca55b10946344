//! The wormlike operator on the orientation grid, split as the paper does: A = L1 + L2 + L3.
//!
//! L1 = −β u·∇ is diagonal in (k, u), L2 = −w + M:uu in (r, u), and L3 = ∇²_u/(2λ) in (r, l, m). The grid holds
//! more than the harmonics do; L3 damps that surplus at the rate of the first degree left out.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::splitting::{Convection, Imex};
use super::upwind::Upwind;
use super::{Generator, Norms, Workspace};
use crate::geometry::sphere::{Directions, Transform, degree, tensor};
use crate::grid::Fourier;
use crate::grid::mesh::Mode;
use crate::model::Grid;
use crate::parallel::meter::{self, Part};
use crate::parallel::{TILE, threads};
use crate::simd::axis::Update;
use crate::simd::{Arithmetic, Lanes, Recurrence, Slice};

pub(crate) struct Ordinates {
    beta: f64,
    diffusion: f64,
    n_theta: usize,
    directions: Vec<[f64; 3]>,
    transform: Transform,
    /// L1 = −Σ_a velocities[direction][a] ∂_a in fractional coordinates.
    velocities: Vec<[f64; 3]>,
    potential: Slice,
    /// exp(h L2) for the last h.
    boltzmann: (f64, Slice),
    gradient: Gradient,
}

enum Gradient {
    Spectral(Fourier),
    Upwind(Upwind),
}

/// The periods that a first derivative sees.
fn periods(mode: &Mode) -> [f64; 3] {
    [0, 1, 2].map(|a| if mode.nyquist[a] { 0.0 } else { f64::from(mode.index[a]) })
}

/// Calls `change(index, entry)` on every entry of a slice, over the threads.
fn update(slice: &mut [Lanes], change: impl Fn(usize, &mut Lanes) + Sync) {
    let values = slice.len() * TILE;
    threads::for_parts(slice, 1, values, |first, part| {
        part.iter_mut().enumerate().for_each(|(index, entry)| change(first + index, entry));
    });
}

impl Ordinates {
    pub(super) fn new(work: &Workspace, beta: f64, diffusion: f64, grid: &Grid, convection: Convection) -> Self {
        let directions = Directions::new(grid.n_theta, grid.n_phi);
        let (transform, directions) = (Transform::new(work.isa, grid.n_theta, &directions), directions.vectors());
        let length = work.points.tiles() * directions.len();
        Self {
            beta,
            diffusion,
            n_theta: grid.n_theta,
            transform,
            velocities: Vec::new(),
            potential: Slice::zeroed(length),
            boltzmann: (f64::NAN, Slice::zeroed(length)),
            gradient: match convection {
                Convection::Spectral => Gradient::Spectral(Fourier::new(&work.points, directions.len())),
                Convection::Upwind => Gradient::Upwind(Upwind::default()),
            },
            directions,
        }
    }

    pub(super) fn set_fields(&mut self, work: &Workspace, w: impl Fn(usize) -> f64, m: impl Fn(usize) -> [f64; 5]) {
        let gradient = work.cell.gradient().transpose();
        self.velocities =
            self.directions.iter().map(|&u| (self.beta * gradient * nalgebra::Vector3::from(u)).into()).collect();
        let dyads: Vec<[f64; 5]> = self.directions.iter().map(|&u| tensor::dyad(u)).collect();
        for (tile, points) in self.potential.chunks_exact_mut(dyads.len()).zip(work.points.tile_points()) {
            for (lane, point) in points.enumerate() {
                let (w, m) = (w(point), m(point));
                tile.iter_mut().zip(&dyads).for_each(|(lanes, dyad)| lanes.0[lane] = tensor::contract(&m, dyad) - w);
            }
        }
        self.boltzmann.0 = f64::NAN;
    }

    pub(super) fn on_grid(&self, work: &mut Workspace, harmonics: Slice) -> Slice {
        let mut grid = work.pool.take(self.potential.len());
        self.transform.to_grid(&harmonics, &mut grid);
        work.pool.give([harmonics]);
        grid
    }

    pub(super) fn in_harmonics(&self, work: &mut Workspace, grid: Slice) -> Slice {
        let mut harmonics = work.pool.take(work.points.tiles() * self.n_theta.pow(2));
        self.transform.to_harmonics(&grid, &mut harmonics);
        work.pool.give([grid]);
        harmonics
    }

    /// out = f(L3) q − f(surplus) q, from which f(L3) q follows with the f(surplus) that it returns.
    fn turn(&self, work: &mut Workspace, f: impl Fn(f64) -> f64, q: &[Lanes], out: &mut [Lanes]) -> f64 {
        let at_degree = |l: usize| f(-self.diffusion * (l * (l + 1)) as f64);
        let surplus = at_degree(self.n_theta);
        let factors: Vec<f64> = (0..self.n_theta).map(|l| at_degree(l) - surplus).collect();
        let mut harmonics = work.pool.take(work.points.tiles() * self.n_theta.pow(2));
        self.transform.to_harmonics(q, &mut harmonics);
        for tile in harmonics.chunks_exact_mut(self.n_theta.pow(2)) {
            tile.iter_mut().enumerate().for_each(|(c, lanes)| *lanes = lanes.mul(Lanes::splat(factors[degree(c)])));
        }
        self.transform.to_grid(&harmonics, out);
        work.pool.give([harmonics]);
        surplus
    }

    /// q ← exp(h L1) q, for spectral gradients.
    pub(super) fn advect(&mut self, work: &Workspace, h: f64, q: &mut [Lanes]) {
        let Gradient::Spectral(fourier) = &mut self.gradient else { unreachable!("upwind schemes do not split") };
        let velocities = &self.velocities;
        // The phase is a product over the axes, so a small table per axis holds it: [axis][periods][direction].
        let table = |(axis, n): (usize, &usize)| -> Vec<Vec<Complex64>> {
            let shift =
                |k: usize| velocities.iter().map(move |v| Complex64::cis(-TAU * h * k as f64 * v[axis])).collect();
            (0..=n / 2).map(shift).collect()
        };
        let tables: Vec<_> = work.points.mesh().iter().enumerate().map(table).collect();
        meter::time(Part::Operator, || {
            fourier.filter_tiles(q, |_, mode, amplitudes| {
                for (table, k) in tables.iter().zip(periods(mode)) {
                    for (amplitude, phase) in amplitudes.iter_mut().zip(&table[k.abs() as usize]) {
                        *amplitude *= Complex64::new(phase.re, k.signum() * phase.im);
                    }
                }
            });
        });
    }

    /// q ← exp(h L2) q
    pub(super) fn weigh(&mut self, h: f64, q: &mut [Lanes]) {
        let (potential, (known, boltzmann)) = (&self.potential, &mut self.boltzmann);
        if *known != h {
            update(boltzmann, |index, entry| *entry = Lanes(potential[index].0.map(|value| (h * value).exp())));
            *known = h;
        }
        update(q, |index, entry| *entry = entry.mul(boltzmann[index]));
    }

    /// q ← exp(h L3) q
    pub(super) fn diffuse(&mut self, work: &mut Workspace, h: f64, q: &mut [Lanes]) {
        if self.diffusion > 0.0 {
            let mut turned = work.pool.take(q.len());
            let surplus = Lanes::splat(self.turn(work, |rate| (h * rate).exp(), q, &mut turned));
            update(q, |index, entry| *entry = turned[index].add_product(surplus, *entry));
            work.pool.give([turned]);
        }
    }
}

impl Generator for Ordinates {
    /// The stepping schemes need no norms, so these are zero.
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes],
        previous: &[Lanes],
        out: &mut [Lanes],
    ) -> Norms {
        self.explicit(work, q, out);
        meter::time(Part::Operator, || {
            let (mut slope, velocities) = (work.pool.take(q.len()), &self.velocities);
            for axis in 0..work.points.dimension() {
                match &mut self.gradient {
                    Gradient::Spectral(_) => work.derivatives.on_mesh().apply((axis, 1), q, &mut slope, Update::SET),
                    Gradient::Upwind(upwind) => {
                        upwind.slope(&work.derivatives.on_mesh().space, axis, velocities, q, &mut slope)
                    }
                }
                threads::for_parts(out, velocities.len(), TILE * q.len(), |tile, out| {
                    let slopes = slope[tile * velocities.len()..].iter().zip(velocities.iter().cycle());
                    out.iter_mut()
                        .zip(slopes)
                        .for_each(|(out, (slope, v))| *out = out.add_product(Lanes::splat(-v[axis]), *slope));
                });
            }
            work.pool.give([slope]);
            let [scale, shift, carry] = [step.scale, -step.scale * step.shift, step.carry].map(Lanes::splat);
            update(out, |i, out| *out = out.mul(scale).add_product(shift, q[i]).add_product(carry, previous[i]));
        });
        [0.0; 2]
    }
}

impl Imex for Ordinates {
    fn explicit(&mut self, work: &mut Workspace, q: &[Lanes], out: &mut [Lanes]) {
        meter::time(Part::Operator, || {
            let potential = &self.potential;
            if self.diffusion == 0.0 {
                return update(out, |i, out| *out = potential[i].mul(q[i]));
            }
            let surplus = Lanes::splat(self.turn(work, |rate| rate, q, out));
            update(out, |i, out| *out = out.add_product(potential[i].add(surplus), q[i]));
        });
    }

    fn solve(&mut self, work: &mut Workspace, h: f64, q: &mut [Lanes]) {
        let velocities = &self.velocities;
        meter::time(Part::Operator, || match &mut self.gradient {
            Gradient::Spectral(fourier) => fourier.filter_tiles(q, |_, mode, amplitudes| {
                let k = periods(mode).map(|n| TAU * h * n);
                for (amplitude, v) in amplitudes.iter_mut().zip(velocities) {
                    let rate = k[0] * v[0] + k[1] * v[1] + k[2] * v[2];
                    *amplitude *= Complex64::new(1.0, -rate) * (1.0 / (1.0 + rate * rate));
                }
            }),
            Gradient::Upwind(upwind) => {
                let mut solved = work.pool.take(q.len());
                for axis in 0..work.points.dimension() {
                    upwind.solve(&work.derivatives.on_mesh().space, axis, velocities, h, q, &mut solved);
                    q.copy_from_slice(&solved);
                }
                work.pool.give([solved]);
            }
        });
    }
}
