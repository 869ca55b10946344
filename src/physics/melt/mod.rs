//! Fields in; densities, free energy and stress out.
//!
//! `Melt` runs the propagators of every chain. `densities`, `stress`, `orientation` and `centres` integrate their products,
//! and `solvents` need none. `energy` adds the interactions and the `surroundings`, `thermodynamics` gives the chemical potentials, and `response`
//! is the uniform melt's linear response.

mod centres;
mod densities;
mod energy;
mod orientation;
mod self_check;
mod solvents;
mod stress;
#[cfg(test)]
mod tests;
mod thermodynamics;

use std::rc::Rc;

use nalgebra::Matrix5;

pub(crate) use centres::{Centres, Rings};
pub(crate) use energy::{Energy, exchange_modes};
pub(crate) use self_check::choose_vectors;
pub(crate) use thermodynamics::Thermodynamics;

use super::surroundings::Surroundings;
use crate::geometry::sphere::{self, tensor};
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Layout, Points};
use crate::model::{Cell, Grid, Model, Paths, SiteSymmetry};
use crate::parallel::meter::{self, Part};
use crate::propagator::schemes::Scheme;
use crate::propagator::{Propagator, Trace, Workspace};
use crate::simd::{Arithmetic, Isa, Lanes, Slice};

/// A propagator, scaled so that its end has mean 1 over the cell.
struct Solved {
    trace: Trace,
    /// The orientation average at the end, and the whole end where a continuous joint needs it.
    average: Slice,
    end: Option<Slice>,
    /// ln of the true mean at the end.
    log_mean: f64,
}

pub(crate) struct Melt {
    pub model: Model,
    pub points: Rc<Points>,
    pub surroundings: Surroundings,
    pub work: Workspace,
    paths: Paths,
    propagators: Vec<Propagator>,
    /// Whether propagators may leave out the harmonics that are zero by symmetry.
    skips_harmonics: bool,
    /// The highest |m| that they hold.
    highest_order: usize,
    solved: Vec<Solved>,
    /// For each pair of paths, what turns Σ weight q q† into its density.
    normalisations: Vec<f64>,
    /// φ of each monomer, then S, from the last evaluation.
    pub densities: Fields,
    /// And ln Q of each species.
    pub log_q: Vec<f64>,
}

impl Melt {
    pub fn new(isa: Isa, model: &Model, points: &Rc<Points>, grid: &Grid, scheme: Option<&'static Scheme>) -> Self {
        let work = Workspace::new(isa, points, grid.n_theta);
        let propagators =
            model.monomers.iter().map(|monomer| Propagator::new(&work, monomer.stiffness, grid, scheme)).collect();
        Self {
            model: model.clone(),
            points: points.clone(),
            surroundings: Surroundings::new(model, points),
            work,
            paths: Paths::of(model),
            propagators,
            skips_harmonics: model.has_wormlike() && scheme.is_none_or(Scheme::runs_on_harmonics),
            highest_order: usize::MAX,
            solved: Vec::new(),
            normalisations: Vec::new(),
            densities: Fields::zeros(model.field_count(), points.count()),
            log_q: vec![f64::NAN; model.species().len()],
        }
    }

