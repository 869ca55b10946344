//! The Hessian H of F on the whole mesh, by differences of the densities and the stress.
//!
//! H = K − R, where R is the response of the chains, and K is the curvature of the couplings. Where K is positive
//! the field is minimised over, with B = K. An eigenvalue is then 1 less the gain of a mode in the incompressible melt.
//! The pressure and the fields of repelling compositions are maximised over.

use nalgebra::DMatrix;

use crate::grid::Fields;
use crate::model::Cell;
use crate::numerics::davidson::{Pencil, WithImage};
use crate::numerics::{Vector, add_scaled};
use crate::physics::terms::State;
use crate::physics::{ExactCouplings, Role};
use crate::scf::{Budget, Equations, Measures, Preconditioned, SaddleProblem, System};

/// The root mean square of a difference in the fields or the strain.
const STEP: f64 = 2e-5;
/// The accuracy of the propagators, which must be far finer than that.
const ACCURACY: f64 = 1e-12;
/// A strain that changes the densities less than this leaves the structure as it is.
const IDLE: f64 = 3e-4;

/// A strain that changes the structure.
struct Strain {
    /// Its change of the cell's parameters.
    parameters: Vec<f64>,
    /// Its column of H.
    column: Vector,
}

/// The parameters of a vector here are the amounts of the `strains`.
pub(super) struct Hessian<'a> {
    pub system: System,
    couplings: ExactCouplings,
    budget: &'a mut dyn Budget,
    /// The cell and the fields of the state.
    cell: Cell,
    x: Vector,
    /// φ, −S and dF/d(each parameter of the cell) in that state.
    gradient: Vector,
    strains: Vec<Strain>,
    /// B for a strain.
    modulus: f64,
    /// The zero modes, which are orthonormal in B.
    left_out: Vec<Vector>,
    pub evaluations: usize,
    most_evaluations: usize,
}

impl<'a> Hessian<'a> {
    /// The Hessian at `fields`. None if it is stopped.
    pub fn new(
        mut system: System,
        fields: Fields,
        couplings: ExactCouplings,
        most_evaluations: usize,
        budget: &'a mut dyn Budget,
    ) -> Option<Self> {
        let cell = system.equations.cell.clone();
        let x = system.equations.unstrained(fields);
        let gradient = gradient(&mut system, &cell, &x, true)?;
        system.fit(0.0);
        let modulus = system.elastic_modulus();
        let mut hessian = Self {
            system,
            couplings,
            budget,
            cell,
            x,
            gradient,
            strains: Vec::new(),
            modulus,
            left_out: Vec::new(),
            evaluations: 1,
            most_evaluations,
        };
        hessian.measure_strains()?;
        Some(hessian)
    }

    /// The change of the gradient along a `direction` of this `size`, within the band.
    fn slope(&mut self, direction: &Vector, size: f64) -> Option<Vector> {
        self.evaluations += 1;
        if self.evaluations > self.most_evaluations || !self.budget.goes_on(self.system.equations.points()) {
            return None;
        }
        let mut x = self.x.clone();
        x.add(STEP / size, direction);
        let mut change = gradient(&mut self.system, &self.cell, &x, !direction.parameters.is_empty())?;
        change.add(-1.0, &self.gradient);
        change.scale(size / STEP);
        Some(Vector { values: self.confined(change.values), ..change })
    }

