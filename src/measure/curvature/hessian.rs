//! The Hessian H of F at a converged state, for one class of changes.
//!
//! H = K − R, where R is the linear response of the chains, and K is the curvature of the couplings. Where K is positive
//! the field is minimised over, with B = K. An eigenvalue is then 1 less the gain of a mode in the incompressible melt.
//! The pressure and the fields of repelling compositions are maximised over. R of a Bloch wave comes from linearised
//! propagators. For a change with the cell's period, a difference of two evaluations gives it in less than half the time.

use std::rc::Rc;

use nalgebra::{DMatrix, Vector3};

use super::class::Class;
use super::zero_modes;
use crate::grid::{Fields, Points};
use crate::model::{Cell, SiteSymmetry};
use crate::numerics::davidson::{Pencil, WithImage};
use crate::numerics::{Vector, add_scaled, plain_dot};
use crate::physics::terms::State;
use crate::physics::{ExactCouplings, Role};
use crate::refine::levels::Level;
use crate::scf::{Budget, Equations, Measures, Preconditioned, Problem, System};

/// The root mean square of a difference in the fields or the strain.
const STEP: f64 = 2e-5;
/// The accuracy of the propagators in such a difference, which must be far finer than that.
const ACCURACY: f64 = 1e-12;
/// A strain that changes the densities less than this leaves the structure as it is.
const IDLE: f64 = 3e-4;
/// In layers with an axis, a change of M along κ reaches m = 2, and u takes it one further.
const ORDERS_NEAR_AXIS: usize = 3;

/// A strain that changes the structure.
struct Strain {
    /// Its change of the cell's parameters.
    parameters: Vec<f64>,
    /// Its column of H.
    column: Vector,
}

/// The values of a vector here are those of `Fields`: for a Bloch wave, a real and then an imaginary part. Its
/// parameters are the amounts of the `strains`.
pub(super) struct Hessian<'a> {
    pub system: System,
    couplings: ExactCouplings,
    budget: &'a mut dyn Budget,
    /// The cell and the fields of the state.
    cell: Cell,
    pub fields: Fields,
    shift: Option<Vector3<f64>>,
    /// The relative accuracy of the propagators.
    accuracy: f64,
    /// φ, −S and dF/d(each parameter of the cell) in the state.
    pub gradient: Vector,
    strains: Vec<Strain>,
    /// B for a strain.
    pub modulus: f64,
    /// The zero modes, which are orthonormal in B.
    left_out: Vec<Vector>,
    pub evaluations: usize,
    most_evaluations: usize,
}

impl<'a> Hessian<'a> {
    /// None if it is stopped.
    pub fn of(
        problem: &Problem,
        solved: &Equations,
        class: &Class,
        level: &Level,
        most_evaluations: usize,
        budget: &'a mut dyn Budget,
    ) -> Option<Self> {
        let cell = &solved.cell;
        // Beyond the cutoff the pressure may have no maximum.
        let level = Level { dealiased: level.dealiased || solved.melt.model.has_wormlike(), ..level.clone() };
        let mut system = level.system(&solved.points().all, &class.problem(problem), cell, budget);
        let points = system.equations.points().clone();
        let fields = solved.points().carry(cell, &solved.fields, &points);
        let keeps_axis = cell.dimension() == 1 && class.shift.is_none_or(|shift| shift.xy().norm() == 0.0);
        let has_axis = keeps_axis && !points.all.any(!fields.tensors_have(SiteSymmetry::Axial));
        system.equations.melt.keep_empty_harmonics(if has_axis { ORDERS_NEAR_AXIS } else { usize::MAX });
        class.shift.into_iter().for_each(|shift| system.shift_waves(shift));
        let Equations { melt, residual, .. } = &system.equations;
        let mut hessian = Self {
            couplings: ExactCouplings::of(melt, &residual.band, class.shift, has_axis),
            system,
            budget,
            cell: cell.clone(),
            fields,
            shift: class.shift,
            accuracy: if class.shift.is_some() { class.accuracy } else { ACCURACY },
            gradient: Vector::default(),
            strains: Vec::new(),
            modulus: 1.0,
            left_out: Vec::new(),
            evaluations: 0,
            most_evaluations,
        };
        hessian.gradient = hessian.gradient_at(&hessian.state(), true)?;
        hessian.system.fit(0.0);
        hessian.modulus = hessian.system.elastic_modulus();
        if class.shift.is_some() {
            // The response solves the propagators anew, beside their changes.
            hessian.system.equations.release();
        } else {
            hessian.measure_strains(class.strains(cell))?;
            zero_modes::on(&points, solved).into_iter().for_each(|mode| hessian.leave_out(mode));
        }
        Some(hessian)
    }

    pub fn points(&self) -> &Rc<Points> {
        self.system.equations.points()
    }

    pub fn parts(&self) -> usize {
        1 + usize::from(self.shift.is_some())
    }

