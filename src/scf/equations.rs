//! From the unknowns to their residual, free energy and stress, on one level.

use std::rc::Rc;

use nalgebra::Matrix3;

use super::problem::Problem;
use super::residual::Residual;
use crate::geometry::symmetry::Group;
use crate::grid::{Band, Fields, Points};
use crate::model::{Cell, Grid, Optimize, Strains};
use crate::numerics::Vector;
use crate::parallel::Comm;
use crate::parallel::meter::{self, Part};
use crate::physics::{Energy, Melt, Surroundings, spinodal};
use crate::simd::Isa;

/// How the equations of one level are made discrete.
pub(crate) struct Discretisation<'a> {
    pub grid: &'a Grid,
    /// The waves that the fields may hold.
    pub band: Band,
    /// The share of the interactions that applies.
    pub strength: f64,
}

pub(crate) struct Equations {
    pub melt: Melt,
    pub fields: Fields,
    pub cell: Cell,
    pub energy: Energy,
    /// The whole group of the cell, whatever part of it this level uses.
    pub group: Group,
    /// The strains that move together with the fields.
    pub optimize: Optimize,
    pub residual: Residual,
    /// The iterate of the last evaluation, the cell that its strains were measured from, and its accuracy.
    x: Option<Vector>,
    base: Cell,
    pub accuracy: f64,
    /// The evaluations that are not yet counted.
    count: usize,
    stress: Option<Matrix3<f64>>,
    /// About how many times an error of the propagators grows in the densities.
    amplification: f64,
    /// Below 1, the uniform melt is stable to small changes.
    pub uniform_gain: f64,
    /// Whether the propagators of the last evaluation are gone.
    is_released: bool,
}

/// The fields cannot answer waves beyond the band, and F would count those of the surroundings without the answer.
fn confine_surroundings(melt: &mut Melt, residual: &mut Residual, cell: &Cell) {
    if !melt.model.environment.is_uniform() {
        let Surroundings { target, potentials, .. } = &mut melt.surroundings;
        [target, potentials].into_iter().for_each(|fields| residual.confine(fields, cell));
    }
}

impl Equations {
    pub fn new(comm: &Comm, problem: &Problem, discretisation: Discretisation, cell: &Cell) -> Self {
        let Discretisation { grid, band, strength } = discretisation;
        let points = Rc::new(problem.points(comm, grid));
        let model = problem.model.scaled(strength);
        let mut melt = Melt::new(Isa::chosen(), &model, &points, grid, problem.settings.contour);
        melt.work.cell = problem.group.fitted(cell);
        let mut residual = Residual::new(&points, &model, band);
        confine_surroundings(&mut melt, &mut residual, cell);
        Self {
            melt,
            fields: Fields::zeros(model.layout(), points.count()),
            cell: problem.group.fitted(cell),
            group: problem.group.clone(),
            energy: Energy::UNKNOWN,
            optimize: problem.moving(),
            residual,
            x: None,
            base: cell.clone(),
            accuracy: 1.0,
            count: 0,
            stress: None,
            amplification: 1.0,
            uniform_gain: spinodal::instability(&model).gain,
            is_released: false,
        }
    }

    pub fn points(&self) -> &Rc<Points> {
        &self.melt.points
    }

    /// Evaluates the fields of `x`, in `base` strained by its cell parameters, unless that was the last evaluation.
    pub fn evaluate(&mut self, base: &Cell, x: &Vector, accuracy: f64) {
        let is_known = !self.is_released
            && (&self.base, self.accuracy) == (base, accuracy)
            && self.x.as_ref().is_some_and(|known| known.parameters == x.parameters && known.values == x.values);
        if self.points().all.any(!is_known) {
            self.base = base.clone();
            self.accuracy = accuracy;
            self.evaluate_nearby(x);
        }
    }

    /// The error that the propagators leave in the free energy.
    pub fn noise(&self) -> f64 {
        3.0 * self.accuracy * self.amplification + 1e-13 * (1.0 + self.energy.free_energy.abs())
    }

    /// The evaluations since the last call.
    pub fn take_count(&mut self) -> usize {
        std::mem::take(&mut self.count)
    }

    /// Evaluates `x` from the base and to the accuracy of the last evaluation. If it is interrupted, that one stands.
    pub fn evaluate_nearby(&mut self, x: &Vector) {
        let cell = self.group.fitted(&self.base.moved(self.optimize, &x.parameters));
        let mut fields = self.fields.with_values(x.values.clone());
        // A strain can turn a symmetry's axis away from the one that M has.
        self.melt.points.symmetrise(&cell, &mut fields);
        let energy = self.melt.evaluate(&cell, &fields, self.accuracy);
        self.is_released = false;
        self.x = (!self.melt.is_interrupted()).then(|| x.clone());
        if self.melt.is_interrupted() {
            if !self.has_densities() {
                self.cell = cell;
                self.fields = fields;
            }
            return self.melt.work.cell.clone_from(&self.cell);
        }
        self.cell = cell;
        self.fields = fields;
        self.energy = energy;
        self.stress = None;
        self.count += 1;
        self.amplification = (0.3 * self.melt.amplification).max(1.0);
        meter::time(Part::Mixing, || self.residual.measure(&self.melt, &self.fields));
    }

