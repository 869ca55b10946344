//! The exact linear response of the densities to a Bloch wave in the fields, exp(iκ·r) times a periodic function.
//!
//! Each propagator is solved together with its first-order change, by the same schedule. The changes are kept as further
//! propagators, so at a joint the product rule is a sum of ordinary products, each with one feed replaced.

use nalgebra::Vector3;

use super::Melt;
use super::chains::{Chains, accuracy_of};
use super::densities::{BlockDensity, harmonics_frame};
use super::joints::{Product, Solved, StartSum};
use crate::geometry::sphere::tensor;
use crate::grid::Fields;
use crate::model::Step;
use crate::propagator::{Disturbance, Trace, Workspace};
use crate::simd::{Arithmetic, Lanes};

const PARTS: usize = Disturbance::PARTS;

/// One pass over all propagators.
struct Walk<'a> {
    chains: &'a mut Chains,
    work: &'a mut Workspace,
    /// For each monomer.
    disturbances: Vec<Disturbance>,
    /// Every q, and then each part of every change. The trace of a q holds its changes too.
    solved: Vec<Option<Solved>>,
    starts: Vec<Option<StartSum>>,
}

fn scale(slice: &mut [Lanes], factor: f64) {
    slice.iter_mut().for_each(|q| *q = q.mul(Lanes::splat(factor)));
}

impl Walk<'_> {
    fn place(&self, path: usize, part: usize) -> usize {
        part * self.chains.plan.paths.len() + path
    }

    fn gather(&mut self, path: usize, source: usize) {
        let source = &self.chains.plan.paths[path].sources[source];
        let mut terms = vec![(path, source.feeds.clone())];
        for (part, changed) in (1..PARTS).flat_map(|part| (0..source.feeds.len()).map(move |feed| (part, feed))) {
            let mut feeds = source.feeds.clone();
            feeds[changed].path = self.place(feeds[changed].path, part);
            terms.push((self.place(path, part), feeds));
        }
        for (place, feeds) in terms {
            let product = Product::of(self.work, &self.solved, &feeds);
            self.starts[place].get_or_insert_default().add(self.work, product, self.chains.log_weight(source));
        }
    }

    fn solve(&mut self, index: usize, accuracy: f64) {
        let places: Vec<usize> = (0..PARTS).map(|part| self.place(index, part)).collect();
        let work = &mut *self.work;
        let path = &self.chains.plan.paths[index];
        let propagator = &mut self.chains.propagators[path.monomer];
        let components = propagator.components(work);
        let length = components * work.points.tiles();

        let mut start = work.pool.zeroed(places.len() * length);
        let mut log_scale_of_q = None;
        for (&place, start) in places.iter().zip(start.chunks_exact_mut(length)) {
            // The change starts from nothing at a free end.
            let Some(sum) = self.starts[place].take() else { continue };
            let (own, log_scale) = sum.finish(work, components);
            start.copy_from_slice(&own);
            scale(start, (log_scale - *log_scale_of_q.get_or_insert(log_scale)).exp());
            work.pool.give([own]);
        }
        let disturbance = &self.disturbances[path.monomer];
        let (trace, mut ends) =
            propagator.linearised(work, path.length, disturbance, start, accuracy_of(path, accuracy));

        let growth = work.points.mean_of_tiles(ends[..length].iter().step_by(components).copied());
        scale(&mut ends, growth.recip());
        let log_scale = log_scale_of_q.expect("its sources come first");
        let log_mean = log_scale + growth.ln() - self.chains.means[path.monomer] * path.length;
        let traces = [trace].into_iter().chain(std::iter::repeat_with(Trace::default));
        for ((&place, end), trace) in places.iter().zip(ends.chunks_exact(length)).zip(traces) {
            let end = work.pool.copy_of(end);
            self.solved[place] = Some(Solved::new(work, trace, end, path.is_continued, growth, log_mean));
        }
        work.pool.give([ends]);
    }

    fn free(&mut self, path: usize) {
        for part in 0..PARTS {
            let place = self.place(path, part);
            self.solved[place].take().into_iter().for_each(|solved| solved.give_back(self.work));
        }
    }
}

impl Melt {
    /// The change of φ and S under a `change` of the `fields` of the last evaluation, to a relative `accuracy`. Both have
    /// the `shift` κ, and a real and an imaginary part. None if it is interrupted.
    pub fn respond(
        &mut self,
        fields: &Fields,
        shift: Vector3<f64>,
        change: &[Fields; 2],
        accuracy: f64,
    ) -> Option<[Fields; 2]> {
        let mut response = [0; 2].map(|_| Fields::zeros(fields.layout, fields.points));
        if self.points.count() > 0 {
            self.add_response_of_chains(shift, change, accuracy, &mut response);
            for (change, response) in change.iter().zip(&mut response) {
                self.add_response_of_solvents(fields, change, response);
            }
        }
        let mut votes = [f64::from(self.is_interrupted())];
        self.share(&mut votes);
        (!self.work.interrupt.count(votes[0])).then_some(response)
    }

    fn disturbance(&self, monomer: usize, shift: Vector3<f64>, change: &[Fields; 2]) -> Disturbance {
        let frame = harmonics_frame(&self.points);
        let own_tensor = self.model.tensor_of(monomer);
        let potential = |part: &Fields| {
            let m = |point: usize| {
                let m = own_tensor.map_or([0.0; 5], |own| part.tensor(own, point));
                frame.map_or(m, |frame| tensor::turned(&frame, m))
            };
            self.chains.propagators[monomer].potential(&self.work, |point| part[monomer][point], m)
        };
        Disturbance { shift, potentials: change.each_ref().map(potential) }
    }

