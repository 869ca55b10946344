//! From the unknowns to their residual, free energy and stress, on one level.

use std::rc::Rc;

use nalgebra::Matrix3;

use super::residual::Residual;
use super::settings::Problem;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Fourier, Points};
use crate::model::{Cell, Optimize, Strains};
use crate::numerics::Point;
use crate::parallel::Comm;
use crate::parallel::meter::{self, Part};
use crate::physics::{Energy, Melt, Surroundings, response};
use crate::refine::grids::Level;
use crate::simd::Isa;

/// Waves this weak hold under 1e-7 of the free energy.
const FADED: f64 = 1e-4;

pub(crate) struct Equations {
    pub melt: Melt,
    pub fields: Fields,
    pub cell: Cell,
    pub energy: Energy,
    /// Of the cell, whatever part of it this level uses.
    pub group: Group,
    /// The strains that move together with the fields.
    pub optimize: Optimize,
    pub residual: Residual,
    /// Of the last evaluation: the iterate, the cell that its strains were measured from, and its accuracy.
    x: Option<Point>,
    base: Cell,
    pub accuracy: f64,
    /// The evaluations that are not yet counted.
    count: usize,
    stress: Option<Matrix3<f64>>,
    /// About how many times an error of the propagators grows in the densities.
    amplification: f64,
    /// Below 1, the uniform melt is stable to small changes.
    uniform_gain: f64,
    /// Whether the propagators of the last evaluation are gone.
    is_released: bool,
}

impl Equations {
    pub fn new(comm: &Comm, problem: &Problem, level: &Level, cell: &Cell) -> Self {
        let (points, model) = (Rc::new(problem.points(comm, &level.grid)), problem.model.scaled(level.strength));
        let mut melt = Melt::new(Isa::chosen(), &model, &points, &level.grid, problem.settings.contour);
        let mut residual = Residual::new(&points, &model, level.band(problem));
        if !model.environment.is_uniform() {
            // The fields cannot answer shorter waves, and F would count those without the answer.
            let Surroundings { target, potentials, .. } = &mut melt.surroundings;
            [target, potentials].into_iter().for_each(|fields| residual.confine(fields, cell));
        }
        Self {
            melt,
            fields: Fields::zeros(model.field_count(), points.count()),
            cell: problem.group.fitted(cell),
            group: problem.group.clone(),
            energy: Energy { free_energy: f64::NAN, hamiltonian: None },
            optimize: problem.moving(),
            residual,
            x: None,
            base: cell.clone(),
            accuracy: 1.0,
            count: 0,
            stress: None,
            amplification: 1.0,
            uniform_gain: response::instability(&model, 1.0).gain,
            is_released: false,
        }
    }

    pub fn points(&self) -> &Rc<Points> {
        &self.melt.points
    }

