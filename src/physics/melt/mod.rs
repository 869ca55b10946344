//! Fields in; densities, free energy and stress out.
//!
//! `Melt` runs the propagators of its `chains`, which meet at `joints`. `densities`, `stress`, `orientation` and `centres`
//! integrate their products, and `solvents` need none. `energy` adds the energy terms, and `thermodynamics` gives chemical
//! potentials. `compression` is how a melt yields to its pressure, and `variation` sizes up its waves. `blocks` and `spans`
//! tell where each written block lies, and how far it reaches. `linear` is the response to a small change of the fields.

mod blocks;
mod centres;
mod chains;
mod compression;
mod densities;
mod energy;
mod joints;
mod linear;
mod orientation;
mod self_check;
mod solvents;
mod spans;
mod stress;
#[cfg(test)]
mod tests;
mod thermodynamics;
mod variation;

use std::rc::Rc;

use nalgebra::Matrix3;

pub(crate) use blocks::{BlockFields, Placements, WrittenIndex};
pub(crate) use centres::{Centres, Rings};
use chains::{Chains, SolvedBlock};
use densities::{BlockDensity, harmonics_frame};
pub(crate) use energy::Energy;
pub(crate) use self_check::choose_vectors;
pub(crate) use spans::{Exit, Spans};
pub(crate) use thermodynamics::Thermodynamics;

use super::couplings::Couplings;
use super::surroundings::Surroundings;
use super::terms::{Interactions, State};
use crate::geometry::sphere::{self, tensor};
use crate::grid::{Fields, Points, Storage};
use crate::model::{Cell, Grid, Model, Paths, Retention, SiteSymmetry};
use crate::parallel::meter::{self, Part};
use crate::propagator::Workspace;
use crate::propagator::schemes::Scheme;
use crate::simd::Isa;

pub(crate) struct Melt {
    pub model: Model,
    pub points: Rc<Points>,
    pub surroundings: Surroundings,
    pub interactions: Interactions,
    pub couplings: Rc<Couplings>,
    pub work: Workspace,
    chains: Chains,
    grid: Grid,
    scheme: Option<&'static Scheme>,
    /// Whether propagators may leave out the harmonics that are zero by symmetry.
    skips_harmonics: bool,
    /// Some if they hold the empty ones on the whole mesh all the same, up to this |m|.
    highest_order: Option<usize>,
    /// The fields and the accuracy of the last evaluation, if its propagators are not kept.
    to_solve_again: Option<(Fields, f64)>,
    /// This rank's share of the chains' stress, if that had to be found before their propagators were freed.
    passing_stress: Matrix3<f64>,
    /// How many times a relative error of the propagators can grow in the densities.
    pub amplification: f64,
    /// For each pair of paths, what turns Σ weight q q† into its density.
    normalisations: Vec<f64>,
    /// φ of each monomer, then S, from the last evaluation.
    pub densities: Fields,
    /// The same with each wormlike monomer's own S, if several share a tensor.
    unshared: Option<Fields>,
    /// The Σφ − m that the pressure of the last evaluation calls for. It is empty in an incompressible melt.
    pub compression: Vec<f64>,
    /// ln Q of each species, from the last evaluation.
    pub log_q: Vec<f64>,
}

impl Melt {
    pub fn new(isa: Isa, model: &Model, points: &Rc<Points>, grid: &Grid, scheme: Option<&'static Scheme>) -> Self {
        let plan = Paths::of(model, grid.n_lengths);
        let retention = Self::usual_retention(model, points, grid, &plan);
        let surroundings = Surroundings::new(model, points);
        Self::with_plan(isa, model, (points, surroundings), grid, scheme, plan, retention)
    }

    fn usual_retention(model: &Model, points: &Points, grid: &Grid, plan: &Paths) -> Retention {
        let harmonics = points.group.site.components(grid.n_theta);
        Retention::suiting(plan, |i| points.stored() * if model.monomers[i].is_wormlike() { harmonics } else { 1 })
    }

