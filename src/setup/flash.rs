//! Two flat phases of a mixture that coexist. Either may be nematic.
//!
//! They have the same μ/N − P for every species, and their tie line passes through the given fractions. The convex hull of
//! F along lines of compositions gives a first guess, which Newton's method refines.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use crate::geometry::sphere::tensor;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Grid, Model};
use crate::parallel::Comm;
use crate::physics::Melt;
use crate::refine::resolution::{first_n_lengths, least_n_theta};
use crate::simd::Isa;

/// A smaller M is no order.
const ISOTROPIC: f64 = 1e-2;

#[derive(Clone)]
pub(super) struct FlatPhase {
    pub fractions: DVector<f64>,
    /// At one point, with any director along z. Each w holds the pressure at which the phase has P = 0.
    pub fields: Fields,
    free_energy: f64,
    /// μ − N P of each species.
    potentials: DVector<f64>,
}

impl FlatPhase {
    fn is_nematic(&self) -> bool {
        self.fields.values[self.fields.layout.scalars..].iter().any(|m| m.abs() > ISOTROPIC)
    }
}

struct Mixture<'a> {
    model: &'a Model,
    points: Rc<Points>,
    grid: Grid,
}

impl Mixture<'_> {
    /// The state of these fractions that the tensors of `fields` lead to.
    fn relaxed(&self, fractions: &DVector<f64>, mut fields: Fields, tolerance: f64) -> FlatPhase {
        const MOST_STEPS: usize = 500;
        let mut model = self.model.clone();
        model.set_fractions(fractions.as_slice());
        let mut melt = Melt::new(Isa::chosen(), &model, &self.points, &self.grid, None);
        let cell = Cell::right_angled(vec![1e3]);
        fields.scalar_values_mut().copy_from_slice(melt.fields_when_mixed().scalar_values_mut());
        let mut free_energy = f64::NAN;
        for _ in 0..MOST_STEPS {
            free_energy = melt.evaluate(&cell, &fields, 1e-12).free_energy;
            let mut error = melt.exerted_fields();
            error.add(-1.0, &fields);
            if error.values.iter().all(|error| error.abs() < tolerance) {
                break;
            }
            fields.add(1.0, &error);
        }
        let state = melt.thermodynamics(&fields, free_energy);
        fields.add_to_scalars(-state.pressure, &[1.0]);
        let potentials = model.species().into_iter().zip(state.mu).map(|(own, mu)| mu - own.length() * state.pressure);
        FlatPhase {
            fractions: fractions.clone(),
            fields,
            free_energy,
            potentials: DVector::from_vec(potentials.collect()),
        }
    }

    /// The lower of the isotropic state and any nematic one.
    fn lowest(&self, fractions: &DVector<f64>) -> FlatPhase {
        const ROUGH: f64 = 1e-3;
        let mut fields = Fields::zeros(self.model.layout(), 1);
        let isotropic = self.relaxed(fractions, fields.clone(), ROUGH);
        if !self.model.has_wormlike() {
            return isotropic;
        }
        let aligned = tensor::dyad([0.0, 0.0, 1.0]).map(|entry| self.model.strengths().ordering * entry);
        (0..fields.layout.tensors).for_each(|own| fields.set_tensor(own, 0, aligned));
        let nematic = self.relaxed(fractions, fields, ROUGH);
        if nematic.is_nematic() && nematic.free_energy < isotropic.free_energy { nematic } else { isotropic }
    }

    /// The pairs of states between which F is not convex, as one `species` is added to the `feed` or taken from it.
    fn gaps(&self, feed: &DVector<f64>, species: usize) -> Vec<[FlatPhase; 2]> {
        let mut others = feed.clone();
        others[species] = 0.0;
        others /= others.sum();
        // The steps are even in the middle, and reach traces of 1e-7 at the ends.
        let state = |step: i32| {
            let share = 1.0 / (1.0 + (-1.5 * (0.05 * f64::from(step)).sinh()).exp());
            let mut fractions = (1.0 - share) * &others;
            fractions[species] = share;
            self.lowest(&fractions)
        };
        let line: Vec<FlatPhase> = (-60..=60).map(state).collect();
        let slope = |a: usize, b: usize| {
            (line[b].free_energy - line[a].free_energy) / (line[b].fractions[species] - line[a].fractions[species])
        };
        let mut hull: Vec<usize> = Vec::new();
        for next in 0..line.len() {
            while hull.last_chunk().is_some_and(|&[before, last]| slope(before, last) > slope(last, next)) {
                hull.pop();
            }
            hull.push(next);
        }
        // A nematic may coexist with an isotropic state that is less than a step away.
        let is_gap = |&[a, b]: &[usize; 2]| b > a + 1 || line[a].is_nematic() != line[b].is_nematic();
        hull.windows(2)
            .map(|ends| [ends[0], ends[1]])
            .filter(is_gap)
            .map(|ends| ends.map(|end| line[end].clone()))
            .collect()
    }

    /// The two states and their errors. The `unknowns` are the logarithms of the fractions of each over its last, and then
    /// the place of the feed on their tie line.
    fn errors(
        &self,
        feed: &DVector<f64>,
        near: &[FlatPhase; 2],
        unknowns: &DVector<f64>,
    ) -> ([FlatPhase; 2], DVector<f64>) {
        let free = feed.len() - 1;
        let [a, b] = [0, 1].map(|phase| {
            let amounts = unknowns.rows(phase * free, free).map(f64::exp).push(1.0);
            self.relaxed(&(&amounts / amounts.sum()), near[phase].fields.clone(), 1e-10)
        });
        let balance = a.fractions.lerp(&b.fractions, unknowns[2 * free]) - feed;
        let errors = [(&a.potentials - &b.potentials).as_slice(), &balance.as_slice()[..free]].concat();
        ([a, b], DVector::from_vec(errors))
    }

    fn refined(&self, feed: &DVector<f64>, mut phases: [FlatPhase; 2]) -> Option<[FlatPhase; 2]> {
        const STEP: f64 = 1e-5;
        let free = feed.len() - 1;
        let ratios = phases.iter().flat_map(|own| (0..free).map(|p| (own.fractions[p] / own.fractions[free]).ln()));
        let mut unknowns = DVector::from_vec(ratios.chain([place_on(&phases, feed)]).collect());
        for _ in 0..100 {
            let errors;
            (phases, errors) = self.errors(feed, &phases, &unknowns);
            if errors.amax() < 1e-7 {
                let differ = (&phases[0].fractions - &phases[1].fractions).amax() > 1e-4;
                return differ.then_some(phases);
            }
            let column = |index: usize| {
                let mut moved = unknowns.clone();
                moved[index] += STEP;
                (self.errors(feed, &phases, &moved).1 - &errors) / STEP
            };
            let step =
                DMatrix::from_columns(&(0..unknowns.len()).map(column).collect::<Vec<_>>()).lu().solve(&errors)?;
            unknowns -= &step / step.rows(0, 2 * free).amax().max(1.0);
        }
        None
    }
}

