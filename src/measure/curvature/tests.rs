//! The stability check against a dense Hessian.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use crate::measure::Finding;
use crate::model::Optimize;
use crate::physics::Melt;
use crate::simd::Isa;
use crate::testing;

/// H from second differences of F alone, in a basis of waves, with the pressure eliminated by a dense solve.
#[test]
fn the_eigenvalue_is_that_of_a_dense_hessian_of_the_free_energy() {
    let input = "model: {monomers: {A: {b: 1}, B: {b: 1.3}}, chi_n: 14, chains: [blocks: [{monomer: A, length: 0.45}, {monomer: B, length: 0.55}]]}\n\
                 grid: {mesh: 17}\ninitial: {phase: lamellar}\nsolver: {tolerance: 1e-9}";
    let Finding { solution, stability, .. } = testing::solve(input);
    let mode = stability.unwrap().unwrap();
    let solved = &solution.equations;
    let cell = &solved.cell;
    let modulus = solved.elastic_modulus(Optimize::Scale);
    let base = solved.points().carry(cell, &solved.fields, &mode.points);
    let mut melt = Melt::new(Isa::Portable, &solved.melt.model, &mode.points, &solution.progress.current().grid, None);
    // The strain, 16 waves of the exchange field that are orthonormal in B, and 16 of the pressure.
    let wave =
        |n: usize, point: usize| (TAU * (n / 2 + 1) as f64 * point as f64 / 17.0 + (n % 2) as f64 * TAU / 4.0).cos();
    let mut energy = |steps: [(usize, f64); 2]| {
        let mut fields = base.clone();
        let mut strain = 0.0;
        for (unknown, step) in steps {
            let Some(n) = unknown.checked_sub(1) else {
                strain += step / modulus.sqrt();
                continue;
            };
            for (field, point) in (0..2).flat_map(|field| (0..17).map(move |point| (field, point))) {
                fields[field][point] +=
                    step * 14f64.sqrt() * wave(n % 16, point) * if n < 16 && field == 1 { -1.0 } else { 1.0 };
            }
        }
        melt.evaluate(&cell.moved(Optimize::Scale, &[strain]), &fields, 1e-14).free_energy
    };
    const H: f64 = 1e-3;
    let dense = DMatrix::from_fn(33, 33, |i, j| {
        [(H, H), (H, -H), (-H, H), (-H, -H)].iter().map(|&(a, b)| energy([(i, a), (j, b)]) / (4.0 * a * b)).sum::<f64>()
    });
    let coupling = dense.view((0, 17), (17, 16));
    let pressure = dense.view((17, 17), (16, 16)).into_owned();
    let schur = dense.view((0, 0), (17, 17)) - coupling * pressure.try_inverse().unwrap() * coupling.transpose();
    let mut values: Vec<f64> = schur.symmetric_eigenvalues().iter().copied().collect();
    values.sort_by(f64::total_cmp);
    // The lowest only shifts the layers.
    assert!(
        values[0].abs() < 1e-3 && (values[1] - mode.eigenvalue).abs() < 1e-4,
        "{values:?}, not {}",
        mode.eigenvalue
    );
}