    /// Solves the propagators to a relative `accuracy`, and fills `densities`. If it is interrupted, the energy is NaN,
    /// the densities stay as they were, and the propagators are lost.
    pub fn evaluate(&mut self, cell: &Cell, fields: &Fields, accuracy: f64) -> Energy {
        let mut log_q = vec![0.0; self.log_q.len()];
        self.work.cell.clone_from(cell);
        if self.points.count() > 0 {
            for solved in self.solved.drain(..) {
                self.work.pool.give(solved.trace.nodes.into_iter().chain([solved.average]).chain(solved.end));
            }
            let means = self.set_fields(fields);
            for path in 0..self.paths.paths.len() {
                let solved = self.solve(path, &means, accuracy);
                self.solved.push(solved);
                if self.is_interrupted() {
                    break;
                }
            }
            if !self.is_interrupted() {
                meter::time(Part::Densities, || self.integrate_densities());
                log_q = self.paths.closing.iter().map(|&path| self.solved[path].log_mean).collect();
                log_q.extend(meter::time(Part::Densities, || self.add_solvents(fields)));
                log_q.iter_mut().for_each(|log_q| *log_q -= self.surroundings.volume.ln());
            }
        }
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
            return Energy { free_energy: f64::NAN, hamiltonian: None };
        }
        self.log_q = log_q;
        meter::time(Part::Densities, || Energy::of(self, fields))
    }

    /// Frees the propagators, which are most of the memory. The densities stay.
    pub fn release(&mut self) {
        self.solved.clear();
        self.work.pool = Default::default();
    }

    /// Layers with an axis will differ from it only to first order. That reaches m = 2, and u takes it one further.
    pub fn keep_near_axis(&mut self) {
        self.highest_order = 3;
    }

    pub fn is_interrupted(&self) -> bool {
        self.work.interrupt.has_struck
    }

    /// For each of this rank's modes, Σ |w_k φ_k| over the fields: about how much of the free energy it holds.
    /// And Σ |φ_k| over the monomers.
    pub fn energy_by_mode(&self, fields: &Fields) -> Vec<(Mode, f64, f64)> {
        let mut fourier = Fourier::new(&self.points, fields.count);
        if self.model.has_wormlike() {
            fourier.set_tensor(self.model.monomers.len(), &self.work.cell);
        }
        let [fields_power, densities_power] = [fields, &self.densities].map(|values| {
            fourier.load(&values.values);
            fourier.forward();
            fourier.spectrum.iter().map(|amplitude| amplitude.norm_sqr()).collect::<Vec<_>>()
        });
        let pairs = fields_power.chunks_exact(fields.count).zip(densities_power.chunks_exact(fields.count));
        let energy = |(mode, (w, phi)): (&Mode, (&[f64], &[f64]))| {
            let sum: f64 = w.iter().zip(phi).map(|(w, phi)| (w * phi).sqrt()).sum();
            let density =
                phi[..self.model.monomers.len()].iter().map(|phi| phi.sqrt()).sum::<f64>() / self.points.mesh_points();
            (
                *mode,
                f64::from(mode.multiplicity) * sum / (self.points.mesh_points().powi(2) * self.surroundings.volume),
                density,
            )
        };
        fourier.modes.iter().zip(pairs).map(energy).collect()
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
        if let Layout::Unit(_) = self.points.layout {
            return self.points.group.site;
        }
        let (symmetry, breaking) = match self.points.dimension() {
            1 if self.skips_harmonics => (SiteSymmetry::Axial, 1..5),
            2 if self.skips_harmonics => (SiteSymmetry::Mirror, 3..5),
            _ => return SiteSymmetry::None,
        };
        let is_broken = breaking.flat_map(|c| &fields[self.model.monomers.len() + c]).any(|m| *m != 0.0);
        if self.points.holders.any(is_broken) { SiteSymmetry::None } else { symmetry }
    }

    /// Gives each operator its fields less their mean, which only scales q. Returns the means.
    fn set_fields(&mut self, fields: &Fields) -> Vec<f64> {
        let (monomers, symmetry) = (self.model.monomers.len(), self.symmetry(fields));
        if symmetry != self.work.links.symmetry {
            (self.work.links, self.work.pool) =
                (sphere::links_to(self.work.links.n_theta(), symmetry, self.highest_order), Default::default());
        }
        let mut means: Vec<f64> = (0..monomers).map(|i| self.points.local_mean(|point| fields[i][point])).collect();
        self.points.holders.sum_each(&mut means);
        let frame = self.frame();
        let m = |point: usize| {
            let m = fields.tensor(monomers, point);
            frame.map_or(m, |frame| tensor::turned(&frame, m))
        };
        for (i, propagator) in self.propagators.iter_mut().enumerate() {
            let w = &fields[i];
            propagator.set_fields(&self.work, |point| w[point] - means[i], m);
        }
        means
    }

    /// Turns a tensor into the axes of the harmonics, where those are not the Cartesian ones.
    fn frame(&self) -> Option<Matrix5<f64>> {
        Some(self.points.group.frame()).filter(|frame| !frame.is_identity(0.0)).map(|frame| tensor::turn(&frame))
    }

    fn components(&self, monomer: usize) -> usize {
        if self.model.monomers[monomer].is_wormlike() { self.work.links.components() } else { 1 }
    }

    fn solve(&mut self, index: usize, means: &[f64], accuracy: f64) -> Solved {
        let path = &self.paths.paths[index];
        let (tiles, components) = (self.points.tiles(), self.components(path.monomer));
        let (mut average, mut start) = (self.work.pool.take(tiles), self.work.pool.take(tiles * components));
        self.points.fill_tiles(&mut average, |_| 1.0);
        let mut continued: Option<&Slice> = None;
        for feed in &path.feeds {
            let source = &self.solved[feed.path];
            if !feed.continuous {
                average.iter_mut().zip(source.average.iter()).for_each(|(product, q)| *product = product.mul(*q));
            } else if let Some((first, second)) = continued.take().zip(source.end.as_ref()) {
                // The two run towards each other, so this block sees ⟨q(u) q'(−u)⟩.
                let n = self.work.links.components();
                for (product, (first, second)) in
                    average.iter_mut().zip(first.chunks_exact(n).zip(second.chunks_exact(n)))
                {
                    let terms = self.work.links.harmonics().iter().zip(first).zip(second);
                    let terms =
                        terms.map(|(((l, _), first), second)| first.mul(*second).mul(Lanes::splat([1.0, -1.0][l % 2])));
                    *product = product.mul(terms.fold(Lanes::ZERO, Lanes::add));
                }
            } else {
                continued = source.end.as_ref();
            }
        }
        for (t, (tile, factor)) in start.chunks_exact_mut(components).zip(average.iter()).enumerate() {
            if let Some(end) = continued {
                tile.iter_mut().zip(&end[t * components..]).for_each(|(q, end)| *q = end.mul(*factor));
            } else {
                tile.fill(Lanes::ZERO);
                tile[0] = *factor;
            }
        }
        let (trace, mut end) = self.propagators[path.monomer].propagate(&mut self.work, path.length, start, accuracy);
        let mean = self.points.mean_of_tiles(end.iter().step_by(components).copied());
        let scale = Lanes::splat(1.0 / mean);
        average.iter_mut().zip(end.iter().step_by(components)).for_each(|(average, q)| *average = q.mul(scale));
        let continues =
            self.paths.paths.iter().flat_map(|path| &path.feeds).any(|feed| feed.continuous && feed.path == index);
        let end = if continues {
            end.iter_mut().for_each(|q| *q = q.mul(scale));
            Some(end)
        } else {
            self.work.pool.give([end]);
            None
        };
        let inherited: f64 = path.feeds.iter().map(|feed| self.solved[feed.path].log_mean).sum();
        Solved { trace, average, end, log_mean: inherited + mean.ln() - means[path.monomer] * path.length }
    }
}

/// (weight, q(s), q†(s)) at each node of a block.
fn products<'a>(
    solved: &'a [Solved],
    pair: &crate::model::Pair,
) -> impl Iterator<Item = (f64, &'a Slice, &'a Slice)> + Clone + use<'a> {
    let (forward, backward) = (&solved[pair.forward].trace, &solved[pair.backward].trace);
    forward
        .weights
        .iter()
        .zip(&forward.nodes)
        .zip(backward.nodes.iter().rev())
        .map(|((&weight, q), back)| (weight, q, back))
}