    pub fn confined(&mut self, values: Vec<f64>) -> Vec<f64> {
        let mut fields = self.system.fields(values);
        self.system.equations.residual.confine(&mut fields, &self.cell);
        fields.values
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

    /// Measures the column of each free strain, and keeps the combinations of them that are not idle.
    fn measure_strains(&mut self) -> Option<()> {
        let mut free = Vec::new();
        let densities = self.system.equations.melt.densities.clone();
        for parameters in self.system.free_strains() {
            let values = self.fields_that_follow(&densities, &parameters);
            let column = self.slope(&Vector { values, parameters: parameters.clone() }, 1.0)?;
            free.push(Strain { parameters, column });
        }
        if free.is_empty() {
            return Some(());
        }
        let products = DMatrix::from_fn(free.len(), free.len(), |a, b| self.dot(&free[a].column, &free[b].column));
        let eigen = products.try_symmetric_eigen(1e-14, 1000)?;
        let combinations = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues);
        for (weights, _) in combinations.filter(|(_, square)| **square > IDLE * IDLE) {
            let mut sum = Strain { parameters: vec![0.0; self.x.parameters.len()], column: self.x.zeroed() };
            for (own, &weight) in free.iter().zip(weights) {
                add_scaled(&mut sum.parameters, weight, &own.parameters);
                sum.column.add(weight, &own.column);
            }
            self.strains.push(sum);
        }
        Some(())
    }

    /// A vector with these values, and this amount of every strain.
    pub fn vector(&self, values: Vec<f64>, strain: f64) -> Vector {
        Vector { values, parameters: vec![strain; self.strains.len()] }
    }

    /// The change of the cell's parameters along a vector.
    pub fn cell_change(&self, vector: &Vector) -> Vec<f64> {
        let mut change = vec![0.0; self.x.parameters.len()];
        for (strain, &amount) in self.strains.iter().zip(&vector.parameters) {
            add_scaled(&mut change, amount, &strain.parameters);
        }
        change
    }

    /// The change of φ and S along a vector.
    pub fn density_change(&self, WithImage { vector, image }: &WithImage) -> Fields {
        let mut change = self.system.fields(image.values.clone());
        add_scaled(&mut change.values, -1.0, &self.couplings.apply(Role::Curvature, &vector.values));
        change.with_opposite_tensors()
    }

    fn without_left_out(&self, mut vector: Vector) -> Vector {
        let weighed = self.weigh(&vector);
        self.left_out.iter().for_each(|mode| vector.add(-self.dot(mode, &weighed), mode));
        vector
    }

    /// Leaves out a zero mode, unless it is too faint to be a mode at all.
    pub fn leave_out(&mut self, values: Vec<f64>) {
        let values = self.confined(values);
        let mut mode = self.without_left_out(self.vector(values, 0.0));
        let size = self.dot(&mode, &self.weigh(&mode)).sqrt();
        mode.scale(size.recip());
        self.left_out.extend((size > IDLE).then_some(mode));
    }
}

fn gradient(system: &mut System, cell: &Cell, x: &Vector, with_stress: bool) -> Option<Vector> {
    system.equations.evaluate(cell, x, ACCURACY);
    if system.equations.melt.is_interrupted() {
        return None;
    }
    let stresses = if with_stress { system.equations.cell_gradient() } else { Vec::new() };
    Some(Vector {
        values: system.equations.melt.densities.clone().with_opposite_tensors().values,
        parameters: stresses,
    })
}

impl Pencil for Hessian<'_> {
    fn apply(&mut self, vector: &Vector) -> Option<Vector> {
        let fields = Vector::of_values(vector.values.clone());
        let mut image = self.slope(&fields, self.dot(&fields, &fields).sqrt().max(1e-100))?;
        add_scaled(&mut image.values, 1.0, &self.couplings.apply(Role::Curvature, &vector.values));
        self.strains.iter().zip(&vector.parameters).for_each(|(strain, amount)| image.add(*amount, &strain.column));
        // H is symmetric, so the columns give the stresses too.
        let moved = Vector { parameters: self.cell_change(vector), ..fields };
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
        Vector { values: self.system.with_ascent(step.values, None), ..step }
    }

    fn ascent(&mut self, residual: &Vector) -> Vector {
        let step =
            self.system.with_ascent(self.couplings.apply(Role::Repulsion, &residual.values), Some(&residual.values));
        self.vector(step, 0.0)
    }
}
