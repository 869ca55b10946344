//! The methods and their safeguards, on a saddle-point problem of two unknowns.

use std::rc::Rc;

use super::auto::Auto;
use super::saddle_problem::{Evaluated, Measures, Outcome, Preconditioned, SaddleProblem, Step};
use super::stationary::Stationary;
use crate::numerics::{InnerProduct, Vector};
use crate::scf::policy::Policy;
use crate::scf::safeguard::Safeguard;

/// F(a, p) = Φ(a) − ½ (p − a)², with the double well Φ = a⁴/4 − a²/2. The pressure p is maximised over.
struct DoubleWell {
    x: Vector,
    /// An evaluation fails beyond this a, as the propagators do in fields that are too strong.
    cliff: f64,
    is_fading: bool,
}

impl DoubleWell {
    fn at(a: f64, p: f64) -> Self {
        Self { x: Vector::of_values(vec![a, p]), cliff: f64::INFINITY, is_fading: false }
    }

    /// Takes steps until the residual is gone, and gives the safeguards that fired.
    fn solve(&mut self, mut advance: impl FnMut(&mut Self, &mut Vector) -> Step) -> Vec<Safeguard> {
        let mut fired = Vec::new();
        for _ in 0..100 {
            let mut x = self.x.clone();
            if self.evaluated(&x).outcome.norm < 1e-8 {
                return fired;
            }
            let Step::Taken(safeguard) = advance(self, &mut x) else { break };
            fired.extend(safeguard);
            self.x = x;
        }
        panic!("it ends at {:?}, after {fired:?}", self.x);
    }

    fn solve_by_default(&mut self, policy: &Policy) -> Vec<Safeguard> {
        let mut auto = Auto::default();
        self.solve(|problem, x| auto.advance(problem, policy, x))
    }

    #[track_caller]
    fn assert_ends_at(&self, a: f64) {
        assert!(self.x.values.iter().all(|value| (value - a).abs() < 1e-6), "{:?}", self.x);
    }
}

impl Measures for DoubleWell {
    fn product(&self) -> Rc<InnerProduct> {
        Rc::new(InnerProduct::euclidean())
    }
    fn energy_unit(&self) -> f64 {
        1.0
    }
    fn length(&self, step: &Vector) -> f64 {
        self.product().norm(&step.values) / 2.0
    }
    fn weighted_step(&self, step: &Vector) -> Vector {
        Vector::of_values(self.minimised_part(&step.values))
    }
    fn climbs(&self, step: &Vector, residual: &Vector) -> bool {
        step.values[0] * residual.values[0] < 0.0
    }
    fn minimised_part(&self, values: &[f64]) -> Vec<f64> {
        vec![values[0], 0.0]
    }
}

impl Preconditioned for DoubleWell {
    fn fit(&mut self, _norm: f64) {}
    fn is_fitted(&self) -> bool {
        true
    }
    fn step_for(&mut self, residual: Vec<f64>) -> Vec<f64> {
        vec![residual[0], residual[0] + residual[1]]
    }
    fn ascent_for(&mut self, gradient: &[f64]) -> Vec<f64> {
        vec![0.0, gradient[1]]
    }
    fn gradient_change(&mut self, ascent: &[f64]) -> Vec<f64> {
        vec![ascent[1], -ascent[1]]
    }
    fn with_ascent(&mut self, step: Vec<f64>, _change_by_strain: Option<&[f64]>) -> Vec<f64> {
        vec![step[0]; 2]
    }
    fn plain_step(&self, change: &[f64]) -> Vec<f64> {
        self.minimised_part(change)
    }
    fn plain_change(&self, step: &[f64]) -> Vec<f64> {
        self.minimised_part(step)
    }
    fn elastic_modulus(&self) -> f64 {
        1.0
    }
}

impl SaddleProblem for DoubleWell {
    fn evaluated(&mut self, x: &Vector) -> Evaluated {
        let a = if x.values[0] > self.cliff { f64::NAN } else { x.values[0] };
        let excess = a - x.values[1];
        let slope = a.powi(3) - a - excess;
        let no_stress = |values: Vec<f64>| Vector { values, parameters: vec![0.0; x.parameters.len()] };
        let free_energy = a.powi(4) / 4.0 - a * a / 2.0 - 0.5 * excess * excess;
        Evaluated {
            x: x.clone(),
            residual: no_stress(vec![-slope, excess]),
            gradient: no_stress(vec![slope, excess]),
            outcome: Outcome { free_energy, norm: slope.hypot(excess), noise: 1e-15 },
            compression: excess.abs(),
        }
    }
    fn evaluate_nearby(&mut self, _x: &Vector) -> bool {
        true
    }
    fn densities(&self) -> Vec<f64> {
        vec![0.0; 2]
    }
    fn free_strains(&self) -> Vec<Vec<f64>> {
        vec![vec![1.0]]
    }
    fn flat_limit(&mut self) -> Option<Vec<f64>> {
        self.is_fading.then(|| vec![0.0; 2])
    }
}

#[test]
fn near_a_minimum_no_safeguard_fires() {
    let mut problem = DoubleWell::at(1.01, 1.0);
    assert_eq!(problem.solve_by_default(&Policy::USUAL), []);
    problem.assert_ends_at(1.0);
}

#[test]
fn a_pressure_that_is_far_off_moves_alone() {
    let mut problem = DoubleWell::at(1.2, 0.2);
    let mut x = problem.x.clone();
    Auto::default().advance(&mut problem, &Policy::USUAL, &mut x);
    assert!(x.values.iter().all(|value| (value - 1.2).abs() < 1e-12), "{x:?}");
}

#[test]
fn a_step_that_fails_is_rejected_and_shortened() {
    // The first step would end at a = 1.088.
    let mut problem = DoubleWell { cliff: 1.05, ..DoubleWell::at(0.8, 0.8) };
    assert!(problem.solve_by_default(&Policy::USUAL).contains(&Safeguard::Rejected));
    problem.assert_ends_at(1.0);
}

#[test]
fn descent_takes_over_where_mixing_would_climb_to_the_barrier() {
    let mut problem = DoubleWell::at(0.1, 0.1);
    assert!(problem.solve_by_default(&Policy::USUAL).contains(&Safeguard::Descent));
    problem.assert_ends_at(1.0);
}

#[test]
fn a_saddle_that_is_near_is_found_unless_the_policy_shuns_it() {
    for (shuns_saddles, end) in [(false, 0.0), (true, 1.0)] {
        let mut problem = DoubleWell::at(0.01, 0.01);
        problem.solve_by_default(&Policy { shuns_saddles, ..Policy::USUAL });
        problem.assert_ends_at(end);
    }
}

#[test]
fn mixing_alone_finds_the_barrier_from_where_descent_leaves_it() {
    let mut problem = DoubleWell::at(0.1, 0.1);
    let mut stationary = Stationary::new();
    problem.solve(|problem, x| stationary.advance(problem, &Policy::USUAL, x));
    problem.assert_ends_at(0.0);
}

#[test]
fn a_fading_structure_is_flattened_only_in_a_free_cell() {
    for (parameters, is_flattened) in [(vec![0.0], true), (vec![], false)] {
        let mut problem = DoubleWell { is_fading: true, ..DoubleWell::at(0.1, 0.1) };
        problem.x.parameters = parameters;
        assert_eq!(problem.solve_by_default(&Policy::USUAL).contains(&Safeguard::Melted), is_flattened);
        problem.assert_ends_at(if is_flattened { 0.0 } else { 1.0 });
    }
}