    /// Each part of some values, as fields.
    pub fn split(&self, values: &[f64]) -> Vec<Fields> {
        let length = values.len() / self.parts();
        (0..self.parts()).map(|part| self.fields.with_values(values[part * length..][..length].into())).collect()
    }

    fn state(&self) -> Vector {
        self.system.equations.unstrained(self.fields.clone())
    }

    /// Counts an evaluation. None if there may be no more.
    fn spend(&mut self) -> Option<()> {
        self.evaluations += 1;
        (self.evaluations <= self.most_evaluations && self.budget.goes_on(self.system.equations.points())).then_some(())
    }

    fn gradient_at(&mut self, x: &Vector, with_stress: bool) -> Option<Vector> {
        self.spend()?;
        let equations = &mut self.system.equations;
        equations.evaluate(&self.cell, x, self.accuracy);
        if equations.melt.is_interrupted() {
            return None;
        }
        let parameters = if with_stress { equations.cell_gradient() } else { Vec::new() };
        Some(Vector { values: equations.melt.densities.clone().with_opposite_tensors().values, parameters })
    }

    /// The change of the gradient along a `direction` of about unit size, within the band.
    fn difference(&mut self, direction: &Vector) -> Option<Vector> {
        let mut x = self.state();
        x.add(STEP, direction);
        let mut change = self.gradient_at(&x, !direction.parameters.is_empty())?.minus(&self.gradient);
        change.scale(STEP.recip());
        Some(Vector { values: self.confined(change.values), ..change })
    }

    /// The change of φ and −S along a Bloch wave of about unit size, within the band.
    fn linear_response(&mut self, shift: Vector3<f64>, values: &[f64]) -> Option<Vec<f64>> {
        self.spend()?;
        let change = self.split(values).try_into().expect("a Bloch wave has two parts");
        let parts = self.system.equations.melt.respond(&self.fields, shift, &change, self.accuracy)?;
        Some(self.confined(parts.into_iter().flat_map(|part| part.with_opposite_tensors().values).collect()))
    }

    /// −R times a change of the fields.
    fn response(&mut self, values: &[f64]) -> Option<Vector> {
        let size = self.points().product.norm(values);
        let mut unit = Vector::of_values(values.into());
        if size == 0.0 {
            return Some(unit);
        }
        unit.scale(size.recip());
        let mut response = match self.shift {
            Some(shift) => Vector::of_values(self.linear_response(shift, &unit.values)?),
            None => self.difference(&unit)?,
        };
        response.scale(size);
        Some(response)
    }

    pub fn confined(&mut self, values: Vec<f64>) -> Vec<f64> {
        let mut parts = self.split(&values);
        parts.iter_mut().for_each(|part| self.system.equations.residual.confine(part, &self.cell));
        parts.into_iter().flat_map(|part| part.values).collect()
    }

    /// A guess at a mode, from `noise` that is taken as a residual.
    pub fn guess_from_noise(&mut self, noise: Vec<f64>) -> Vector {
        let mut parts = self.split(&noise);
        parts.iter_mut().for_each(|part| self.points().symmetrise(&self.cell, part));
        let noise = parts.into_iter().flat_map(|part| part.values).collect();
        let values = self.confined(self.couplings.exertable(noise));
        let size = self.points().product.norm(&values);
        self.descent(&self.vector(values, size))
    }

    /// The vector that has this change of the fields, and of the cell's parameters.
    pub fn vector_from(&mut self, values: Vec<f64>, parameters: &[f64]) -> Vector {
        let values = self.confined(values);
        let parameters = self.strains.iter().map(|strain| plain_dot(&strain.parameters, parameters)).collect();
        self.without_left_out(Vector { values, parameters })
    }

    /// How the fields that fixed `densities` exert change with a strain. A strain takes them along, so that its column
    /// holds no derivative of K.
    fn fields_that_follow(&mut self, densities: &Fields, parameters: &[f64]) -> Vec<f64> {
        let Equations { melt, optimize, .. } = &self.system.equations;
        let [mut change, before] = [STEP, -STEP].map(|step| {
            let cell = self.cell.moved(*optimize, &parameters.iter().map(|own| step * own).collect::<Vec<_>>());
            melt.interactions.fields_from_afar(State { cell: &cell, ..melt.state_with(densities) })
        });
        change.add(-1.0, &before);
        change.scale(0.5 / STEP);
        self.confined(change.values)
    }

