//! Timings within this process: the unit, the operator, and the limits of the machine.

use std::rc::Rc;
use std::time::Instant;

use num_complex::Complex64;

use crate::model::{Cell, Grid, Stiffness};
use crate::parallel::Comm;
use crate::propagator::{Propagator, Workspace};
use crate::simd::peak::Peak;
use crate::simd::{Isa, Lanes, Recurrence, Slice};
use crate::space::Space;
use crate::space::fftw::{Kind, Plan};
use crate::sphere::tensor;

/// The median time of `task`, over at least three calls and `budget` seconds.
pub(super) fn seconds_of(budget: f64, mut task: impl FnMut()) -> f64 {
    let (began, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || began.elapsed().as_secs_f64() < budget {
        let call = Instant::now();
        task();
        times.push(call.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// One FFTW_MEASURE real forward and inverse transform of n³ points.
pub(super) fn round_trip(n: usize) -> f64 {
    let [forward, inverse] = [Kind::RealForward, Kind::RealInverse].map(|kind| Plan::measured(kind, &[n; 3]));
    // Zeros stay zeros without a pass to normalise them, and take as long as any other values.
    let (mut field, mut spectrum) =
        (Slice::zeroed((n * n * n).div_ceil(8)), vec![Complex64::ZERO; n * n * (n / 2 + 1)]);
    let (field, spectrum) = (&mut field.values_mut()[..n * n * n], bytemuck::cast_slice_mut(&mut spectrum));
    seconds_of(1.0, || {
        forward.execute(field, spectrum);
        inverse.execute(spectrum, field);
    })
}

/// One step of the series with the wormlike operator on n³ points, on three slices in turn as a solve has it.
pub(super) fn application(n: usize, n_theta: usize) -> f64 {
    let space = Rc::new(Space::new(&Comm::alone(), &[n; 3]));
    let mut work = Workspace::new(Isa::chosen(), &space, n_theta);
    work.cell = Cell::right_angled(vec![4.8; 3]);
    let stiffness = Stiffness::Wormlike { beta: 2.0, diffusion: 0.005 };
    let mut propagator = Propagator::new(&work, stiffness, &Grid::new(vec![n; 3], n_theta, 100), None);
    propagator.set_fields(&work, |point| (point as f64).sin(), |point| tensor::dyad([(point as f64).cos(), 0.6, 0.3]));
    let mut slices = [0, 1, 2].map(|_| Slice::zeroed(space.tiles() * n_theta * n_theta));
    slices.iter_mut().for_each(|slice| slice.fill(Lanes([1.0; 8])));
    seconds_of(1.0, || {
        let [previous, q, out] = &mut slices;
        propagator.generator().step(&mut work, Recurrence { scale: 1e-3, shift: 0.0, carry: 1.0 }, q, previous, out);
        slices.rotate_left(1);
    })
}

/// The floating-point operations of one application. Per value, the two folded derivatives take n + 2 each and
/// the third 2n; per harmonic up to degree n_theta, the products with u and M take about 35, and the rest 25.
pub(super) fn application_flops(n: usize, n_theta: usize) -> f64 {
    (n.pow(3) * (n_theta.pow(2) * (4 * n + 4 + 25) + 35 * (n_theta + 1).pow(2))) as f64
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
