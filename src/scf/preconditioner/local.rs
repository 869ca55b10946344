//! A model R̃ of how the total density responds to the fields.
//!
//! Short waves meet a response that differs a hundredfold from place to place: coils give 1/k², rods 1/k, and
//! rods normal to k do not fall off at all. So R̃ = Σ a_c(r) R_cd(k) a_d(r), where a channel c is a monomer or
//! one direction of a wormlike monomer, a_c² is its local abundance, and R is the uniform melt's response.

use std::rc::Rc;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use crate::geometry::sphere::tensor;
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, Model, Stiffness};
use crate::physics::response::ResponseTable;

/// The model follows each kind of aligned rod in about so many directions.
pub(crate) const ROD_DIRECTIONS: usize = 24;

pub(super) struct Channel {
    monomer: usize,
    /// The root of its share of the monomer in an isotropic melt.
    share: f64,
    direction: Option<[f64; 3]>,
}

pub(super) struct LocalResponse {
    pub cell: Cell,
    pub channels: Vec<Channel>,
    /// The channels of each monomer.
    widths: Vec<usize>,
    /// uu − I/3 of each direction.
    dyads: Vec<[f64; 5]>,
    fourier: Fourier,
    /// [mode][i][j]
    uniform: Vec<f64>,
    /// [mode][channel]: the root of a direction's response over the isotropic one.
    gains: Vec<f32>,
    /// [point][channel]: a_c.
    abundances: Vec<f32>,
}

