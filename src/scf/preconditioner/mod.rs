//! Turns a residual into a step, through a model R̃ of how the total density responds to the fields.
//!
//! The exchange fields and M take their residuals. The pressure then takes the δξ that makes the melt
//! incompressible again: R̃ δξ = (Σφ − 1) − R̃ (their steps). R̃ is `local`, in aligned layers also has the `rods`,
//! and conserves the `amounts` of the monomers. Within `walls` it is far weaker. A `repulsion` shortens the first steps.

mod amounts;
mod local;
mod repulsion;
mod rods;
#[cfg(test)]
mod tests;
mod walls;

use std::rc::Rc;

use amounts::Amounts;
pub(crate) use local::ROD_DIRECTIONS;
use local::{LocalResponse, local_order, mean_dyad};
use nalgebra::Vector3;
use repulsion::Screening;
use rods::RodResponse;
use walls::Walls;

use super::policy::Policy;
use crate::geometry::sphere::tensor;
use crate::grid::mesh::Mode;
use crate::grid::{Band, Fields, Fourier, Points};
use crate::model::{Cell, FieldLayout, Model};
use crate::numerics::{Positive, conjugate_gradients};
use crate::parallel::meter::{self, Part};
use crate::physics::Melt;
use crate::physics::response::ResponseTable;

/// Below this local order, directions are not worth telling apart.
const ALIGNED: f64 = 0.25;
/// A density is exponential in the pressure, so a long step in short waves, where the response is weak, overshoots.
/// Levenberg's damping bounds it: each wave responds by this much more, for each unit of the residual's norm.
const DAMPING: f64 = 0.01;

/// The model is fitted anew once any density has changed by this much.
const DRIFT: f64 = 0.005;

pub(crate) struct Preconditioner {
    pub points: Rc<Points>,
    pub model: Model,
    policy: Policy,
    screening: Option<Screening>,
    table: ResponseTable,
    scalar: Fourier,
    /// Σ_ij R_ij of the uniform melt and the compliance, for each mode in the cell that the level began with. It is 0 beyond
    /// the band.
    total: Vec<f64>,
    /// The largest of those, and at least 1: how many times N monomers move together under a wave of pressure.
    pub size: f64,
    /// What is added to the response of every wave.
    damping: f64,
    /// How far the melt itself yields to pressure, which the pressure meets as a further response.
    compliance: f64,
    /// Whether the last fit was near a solution.
    is_near: bool,
    band: Band,
    local: Option<LocalResponse>,
    rods: Option<RodResponse>,
    /// For each tensor, the mean uu − I/3 of its segments at each point.
    mean_dyads: Vec<Vec<[f64; 5]>>,
    amounts: Amounts,
    /// The densities that the model was last fitted to by `fit`.
    fitted_to: Option<Fields>,
    walls: Option<Walls>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Power {
    Root,
    InverseRoot,
    Inverse,
    Zero,
    One,
}

impl Preconditioner {
    pub fn new(melt: &Melt, cell: &Cell, band: &Band, policy: Policy) -> Self {
        Self::shifted(melt, cell, band, policy, Vector3::zeros())
    }

    /// For either part of a Bloch wave, whose wavevectors have this `shift`. Such a wave moves molecules from cell to
    /// cell, so it conserves no amounts.
    pub fn shifted(melt: &Melt, cell: &Cell, band: &Band, policy: Policy, shift: Vector3<f64>) -> Self {
        let points = &melt.points;
        let model = &melt.model;
        let mut table = meter::time(Part::Unshared, || ResponseTable::new(model, melt.work.links.n_theta()));
        table.shift = shift.norm();
        let scalar = Fourier::new(points, 1);
        let gradient = cell.gradient();
        let mut matrix = vec![0.0; model.monomers.len().pow(2)];
        let compliance = melt.compliance();
        let total = |mode: &Mode| {
            table.fill(mode.wavevector(&gradient).norm(), &mut matrix);
            if band.holds(mode) && table.responds_to(mode.index) {
                matrix.iter().sum::<f64>() + compliance
            } else {
                0.0
            }
        };
        let total: Vec<f64> = scalar.modes.iter().map(total).collect();
        let size = points.all.max(total.iter().copied().fold(1.0, f64::max));

        Self {
            screening: Screening::new(points, &melt.couplings, &table, cell),
            policy,
            points: points.clone(),
            model: model.clone(),
            table,
            scalar,
            total,
            size,
            damping: 0.0,
            compliance,
            is_near: false,
            band: band.clone(),
            local: None,
            rods: None,
            mean_dyads: Vec::new(),
            amounts: Amounts::default(),
            fitted_to: None,
            walls: model.environment.has_mask().then(|| Walls::new(&melt.surroundings.floored, compliance)),
        }
    }

