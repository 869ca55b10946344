//! The equations of a melt on one grid with their preconditioner, as the problem that the methods solve.

use std::rc::Rc;

use nalgebra::Vector3;

use super::equations::Equations;
use super::fading;
use super::methods::{Evaluated, FixedPointProblem, Measures, Outcome, PaperErrors, Preconditioned, SaddleProblem};
use super::metric::Metric;
use super::policy::Policy;
use super::preconditioner::Preconditioner;
use super::problem::Problem;
use super::strains::free_strains;
use crate::grid::Fields;
use crate::numerics::{InnerProduct, Vector, add_scaled};
use crate::physics::{Couplings, Strengths};

pub(crate) struct System {
    pub equations: Equations,
    pub preconditioner: Preconditioner,
    pub policy: Policy,
    metric: Metric,
}

impl System {
    pub fn new(problem: &Problem, equations: Equations) -> Self {
        let melt = &equations.melt;
        let policy = Policy::of(problem, &melt.model, melt.points.stored());
        let preconditioner = Preconditioner::new(melt, &equations.cell, &equations.residual.band, policy);
        let metric = Metric::new(&melt.model, preconditioner.size, &policy);
        Self { equations, preconditioner, policy, metric }
    }

    /// From now on it preconditions the parts of a Bloch wave with this `shift`.
    pub fn shift_waves(&mut self, shift: Vector3<f64>) {
        let Equations { melt, cell, residual, .. } = &self.equations;
        self.preconditioner = Preconditioner::shifted(melt, cell, &residual.band, self.policy, shift);
    }

    fn couplings(&self) -> &Couplings {
        &self.equations.melt.couplings
    }

    /// Values of the unknowns, or of their gradient, as fields.
    pub fn fields(&self, values: Vec<f64>) -> Fields {
        self.equations.fields.with_values(values)
    }

    /// The excess density at each point, from a gradient of F.
    pub fn excess_density(&self, gradient: &[f64]) -> Vec<f64> {
        self.fields(gradient.into()).scalar_sums()
    }
}

impl Measures for System {
    fn product(&self) -> Rc<InnerProduct> {
        self.equations.points().product.clone()
    }

    fn energy_unit(&self) -> f64 {
        self.metric.energy
    }

    fn length(&self, step: &Vector) -> f64 {
        self.metric.length(&self.equations.melt, step)
    }

    fn weighted_step(&self, step: &Vector) -> Vector {
        self.metric.weighted_step(step)
    }

    fn climbs(&self, step: &Vector, residual: &Vector) -> bool {
        self.metric.climbs(self.equations.points(), step, residual)
    }

    fn minimised_part(&self, values: &[f64]) -> Vec<f64> {
        self.couplings().attracting.of(values)
    }
}

impl Preconditioned for System {
    fn fit(&mut self, norm: f64) {
        self.preconditioner.fit(&self.equations.melt, norm);
    }

    fn is_fitted(&self) -> bool {
        self.preconditioner.is_fitted()
    }

    fn step_for(&mut self, residual: Vec<f64>) -> Vec<f64> {
        self.metric.step(&mut self.preconditioner, residual)
    }

    fn ascent_for(&mut self, gradient: &[f64]) -> Vec<f64> {
        self.with_ascent(self.couplings().repulsion.of(gradient), Some(gradient))
    }

    fn gradient_change(&mut self, ascent: &[f64]) -> Vec<f64> {
        let ascent = self.fields(ascent.into());
        let mut change = self.preconditioner.density_change(&ascent);
        self.equations.confine(&mut change);
        change.values
    }

    fn with_ascent(&mut self, step: Vec<f64>, change_by_strain: Option<&[f64]>) -> Vec<f64> {
        let step = self.fields(step);
        let excess = change_by_strain.map_or_else(|| vec![0.0; step.points], |change| self.excess_density(change));
        self.preconditioner.with_pressure(step, excess).values
    }

    fn plain_step(&self, change: &[f64]) -> Vec<f64> {
        self.couplings().attraction.of(change)
    }

    fn plain_change(&self, step: &[f64]) -> Vec<f64> {
        self.couplings().weight.of(step)
    }

    fn elastic_modulus(&self) -> f64 {
        self.equations.elastic_modulus(self.equations.optimize)
    }
}

impl SaddleProblem for System {
    fn evaluated(&mut self, x: &Vector) -> Evaluated {
        let (packed, compression) = self.metric.pack(&self.equations.residual, &mut self.preconditioner);
        let stresses = self.equations.cell_gradient();
        let outcome = Outcome {
            free_energy: self.equations.cell_energy() / self.metric.energy,
            norm: self.product().norm(&packed),
            noise: self.equations.noise() / self.metric.energy,
        };
        Evaluated {
            x: x.clone(),
            residual: Vector { values: packed, parameters: stresses.clone() },
            gradient: Vector { values: self.equations.gradient().values, parameters: stresses },
            outcome,
            compression,
        }
    }

    fn evaluate_nearby(&mut self, x: &Vector) -> bool {
        self.equations.evaluate_nearby(x);
        !self.equations.melt.is_interrupted()
    }

    fn densities(&self) -> Vec<f64> {
        let melt = &self.equations.melt;
        let mut gradient = melt.densities.clone().with_opposite_tensors().values;
        let from_afar = melt.interactions.fields_from_afar(melt.state());
        add_scaled(&mut gradient, -1.0, &self.couplings().curvature.of(&from_afar.values));
        gradient
    }

    fn free_strains(&self) -> Vec<Vec<f64>> {
        free_strains(&self.equations.cell, self.equations.optimize, &self.equations.group)
    }

    fn flat_limit(&mut self) -> Option<Vec<f64>> {
        let mut flat = fading::flat_limit(&self.equations)?;
        self.equations.project_and_fix_gauge(&mut flat);
        Some(flat.values)
    }
}

impl FixedPointProblem for System {
    fn errors(&self) -> Option<PaperErrors> {
        let errors = PaperErrors { residual: self.equations.residual(), xi: self.equations.xi() };
        (self.equations.energy.free_energy + errors.residual).is_finite().then_some(errors)
    }

    /// In the paper's terms, w₊ += Δt₁ (Σφ − 1), w₋ −= Δt₂ (2w₋/χN − φ_A + φ_B) and M −= Δt₃ (M/ηN − S).
    fn adi_step(&mut self, [pressure, exchange, order]: [f64; 3]) -> Vector {
        let Strengths { segregation, ordering } = self.equations.melt.model.strengths();
        // A step longer than the whole residual overshoots, as it would for weak interactions.
        let exchange = (2.0 * exchange / segregation).min(1.0);
        let order = (order / ordering).min(1.0);
        let mut step = self.equations.residual.exchange.clone();
        step.scalar_values_mut().iter_mut().for_each(|value| *value *= exchange);
        step.tensor_values_mut().iter_mut().for_each(|value| *value *= order);
        step.add_to_scalars(pressure, &self.equations.residual.excess);

        let compliance = 0.5 * exchange / self.elastic_modulus();
        let strain = |stress: f64| (-compliance * stress).clamp(-0.01, 0.01);
        Vector { values: step.values, parameters: self.equations.cell_gradient().into_iter().map(strain).collect() }
    }
}
