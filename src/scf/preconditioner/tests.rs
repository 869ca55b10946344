//! The preconditioner against the dense Jacobian of small solutions. With an exact one, every eigenvalue of the
//! preconditioned Jacobian is 1 less the gain of a mode, and so lies between 0 and about 1.

use nalgebra::{Complex, DMatrix};

use crate::numerics::{Limits, add_scaled};
use crate::scf::equations::Equations;
use crate::scf::methods::{Preconditioned, SaddleProblem};
use crate::scf::system::System;
use crate::testing;

/// The fields that an iterate may hold, nearest to these.
fn allowed(equations: &mut Equations, values: Vec<f64>) -> Vec<f64> {
    let mut fields = equations.fields.with_values(values);
    equations.points().symmetrise(&equations.cell, &mut fields);
    equations.project_and_fix_gauge(&mut fields);
    fields.values
}

/// Orthonormal columns that span the changes of those fields.
fn basis(equations: &mut Equations) -> DMatrix<f64> {
    let size = equations.fields.values.len();
    let origin = allowed(equations, vec![0.0; size]);
    let mut projection = DMatrix::zeros(size, size);
    for column in 0..size {
        let image = allowed(equations, (0..size).map(|row| f64::from(row == column)).collect());
        (0..size).for_each(|row| projection[(row, column)] = image[row] - origin[row]);
    }
    let eigen = (&projection * projection.transpose()).symmetric_eigen();
    let kept: Vec<usize> = (0..size).filter(|&index| eigen.eigenvalues[index] > 0.1).collect();
    eigen.eigenvectors.select_columns(&kept)
}

fn preconditioned_eigenvalues(input: &str) -> Vec<Complex<f64>> {
    const STEP: f64 = 1e-4;
    let mut system = System::new(&testing::problem(input), testing::solve(input).solution.equations);
    let cell = system.equations.cell.clone();
    let solution = system.equations.unstrained(system.equations.fields.clone());
    system.fit(0.0);
    // Conjugate gradients are linear only once they have converged.
    let exactly = Limits { reduction: 1e-8, steps: 1000 };
    system.preconditioner.policy.local_pressure_solve = exactly;
    system.preconditioner.policy.rod_pressure_solve = exactly;
    let basis = basis(&mut system.equations);
    let at_solution = system.evaluated(&solution).residual;
    let mut steps = DMatrix::zeros(basis.nrows(), basis.ncols());
    for (column, change) in basis.column_iter().enumerate() {
        let mut moved = solution.clone();
        add_scaled(&mut moved.values, STEP, change.as_slice());
        system.equations.evaluate(&cell, &moved, 1e-13);
        let residual = system.evaluated(&moved).residual;
        steps.column_mut(column).copy_from_slice(&system.step_for(residual.minus(&at_solution).values));
    }
    (basis.transpose() * steps / -STEP).complex_eigenvalues().iter().copied().collect()
}

#[track_caller]
fn assert_real_parts_within(input: &str, [least, most]: [f64; 2]) {
    let mut parts: Vec<f64> = preconditioned_eigenvalues(input).iter().map(|value| value.re).collect();
    parts.sort_by(f64::total_cmp);
    println!("{} eigenvalues from {:.3} to {:.3}", parts.len(), parts[0], parts[parts.len() - 1]);
    assert!(parts.len() > 40 && parts[0] > least && parts[parts.len() - 1] < most, "{parts:.2?}");
}

#[test]
fn aligned_cylinders_have_no_eigenvalue_far_from_1() {
    let input = "model: {chi_n: 20, eta_n: 60, f: 0.72, lambda: 100, beta: 2}\ninitial: {phase: hexagonal}\n\
                 cell: {lengths: 3.194, angles: 120}\ngrid: {mesh: 30, n_theta: 11}\n\
                 solver: {dealias: always, grid_error: none}";
    assert_real_parts_within(input, [0.2, 3.0]);
}

#[test]
fn nor_has_a_smectic_film() {
    let input = "model: {chi_n: 16, eta_n: 32, f: 0.6, lambda: 100, beta: 2}\ninitial: {phase: smectic-a, periods: 1}\n\
                 film: {thickness: 4.8, interface: 0.7, excluded: 1.2, bottom: {anchoring: 4}, top: {anchoring: 4}}\n\
                 grid: {mesh: 96, n_theta: 13}\nsolver: {dealias: always, grid_error: none, stability: none}";
    assert_real_parts_within(input, [0.1, 5.0]);
}