    /// Measures the column of each of some orthonormal strains, and keeps the combinations of them that are not idle.
    fn measure_strains(&mut self, strains: Vec<Vec<f64>>) -> Option<()> {
        let densities = self.system.equations.melt.densities.clone();
        let mut free = Vec::new();
        for parameters in strains {
            let values = self.fields_that_follow(&densities, &parameters);
            let column = self.difference(&Vector { values, parameters: parameters.clone() })?;
            free.push(Strain { parameters, column });
        }
        if free.is_empty() {
            return Some(());
        }
        let products = DMatrix::from_fn(free.len(), free.len(), |a, b| self.dot(&free[a].column, &free[b].column));
        let eigen = products.try_symmetric_eigen(1e-14, 1000)?;
        let combinations = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues);
        for (weights, _) in combinations.filter(|(_, square)| **square > IDLE * IDLE) {
            let mut sum =
                Strain { parameters: vec![0.0; self.gradient.parameters.len()], column: self.gradient.zeroed() };
            for (own, &weight) in free.iter().zip(weights) {
                add_scaled(&mut sum.parameters, weight, &own.parameters);
                sum.column.add(weight, &own.column);
            }
            self.strains.push(sum);
        }
        Some(())
    }

    /// A vector with these values, and this amount of every strain.
    fn vector(&self, values: Vec<f64>, strain: f64) -> Vector {
        Vector { values, parameters: vec![strain; self.strains.len()] }
    }

    /// The change of the cell's parameters along a vector, or that of their stresses along an image.
    pub fn cell_change(&self, vector: &Vector) -> Vec<f64> {
        let mut change = vec![0.0; self.gradient.parameters.len()];
        for (strain, &amount) in self.strains.iter().zip(&vector.parameters) {
            add_scaled(&mut change, amount, &strain.parameters);
        }
        change
    }

    /// Each part of the change of φ and S along a vector.
    pub fn density_change(&self, WithImage { vector, image }: &WithImage) -> Vec<Fields> {
        let mut change = image.values.clone();
        add_scaled(&mut change, -1.0, &self.couplings.apply(Role::Curvature, &vector.values));
        self.split(&change).into_iter().map(Fields::with_opposite_tensors).collect()
    }

    fn without_left_out(&self, mut vector: Vector) -> Vector {
        let weighed = self.weigh(&vector);
        self.left_out.iter().for_each(|mode| vector.add(-self.dot(mode, &weighed), mode));
        vector
    }

    /// Leaves out a zero mode, unless it is too faint to be a mode at all.
    fn leave_out(&mut self, values: Vec<f64>) {
        let values = self.confined(values);
        let mut mode = self.without_left_out(self.vector(values, 0.0));
        let size = self.dot(&mode, &self.weigh(&mode)).sqrt();
        mode.scale(size.recip());
        self.left_out.extend((size > IDLE).then_some(mode));
    }

    /// Adds to each part of a `step` the pressure that the model calls for, after any `residual`.
    fn with_pressure(&mut self, step: &[f64], residual: Option<&[f64]>) -> Vec<f64> {
        let residuals = residual.map(|residual| self.split(residual));
        let mut values = Vec::new();
        for (index, part) in self.split(step).into_iter().enumerate() {
            values.extend(self.system.with_ascent(part.values, residuals.as_ref().map(|all| &all[index].values[..])));
        }
        values
    }
}

impl Pencil for Hessian<'_> {
    fn apply(&mut self, vector: &Vector) -> Option<Vector> {
        let mut image = self.response(&vector.values)?;
        add_scaled(&mut image.values, 1.0, &self.couplings.apply(Role::Curvature, &vector.values));
        self.strains.iter().zip(&vector.parameters).for_each(|(strain, amount)| image.add(*amount, &strain.column));
        // H is symmetric, so the columns give the stresses too.
        let moved = Vector { values: vector.values.clone(), parameters: self.cell_change(vector) };
        image.parameters = self.strains.iter().map(|strain| self.dot(&strain.column, &moved)).collect();
        Some(image)
    }

    fn weigh(&self, vector: &Vector) -> Vector {
        let parameters = vector.parameters.iter().map(|strain| self.modulus * strain).collect();
        Vector { values: self.couplings.apply(Role::Weight, &vector.values), parameters }
    }

    fn dot(&self, a: &Vector, b: &Vector) -> f64 {
        self.system.product().of(a, b)
    }

    fn descent(&mut self, residual: &Vector) -> Vector {
        let parameters = residual.parameters.iter().map(|stress| stress / self.modulus).collect();
        let step = self
            .without_left_out(Vector { values: self.couplings.apply(Role::Attraction, &residual.values), parameters });
        Vector { values: self.with_pressure(&step.values, None), ..step }
    }

    fn ascent(&mut self, residual: &Vector) -> Vector {
        let step = self.with_pressure(&self.couplings.apply(Role::Repulsion, &residual.values), Some(&residual.values));
        self.vector(step, 0.0)
    }

    fn times_i(&self, vector: &Vector) -> Option<Vector> {
        let (real, imaginary) = self.shift.map(|_| vector.values.split_at(vector.values.len() / 2))?;
        Some(Vector::of_values(imaginary.iter().map(|value| -value).chain(real.iter().copied()).collect()))
    }
}
