//! The fields that a guess at the densities would exert, with the pressure that roughly keeps their sum right.
//!
//! The pressure comes from a linear model, and a molecule feels the model's error over its whole length. So a comb or
//! a brush may gather where that error is least, at many times the melt's density. Its fields are then weakened until
//! the melt holds together, and raised again in stages, with the pressure found by evaluations at each.

use super::budget::Budget;
use super::equations::Equations;
use super::methods::{Ascent, Measures, Preconditioned};
use super::system::System;
use crate::grid::{Fields, Fourier};
use crate::model::{Block, Cell, Species, Stiffness};
use crate::numerics::Vector;

/// Fields are too strong if they leave a root mean square excess density above this.
const MISPLACED: f64 = 0.5;
/// So many halvings serve a molecule that is a thousand times the usual size.
const MOST_HALVINGS: usize = 10;
const MOST_PRESSURE_STEPS: usize = 6;

/// Scales a guess so that its sum is the mask.
fn fill_mask(densities: &mut Fields, mask: &[f64], composition: &[f64]) {
    for (point, mask) in mask.iter().enumerate() {
        let sum: f64 = (0..composition.len()).map(|i| densities[i][point]).sum();
        for c in 0..densities.count() {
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
    let melt = &equations.melt;
    let model = &melt.model;
    let mask = &melt.surroundings.mask;
    let gradient = equations.cell.gradient();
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

/// The first fields, in two parts.
struct Guess {
    /// The means, and what the environment adds.
    background: Vector,
    /// The waves of the structure, with their pressure.
    structure: Vector,
}

impl Guess {
    fn of(system: &mut System, mut densities: Fields) -> Self {
        let Equations { melt, cell, .. } = &system.equations;
        fill_mask(&mut densities, &melt.surroundings.mask, &melt.model.composition());
        system.preconditioner.fit_to_densities(&densities, cell);
        if system.policy.is_texture {
            // A helix lowers the energy of all its segments alike, which must not seem to move any.
            system.preconditioner.conserve_amounts(0.0);
        }
        let even = melt.spread_evenly(&melt.points.means(cell, &densities));
        let background = exerted(system, &even);
        let structure = exerted(system, &densities).minus(&background);
        Self { background, structure }
    }

    fn at(&self, strength: f64) -> Vector {
        let mut x = self.background.clone();
        x.add(strength, &self.structure);
        x
    }
}

/// The fields that `densities` exert, with the pressure that the preconditioner's model gives them.
fn exerted(System { equations, preconditioner, .. }: &mut System, densities: &Fields) -> Vector {
    let mut fields = equations.melt.interactions.fields(equations.melt.state_with(densities));
    equations.project_and_fix_gauge(&mut fields);
    let mut waves = fields.clone();
    for (field, mean) in equations.points().means(&equations.cell, &fields).into_iter().enumerate() {
        waves[field].iter_mut().for_each(|value| *value -= mean);
    }
    fields.add_to_scalars(1.0, &preconditioner.pressure(&waves, vec![0.0; waves.points]));
    if equations.melt.model.environment.has_mask() {
        fields.add_to_scalars(1.0, &wall_pressure(equations));
        equations.project_and_fix_gauge(&mut fields);
    }
    equations.unstrained(fields)
}

/// Tries fields in the first cell.
pub(crate) struct Starter<'a> {
    pub system: &'a mut System,
    pub budget: &'a mut dyn Budget,
    pub cell: &'a Cell,
    pub accuracy: f64,
}

impl Starter<'_> {
    /// The first iterate for a guess at the `densities`.
    pub fn first_fields(&mut self, densities: Fields) -> Vector {
        let mut guess = Guess::of(self.system, densities);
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
        !self.system.equations.melt.is_interrupted() && self.budget.goes_on(self.system.equations.points())
    }

    /// Evaluates `x`, and gives the root mean square of its excess density. That is NaN if the propagators failed.
    fn misplaced(&mut self, x: &Vector) -> f64 {
        self.system.equations.evaluate(self.cell, x, self.accuracy);
        let excess = &self.system.equations.residual.excess;
        let size = self.system.equations.points().dot(excess, excess).sqrt();
        if self.system.equations.energy.free_energy.is_finite() { size } else { f64::NAN }
    }

    /// Raises the structure of a `guess` from the `strength` at which it was just evaluated, for as long as the
    /// pressure can be found. The strength doubles, and rises by less once a stage has failed.
    fn strengthened(&mut self, guess: &mut Guess, mut strength: f64) -> Vector {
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
                x = guess.at(stronger);
                strength = stronger;
            } else {
                factor = factor.sqrt();
            }
        }
        x
    }

    /// `x`, which was just evaluated, with a better pressure.
    fn relaxed(&mut self, mut x: Vector) -> Vector {
        let product = self.system.product();
        let gradient_of = |system: &System| Vector::of_values(system.equations.gradient().values);
        let mut gradient = gradient_of(self.system);
        let mut free_energy = self.system.equations.energy.free_energy;
        let mut ascent = Ascent::default();
        let mut share = 1.0;
        self.system.fit(1.0);
        for _ in 0..MOST_PRESSURE_STEPS {
            if !self.goes_on() {
                break;
            }
            let mut next = x.clone();
            next.add(share, &ascent.step(self.system, &gradient));
            let misplaced = self.misplaced(&next);
            if !misplaced.is_finite() {
                share *= 0.25;
                continue;
            }
            let found = gradient_of(self.system);
            ascent.record(&product, &next.minus(&x), gradient.minus(&found));
            if self.system.equations.energy.free_energy < free_energy {
                share *= 0.5;
                continue;
            }
            x = next;
            gradient = found;
            free_energy = self.system.equations.energy.free_energy;
            share = 1.0;
            if misplaced < 0.1 * MISPLACED {
                break;
            }
            self.system.fit(1.0);
        }
        x
    }
}