    /// Multiplies each mode by this power of the uniform response. Drops the mean and the waves beyond the band.
    pub fn weigh(&mut self, field: &mut [f64], power: Power) {
        let total = &self.total;
        self.scalar.scale_modes(field, |number, _| match power {
            _ if total[number] == 0.0 => 0.0,
            Power::Root => total[number].sqrt(),
            Power::InverseRoot => total[number].sqrt().recip(),
            Power::Inverse => (total[number] + self.damping).recip(),
            Power::Zero => 1.0,
            Power::One => total[number],
        });
    }

    pub fn is_fitted(&self) -> bool {
        self.local.is_some()
    }

    fn is_aligned(&self, densities: &Fields) -> bool {
        let order = |point| local_order(&self.model, densities, point).1;
        self.model.has_wormlike() && self.points.all.max((0..densities.points).map(order).fold(0.0, f64::max)) > ALIGNED
    }

    /// Fits the model to a guess at the densities.
    pub fn fit_to_densities(&mut self, densities: &Fields, cell: &Cell) {
        self.rods = None;
        self.fitted_to = None;
        self.amounts = Amounts::default();
        let directed = self.is_aligned(densities) || self.policy.always_tells_directions;
        self.fit_local(densities, cell, directed, 1.0);
    }

    /// Fits it to the propagators of the last evaluation. `distance` is the norm of their residual.
    pub fn fit(&mut self, melt: &Melt, distance: f64) {
        // Steps in the soft modes are long, so far from a solution the model is stiffened by this share.
        let slack = (0.1 * distance).clamp(1e-5, 1.0);
        self.walls.iter_mut().for_each(|walls| walls.set_distance(distance));
        self.damping = DAMPING * self.size * distance.min(1.0);
        self.is_near = distance < self.policy.linear_norm;
        if self.still_fits(&melt.densities) {
            self.amounts = std::mem::take(&mut self.amounts).with_slack(&self.points, slack);
            return;
        }
        if self.policy.follows_whole_rods && self.is_aligned(&melt.densities) {
            self.rods.get_or_insert_with(|| RodResponse::new(melt)).fit(melt, &self.band);
            self.fit_local(&melt.densities, &melt.work.cell, false, slack);
        } else {
            self.fit_to_densities(&melt.densities, &melt.work.cell);
        }
        if self.table.shift == 0.0 {
            self.conserve_amounts(slack);
        }
        // Whole rods and walls make the model depend on the distance too.
        self.fitted_to = (self.rods.is_none() && self.walls.is_none()).then(|| melt.densities.clone());
    }

    /// Makes the model lose no more than the share `slack` of any monomer to a potential on it.
    pub fn conserve_amounts(&mut self, slack: f64) {
        let responses: Vec<Fields> =
            (0..self.model.monomers.len()).map(|own| self.falls(|_, monomer, _| f64::from(monomer == own))).collect();
        self.amounts = Amounts::new(&self.points, responses, slack);
    }

    /// Whether no density has changed by enough to matter to so rough a model.
    fn still_fits(&self, densities: &Fields) -> bool {
        let Some(old) = &self.fitted_to else { return false };
        !self.points.all.any(old.values.iter().zip(&densities.values).any(|(old, new)| (new - old).abs() > DRIFT))
    }

    fn fit_local(&mut self, densities: &Fields, cell: &Cell, directed: bool, wormlike_share: f64) {
        let of_tensor =
            |own: usize| (0..densities.points).map(|point| mean_dyad(&self.model, densities, own, point)).collect();
        self.mean_dyads = (0..densities.layout.tensors).map(of_tensor).collect();
        let near = |old: &Cell| (old.edges() - cell.edges()).norm() < 0.03 * cell.edges().norm();
        let serves =
            |local: &LocalResponse| near(&local.cell) && (local.channels.len() > self.model.monomers.len()) == directed;
        let kept = self.local.take().filter(serves);
        let new = || LocalResponse::new(&self.points, &self.model, &self.table, cell, directed);
        let local = self.local.insert(kept.unwrap_or_else(new));
        match self.walls.as_ref().map(|walls| walls.apart(densities)) {
            Some((composition, filling)) => local.set_densities(&self.model, &composition, &filling, wormlike_share),
            None => local.set_densities(&self.model, densities, &[], wormlike_share),
        }
    }

