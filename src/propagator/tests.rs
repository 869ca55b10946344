//! The operators and the series against dense matrix exponentials, built here by quadrature.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::remainder::{Remainder, Verdict};
use super::{Propagator, Workspace};
use crate::geometry::sphere::{degree, gauss_legendre, harmonics, tensor};
use crate::grid::Points;
use crate::grid::mesh::indices;
use crate::model::{Cell, Grid, Stiffness};
use crate::parallel::Comm;
use crate::simd::{Isa, Slice};

const N_THETA: usize = 4;

fn w(point: usize) -> f64 {
    4.0 * (1.7 * point as f64).sin()
}

fn m(point: usize) -> [f64; 5] {
    std::array::from_fn(|c| 3.0 * (0.9 * point as f64 + c as f64).cos())
}

/// ∂/∂x_axis on the whole mesh, from the cotangent and cosecant formulas.
fn derivative(mesh: &[usize], axis: usize) -> DMatrix<f64> {
    let points: Vec<[usize; 3]> = indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).collect();
    DMatrix::from_fn(points.len(), points.len(), |i, j| {
        let (a, b, n) = (points[i], points[j], mesh[axis]);
        if i == j || (0..3).any(|other| other != axis && a[other] != b[other]) {
            return 0.0;
        }
        let angle = PI * (a[axis] as f64 - b[axis] as f64) / n as f64;
        let sign = if (a[axis] + b[axis]) % 2 == 0 { PI } else { -PI };
        sign / if n % 2 == 0 { angle.tan() } else { angle.sin() }
    })
}

/// ∂/∂r_i
fn gradient(cell: &Cell, mesh: &[usize], i: usize) -> DMatrix<f64> {
    let (inverse, size) = (cell.edges().try_inverse().unwrap(), mesh.iter().product());
    let row = i.checked_sub(cell.first_axis()).filter(|row| *row < mesh.len());
    let along = |axis: usize| derivative(mesh, axis) * row.map_or(0.0, |row| inverse[(row, axis)]);
    (0..mesh.len()).map(along).fold(DMatrix::zeros(size, size), |sum, part| sum + part)
}

/// ⟨Y_a f(u) Y_b⟩
fn multiplication(f: impl Fn([f64; 3]) -> f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(N_THETA * N_THETA, N_THETA * N_THETA);
    for (z, weight) in gauss_legendre(8) {
        for phi in (0..16).map(|j| TAU * f64::from(j) / 16.0) {
            let (y, radius) = (DVector::from_vec(harmonics(N_THETA, z, phi)), (1.0 - z * z).sqrt());
            matrix += weight / 16.0 * f([radius * phi.cos(), radius * phi.sin(), z]) * &y * y.transpose();
        }
    }
    matrix
}

fn dense(stiffness: Stiffness, cell: &Cell, mesh: &[usize]) -> DMatrix<f64> {
    let size = mesh.iter().product();
    let diagonal =
        |value: &dyn Fn(usize) -> f64| DMatrix::from_diagonal(&DVector::from_fn(size, |point, _| value(point)));
    let (beta, diffusion) = match stiffness {
        Stiffness::Flexible { b } => {
            return (0..3).fold(-diagonal(&w), |sum, i| sum + b * b * gradient(cell, mesh, i).pow(2));
        }
        Stiffness::Wormlike { beta, diffusion } => (beta, diffusion),
    };
    let turning = DVector::from_fn(N_THETA * N_THETA, |c, _| -diffusion * (degree(c) * (degree(c) + 1)) as f64);
    let mut a = diagonal(&|_| 1.0).kronecker(&DMatrix::from_diagonal(&turning))
        - diagonal(&w).kronecker(&multiplication(|_| 1.0));
    for i in 0..3 {
        a -= beta * gradient(cell, mesh, i).kronecker(&multiplication(|u| u[i]));
        for j in 0..3 {
            a += diagonal(&|point| tensor::matrix(m(point))[(i, j)]).kronecker(&multiplication(|u| u[i] * u[j]));
        }
    }
    a
}