    fn with_plan(
        isa: Isa,
        model: &Model,
        (points, surroundings): (&Rc<Points>, Surroundings),
        grid: &Grid,
        scheme: Option<&'static Scheme>,
        plan: Paths,
        retention: Retention,
    ) -> Self {
        let work = Workspace::new(isa, points, grid.n_theta);
        let by_monomer = model.layout_by_monomer();
        Self {
            model: model.clone(),
            points: points.clone(),
            surroundings,
            interactions: Interactions::of(model),
            couplings: Rc::new(Couplings::of(model)),
            chains: Chains::new(model, &work, grid, scheme, plan, retention),
            work,
            grid: grid.clone(),
            scheme,
            skips_harmonics: model.has_wormlike() && scheme.is_none_or(Scheme::runs_on_harmonics),
            highest_order: None,
            to_solve_again: None,
            passing_stress: Matrix3::zeros(),
            amplification: 1.0,
            normalisations: Vec::new(),
            densities: Fields::zeros(model.layout(), points.count()),
            unshared: (by_monomer != model.layout()).then(|| Fields::zeros(by_monomer, points.count())),
            compression: Vec::new(),
            log_q: vec![f64::NAN; model.species().len()],
        }
    }

    /// Solves the propagators to a relative `accuracy`, and fills `densities`. If it is interrupted, the energy is NaN,
    /// the densities stay as they were, and the propagators are lost.
    pub fn evaluate(&mut self, cell: &Cell, fields: &Fields, accuracy: f64) -> Energy {
        let mut log_q = vec![0.0; self.log_q.len()];
        self.work.cell.clone_from(cell);
        if self.points.count() > 0 {
            let densities = self.integrate_chains(fields, accuracy);
            if !self.is_interrupted() {
                self.set_densities(densities);
                log_q = self.chains.log_q_of_chains(self.model.chains.len());
                log_q.extend(meter::time(Part::Densities, || self.add_solvents(fields)));
                log_q.iter_mut().for_each(|log_q| *log_q -= self.surroundings.volume.ln());
            }
        }
        log_q.push(self.amplification);
        log_q.extend([self.is_interrupted(), self.work.links.symmetry == SiteSymmetry::Axial].map(f64::from));
        self.share(&mut log_q);
        // Ranks with no points take part in sums over the rings of `centres`, which follow the symmetry.
        let is_axial = log_q.pop() == Some(1.0);
        if self.points.count() == 0 && is_axial != (self.work.links.symmetry == SiteSymmetry::Axial) {
            self.work.links = sphere::links(
                self.work.links.n_theta(),
                if is_axial { SiteSymmetry::Axial } else { SiteSymmetry::None },
            );
        }
        if self.work.interrupt.count(log_q.pop().unwrap_or_default()) {
            return Energy::UNKNOWN;
        }
        self.amplification = log_q.pop().unwrap_or(1.0);
        self.log_q = log_q;
        meter::time(Part::Densities, || {
            self.compression = self.compression_under(fields);
            Energy::of(self, fields)
        })
    }

    /// Takes densities in which each wormlike monomer has its own S, and sums those that share a tensor.
    fn set_densities(&mut self, by_monomer: Fields) {
        let Some(unshared) = &mut self.unshared else { return self.densities = by_monomer };
        *unshared = by_monomer;
        self.densities.scalar_values_mut().copy_from_slice(unshared.scalar_values_mut());
        (0..unshared.points).for_each(|point| self.densities.set_tensor(0, point, unshared.total_tensor(point)));
    }

    /// The S of one wormlike monomer at a point.
    pub fn order_of(&self, monomer: usize, point: usize) -> [f64; 5] {
        let by_monomer = self.unshared.as_ref().unwrap_or(&self.densities);
        self.model.own_tensor_of(monomer).map_or([0.0; 5], |own| by_monomer.tensor(own, point))
    }

    /// The densities of the chains, by monomer. Only the ranks that hold points take part.
    fn integrate_chains(&mut self, fields: &Fields, accuracy: f64) -> Fields {
        let is_kept = self.chains.retention == Retention::All;
        self.to_solve_again = (!is_kept).then(|| (fields.clone(), accuracy));
        self.normalisations.clear();
        self.amplification = 1.0;
        self.passing_stress = Matrix3::zeros();
        self.set_fields(fields);
        let mut densities = Fields::zeros(self.model.layout_by_monomer(), fields.points);
        self.chains.walk(&mut self.work, accuracy, &mut |work, block| {
            let density = meter::time(Part::Densities, || BlockDensity::of(work, block, self.surroundings.volume));
            self.normalisations.push(density.normalisation);
            self.amplification = self.amplification.max(density.amplification);
            if !is_kept {
                self.passing_stress += density.normalisation * stress::of_block(work, block, true);
            }
            let monomer = block.path.monomer;
            meter::time(Part::Densities, || {
                density.add_to(work, &mut densities, monomer, self.model.own_tensor_of(monomer))
            });
        });
        densities
    }