    /// Evaluates the fields of `x`, in `base` strained by its cell parameters, unless that was the last evaluation.
    pub fn evaluate(&mut self, base: &Cell, x: &Point, accuracy: f64) {
        let is_known = !self.is_released
            && (&self.base, self.accuracy) == (base, accuracy)
            && self.x.as_ref().is_some_and(|known| known.cell == x.cell && known.fields == x.fields);
        if self.points().all.any(!is_known) {
            (self.base, self.accuracy) = (base.clone(), accuracy);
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

    /// The same, from the last one's base and to its accuracy. An interrupted one leaves the last whole one standing.
    pub fn evaluate_nearby(&mut self, x: &Point) {
        let cell = self.group.fitted(&self.base.moved(self.optimize, &x.cell));
        let mut fields = Fields { values: x.fields.clone(), ..self.fields };
        if self.melt.model.has_wormlike() {
            // A strain can turn a symmetry's axis away from the one that M has.
            let first = self.melt.model.monomers.len() * fields.points;
            self.melt.points.symmetrise(&cell, &mut fields.values[first..]);
        }
        let energy = self.melt.evaluate(&cell, &fields, self.accuracy);
        self.is_released = false;
        self.x = (!self.melt.is_interrupted()).then(|| x.clone());
        if self.melt.is_interrupted() {
            if !self.has_densities() {
                (self.cell, self.fields) = (cell, fields);
            }
            return self.melt.work.cell.clone_from(&self.cell);
        }
        (self.cell, self.fields, self.energy, self.stress, self.count) = (cell, fields, energy, None, self.count + 1);
        self.amplification = (0.3 * self.melt.amplification()).max(1.0);
        meter::time(Part::Mixing, || self.residual.measure(&self.melt, &self.fields));
    }

    /// False only if it was interrupted before any evaluation gave numbers.
    pub fn has_densities(&self) -> bool {
        !(self.melt.is_interrupted() && self.energy.free_energy.is_nan())
    }

    fn stress(&mut self) -> Matrix3<f64> {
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
        let cell = vec![0.0; self.optimize.parameter_count(self.cell.dimension())];
        self.evaluate(&self.cell.clone(), &Point { fields: self.fields.values.clone(), cell }, accuracy);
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

    /// The derivative of that by each free parameter of the cell.
    pub fn cell_gradient(&mut self) -> Vec<f64> {
        if self.optimize == Optimize::None {
            return Vec::new();
        }
        let stress = self.stress() * self.melt.surroundings.volume;
        self.cell.parameter_gradient(self.optimize, &stress)
    }

    /// An estimate of d²F/d(parameter)². The elastic energy scales as the energy of segregation,
    /// ⟨δφ·χ δφ − η δS:δS⟩.
    pub fn elastic_modulus(&self, optimize: Optimize) -> f64 {
        let (model, densities) = (&self.melt.model, &self.melt.densities);
        let composition = model.composition();
        let (n, points) = (composition.len(), self.points());
        let mean = if model.has_wormlike() {
            points.mean_tensor(&self.cell, |point| densities.tensor(n, point))
        } else {
            [0.0; 5]
        };
        let at = |point: usize| -> f64 {
            let mask = self.melt.surroundings.filling(point);
            let change = |j: usize| densities[j][point] - mask * composition[j];
            let order = (n..densities.count)
                .map(|c| (densities[c][point] - mask * mean[c - n] / self.melt.surroundings.volume).powi(2));
            (0..composition.len()).map(|i| change(i) * model.contact_field(i, change)).sum::<f64>()
                - model.eta_n * order.sum::<f64>()
        };
        let segregation = points.mean_of(at).abs();
        let sharing = if optimize.kind() == Strains::Scale { 1.0 } else { self.cell.dimension() as f64 };
        (1.2 * segregation + 1e-3) / sharing
    }

    /// The flat fields that the densities can only end in, if they lie so near a stable uniform state or have all but
    /// lost their waves.
    pub fn flat_limit(&self) -> Option<Fields> {
        if !self.melt.model.environment.is_uniform() {
            return self.layered_limit();
        }
        let (mut means, densities, points) = (self.melt.model.composition(), &self.melt.densities, self.points());
        let distance = |from: &[f64]| {
            let square = |c: usize, point: usize| (densities[c][point] - from.get(c).unwrap_or(&0.0)).powi(2);
            points.mean_of(|point| (0..densities.count).map(|c| square(c, point)).sum()).sqrt()
        };
        let (mut flat, n) = (Fields::zeros(densities.count, densities.points), means.len());
        let has_field = self.melt.model.environment.field_axis().is_some();
        if self.uniform_gain < 1.0 && !has_field && (1e-9..0.15 * (1.0 - self.uniform_gain)).contains(&distance(&means))
        {
            return Some(flat);
        }
        if flat.count > n {
            means.extend(points.mean_tensor(&self.cell, |point| densities.tensor(n, point)));
            (n..flat.count)
                .for_each(|c| flat[c].fill(self.melt.model.eta_n * means[c] + self.melt.surroundings.potential(c, 0)));
        }
        (flat.count > n && (1e-9..FADED).contains(&distance(&means))).then_some(flat)
    }

    /// The same in a film, whose fields keep only the waves across it.
    fn layered_limit(&self) -> Option<Fields> {
        let (environment, points) = (&self.melt.model.environment, self.points());
        let normal = environment.film.as_ref().filter(|_| environment.imposed.is_none())?.normal;
        let mut fourier = Fourier::new(points, self.fields.count);
        if self.melt.model.has_wormlike() {
            fourier.set_tensor(self.melt.model.monomers.len(), &self.cell);
        }
        let mut layered = |of: &Fields| {
            let mut fields = of.clone();
            fourier.load(&of.values);
            fourier.filter(|_, mode, amplitudes| {
                amplitudes
                    .iter_mut()
                    .for_each(|own| *own *= f64::from(mode.reach.iter().sum::<i32>() == mode.reach[normal]))
            });
            fourier.store(&mut fields.values);
            fields
        };
        let waves: Vec<f64> = layered(&self.melt.densities)
            .values
            .iter()
            .zip(&self.melt.densities.values)
            .map(|(flat, own)| own - flat)
            .collect();
        // Round-off brings waves back, in proportion to the residual. To remove those would only cost the mixer its memory.
        let least = (0.1 * self.residual()).max(1e-9);
        (least..10.0 * FADED).contains(&points.dot(&waves, &waves).sqrt()).then(|| layered(&self.fields))
    }

    /// Adds a constant to each w, which changes no density.
    pub fn shift_fields(&mut self, shifts: &[f64]) {
        shifts.iter().enumerate().for_each(|(i, shift)| self.fields[i].iter_mut().for_each(|w| *w += shift));
        let species = self.melt.model.species();
        self.melt.log_q.iter_mut().zip(species).for_each(|(log_q, own)| *log_q -= own.potential(|i| shifts[i]));
    }

    /// Removes the waves beyond the band, and shifts each w so that the pressure has mean zero. Neither changes a solution.
    pub fn project_and_fix_gauge(&mut self, fields: &mut Fields) {
        let (model, points) = (self.melt.model.clone(), self.points().clone());
        let means = self.melt.mean_fields();
        self.residual.confine(fields, &self.cell);
        for field in 0..fields.count {
            if let Some(mean) = means.get(field) {
                let shift = mean - points.mean(&fields[field]);
                fields[field].iter_mut().for_each(|w| *w += shift);
            } else if model.eta_n == 0.0 {
                fields[field]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(point, m)| *m = self.melt.surroundings.potential(field, point));
            }
        }
    }
}
