//! The spherical harmonic transform pair on Gauss-Legendre × equally spaced nodes.
//!
//! Each direction is two sparse stages, one in φ and one in θ, applied to eight points at a time.

use std::f64::consts::TAU;

use super::harmonics::component;
use super::{degree, gauss_legendre, harmonics};
use crate::parallel::{TILE, threads};
use crate::simd::sparse::{SparseProduct, SparseRows};
use crate::simd::{Isa, Lanes, with_scratch};

/// The n_theta × n_phi orientation grid, with φ running fastest.
pub(crate) struct Directions {
    /// (cos θ, weight); the weights sum to 1.
    pub polar: Vec<(f64, f64)>,
    pub azimuths: Vec<f64>,
}

impl Directions {
    pub fn new(n_theta: usize, n_phi: usize) -> Self {
        Self { polar: gauss_legendre(n_theta), azimuths: (0..n_phi).map(|j| TAU * j as f64 / n_phi as f64).collect() }
    }

    pub fn vectors(&self) -> Vec<[f64; 3]> {
        let ring = |&(z, _): &(f64, f64)| {
            let radius = (1.0 - z * z).sqrt();
            self.azimuths.iter().map(move |phi| [radius * phi.cos(), radius * phi.sin(), z])
        };
        self.polar.iter().flat_map(ring).collect()
    }
}

pub(crate) struct Transform {
    isa: Isa,
    to_grid: [SparseRows; 2],
    to_harmonics: [SparseRows; 2],
}

impl Transform {
    /// For harmonics of degree below `n_theta`. Going back is exact if the grid has that many rings, and
    /// 2 n_theta − 1 azimuths.
    pub fn new(isa: Isa, n_theta: usize, directions: &Directions) -> Self {
        let (rings, n_phi, waves) = (directions.polar.len(), directions.azimuths.len(), 2 * n_theta - 1);
        let legendre: Vec<Vec<f64>> = directions.polar.iter().map(|&(z, _)| harmonics(n_theta, z, 0.0)).collect();
        // Within a degree, component `wave` has m = ⌈wave/2⌉, and is a sine if `wave` is even and positive.
        let polar = |ring: usize, l: usize, wave: usize| legendre[ring][component(l, wave.div_ceil(2))];
        let azimuthal = |wave: usize, j: usize| {
            let angle = wave.div_ceil(2) as f64 * directions.azimuths[j];
            if wave > 0 && wave.is_multiple_of(2) { angle.sin() } else { angle.cos() }
        };
        let stage = |inputs: usize, outputs: usize, row: &dyn Fn(usize) -> Vec<(usize, f64)>| SparseRows {
            inputs,
            rows: (0..outputs).map(row).collect(),
        };
        let to_grid = [
            stage(n_theta * n_theta, rings * waves, &|r| {
                let (ring, wave) = (r / waves, r % waves);
                (wave.div_ceil(2)..n_theta).map(|l| (l * l + wave, polar(ring, l, wave))).collect()
            }),
            stage(rings * waves, rings * n_phi, &|r| {
                (0..waves).map(|wave| (r / n_phi * waves + wave, azimuthal(wave, r % n_phi))).collect()
            }),
        ];
        let to_harmonics = [
            stage(rings * n_phi, rings * waves, &|r| {
                (0..n_phi).map(|j| (r / waves * n_phi + j, azimuthal(r % waves, j) / n_phi as f64)).collect()
            }),
            stage(rings * waves, n_theta * n_theta, &|c| {
                let (l, wave) = (degree(c), c - degree(c).pow(2));
                (0..rings).map(|ring| (ring * waves + wave, directions.polar[ring].1 * polar(ring, l, wave))).collect()
            }),
        ];
        Self { isa, to_grid, to_harmonics }
    }

    pub fn to_grid(&self, harmonics: &[Lanes], grid: &mut [Lanes]) {
        self.apply(&self.to_grid, harmonics, grid);
    }

    pub fn to_harmonics(&self, grid: &[Lanes], harmonics: &mut [Lanes]) {
        self.apply(&self.to_harmonics, grid, harmonics);
    }

    fn apply(&self, [first, second]: &[SparseRows; 2], input: &[Lanes], output: &mut [Lanes]) {
        threads::for_parts(output, second.rows.len(), 4 * TILE * input.len(), |tile, output| {
            with_scratch(first.rows.len(), |middle| {
                let inputs = input[tile * first.inputs..].chunks_exact(first.inputs);
                for (input, output) in inputs.zip(output.chunks_exact_mut(second.rows.len())) {
                    self.isa.run(SparseProduct { matrix: first, input, output: middle });
                    self.isa.run(SparseProduct { matrix: second, input: middle, output });
                }
            });
        });
    }
}

#[test]
fn the_pair_is_exact() {
    let (n_theta, directions) = (6, Directions::new(6, 13));
    let transform = Transform::new(Isa::chosen(), n_theta, &directions);
    let coefficients: Vec<Lanes> = (0..36).map(|c| Lanes([f64::from(c * c).sin(); TILE])).collect();
    let (mut grid, mut back) = (vec![Lanes::ZERO; 6 * 13], vec![Lanes::ZERO; 36]);
    transform.to_grid(&coefficients, &mut grid);
    transform.to_harmonics(&grid, &mut back);
    assert!(coefficients.iter().zip(&back).all(|(a, b)| (a.0[3] - b.0[3]).abs() < 1e-13));
    let direct = harmonics(n_theta, directions.polar[2].0, directions.azimuths[5]);
    let direct: f64 = direct.iter().zip(&coefficients).map(|(y, c)| y * c.0[0]).sum();
    assert!((grid[2 * 13 + 5].0[0] - direct).abs() < 1e-13);
}
