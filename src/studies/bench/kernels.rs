//! Timings within this process: the unit, the operator, and the limits of the machine.

use std::rc::Rc;
use std::time::Instant;

use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::model::{Cell, Grid, Stiffness};
use crate::parallel::Comm;
use crate::propagator::{Propagator, Workspace};
use crate::simd::fftw::{Kind, Plan};
use crate::simd::peak::Peak;
use crate::simd::{Isa, Lanes, Recurrence, Slice};

/// The median time of `task`, over at least three calls and `budget` seconds.
pub(super) fn seconds_of(budget: f64, mut task: impl FnMut()) -> f64 {
    let began = Instant::now();
    let mut times = Vec::new();
    while times.len() < 3 || began.elapsed().as_secs_f64() < budget {
        let call = Instant::now();
        task();
        times.push(call.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The unit of time: one FFTW_MEASURE real forward and inverse transform of n³ points.
pub(super) struct RoundTrip {
    plans: [Plan; 2],
    points: usize,
    field: Slice,
    spectrum: Vec<Complex64>,
}

/// A time, in seconds and in round trips.
#[derive(Clone, Copy)]
pub(super) struct Time {
    pub seconds: f64,
    pub round_trips: f64,
}

impl RoundTrip {
    pub fn new(n: usize) -> Self {
        Self {
            plans: [Kind::RealForward, Kind::RealInverse].map(|kind| Plan::measured(kind, &[n; 3])),
            points: n * n * n,
            // Zeros stay zeros without a pass to normalise them, and take as long as any other values.
            field: Slice::zeroed((n * n * n).div_ceil(8)),
            spectrum: vec![Complex64::ZERO; n * n * (n / 2 + 1)],
        }
    }

    pub fn seconds(&mut self, budget: f64) -> f64 {
        let field = &mut self.field.values_mut()[..self.points];
        let spectrum = bytemuck::cast_slice_mut(&mut self.spectrum);
        seconds_of(budget, || {
            self.plans[0].execute(field, spectrum);
            self.plans[1].execute(spectrum, field);
        })
    }

    /// The median of several rounds. Each times the unit anew, as a shared machine changes speed all the time.
    pub fn time(&mut self, rounds: usize, mut seconds: impl FnMut() -> f64) -> Time {
        const BUDGET: f64 = 0.02;
        let mut before = self.seconds(BUDGET);
        let round = |_| {
            let seconds = seconds();
            let after = self.seconds(BUDGET);
            Time { seconds, round_trips: 2.0 * seconds / (std::mem::replace(&mut before, after) + after) }
        };
        let mut times: Vec<Time> = (0..rounds).map(round).collect();
        times.sort_by(|a, b| a.round_trips.total_cmp(&b.round_trips));
        times[rounds / 2]
    }
}

/// One step of the series with the wormlike operator on n³ points, on three slices in turn as a solve has it.
pub(super) fn application(unit: &mut RoundTrip, n: usize, n_theta: usize, group: &Group) -> Time {
    let points = Rc::new(Points::new(&Comm::alone(), &[n; 3], group, n_theta * n_theta));
    let mut work = Workspace::new(Isa::chosen(), &points, n_theta);
    work.cell = Cell::right_angled(vec![4.8; 3]);
    let stiffness = Stiffness::Wormlike { beta: 2.0, diffusion: 0.005 };
    let mut propagator = Propagator::new(&work, stiffness, &Grid::new(vec![n; 3], n_theta, 100), None);
    propagator.set_fields(&work, |point| (point as f64).sin(), |point| tensor::dyad([(point as f64).cos(), 0.6, 0.3]));
    let mut slices = [0, 1, 2].map(|_| Slice::zeroed(points.tiles() * work.links.components()));
    slices.iter_mut().for_each(|slice| slice.fill(Lanes([1.0; 8])));
    let mut has_stepped = false;
    let mut step = || {
        let follows = std::mem::replace(&mut has_stepped, true);
        let [previous, q, out] = &mut slices;
        propagator.generator().step(
            &mut work,
            Recurrence { scale: 1e-3, shift: 0.0, carry: 1.0, follows },
            q,
            previous,
            out,
        );
        slices.rotate_left(1);
    };
    unit.time(if n < 48 { 21 } else { 5 }, || seconds_of(0.03, &mut step))
}

/// The floating-point operations of one application, where 16 divides n. Per value, each folded derivative takes
/// n/2 + 5; per harmonic up to degree n_theta, the products with u and M take about 35, and the rest 25.
pub(super) fn application_flops(n: usize, n_theta: usize) -> f64 {
    (n.pow(3) * (n_theta.pow(2) * (3 * (n / 2 + 5) + 25) + 35 * (n_theta + 1).pow(2))) as f64
}

/// The bytes that one application moves if nothing stays in cache: q twice, the slope both ways, and two more slices.
pub(super) fn application_bytes(n: usize, n_theta: usize) -> f64 {
    (6 * 8 * n.pow(3) * n_theta.pow(2)) as f64
}

pub(super) fn peak_flops() -> f64 {
    let mut flops = 0.0;
    let seconds = seconds_of(0.2, || flops = Isa::chosen().run(Peak(200_000)));
    flops / seconds
}

/// Bytes per second of c = a + b on one core, for arrays far beyond the cache.
pub(super) fn peak_bandwidth() -> f64 {
    const LENGTH: usize = 1 << 21;
    let mut slices = [0, 1, 2].map(|_| Slice::zeroed(LENGTH));
    slices.iter_mut().for_each(|slice| slice.fill(Lanes([1.0; 8])));
    let [a, b, sum] = &mut slices;
    let seconds = seconds_of(0.3, || {
        sum.values_mut().iter_mut().zip(a.values().iter().zip(b.values())).for_each(|(sum, (a, b))| *sum = a + b);
        std::hint::black_box(&sum[0]);
    });
    (3 * LENGTH * size_of::<Lanes>()) as f64 / seconds
}
