//! These hold for any term. Every constant is switched on, so a new term is tested as soon as it is listed.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::DVector;

use super::*;
use crate::geometry::sphere::tensor;
use crate::grid::Points;
use crate::model::{Align, Cell, Optimize, Setting};
use crate::parallel::Comm;
use crate::physics::surroundings::Surroundings;

const STEP: f64 = 1e-4;

/// Two wormlike monomers and a flexible one, in a field.
fn model_with_every_term() -> Model {
    let input = "model: {monomers: {A: {}, P: {lambda: 1, beta: 2}, Q: {lambda: 2, beta: 2}}, \
                 chi_n: {A-P: 12, P-Q: -3}, eta_n: {P-P: 9, P-Q: -4, Q-Q: 6}, chains: [blocks: \
                 [{monomer: A, length: 0.3}, {monomer: P, length: 0.3}, {monomer: Q, length: 0.4}]]}";
    let mut model = crate::testing::config(input).model;
    model.environment.align = Some(Align { strength: 1.5, axis: [0.6, 0.0, 0.8] });
    for constant in constants().filter(|constant| constant.allowed_for_pairs.is_none()) {
        model.constants.set(constant, Setting::One(0.3));
    }
    model
}

#[test]
fn the_fields_the_kernel_and_the_stress_are_the_derivatives_of_the_energy() {
    let model = model_with_every_term();
    let interactions = Interactions::of(&model);
    let points = Rc::new(Points::whole(&Comm::alone(), &[6, 4, 8]));
    let cell = Cell { lengths: vec![2.5, 2.1, 3.0], angles: vec![80.0, 95.0, 104.0] };
    let surroundings = Surroundings::new(&model, &points);
    let index = Vector3::new(1.0, -1.0, 2.0);
    let amplitudes = DVector::from_fn(model.layout().count(), |i, _| Complex64::cis((i * i) as f64) / (1.0 + i as f64));
    let mut wave = Fields::zeros(model.layout(), points.count());
    for (field, amplitude) in amplitudes.iter().enumerate() {
        let values = wave[field].iter_mut().zip(points.positions());
        values.for_each(|(value, x)| *value = (amplitude * Complex64::cis(TAU * index.dot(&Vector3::from(x)))).re);
    }
    let compression = vec![0.0; points.count()];
    let state = State {
        points: &points,
        cell: &cell,
        surroundings: &surroundings,
        densities: &wave,
        compression: &compression,
    };
    let energy = |amount: f64| {
        let mut densities = wave.clone();
        densities.scale(amount);
        interactions.energy(State { densities: &densities, ..state })
    };

    let slope = points.dot(&interactions.fields(state).with_opposite_tensors().values, &wave.values);
    assert!((slope - (energy(1.0 + STEP) - energy(1.0 - STEP)) / (2.0 * STEP)).abs() < 1e-8);

    let kernel = interactions.kernel(&(cell.gradient() * index * TAU));
    assert!((&kernel - kernel.adjoint()).norm() < 1e-12);
    let curvature = 0.5 * amplitudes.dotc(&(kernel * &amplitudes)).re;
    assert!((curvature - (energy(1.0) - 2.0 * energy(0.0) + energy(-1.0))).abs() < 1e-10);

    for (parameter, stress) in cell.parameter_gradient(Optimize::Full, &interactions.stress(state)).iter().enumerate() {
        let strained = |step: f64| {
            let cell =
                cell.moved(Optimize::Full, DVector::from_fn(6, |i, _| step * f64::from(i == parameter)).as_slice());
            interactions.energy(State { cell: &cell, ..state })
        };
        assert!(stress.abs() > 1e-3 && (stress - (strained(STEP) - strained(-STEP)) / (2.0 * STEP)).abs() < 1e-6);
    }
}

#[test]
fn a_helix_has_the_energy_of_the_textbook() {
    let input = "model: {chi_n: 0, eta_n: 10, chirality: 0.2, range: 0.1, f: 0.5, lambda: 5, beta: 2}";
    let model = crate::testing::config(input).model;
    let points = Rc::new(Points::whole(&Comm::alone(), &[8]));
    let cell = Cell::right_angled(vec![3.0]);
    let surroundings = Surroundings::new(&model, &points);
    for k in [0.5 * TAU / 3.0, -0.5 * TAU / 3.0] {
        let mut densities = Fields::zeros(model.layout(), points.count());
        for (point, x) in points.positions().into_iter().enumerate() {
            let (sin, cos) = (k * 3.0 * x[0]).sin_cos();
            densities.set_tensor(0, point, tensor::dyad([cos, sin, 0.0]));
        }
        let state = State {
            points: &points,
            cell: &cell,
            surroundings: &surroundings,
            densities: &densities,
            compression: &[],
        };
        // Of S:S = 2/3, a sixth is the same everywhere, and a half turns with the wavenumber 2k.
        let turning = 0.5 * (1.0 + 0.2 * 2.0 * k) * (-0.5 * (0.1 * 2.0 * k).powi(2)).exp();
        assert!((Interactions::of(&model).energy(state) + 5.0 * (1.0 / 6.0 + turning)).abs() < 1e-12);
    }
}
