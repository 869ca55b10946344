//! Fields in; densities, free energy and stress out.
//!
//! `Melt` runs the propagators of every chain. `densities`, `stress` and `orientation` integrate their products,
//! `energy` adds the interactions, and `response` is the uniform melt's linear response.

mod densities;
mod energy;
mod fields;
mod orientation;
pub(crate) mod response;
mod stress;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub(crate) use energy::Energy;
pub(crate) use fields::Fields;

use crate::model::{Cell, Grid, Model, Paths};
use crate::parallel::meter::{self, Part};
use crate::propagator::schemes::Scheme;
use crate::propagator::{Propagator, Trace, Workspace};
use crate::simd::links::Symmetry;
use crate::simd::{Arithmetic, Isa, Lanes, Slice};
use crate::space::Space;
use crate::sphere;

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
    pub space: Rc<Space>,
    pub work: Workspace,
    paths: Paths,
    propagators: Vec<Propagator>,
    /// Whether propagators may leave out the harmonics that are zero by symmetry.
    skips_harmonics: bool,
    solved: Vec<Solved>,
    /// For each pair of paths, what turns Σ weight q q† into its density.
    normalisations: Vec<f64>,
    /// φ of each monomer, then S, from the last evaluation.
    pub densities: Fields,
}

impl Melt {
    pub fn new(isa: Isa, model: &Model, space: &Rc<Space>, grid: &Grid, scheme: Option<&'static Scheme>) -> Self {
        let work = Workspace::new(isa, space, grid.n_theta);
        let propagators =
            model.monomers.iter().map(|monomer| Propagator::new(&work, monomer.stiffness, grid, scheme)).collect();
        Self {
            model: model.clone(),
            space: space.clone(),
            work,
            paths: Paths::of(model),
            propagators,
            skips_harmonics: model.has_wormlike() && scheme.is_none_or(Scheme::runs_on_harmonics),
            solved: Vec::new(),
            normalisations: Vec::new(),
            densities: Fields::zeros(model.field_count(), space.points()),
        }
    }

    /// Solves the propagators to a relative `accuracy`, and fills `densities`.
    pub fn evaluate(&mut self, cell: &Cell, fields: &Fields, accuracy: f64) -> Energy {
        let mut log_q = vec![0.0; self.model.chains.len()];
        if self.space.points() > 0 {
            for solved in self.solved.drain(..) {
                self.work.pool.give(solved.trace.nodes.into_iter().chain([solved.average]).chain(solved.end));
            }
            let means = self.set_fields(cell, fields);
            for path in 0..self.paths.paths.len() {
                let solved = self.solve(path, &means, accuracy);
                self.solved.push(solved);
            }
            meter::time(Part::Densities, || self.integrate_densities());
            log_q = self.paths.closing.iter().map(|&path| self.solved[path].log_mean).collect();
        }
        self.share(&mut log_q);
        meter::time(Part::Densities, || Energy::of(&self.model, &self.space, fields, &self.densities, &log_q))
    }

    /// Passes what the ranks that hold points know to those that hold none.
    fn share(&self, values: &mut [f64]) {
        if self.space.decomposition.active() < self.space.all.size() {
            self.space.all.rest();
            self.space.all.broadcast(0, values);
        }
    }

    /// What M and the cell have in common. S then has it exactly, so an iteration keeps it.
    fn symmetry(&self, fields: &Fields) -> Symmetry {
        let (symmetry, breaking) = match self.space.dimension() {
            1 if self.skips_harmonics => (Symmetry::Axial, 1..5),
            2 if self.skips_harmonics => (Symmetry::Mirror, 3..5),
            _ => return Symmetry::None,
        };
        let is_broken = breaking.flat_map(|c| &fields[self.model.monomers.len() + c]).any(|m| *m != 0.0);
        if self.space.holders.any(is_broken) { Symmetry::None } else { symmetry }
    }

    /// Gives each operator its fields less their mean, which only scales q. Returns the means.
    fn set_fields(&mut self, cell: &Cell, fields: &Fields) -> Vec<f64> {
        self.work.cell = cell.clone();
        let (monomers, symmetry) = (self.model.monomers.len(), self.symmetry(fields));
        if symmetry != self.work.links.symmetry {
            (self.work.links, self.work.pool) =
                (sphere::links(self.work.links.n_theta(), symmetry), Default::default());
        }
        let mut means: Vec<f64> =
            (0..monomers).map(|i| fields[i].iter().sum::<f64>() / self.space.all_points()).collect();
        self.space.holders.sum_each(&mut means);
        for (i, propagator) in self.propagators.iter_mut().enumerate() {
            let w = &fields[i];
            propagator.set_fields(&self.work, |point| w[point] - means[i], |point| fields.tensor(monomers, point));
        }
        means
    }

    fn components(&self, monomer: usize) -> usize {
        if self.model.monomers[monomer].is_wormlike() { self.work.links.components() } else { 1 }
    }

    fn solve(&mut self, index: usize, means: &[f64], accuracy: f64) -> Solved {
        let path = &self.paths.paths[index];
        let (tiles, components) = (self.space.tiles(), self.components(path.monomer));
        let (mut average, mut start) = (self.work.pool.take(tiles), self.work.pool.take(tiles * components));
        self.space.fill_tiles(&mut average, |_| 1.0);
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
        let mean =
            self.space.holders.sum(end.iter().step_by(components).map(Lanes::sum).sum()) / self.space.all_points();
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
