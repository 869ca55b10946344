//! Fields in; densities, free energy and stress out.
//!
//! `Melt` runs the propagators of its `chains`, which meet at `joints`. `densities`, `stress`, `orientation` and `centres`
//! integrate their products, and `solvents` need none. `energy` adds the energy terms, and `thermodynamics` gives chemical
//! potentials. `blocks` and `spans` tell where each written block lies, and how far it reaches.

mod blocks;
mod centres;
mod chains;
mod densities;
mod energy;
mod joints;
mod orientation;
mod self_check;
mod solvents;
mod spans;
mod stress;
#[cfg(test)]
mod tests;
mod thermodynamics;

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
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Points, Storage};
use crate::model::{Cell, Grid, Model, Paths, Retention, SiteSymmetry};
use crate::numerics::plain_dot;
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
    /// The highest |m| that they hold.
    highest_order: usize,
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
    /// ln Q of each species, from the last evaluation.
    pub log_q: Vec<f64>,
}

impl Melt {
    pub fn new(isa: Isa, model: &Model, points: &Rc<Points>, grid: &Grid, scheme: Option<&'static Scheme>) -> Self {
        let plan = Paths::of(model, grid.n_lengths);
        let retention = Self::usual_retention(model, points, grid, &plan);
        Self::with_plan(isa, model, points, grid, scheme, plan, retention)
    }

    fn usual_retention(model: &Model, points: &Points, grid: &Grid, plan: &Paths) -> Retention {
        let harmonics = points.group.site.components(grid.n_theta);
        Retention::suiting(plan, |i| points.stored() * if model.monomers[i].is_wormlike() { harmonics } else { 1 })
    }

    fn with_plan(
        isa: Isa,
        model: &Model,
        points: &Rc<Points>,
        grid: &Grid,
        scheme: Option<&'static Scheme>,
        plan: Paths,
        retention: Retention,
    ) -> Self {
        let work = Workspace::new(isa, points, grid.n_theta);
        Self {
            model: model.clone(),
            points: points.clone(),
            surroundings: Surroundings::new(model, points),
            interactions: Interactions::of(model),
            couplings: Rc::new(Couplings::of(model)),
            chains: Chains::new(model, &work, grid, scheme, plan, retention),
            work,
            grid: grid.clone(),
            scheme,
            skips_harmonics: model.has_wormlike() && scheme.is_none_or(Scheme::runs_on_harmonics),
            highest_order: usize::MAX,
            to_solve_again: None,
            passing_stress: Matrix3::zeros(),
            amplification: 1.0,
            normalisations: Vec::new(),
            densities: Fields::zeros(model.layout(), points.count()),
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
                self.densities = densities;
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
        meter::time(Part::Densities, || Energy::of(self, fields))
    }

    /// The densities of the chains. Only the ranks that hold points take part.
    fn integrate_chains(&mut self, fields: &Fields, accuracy: f64) -> Fields {
        let is_kept = self.chains.retention == Retention::All;
        self.to_solve_again = (!is_kept).then(|| (fields.clone(), accuracy));
        self.normalisations.clear();
        self.amplification = 1.0;
        self.passing_stress = Matrix3::zeros();
        self.set_fields(fields);
        let mut densities = Fields::zeros(fields.layout, fields.points);
        self.chains.walk(&mut self.work, accuracy, &mut |work, block| {
            let density = meter::time(Part::Densities, || BlockDensity::of(work, block, self.surroundings.volume));
            self.normalisations.push(density.normalisation);
            self.amplification = self.amplification.max(density.amplification);
            if !is_kept {
                self.passing_stress += density.normalisation * stress::of_block(work, block, true);
            }
            let monomer = block.path.monomer;
            meter::time(Part::Densities, || {
                density.add_to(work, &mut densities, monomer, self.model.tensor_of(monomer))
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
        let mut twin = Self::with_plan(self.work.isa, &self.model, points, &self.grid, scheme, plan, retention);
        twin.work.cell.clone_from(&self.work.cell);
        twin.highest_order = self.highest_order;
        twin
    }

    /// The densities of the last evaluation, as the energy terms take them.
    pub fn state(&self) -> State<'_> {
        self.state_with(&self.densities)
    }

    pub fn state_with<'a>(&'a self, densities: &'a Fields) -> State<'a> {
        State { points: &self.points, cell: &self.work.cell, surroundings: &self.surroundings, densities }
    }

    /// The w and M that the densities of the last evaluation exert, with no pressure.
    pub fn exerted_fields(&self) -> Fields {
        self.interactions.fields(self.state())
    }

    /// The largest root-mean-square variation of any monomer's density, beyond what the mask imposes.
    pub fn modulation(&self) -> f64 {
        let variation = |(monomer, fraction): (usize, f64)| {
            let deviation = |point: usize| self.densities[monomer][point] - fraction * self.surroundings.filling(point);
            self.points.mean_of(|point| deviation(point).powi(2)).sqrt()
        };
        self.model.composition().into_iter().enumerate().map(variation).fold(0.0, f64::max)
    }

    /// Frees the propagators, which are most of the memory. The densities stay.
    pub fn release(&mut self) {
        self.chains.clear(&mut self.work);
        self.work.pool = Default::default();
    }

    /// Layers with an axis will differ from it only to first order. That reaches m = 2, and u takes it one further.
    pub fn keep_near_axis(&mut self) {
        self.highest_order = 3;
    }

    pub fn is_interrupted(&self) -> bool {
        self.work.interrupt.has_struck
    }

    /// This rank's share of Σ |w_k φ_k| over the fields and the waves that `counts` accepts. That is about how much of the
    /// free energy those waves hold.
    pub fn energy_in_waves(&self, fields: &Fields, counts: impl Fn(&Mode) -> bool) -> f64 {
        let mut fourier = Fourier::of_fields(&self.points, fields.layout, &self.work.cell);
        let [of_fields, of_densities] = [fields, &self.densities].map(|values| {
            fourier.load(&values.values);
            fourier.forward();
            fourier.spectrum.iter().map(|amplitude| amplitude.norm()).collect::<Vec<_>>()
        });
        let pairs = of_fields.chunks_exact(fields.count()).zip(of_densities.chunks_exact(fields.count()));
        let counted = fourier.modes.iter().zip(pairs).filter(|(mode, _)| counts(mode));
        let sum: f64 = counted.map(|(mode, (w, phi))| f64::from(mode.multiplicity) * plain_dot(w, phi)).sum();
        sum / (self.points.mesh_points().powi(2) * self.surroundings.volume)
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
            self.work.links = sphere::links_to(self.work.links.n_theta(), symmetry, self.highest_order);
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