/// q(length) from `start`, both as [point][component].
fn propagate(
    isa: Isa,
    stiffness: Stiffness,
    (cell, mesh): (&Cell, &[usize]),
    [length, accuracy]: [f64; 2],
    start: &DVector<f64>,
) -> DVector<f64> {
    let points = Rc::new(Points::whole(&Comm::alone(), mesh));
    let mut work = Workspace::new(isa, &points, N_THETA);
    work.cell = cell.clone();
    let mut propagator = Propagator::new(&work, stiffness, &Grid::new(mesh.to_vec(), N_THETA, 1), None);
    propagator.set_fields(&work, w, m);
    let n = start.len() / points.count();
    let tiled = |(tile, points): (usize, std::ops::Range<usize>)| {
        (0..points.len()).flat_map(move |lane| (0..n).map(move |c| (tile * n + c) * 8 + lane))
    };
    let places: Vec<usize> = points.tile_points().enumerate().flat_map(tiled).collect();
    let mut q = Slice::zeroed(points.tiles() * n);
    places.iter().zip(start).for_each(|(&place, value)| q.values_mut()[place] = *value);
    let (_, end) = propagator.propagate(&mut work, length, q, accuracy);
    DVector::from_iterator(start.len(), places.iter().map(|&place| end.values()[place]))
}

fn start(size: usize) -> DVector<f64> {
    DVector::from_fn(size, |i, _| 1.0 + 0.5 * (2.3 * i as f64).cos())
}

fn cell(dimension: usize) -> Cell {
    Cell {
        lengths: [2.1, 1.7, 2.6][..dimension].into(),
        angles: [80.0, 105.0, 70.0][..Cell::angle_count(dimension)].into(),
    }
}

fn assert_matches_dense(stiffness: Stiffness, mesh: &[usize]) {
    let (cell, length) = (cell(mesh.len()), 0.4);
    let a = dense(stiffness, &cell, mesh);
    let start = start(a.nrows());
    let exact = (a * length).exp() * &start;
    // The looser the accuracy, the more of a series runs in single precision.
    for accuracy in [1e-12, 1e-9, 1e-7, 1e-5] {
        let found = propagate(Isa::chosen(), stiffness, (&cell, mesh), [length, accuracy], &start);
        let error = (found - &exact).amax() / exact.amax();
        assert!(error < 100.0 * accuracy, "{stiffness:?} on {mesh:?} to {accuracy:e}: {error:e}");
    }
}

#[test]
fn wormlike_blocks_match_dense_exponentials_in_tilted_fields() {
    for lambda in [1e-3, 1.0, f64::INFINITY] {
        for mesh in [&[11][..], &[16], &[4, 5], &[3, 3, 3]] {
            assert_matches_dense(Stiffness::Wormlike { beta: 3.0, diffusion: 0.5 / lambda }, mesh);
        }
    }
}

#[test]
fn flexible_blocks_match_dense_exponentials() {
    // On odd meshes, where the second derivative is the square of the first.
    for mesh in [&[33][..], &[5, 9], &[3, 5, 7]] {
        assert_matches_dense(Stiffness::Flexible { b: 1.3 }, mesh);
    }
}

#[test]
fn a_series_ends_on_time_with_few_sums_over_the_ranks() {
    // The terms keep a size of 1, and the rest after term k is about 0.8^k.
    let coefficients: Vec<f64> = (0..200).map(|k| 0.2 * 0.8f64.powi(k)).collect();
    let mut work = Workspace::new(Isa::Portable, &Rc::new(Points::whole(&Comm::alone(), &[1])), 2);
    let mut remainder = Remainder::new(&coefficients, 1.0, 1e-9, 1e-7);
    let mut is_single = false;
    let mut sums = 0;
    let last = (1..200).find(|_| {
        remainder.record([1.0, 1.0]);
        sums += usize::from(remainder.is_due());
        let verdict = remainder.judge(&mut work, is_single);
        is_single |= matches!(verdict, Verdict::Narrows { .. });
        verdict == Verdict::Finished
    });
    assert_eq!(last, Some((1e-9f64.ln() / 0.8f64.ln()) as usize));
    assert!(is_single && sums < 20, "{sums}");
}

#[test]
fn every_instruction_set_agrees() {
    let kinds =
        [(Stiffness::Flexible { b: 0.3 }, 1), (Stiffness::Wormlike { beta: 1.0, diffusion: 0.1 }, N_THETA * N_THETA)];
    for mesh in [&[48][..], &[64], &[9, 40], &[5, 7, 24], &[6, 10, 32]] {
        for (stiffness, components) in kinds {
            let start = start(mesh.iter().product::<usize>() * components);
            let ends: Vec<_> = Isa::available()
                .into_iter()
                .map(|isa| propagate(isa, stiffness, (&cell(mesh.len()), mesh), [0.1, 1e-12], &start))
                .collect();
            assert!(ends.len() > 1 && ends.iter().all(|end| (end - &ends[0]).amax() < 1e-11), "{mesh:?}");
        }
    }
}
