//! The fields that a guess at the densities would exert, with the pressure that roughly keeps their sum right.
//!
//! The pressure comes from a linear model, and a molecule feels the model's error over its whole length. So a comb or
//! a brush may gather where that error is least, at many times the melt's density. Its fields are then weakened until
//! the melt holds together, and raised again in stages, with the pressure found by evaluations at each.

use super::equations::Equations;
use super::methods::Ascent;
use super::preconditioner::Preconditioner;
use crate::grid::{Fields, Fourier};
use crate::model::{Block, Cell, Species, Stiffness};
use crate::numerics::Point;
use crate::physics::Couplings;
use crate::refine::Observer;

/// Fields are too strong if they leave a root mean square excess density above this.
const MISPLACED: f64 = 0.5;
/// So many halvings serve a molecule that is a thousand times the usual size.
const MOST_HALVINGS: usize = 10;
const MOST_PRESSURE_STEPS: usize = 6;

/// Scales a guess so that its sum is the mask.
fn fill_mask(densities: &mut Fields, mask: &[f64], composition: &[f64]) {
    for (point, mask) in mask.iter().enumerate() {
        let sum: f64 = (0..composition.len()).map(|i| densities[i][point]).sum();
        for c in 0..densities.count {
            let own = if sum > 1e-3 { densities[c][point] / sum } else { composition.get(c).copied().unwrap_or(0.0) };
            densities[c][point] = mask * own;
        }
    }
}

/// About the pressure that empties the walls: −ln m over the length of the shortest molecule, and for a coil the
/// b²∇²√m / √m that makes √m its ground state. Beside wormlike blocks that loses its dip, which would trap rods.
fn wall_pressure(equations: &Equations) -> Vec<f64> {
    /// The largest b² that a wormlike block counts for. A stiffer one lies flat instead.
    const STIFFEST: f64 = 0.3;
    let (melt, gradient) = (&equations.melt, equations.cell.gradient());
    let (model, mask) = (&melt.model, &melt.surroundings.mask);
    let mut curvature = mask.clone();
    Fourier::new(&melt.points, 1).scale_modes(&mut curvature, |_, mode| mode.wavevector(&gradient).norm_squared());
    // Across a wall's surface m′ = 2κ m (1 − m). No mesh holds a decay within one step.
    let surface = melt.points.mean_of(|point| (2.0 * mask[point] * (1.0 - mask[point])).powi(2));
    let steps = melt.points.mesh().iter().zip(&equations.cell.lengths).map(|(&n, length)| n as f64 / length);
    let decay = (melt.points.dot(mask, &curvature) / surface.max(1e-12)).min(steps.fold(0.0, f64::max).powi(2));
    let square = |block: &Block| match model.monomers[block.monomer].stiffness {
        Stiffness::Flexible { b } => b * b * block.length,
        Stiffness::Wormlike { beta, diffusion } => (beta * beta / (6.0 * diffusion)).min(STIFFEST) * block.length,
    };
    let square: f64 =
        model.chains.iter().map(|chain| chain.concentration() * chain.blocks.iter().map(square).sum::<f64>()).sum();
    let shortest =
        model.species().iter().filter(|own| own.fraction > 0.01).map(Species::length).fold(f64::MAX, f64::min);
    let shape = |mask: f64| if model.has_wormlike() { (1.0 - mask).powi(4) } else { (1.0 - mask) * (1.0 - 3.0 * mask) };
    mask.iter().map(|&mask| square * decay * shape(mask) - (mask + 1e-5).ln() / shortest).collect()
}

/// The cell average of each of the `fields`.
fn means(equations: &Equations, fields: &Fields) -> Vec<f64> {
    let (points, monomers) = (equations.points(), equations.melt.model.monomers.len());
    let mut means: Vec<f64> = (0..monomers).map(|i| points.mean(&fields[i])).collect();
    if fields.count > monomers {
        means.extend(points.mean_tensor(&equations.cell, |point| fields.tensor(monomers, point)));
    }
    means
}

/// The first fields, in two parts.
struct Guess {
    /// The means, and what the environment adds.
    background: Point,
    /// The waves of the structure, with their pressure.
    structure: Point,
}

impl Guess {
    fn of(equations: &mut Equations, preconditioner: &mut Preconditioner, mut densities: Fields) -> Self {
        fill_mask(&mut densities, &equations.melt.surroundings.mask, &equations.melt.model.composition());
        preconditioner.fit_to_densities(&densities, &equations.cell);

        // The same amounts and the same mean order, spread evenly over the space that the mask leaves.
        let mut even = densities.clone();
        let surroundings = &equations.melt.surroundings;
        for (field, mean) in means(equations, &densities).iter().enumerate() {
            let spread = |point: usize| mean * surroundings.mask.get(point).unwrap_or(&1.0) / surroundings.volume;
            even[field].iter_mut().enumerate().for_each(|(point, value)| *value = spread(point));
        }
        let background = exerted(equations, preconditioner, &even);
        let structure = exerted(equations, preconditioner, &densities).minus(&background);
        Self { background, structure }
    }

    fn at(&self, strength: f64) -> Point {
        let mut x = self.background.clone();
        x.add(strength, &self.structure);
        x
    }
}