/// Where on the line through two states the `feed` is nearest: 0 at the first, and 1 at the second.
fn place_on([a, b]: &[FlatPhase; 2], feed: &DVector<f64>) -> f64 {
    let along = &b.fractions - &a.fractions;
    along.dot(&(feed - &a.fractions)) / along.norm_squared()
}

/// None if the mixture does not separate. Of several gaps, the one that is nearest to its fractions counts.
pub(super) fn coexisting(model: &Model) -> Option<[FlatPhase; 2]> {
    let mut grid = Grid::new(vec![1], least_n_theta(model, 1), 1);
    grid.n_lengths = first_n_lengths(model, 1);
    let mixture = Mixture { model, points: Rc::new(Points::whole(&Comm::alone(), &grid.mesh)), grid };
    let feed = DVector::from_vec(model.fractions());
    // Two species have only one line of compositions.
    let lines = if feed.len() == 2 { 1 } else { feed.len() };
    let mut gaps: Vec<[FlatPhase; 2]> = (0..lines).flat_map(|species| mixture.gaps(&feed, species)).collect();
    let distance = |gap: &[FlatPhase; 2]| {
        ((place_on(gap, &feed) - 0.5).abs() - 0.5) * (&gap[1].fractions - &gap[0].fractions).norm()
    };
    gaps.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    gaps.into_iter().find_map(|gap| mixture.refined(&feed, gap))
}

#[test]
fn a_symmetric_blend_has_the_binodal_of_flory_and_huggins_whatever_its_fractions() {
    for (chi_n, fraction) in [(2.05, 0.5), (3.0, 0.01), (25.0, 0.4)] {
        let chains = format!(
            "[{{fraction: {fraction}, blocks: [{{monomer: A, length: 1}}]}}, blocks: [{{monomer: B, length: 1}}]]"
        );
        let input = format!("model: {{monomers: {{A: {{}}, B: {{}}}}, chi_n: {chi_n}, chains: {chains}}}");
        let [poor, rich] = coexisting(&crate::testing::config(&input).model).unwrap().map(|phase| phase.fractions);
        assert!(((poor[0] / poor[1]).ln() + chi_n * (poor[1] - poor[0])).abs() < 1e-5, "{poor}");
        assert!((poor[0] / rich[1] - 1.0).abs() < 1e-5 && poor[0] < 0.4, "{poor} {rich}");
    }
}
