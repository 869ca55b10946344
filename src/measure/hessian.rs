//! The Hessian of F on the whole mesh, by differences of the densities and the stress.
//!
//! H = K − R, where R is the response of the chains, and K is local: −1/χ along each change of composition, and 1/ηN
//! for M. Where K is positive the field is minimised over, with B = K. An eigenvalue is then 1 less the gain of a mode
//! in the incompressible melt. The pressure and the fields of repelling compositions are maximised over.

use nalgebra::DMatrix;

use crate::grid::Fields;
use crate::model::Cell;
use crate::numerics::{Pencil, Point};
use crate::physics::Couplings;
use crate::refine::Observer;
use crate::scf::{Equations, Preconditioner, ascent, free_strains};

/// The root mean square of a difference in the fields or the strain, and the accuracy of the propagators.
const STEP: f64 = 2e-5;
const ACCURACY: f64 = 1e-12;
/// A strain that changes the densities less than this leaves the structure as it is.
const IDLE: f64 = 3e-4;

pub(super) struct Hessian<'a> {
    pub equations: Equations,
    preconditioner: Preconditioner,
    couplings: Couplings,
    observer: &'a mut dyn Observer,
    /// The state, and there φ, −S and dF/d(each parameter of the cell).
    cell: Cell,
    x: Point,
    gradient: Point,
    /// Those that change the structure, in the cell's parameters, each with its column of H. A vector's `cell` has
    /// the amount of each.
    strains: Vec<(Vec<f64>, Point)>,
    /// B for a strain.
    modulus: f64,
    /// Orthonormal in B.
    left_out: Vec<Point>,
    pub evaluations: usize,
    most_evaluations: usize,
}

impl<'a> Hessian<'a> {
    pub fn new(
        mut equations: Equations,
        x: Point,
        (couplings, most_evaluations): (Couplings, usize),
        observer: &'a mut dyn Observer,
    ) -> Option<Self> {
        let cell = equations.cell.clone();
        let gradient = gradient(&mut equations, &cell, &x, true)?;
        let mut preconditioner = Preconditioner::new(&equations.melt, &cell, &equations.residual.band);
        preconditioner.fit(&equations.melt, 0.0);
        let (modulus, strains, left_out) = (equations.elastic_modulus(equations.optimize), Vec::new(), Vec::new());
        let mut hessian = Self {
            equations,
            preconditioner,
            couplings,
            observer,
            cell,
            x,
            gradient,
            strains,
            modulus,
            left_out,
            evaluations: 1,
            most_evaluations,
        };
        hessian.measure_strains()?;
        Some(hessian)
    }

    /// The change of the gradient along `direction`, within the band.
    fn slope(&mut self, direction: &Point, size: f64) -> Option<Point> {
        self.evaluations += 1;
        if self.evaluations > self.most_evaluations || !self.observer.goes_on(self.equations.points()) {
            return None;
        }
        let mut x = self.x.clone();
        x.add(STEP / size, direction);
        let mut change = gradient(&mut self.equations, &self.cell, &x, !direction.cell.is_empty())?;
        change.add(-1.0, &self.gradient);
        change.fields.iter_mut().chain(&mut change.cell).for_each(|value| *value *= size / STEP);
        Some(Point { fields: self.confined(change.fields), ..change })
    }

    pub fn confined(&mut self, values: Vec<f64>) -> Vec<f64> {
        let mut fields = Fields { values, ..self.equations.fields };
        self.equations.residual.confine(&mut fields, &self.cell);
        fields.values
    }

