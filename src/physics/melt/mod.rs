//! Fields in; densities, free energy and stress out.
//!
//! `Melt` runs the propagators of every chain. `densities`, `stress`, `orientation` and `centres` integrate their
//! products, and `solvents` need none. `energy` adds the energy terms, and `thermodynamics` gives chemical potentials.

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
pub(crate) use energy::Energy;
pub(crate) use self_check::choose_vectors;
pub(crate) use thermodynamics::Thermodynamics;

use super::couplings::Couplings;
use super::surroundings::Surroundings;
use super::terms::{Interactions, State};
use crate::geometry::sphere::{self, tensor};
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier, Points, Storage};
use crate::model::{BlockPropagators, Cell, Grid, Model, Paths, SiteSymmetry};
use crate::numerics::plain_dot;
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
    pub interactions: Interactions,
    pub couplings: Rc<Couplings>,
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
    /// ln Q of each species, from the last evaluation.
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
            interactions: Interactions::of(model),
            couplings: Rc::new(Couplings::of(model)),
            work,
            paths: Paths::of(model),
            propagators,
            skips_harmonics: model.has_wormlike() && scheme.is_none_or(Scheme::runs_on_harmonics),
            highest_order: usize::MAX,
            solved: Vec::new(),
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
            return Energy::UNKNOWN;
        }
        self.log_q = log_q;
        meter::time(Part::Densities, || Energy::of(self, fields))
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

    /// Gives each operator its fields less their mean, which only scales q. Returns the means.
    fn set_fields(&mut self, fields: &Fields) -> Vec<f64> {
        let symmetry = self.symmetry(fields);
        if symmetry != self.work.links.symmetry {
            self.work.links = sphere::links_to(self.work.links.n_theta(), symmetry, self.highest_order);
            self.work.pool = Default::default();
        }
        let mut means: Vec<f64> =
            fields.layout.scalar_fields().map(|i| self.points.local_mean(|point| fields[i][point])).collect();
        self.points.holders.sum_each(&mut means);
        let frame = self.frame();
        for (i, propagator) in self.propagators.iter_mut().enumerate() {
            let w = &fields[i];
            let own_tensor = self.model.tensor_of(i);
            let m = |point: usize| {
                let m = own_tensor.map_or([0.0; 5], |own| fields.tensor(own, point));
                frame.map_or(m, |frame| tensor::turned(&frame, m))
            };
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
        let tiles = self.points.tiles();
        let components = self.components(path.monomer);
        let mut average = self.work.pool.take(tiles);
        let mut start = self.work.pool.take(tiles * components);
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
    pair: &BlockPropagators,
) -> impl Iterator<Item = (f64, &'a Slice, &'a Slice)> + Clone + use<'a> {
    let forward = &solved[pair.forward].trace;
    let backward = &solved[pair.backward].trace;
    forward
        .weights
        .iter()
        .zip(&forward.nodes)
        .zip(backward.nodes.iter().rev())
        .map(|((&weight, q), back)| (weight, q, back))
}