/// One of `count` directions that are evenly spread over a hemisphere.
fn direction(j: usize, count: usize) -> Vector3<f64> {
    let z = (j as f64 + 0.5) / count as f64;
    let (sin, cos) = (j as f64 * std::f64::consts::PI * (3.0 - 5f64.sqrt())).sin_cos();
    Vector3::new((1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z)
}

/// About `ROD_DIRECTIONS` axes that `turns` take to each other, and the axis that each turn takes each one to.
fn directions(turns: &[Matrix3<f64>]) -> (Vec<Vector3<f64>>, Vec<Vec<usize>>) {
    const TRIED: usize = 200;
    let nearness = |a: &Vector3<f64>, b: &Vector3<f64>| a.dot(b).abs();
    let orbit = |axis: Vector3<f64>| {
        let mut orbit: Vec<Vector3<f64>> = Vec::new();
        for image in turns.iter().map(|turn| turn * axis) {
            orbit.extend(orbit.iter().all(|known| nearness(known, &image) < 1.0 - 1e-12).then_some(image));
        }
        orbit
    };
    let orbits: Vec<_> = (0..TRIED).map(|j| orbit(direction(j, TRIED))).collect();
    let mut axes: Vec<_> = (0..ROD_DIRECTIONS).map(|j| direction(j, ROD_DIRECTIONS)).collect();
    axes.retain(|_| orbits.iter().all(|orbit| orbit.len() == 1));
    while axes.len() < ROD_DIRECTIONS {
        // The next orbit is the one that keeps furthest from itself and from the others.
        let crowding = |orbit: &&Vec<Vector3<f64>>| {
            (1e6 * orbit[1..].iter().chain(&axes).map(|other| nearness(other, &orbit[0])).fold(0.0, f64::max)) as u64
        };
        axes.extend(orbits.iter().min_by_key(crowding).expect("some are tried").clone());
    }
    let nearest = |image: Vector3<f64>| {
        (0..axes.len()).max_by(|&a, &b| nearness(&axes[a], &image).total_cmp(&nearness(&axes[b], &image)))
    };
    let targets = turns.iter().map(|turn| axes.iter().filter_map(|axis| nearest(turn * axis)).collect()).collect();
    (axes, targets)
}

impl LocalResponse {
    pub fn new(points: &Rc<Points>, model: &Model, table: &ResponseTable, cell: &Cell, directed: bool) -> Self {
        let turns = points.group.turns(cell);
        let (axes, targets) = if directed { directions(&turns) } else { Default::default() };
        let mut channels = Vec::new();
        let mut permutations = vec![Vec::new(); turns.len()];
        for (monomer, kind) in model.monomers.iter().enumerate() {
            let count = if directed && kind.is_wormlike() { axes.len() } else { 1 };
            for (turn, permutation) in permutations.iter_mut().enumerate() {
                permutation.extend((0..count).map(|j| channels.len() + if count > 1 { targets[turn][j] } else { 0 }));
            }
            let share = (count as f64).sqrt().recip();
            channels.extend((0..count).map(|j| Channel {
                monomer,
                share,
                direction: (count > 1).then(|| axes[j].into()),
            }));
        }
        let mut fourier = Fourier::new(points, channels.len());
        let n = model.monomers.len();
        if directed {
            fourier.set_permutations(permutations);
        }
        let mut uniform = vec![0.0; fourier.modes.len() * n * n];
        let mut gains = Vec::new();
        let longest: Vec<f64> = (0..n).map(|monomer| model.longest_block(monomer)).collect();
        let gradient = cell.gradient();
        for (mode, uniform) in fourier.modes.iter().zip(uniform.chunks_exact_mut(n * n)) {
            let k = mode.wavevector(&gradient);
            // A Nyquist mode has no one direction, and which it got would depend on the split over ranks.
            // Under a mask a resolved pressure reaches it all the same, and must not seem to cost nothing.
            if mode.is_resolved() || model.environment.has_mask() {
                table.fill(k.norm(), uniform);
            }
            for group in channels.chunk_by(|a, b| a.monomer == b.monomer) {
                let start = gains.len();
                gains.extend(group.iter().map(|channel| lobe(model, channel, longest[channel.monomer], &k) as f32));
                let mean = gains[start..].iter().sum::<f32>() / group.len() as f32;
                gains[start..].iter_mut().for_each(|gain| *gain = (*gain / mean).sqrt());
            }
        }
        Self {
            cell: cell.clone(),
            abundances: vec![0.0; points.count() * channels.len()],
            widths: channels.chunk_by(|a, b| a.monomer == b.monomer).map(<[_]>::len).collect(),
            channels,
            dyads: axes.iter().map(|&axis| tensor::dyad(axis.into())).collect(),
            fourier,
            uniform,
            gains,
        }
    }

    /// Fits the abundances to `densities`, times any `filling`. The model then stands for only `wormlike_share` of the
    /// wormlike segments.
    pub fn set_densities(&mut self, model: &Model, densities: &Fields, filling: &[f64], wormlike_share: f64) {
        let composition = model.composition();
        let n = model.monomers.len();
        let mut shares = vec![1.0; self.dyads.len()];
        for (point, abundances) in self.abundances.chunks_exact_mut(self.channels.len()).enumerate() {
            if self.channels.len() > n {
                // The Maier-Saupe distribution that has about this order.
                let (order, size) = local_order(model, densities, point);
                let sharpness = 7.5 * (1.0 + size.min(1.0).powi(4)) / size.max(1.0);
                shares
                    .iter_mut()
                    .zip(&self.dyads)
                    .for_each(|(share, dyad)| *share = (sharpness * tensor::contract(&order, dyad)).exp());
                let total: f64 = shares.iter().sum();
                shares.iter_mut().for_each(|share| *share /= total);
            }
            let mut shares = shares.iter().cycle();
            for (abundance, channel) in abundances.iter_mut().zip(&self.channels) {
                let share = if channel.direction.is_some() { *shares.next().expect("a cycle has no end") } else { 1.0 };
                let share = share * if model.monomers[channel.monomer].is_wormlike() { wormlike_share } else { 1.0 };
                let density = densities[channel.monomer][point].max(0.0) / composition[channel.monomer];
                *abundance = (share * (density + 1e-3) * filling.get(point).unwrap_or(&1.0)).sqrt() as f32;
            }
        }
    }

    /// Adds the fall in each monomer's density when `potential(point, monomer)` is added to each segment's.
    pub fn add(&mut self, potential: impl Fn(usize, usize) -> f64, falls: &mut Fields) {
        let channels = &self.channels;
        let count = self.channels.len();
        let monomers = falls.count();
        let points = self.fourier.values.chunks_exact_mut(count).zip(self.abundances.chunks_exact(count));
        for (point, (values, abundances)) in points.enumerate() {
            let mut own = values.iter_mut().zip(abundances);
            for (monomer, &width) in self.widths.iter().enumerate() {
                let felt = potential(point, monomer);
                own.by_ref().take(width).for_each(|(value, &a)| *value = f64::from(a) * felt);
            }
        }
        let mut collective = vec![Complex64::ZERO; monomers];
        let mut others = vec![Complex64::ZERO; monomers];
        self.fourier.filter(|mode, _, amplitudes| {
            let uniform = &self.uniform[mode * monomers * monomers..];
            let gains = &self.gains[mode * count..];
            collective.fill(Complex64::ZERO);
            for ((amplitude, channel), &gain) in amplitudes.iter_mut().zip(channels).zip(gains) {
                *amplitude *= f64::from(gain);
                collective[channel.monomer] += channel.share * *amplitude;
            }
            for (i, other) in others.iter_mut().enumerate() {
                *other = (0..monomers).filter(|&j| j != i).map(|j| uniform[i * monomers + j] * collective[j]).sum();
            }
            for ((amplitude, channel), &gain) in amplitudes.iter_mut().zip(channels).zip(gains) {
                let own = uniform[channel.monomer * (monomers + 1)] * *amplitude;
                *amplitude = f64::from(gain) * (own + channel.share * others[channel.monomer]);
            }
        });
        let points = self.fourier.values.chunks_exact(count).zip(self.abundances.chunks_exact(count));
        for (point, (values, abundances)) in points.enumerate() {
            let mut terms = values.iter().zip(abundances).map(|(value, &a)| value * f64::from(a));
            for (monomer, &width) in self.widths.iter().enumerate() {
                falls[monomer][point] += terms.by_ref().take(width).sum::<f64>();
            }
        }
    }
}

/// One tensor of S for each of its segments. Where there are hardly any, both are noise, so it is kept within the size
/// of uu − I/3.
pub(super) fn mean_dyad(model: &Model, densities: &Fields, own: usize, point: usize) -> [f64; 5] {
    let order = densities.tensor(own, point);
    let least = (1.5 * tensor::contract(&order, &order)).sqrt();
    let segments = model.sum_within_tensor(own, |i| densities[i][point]).max(least).max(f64::MIN_POSITIVE);
    order.map(|entry| entry / segments)
}

/// S per wormlike segment, and its size on the scale of the order parameter.
pub(super) fn local_order(model: &Model, densities: &Fields, point: usize) -> ([f64; 5], f64) {
    let segments = model.wormlike_sum(|i| densities[i][point].max(0.0)) + 0.02 * model.wormlike_sum(|_| 1.0).recip();
    let order = densities.total_tensor(point).map(|s| s / segments);
    (order, (1.5 * tensor::contract(&order, &order)).sqrt())
}

/// The relative response to k of segments near a channel's direction, in blocks of this `length`. It peaks where they are normal to k.
fn lobe(model: &Model, channel: &Channel, length: f64, k: &Vector3<f64>) -> f64 {
    let (Some(u), Stiffness::Wormlike { beta, diffusion }) =
        (channel.direction, model.monomers[channel.monomer].stiffness)
    else {
        return 1.0;
    };
    let rate = (beta * k.norm()).max(1e-9);
    // Its width comes from the spacing of the directions, the block's length and its bending.
    let spread = 0.03 + (2.4 / (rate * length)).powi(2) + (diffusion / rate).powf(2.0 / 3.0);
    let cosine = beta * k.dot(&Vector3::from(u)) / rate;
    (-0.5 * cosine * cosine / spread).exp() + 0.3 / (1.0 + 0.25 * (rate * length).powi(2)) + 1e-3
}