/// w = χφ + h + ξ and M = ηS + H, with the model's pressure ξ.
fn exerted(equations: &mut Equations, preconditioner: &mut Preconditioner, densities: &Fields) -> Point {
    let (model, points) = (equations.melt.model.clone(), equations.points().clone());
    let (n, surroundings) = (model.monomers.len(), &equations.melt.surroundings);
    let mut fields = densities.clone();
    for point in 0..fields.points {
        (0..n).for_each(|i| fields[i][point] = model.contact_field(i, |j| densities[j][point]));
        (n..fields.count).for_each(|c| fields[c][point] *= model.eta_n);
    }
    surroundings.add_potentials(1.0, &mut fields);
    equations.project_and_fix_gauge(&mut fields);
    let mut varying = fields.clone();
    for (field, mean) in means(equations, &fields).into_iter().enumerate() {
        varying[field].iter_mut().for_each(|value| *value -= mean);
    }
    let mut pressure = preconditioner.pressure(&varying, vec![0.0; fields.points]);
    if model.environment.has_mask() {
        pressure.iter_mut().zip(wall_pressure(equations)).for_each(|(pressure, wall)| *pressure += wall);
    }
    (0..n).for_each(|i| fields[i].iter_mut().zip(&pressure).for_each(|(w, pressure)| *w += pressure));
    if model.environment.has_mask() {
        equations.project_and_fix_gauge(&mut fields);
    }
    Point { fields: fields.values, cell: vec![0.0; equations.optimize.parameter_count(points.dimension())] }
}

/// Tries fields in the first cell.
pub(crate) struct Starter<'a> {
    pub equations: &'a mut Equations,
    pub preconditioner: &'a mut Preconditioner,
    pub observer: &'a mut dyn Observer,
    pub cell: &'a Cell,
    pub accuracy: f64,
}

impl Starter<'_> {
    /// The first iterate for a guess at the `densities`.
    pub fn first_fields(&mut self, densities: Fields) -> Point {
        let mut guess = Guess::of(self.equations, self.preconditioner, densities);
        let whole = guess.at(1.0);
        let mut strength = 1.0;
        for _ in 0..=MOST_HALVINGS {
            if self.misplaced(&guess.at(strength)) < MISPLACED {
                return self.strengthened(&mut guess, strength);
            }
            if !self.goes_on() {
                break;
            }
            strength *= 0.5;
        }
        whole
    }

    fn goes_on(&mut self) -> bool {
        !self.equations.melt.is_interrupted() && self.observer.goes_on(self.equations.points())
    }

    /// Evaluates `x`, and gives the root mean square of its excess density. That is NaN if the propagators failed.
    fn misplaced(&mut self, x: &Point) -> f64 {
        self.equations.evaluate(self.cell, x, self.accuracy);
        let excess = &self.equations.residual.excess;
        let size = self.equations.points().dot(excess, excess).sqrt();
        if self.equations.energy.free_energy.is_finite() { size } else { f64::NAN }
    }

    /// Raises the structure of a `guess` from the `strength` at which it was just evaluated, for as long as the
    /// pressure can be found. The strength doubles, and rises by less once a stage has failed.
    fn strengthened(&mut self, guess: &mut Guess, mut strength: f64) -> Point {
        let mut x = guess.at(strength);
        let mut factor = 2.0;
        let mut has_risen = true;
        while strength < 1.0 && factor > 1.1 && self.goes_on() {
            if has_risen {
                x = self.relaxed(x);
                guess.structure = x.minus(&guess.background);
                guess.structure.scale(strength.recip());
            }
            let stronger = (factor * strength).min(1.0);
            has_risen = self.misplaced(&guess.at(stronger)) < MISPLACED;
            if has_risen {
                (x, strength) = (guess.at(stronger), stronger);
            } else {
                factor = factor.sqrt();
            }
        }
        x
    }

    /// `x`, which was just evaluated, with a better pressure.
    fn relaxed(&mut self, mut x: Point) -> Point {
        let (couplings, points) = (Couplings::of(&self.equations.melt.model), self.equations.points().clone());
        let gradient_of = |equations: &Equations| Point::of_fields(couplings.gradient(equations));
        let mut gradient = gradient_of(self.equations);
        let mut free_energy = self.equations.energy.free_energy;
        let mut ascent = Ascent::default();
        let mut share = 1.0;
        self.preconditioner.fit(&self.equations.melt, 1.0);
        for _ in 0..MOST_PRESSURE_STEPS {
            if !self.goes_on() {
                break;
            }
            let mut next = x.clone();
            next.add(share, &ascent.step(self.preconditioner, &gradient));
            let misplaced = self.misplaced(&next);
            if !misplaced.is_finite() {
                share *= 0.25;
                continue;
            }
            let found = gradient_of(self.equations);
            ascent.record(&points, [&next, &found], [&x, &gradient]);
            if self.equations.energy.free_energy < free_energy {
                share *= 0.5;
                continue;
            }
            (x, gradient, free_energy, share) = (next, found, self.equations.energy.free_energy, 1.0);
            if misplaced < 0.1 * MISPLACED {
                break;
            }
            self.preconditioner.fit(&self.equations.melt, 1.0);
        }
        x
    }
}