    fn measure_strains(&mut self) -> Option<()> {
        let mut pairs = Vec::new();
        for cell in free_strains(&self.cell, self.equations.optimize, &self.equations.group) {
            let strain = Point { cell, ..self.x.zeroed() };
            pairs.push([self.slope(&strain, 1.0)?, strain]);
        }
        if pairs.is_empty() {
            return Some(());
        }
        let eigen = DMatrix::from_fn(pairs.len(), pairs.len(), |a, b| self.dot(&pairs[a][0], &pairs[b][0]))
            .try_symmetric_eigen(1e-14, 1000)?;
        for (weights, _) in
            eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, square)| **square > IDLE * IDLE)
        {
            let (mut strain, mut column) = (self.x.zeroed(), self.x.zeroed());
            for ([own_column, own], weight) in pairs.iter().zip(weights) {
                strain.add(*weight, own);
                column.add(*weight, own_column);
            }
            self.strains.push((strain.cell, column));
        }
        Some(())
    }

    /// A vector with these fields, and this amount of every strain.
    pub fn vector(&self, fields: Vec<f64>, strain: f64) -> Point {
        Point { fields, cell: vec![strain; self.strains.len()] }
    }

    /// The change of the cell's parameters along a vector.
    pub fn parameters(&self, vector: &Point) -> Vec<f64> {
        let along =
            |p: usize| self.strains.iter().zip(&vector.cell).map(|((strain, _), amount)| amount * strain[p]).sum();
        (0..self.x.cell.len()).map(along).collect()
    }

    /// The change of φ and S along a vector with this image.
    pub fn densities(&self, vector: &Point, image: &Point) -> Vec<f64> {
        let scalars = self.equations.melt.model.monomers.len() * self.equations.fields.points;
        let changes = image.fields.iter().zip(self.couplings.curvature.of(&vector.fields)).enumerate();
        changes.map(|(at, (all, local))| if at < scalars { all - local } else { local - all }).collect()
    }

    fn without_left_out(&self, mut vector: Point) -> Point {
        let weighed = self.weigh(&vector);
        self.left_out.iter().for_each(|mode| vector.add(-self.dot(mode, &weighed), mode));
        vector
    }

    /// Leaves out a zero mode, unless it is too faint to be a mode at all.
    pub fn leave_out(&mut self, fields: Vec<f64>) {
        let fields = self.confined(fields);
        let mode = self.without_left_out(self.vector(fields, 0.0));
        let (size, mut unit) = (self.dot(&mode, &self.weigh(&mode)).sqrt(), mode.zeroed());
        unit.add(size.recip(), &mode);
        self.left_out.extend((size > IDLE).then_some(unit));
    }
}

fn gradient(equations: &mut Equations, cell: &Cell, x: &Point, with_stress: bool) -> Option<Point> {
    equations.evaluate(cell, x, ACCURACY);
    if equations.melt.is_interrupted() {
        return None;
    }
    let (mut fields, scalars) =
        (equations.melt.densities.values.clone(), equations.melt.model.monomers.len() * equations.fields.points);
    fields[scalars..].iter_mut().for_each(|order| *order = -*order);
    Some(Point { fields, cell: if with_stress { equations.cell_gradient() } else { Vec::new() } })
}

impl Pencil for Hessian<'_> {
    fn apply(&mut self, vector: &Point) -> Option<Point> {
        let fields = Point::of_fields(vector.fields.clone());
        let mut image = self.slope(&fields, self.dot(&fields, &fields).sqrt().max(1e-100))?;
        image.add(1.0, &Point::of_fields(self.couplings.curvature.of(&vector.fields)));
        self.strains.iter().zip(&vector.cell).for_each(|((_, column), amount)| image.add(*amount, column));
        // H is symmetric, so the columns give the stresses too.
        let moved = Point { cell: self.parameters(vector), ..fields };
        image.cell = self.strains.iter().map(|(_, column)| self.dot(column, &moved)).collect();
        Some(image)
    }

    fn weigh(&self, vector: &Point) -> Point {
        Point {
            fields: self.couplings.weight.of(&vector.fields),
            cell: vector.cell.iter().map(|strain| self.modulus * strain).collect(),
        }
    }

    fn dot(&self, a: &Point, b: &Point) -> f64 {
        self.equations.points().dot(&a.fields, &b.fields) + a.cell.iter().zip(&b.cell).map(|(a, b)| a * b).sum::<f64>()
    }

    fn descent(&mut self, residual: &Point) -> Point {
        let cell = residual.cell.iter().map(|stress| stress / self.modulus).collect();
        let step = self.without_left_out(Point { fields: self.couplings.attraction.of(&residual.fields), cell });
        let excess = vec![0.0; self.equations.fields.points];
        Point { fields: self.preconditioner.with_pressure(step.fields, excess).values, cell: step.cell }
    }

    fn ascent(&mut self, residual: &Point) -> Point {
        let step = ascent::modelled(&mut self.preconditioner, &residual.fields);
        self.vector(step.values, 0.0)
    }
}