    /// The fall in total density when `potential(point, monomer, uu − I/3)` is added to each segment's.
    fn respond(&mut self, potential: impl Fn(usize, usize, Option<&[f64; 5]>) -> f64, out: &mut [f64]) {
        let falls = self.falls(potential);
        self.amounts.restore(&self.points, &falls, out);
    }

    /// The fall in each monomer's density under that potential, before its amount is restored.
    fn falls(&mut self, potential: impl Fn(usize, usize, Option<&[f64; 5]>) -> f64) -> Fields {
        let mut falls = Fields::zeros(FieldLayout::of_scalars(self.model.monomers.len()), self.points.count());
        // The exact response of the density to M is that of S to a potential, and most of that is the change in the
        // number of segments, at the order that they have. The model's own directions are too few to give that order.
        let on_average = |point: usize, monomer: usize| {
            potential(point, monomer, self.model.tensor_of(monomer).map(|own| &self.mean_dyads[own][point]))
        };
        self.local.as_mut().expect("a fit comes first").add(on_average, &mut falls);
        self.rods.iter_mut().for_each(|rods| rods.add(&potential, &mut falls));
        falls
    }

    /// The change of φ and of −S under a step in the scalar fields alone. It is also the change of the gradient of
    /// −ln Q by the fields.
    pub fn density_change(&mut self, step: &Fields) -> Fields {
        let mut falls = self.falls(|point, monomer, _| step[monomer][point]);
        self.amounts.restore_each(&self.points, &mut falls);
        let mut change = Fields::zeros(step.layout, step.points);
        change.values.iter_mut().zip(&falls.values).for_each(|(change, fall)| *change = -fall);
        for (own, dyads) in self.mean_dyads.iter().enumerate() {
            for (point, dyad) in dyads.iter().enumerate() {
                let fall = self.model.sum_within_tensor(own, |monomer| falls[monomer][point]);
                change.set_tensor(own, point, dyad.map(|entry| entry * fall));
            }
        }
        change
    }

    /// The step for a `residual` of all fields but the pressure, with the pressure that removes `excess` after it.
    pub fn with_pressure(&mut self, residual: Fields, excess: Vec<f64>) -> Fields {
        let mut step = residual;
        self.screening.iter_mut().for_each(|screening| screening.shorten(&mut step));
        let pressure = self.pressure(&step, excess);
        step.add_to_scalars(1.0, &pressure);
        step
    }

    /// The step in pressure that removes `excess` once the fields have moved by `step`.
    pub fn pressure(&mut self, step: &Fields, mut excess: Vec<f64>) -> Vec<f64> {
        let mut fall = vec![0.0; excess.len()];
        let tensors: Vec<_> = step.layout.scalar_fields().map(|monomer| self.model.tensor_of(monomer)).collect();
        let potential = |point: usize, monomer: usize, dyad: Option<&[f64; 5]>| {
            let aligning =
                dyad.zip(tensors[monomer]).map(|(dyad, own)| tensor::contract(&step.tensor(own, point), dyad));
            step[monomer][point] - aligning.unwrap_or(0.0)
        };
        self.respond(potential, &mut fall);
        excess.iter_mut().zip(&fall).for_each(|(excess, fall)| *excess -= fall);
        let mut limits =
            if self.rods.is_some() { self.policy.rod_pressure_solve } else { self.policy.local_pressure_solve };
        if self.is_near {
            limits.reduction = limits.reduction.min(self.policy.near_pressure_reduction);
        }
        conjugate_gradients(self, excess, limits)
    }
}

impl Positive for Preconditioner {
    fn apply(&mut self, pressure: &[f64], out: &mut [f64]) {
        self.respond(|point, _, _| pressure[point], out);
        out.iter_mut().zip(pressure).for_each(|(out, pressure)| *out += (self.damping + self.compliance) * pressure);
        if let Some(damping) = self.walls.as_ref().map(|walls| walls.damping) {
            let mut uniform = pressure.to_vec();
            self.weigh(&mut uniform, Power::One);
            out.iter_mut().zip(uniform).for_each(|(out, uniform)| *out += damping * uniform);
        }
    }

    fn precondition(&mut self, excess: &mut [f64]) {
        let Some(walls) = self.walls.take() else { return self.weigh(excess, Power::Inverse) };
        for power in [Power::Zero, Power::Inverse] {
            self.weigh(excess, power);
            walls.divide_by_root(excess);
        }
        self.weigh(excess, Power::Zero);
        self.walls = Some(walls);
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.points.dot(a, b)
    }
}