    fn add_response_of_chains(
        &mut self,
        shift: Vector3<f64>,
        change: &[Fields; 2],
        accuracy: f64,
        response: &mut [Fields; 2],
    ) {
        let places = PARTS * self.chains.plan.paths.len();
        let steps = self.chains.steps.clone();
        let mut walk = Walk {
            disturbances: (0..self.model.monomers.len()).map(|own| self.disturbance(own, shift, change)).collect(),
            chains: &mut self.chains,
            work: &mut self.work,
            solved: (0..places).map(|_| None).collect(),
            starts: (0..places).map(|_| None).collect(),
        };
        for step in steps {
            match step {
                Step::Gather { path, source } => walk.gather(path, source),
                Step::Solve(path) => walk.solve(path, accuracy),
                // A Bloch wave changes no Q.
                Step::Close => {}
                Step::Integrate(pair) => {
                    let block = walk.chains.block_among(&walk.solved, pair);
                    let monomer = block.path.monomer;
                    let changes = BlockDensity::changes(walk.work, block, self.surroundings.volume);
                    for (density, part) in changes.into_iter().zip(&mut *response) {
                        density.add_to(walk.work, part, monomer, self.model.tensor_of(monomer));
                    }
                }
                Step::Free(path) => walk.free(path),
            }
            if walk.work.interrupt.has_struck {
                break;
            }
        }
        (0..walk.chains.plan.paths.len()).for_each(|path| walk.free(path));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;
    use std::rc::Rc;

    use super::*;
    use crate::grid::Points;
    use crate::model::{Cell, Grid};
    use crate::parallel::Comm;
    use crate::simd::Isa;

    /// Smooth fields of period 1, which differ with the `seed`.
    fn waves(melt: &Melt, periods: f64, seed: f64) -> Fields {
        let mut fields = Fields::zeros(melt.model.layout(), melt.points.count());
        for (point, [x, ..]) in melt.points.positions().into_iter().enumerate() {
            (0..fields.count())
                .for_each(|own| fields[own][point] = 0.3 + (TAU * periods * x + seed * (own + 1) as f64).cos());
        }
        fields
    }

    /// A Bloch wave with a third of a reciprocal vector has the period of three cells.
    #[test]
    fn the_response_is_the_difference_of_two_evaluations_for_every_kind_of_molecule() {
        const STEP: f64 = 1e-4;
        let monomers = "monomers: {A: {b: 1}, R: {lambda: 2, beta: 2}, W: {lambda: 0.5, beta: 1}, S: {}}, chi_n: {A-R: 1}, eta_n: 1";
        let comb = "blocks: [{repeat: 2, blocks: [{monomer: R, length: 0.2, side: [{monomer: A, length: 0.1}]}]}, {monomer: W, length: 0.3}]";
        let disperse =
            "{fraction: 0.2, blocks: [{monomer: R, length: 0.4, dispersity: 1.1}, {monomer: A, length: 0.2}]}";
        let solvents = "solvents: [{monomer: S, size: 0.3, fraction: 0.1}]";
        for rest in [format!("chains: [{comb}, {disperse}]"), format!("beads: 20, chains: [{comb}]")] {
            let model = crate::testing::config(&format!("model: {{{monomers}, {solvents}, {rest}}}")).model;
            let melt_of = |periods: usize| {
                let grid = Grid { n_lengths: 6, ..Grid::new(vec![25 * periods], 5, 1) };
                let mut melt =
                    Melt::new(Isa::chosen(), &model, &Rc::new(Points::whole(&Comm::alone(), &grid.mesh)), &grid, None);
                melt.keep_empty_harmonics(usize::MAX);
                (melt, Cell::right_angled(vec![4.0 * periods as f64]))
            };
            let ((mut one, cell), (mut three, long_cell)) = (melt_of(1), melt_of(3));
            let fields = waves(&one, 1.0, 1.0);
            one.evaluate(&cell, &fields, 1e-12);
            for share in [1.0 / 3.0, -2.0 / 3.0] {
                let shift = Vector3::z() * share * TAU / 4.0;
                let change = [2.0, 3.0].map(|seed| waves(&one, 1.0, seed));
                let unfolded = |parts: &[Fields]| {
                    let value = |at: usize| {
                        let (field, point) = (at / 75, at % 75);
                        let (sin, cos) = (share * TAU * point as f64 / 25.0).sin_cos();
                        parts.iter().zip([cos, -sin]).map(|(part, factor)| factor * part[field][point % 25]).sum()
                    };
                    Fields { layout: fields.layout, points: 75, values: (0..75 * fields.count()).map(value).collect() }
                };
                let [mut difference, before] = [STEP, -STEP].map(|step| {
                    let mut moved = waves(&three, 3.0, 1.0);
                    moved.add(step, &unfolded(&change));
                    three.evaluate(&long_cell, &moved, 1e-13);
                    three.densities.clone()
                });
                difference.add(-1.0, &before);
                difference.scale(0.5 / STEP);
                difference.add(-1.0, &unfolded(&one.respond(&fields, shift, &change, 1e-11).unwrap()));
                let largest = difference.values.iter().fold(0.0, |largest, error| error.abs().max(largest));
                assert!(largest < 1e-7, "{largest} at {share} for {rest}");
            }
        }
    }
}