    /// The free energy, or in an open ensemble the grand potential, of the present fields in the melt and the cell of
    /// another `problem`. That must have this level's grid, and fields of the same layout.
    pub fn potential_in(&mut self, problem: &Problem, accuracy: f64) -> f64 {
        let Problem { model, cell, grid, settings, .. } = problem;
        let mut melt = Melt::new(Isa::chosen(), model, self.points(), grid, settings.contour);
        confine_surroundings(&mut melt, &mut self.residual, cell);
        let free_energy = melt.evaluate(cell, &self.fields, accuracy).free_energy;
        melt.thermodynamics(&self.fields, free_energy).grand_potential.unwrap_or(free_energy)
    }

    /// False only if it was interrupted before any evaluation gave numbers.
    pub fn has_densities(&self) -> bool {
        !(self.melt.is_interrupted() && self.energy.free_energy.is_nan())
    }

    pub fn stress(&mut self) -> Matrix3<f64> {
        let shear = !matches!(self.optimize.kind(), Strains::Scale | Strains::Lengths);
        *self.stress.get_or_insert_with(|| self.melt.stress(shear))
    }

    pub fn largest_stress(&mut self, optimize: Optimize) -> f64 {
        if self.melt.is_interrupted() && self.stress.is_none() {
            return f64::NAN;
        }
        let stress = self.stress();
        self.cell.largest_stress(optimize, &stress)
    }

    /// Frees the propagators until the next evaluation. The stress needs them.
    pub fn release(&mut self) {
        self.melt.release();
        self.is_released = true;
    }

    /// Evaluates the same state again, if its propagators were freed.
    pub fn restore(&mut self) {
        if self.is_released {
            self.evaluate_again(self.accuracy);
        }
    }

    pub fn evaluate_again(&mut self, accuracy: f64) {
        self.evaluate(&self.cell.clone(), &self.unstrained(self.fields.clone()), accuracy);
    }

    /// The iterate that has these fields and no strain.
    pub fn unstrained(&self, fields: Fields) -> Vector {
        Vector { values: fields.values, parameters: vec![0.0; self.optimize.parameter_count(self.cell.dimension())] }
    }

    /// The accuracy of the propagators that gives F and the densities to this one. Where the propagators span many
    /// decades, their small parts still count in the densities.
    pub fn accuracy_for(&self, accuracy: f64) -> f64 {
        (accuracy / self.amplification).max(1e-15)
    }

    /// The densities without the waves beyond the band. On an oblique mesh, those lack the symmetry of the rest.
    pub fn resolved_densities(&self) -> Fields {
        let mut densities = self.melt.densities.clone();
        Residual::new(self.points(), &self.melt.model, self.residual.band.clone()).confine(&mut densities, &self.cell);
        densities
    }

    pub fn excess_density(&self) -> f64 {
        self.residual.excess_density
    }

    /// The most periods along each edge that the fields hold.
    pub fn periods(&self) -> &[usize] {
        &self.residual.band.periods
    }

    pub fn residual(&self) -> f64 {
        self.residual.largest
    }

    pub fn pinning(&self) -> f64 {
        self.residual.pinning
    }

    pub fn xi(&self) -> f64 {
        self.residual.xi
    }

    /// F for each volume of the whole cell, whose gradient by the fields is the error of the densities.
    pub fn cell_energy(&self) -> f64 {
        self.energy.free_energy * self.melt.surroundings.volume
    }

    /// The derivative of `cell_energy` by the fields.
    pub fn gradient(&self) -> Fields {
        self.residual.gradient(&self.melt.couplings)
    }

    /// The derivative of `cell_energy` by each free parameter of the cell.
    pub fn cell_gradient(&mut self) -> Vec<f64> {
        if self.optimize == Optimize::None {
            return Vec::new();
        }
        let stress = self.stress() * self.melt.surroundings.volume;
        self.cell.parameter_gradient(self.optimize, &stress)
    }

    /// An estimate of d²F/d(parameter)².
    pub fn elastic_modulus(&self, optimize: Optimize) -> f64 {
        let sharing = if optimize.kind() == Strains::Scale { 1.0 } else { self.cell.dimension() as f64 };
        (self.melt.elastic_energy() + 1e-3) / sharing
    }

    /// Adds a constant to each w, which changes no density.
    pub fn shift_fields(&mut self, shifts: &[f64]) {
        shifts.iter().enumerate().for_each(|(i, shift)| self.fields[i].iter_mut().for_each(|w| *w += shift));
        let species = self.melt.model.species();
        self.melt.log_q.iter_mut().zip(species).for_each(|(log_q, own)| *log_q -= own.potential(|i| shifts[i]));
    }

    /// Removes the waves beyond the band.
    pub fn confine(&mut self, fields: &mut Fields) {
        self.residual.confine(fields, &self.cell);
    }

    /// Removes the waves beyond the band, and shifts each w so that the pressure has mean zero. A component of M that no term
    /// couples to the order takes its external value. None of this changes a solution.
    pub fn project_and_fix_gauge(&mut self, fields: &mut Fields) {
        self.confine(fields);
        let when_mixed = self.melt.fields_when_mixed();
        for monomer in fields.layout.scalar_fields() {
            let shift = self.points().mean(&when_mixed[monomer]) - self.points().mean(&fields[monomer]);
            fields[monomer].iter_mut().for_each(|w| *w += shift);
        }
        for field in fields.layout.tensor_fields().filter(|&field| !self.melt.couplings.kernel.acts_on(field)) {
            fields[field].copy_from_slice(&when_mixed[field]);
        }
    }
}