    /// Shows each block of the last evaluation, with what turns Σ weight q q† into its density. Propagators that were
    /// not kept are solved again.
    fn for_each_block(&self, mut visit: impl FnMut(SolvedBlock, f64)) {
        let Some((fields, accuracy)) = &self.to_solve_again else {
            return self
                .normalisations
                .iter()
                .enumerate()
                .for_each(|(pair, &scale)| visit(self.chains.block(pair), scale));
        };
        let mut again = self.twin(&self.points, self.chains.plan.clone(), Retention::Nothing, self.scheme);
        again.set_fields(fields);
        again.chains.walk(&mut again.work, *accuracy, &mut |_, block| visit(block, self.normalisations[block.index]));
    }

    /// The same melt in the same cell, with propagators of its own.
    fn twin(&self, points: &Rc<Points>, plan: Paths, retention: Retention, scheme: Option<&'static Scheme>) -> Self {
        // Making surroundings takes all ranks, and only those that hold points ask for a twin on the same ones.
        let surroundings = if Rc::ptr_eq(points, &self.points) {
            self.surroundings.clone()
        } else {
            Surroundings::new(&self.model, points)
        };
        let mut twin =
            Self::with_plan(self.work.isa, &self.model, (points, surroundings), &self.grid, scheme, plan, retention);
        twin.work.cell.clone_from(&self.work.cell);
        self.highest_order.into_iter().for_each(|order| twin.keep_empty_harmonics(order));
        twin
    }

    /// The densities of the last evaluation, as the energy terms take them.
    pub fn state(&self) -> State<'_> {
        self.state_with(&self.densities)
    }

    pub fn state_with<'a>(&'a self, densities: &'a Fields) -> State<'a> {
        State {
            points: &self.points,
            cell: &self.work.cell,
            surroundings: &self.surroundings,
            densities,
            compression: &self.compression,
        }
    }

    /// The w and M that the densities of the last evaluation exert, with no pressure.
    pub fn exerted_fields(&self) -> Fields {
        self.interactions.fields(self.state())
    }

    /// Frees the propagators, which are most of the memory. The densities stay.
    pub fn release(&mut self) {
        self.chains.clear(&mut self.work);
        self.work.pool = Default::default();
    }

    /// Keeps the harmonics up to this |m| that the fields of the whole mesh leave empty, since a change of the fields may
    /// fill them.
    pub fn keep_empty_harmonics(&mut self, highest_order: usize) {
        if let Storage::Mesh(_) = self.points.storage {
            self.skips_harmonics = false;
            self.highest_order = Some(highest_order);
            self.work.links = sphere::links_to(self.work.links.n_theta(), SiteSymmetry::None, highest_order);
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.work.interrupt.has_struck
    }

    /// Passes what the ranks that hold points know to those that hold none.
    fn share(&self, values: &mut [f64]) {
        if self.points.has_idle_ranks() {
            self.points.all.rest();
            self.points.all.broadcast(0, values);
        }
    }

    /// On the whole mesh, what M and the cell have in common. S then has it exactly, so an iteration keeps it.
    fn symmetry(&self, fields: &Fields) -> SiteSymmetry {
        if let Storage::Unit(_) = self.points.storage {
            return self.points.group.site;
        }
        let symmetry = match self.points.dimension() {
            1 if self.skips_harmonics => SiteSymmetry::Axial,
            2 if self.skips_harmonics => SiteSymmetry::Mirror,
            _ => return SiteSymmetry::None,
        };
        let is_broken = !fields.tensors_have(symmetry);
        if self.points.holders.any(is_broken) { SiteSymmetry::None } else { symmetry }
    }

    /// Gives each operator its fields less their mean, which only scales q.
    fn set_fields(&mut self, fields: &Fields) {
        self.chains.clear(&mut self.work);
        let symmetry = self.symmetry(fields);
        if symmetry != self.work.links.symmetry {
            self.work.links = sphere::links(self.work.links.n_theta(), symmetry);
            self.work.pool = Default::default();
        }
        let mut means: Vec<f64> =
            fields.layout.scalar_fields().map(|i| self.points.local_mean(|point| fields[i][point])).collect();
        self.points.holders.sum_each(&mut means);
        let frame = harmonics_frame(&self.points);
        for (i, propagator) in self.chains.propagators.iter_mut().enumerate() {
            let w = &fields[i];
            let own_tensor = self.model.tensor_of(i);
            let m = |point: usize| {
                let m = own_tensor.map_or([0.0; 5], |own| fields.tensor(own, point));
                frame.map_or(m, |frame| tensor::turned(&frame, m))
            };
            propagator.set_fields(&self.work, |point| w[point] - means[i], m);
        }
        self.chains.means = means;
    }
}
