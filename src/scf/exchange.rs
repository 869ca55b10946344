//! Steps the fractions of the open species towards their chemical potentials.
//!
//! They make Ω = F − Σ μ φ / N stationary at a fixed sum. Its gradient is (ln φ − ln Q − μ) / N. The logarithm is known,
//! and the slopes of the rest come from Powell's symmetric secant update.

use nalgebra::{DMatrix, DVector, Dyn, SymmetricEigen};

use crate::model::{Model, Species};
use crate::physics::terms::Interactions;

/// The largest change of a fraction in one step.
const LARGEST_STEP: f64 = 0.1;
/// A solution that is this close is taken even if it is a maximum of Ω. Further off, steps go downhill.
const CLOSE: f64 = 0.02;
/// No curvature counts as less than this share of an ideal mixture's.
const LEAST_CURVATURE: f64 = 1e-4;

#[derive(Clone)]
pub(crate) struct Exchange {
    open: Vec<usize>,
    lengths: DVector<f64>,
    targets: DVector<f64>,
    /// The derivatives of −ln Q / N by the fractions.
    slopes: DMatrix<f64>,
    /// The last fractions, and that quantity there.
    last: Option<[DVector<f64>; 2]>,
}

impl Exchange {
    pub fn new(model: &Model) -> Self {
        let open = model.open_species();
        let species = model.species();
        let each = |value: fn(&Species) -> f64| DVector::from_fn(open.len(), |p, _| value(&species[open[p]]));
        let lengths = each(Species::length);
        let targets = each(|own| own.mu.unwrap_or_default());
        Self { slopes: DMatrix::zeros(open.len(), open.len()), open, lengths, targets, last: None }
    }

    fn of_open(&self, all: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.open.len(), |p, _| all[self.open[p]])
    }

    /// The furthest that any open species is from its chemical potential, for each unit of its length beyond the first.
    pub fn mismatch(&self, mu: &[f64]) -> f64 {
        (self.of_open(mu) - &self.targets).zip_map(&self.lengths, |miss, length| miss / length.max(1.0)).amax()
    }

    /// Takes in the chemical potentials that were found at these fractions.
    pub fn learn(&mut self, fractions: &[f64], mu: &[f64]) {
        let phi = self.of_open(fractions);
        let excess = (self.of_open(mu) - phi.map(f64::ln)).component_div(&self.lengths);
        if let Some([old_phi, old_excess]) = self.last.replace([phi.clone(), excess.clone()]) {
            let step = phi - old_phi;
            // A shorter step tells more of the solves' errors than of the slopes.
            if step.amax() > 1e-5 {
                let miss = excess - old_excess - &self.slopes * &step;
                let miss = miss.add_scalar(-miss.mean());
                let square = step.norm_squared();
                let both = &miss * step.transpose() + &step * miss.transpose();
                self.slopes += both / square - &step * step.transpose() * (miss.dot(&step) / square.powi(2));
            }
        }
    }

    /// The least curvature of Ω as a share of an ideal mixture's, and a change of all fractions along it that sums to 0.
    pub fn softest(&self, fractions: &[f64]) -> (f64, Vec<f64>) {
        let (units, eigen) = self.curvatures(&self.of_open(fractions));
        let is_within = |mode: &usize| eigen.eigenvectors.column(*mode).dot(&units.normalize()).abs() < 0.5;
        let softest =
            (0..units.len()).filter(is_within).min_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let mode = softest.unwrap_or(0);
        let mut change = vec![0.0; fractions.len()];
        let direction = eigen.eigenvectors.column(mode).component_mul(&units);
        self.open.iter().zip(&direction).for_each(|(&p, share)| change[p] = share / direction.amax());
        (1.0 + eigen.eigenvalues[mode], change)
    }

    /// √(Nφ), in which units an ideal mixture has unit curvature, and what the slopes add to that at a fixed sum.
    fn curvatures(&self, phi: &DVector<f64>) -> (DVector<f64>, SymmetricEigen<f64, Dyn>) {
        let units = phi.component_mul(&self.lengths).map(f64::sqrt);
        let scale = DMatrix::from_diagonal(&units);
        let across = units.normalize();
        let within = DMatrix::identity(phi.len(), phi.len()) - &across * across.transpose();
        (units, (&within * &scale * &self.slopes * &scale * &within).symmetric_eigen())
    }

    /// The next fractions of all species, at most `share` of a whole step away.
    pub fn step(&self, fractions: &[f64], mu: &[f64], share: f64) -> Vec<f64> {
        let phi = self.of_open(fractions);
        let count = self.open.len();
        let (units, eigen) = self.curvatures(&phi);
        let scale = DMatrix::from_diagonal(&units);
        let gradient = (self.of_open(mu) - &self.targets).component_div(&self.lengths);
        let gradient = gradient.add_scalar(-gradient.dot(&units.map(|unit| unit * unit)) / units.norm_squared());
        let forces = eigen.eigenvectors.tr_mul(&(&scale * &gradient));
        // Written as a correction to the ideal step, so that a trace of a species keeps its digits.
        let logarithms = |curvature: fn(f64) -> f64| {
            let along = forces.zip_map(&eigen.eigenvalues, |force, excess| force / curvature(1.0 + excess));
            let shift = &self.slopes * &scale * &eigen.eigenvectors * &along;
            let exact = (&eigen.eigenvectors * along).component_mul(&units).component_div(&phi);
            let ideal = (&gradient
                - shift.add_scalar(-shift.dot(&units.map(|unit| unit * unit)) / units.norm_squared()))
            .component_mul(&self.lengths);
            -DVector::from_fn(count, |p, _| if phi[p] < 1e-8 { ideal[p] } else { exact[p] })
        };
        let moved = |logarithms: &DVector<f64>, share: f64| {
            let next = phi.zip_map(logarithms, |phi, change| phi * (share * change).clamp(-600.0, 600.0).exp());
            (&next * (phi.sum() / next.sum())).map(|phi| phi.max(1e-200))
        };
        let mut step = logarithms(|curvature| curvature.abs().max(LEAST_CURVATURE).copysign(curvature));
        if step.component_mul(&phi).amax() > CLOSE {
            step = logarithms(|curvature| curvature.abs().max(LEAST_CURVATURE));
        }
        let shares = std::iter::successors(Some(share), |share| Some(0.8 * share)).take(200);
        let next = shares.map(|own| moved(&step, own)).find(|next| (next - &phi).amax() <= share * LARGEST_STEP);
        let mut all = fractions.to_vec();
        self.open.iter().zip(&next.unwrap_or(phi)).for_each(|(&p, fraction)| all[p] = *fraction);
        all
    }
}

/// μ of each species in the uniform mixture, by Flory and Huggins, and Ω.
fn uniform(model: &Model) -> (Vec<f64>, f64) {
    let composition = model.composition();
    let species = model.species();
    let kernel = Interactions::of(model).contact_kernel();
    let field = |i: usize| composition.iter().enumerate().map(|(j, fraction)| kernel[(i, j)] * fraction).sum();
    let each = |own: &Species| {
        (own.fraction.ln() - 1.0 - own.mu.unwrap_or(0.0) + 0.5 * own.potential(field)) * own.fraction / own.length()
    };
    (species.iter().map(|own| own.fraction.ln() + own.potential(field)).collect(), species.iter().map(each).sum())
}

/// The model with most of what its open species share given to one of them.
pub(crate) fn rich_in(model: &Model, species: usize) -> Model {
    const MOST: f64 = 0.9;
    let open = model.open_species();
    let mut fractions = model.fractions();
    let mut rich = model.clone();
    let room: f64 = open.iter().map(|&p| fractions[p]).sum();
    for &p in &open {
        fractions[p] = room * if p == species { MOST } else { (1.0 - MOST) / (open.len() - 1) as f64 };
    }
    rich.set_fractions(&fractions);
    rich
}

/// The uniform mixtures that have the given chemical potentials, the most stable first. Some may be the same.
pub(crate) fn uniform_states(model: &Model) -> Vec<Model> {
    let settled = |species: usize| {
        let mut state = rich_in(model, species);
        let mut exchange = Exchange::new(model);
        for _ in 0..100 {
            let fractions = state.fractions();
            let mu = uniform(&state).0;
            exchange.learn(&fractions, &mu);
            state.set_fractions(&exchange.step(&fractions, &mu, 1.0));
        }
        state
    };
    let mut states: Vec<Model> = model.open_species().into_iter().map(settled).collect();
    states.sort_by(|a, b| uniform(a).1.total_cmp(&uniform(b).1));
    states
}

#[test]
fn the_uniform_states_of_a_blend_are_the_minima_of_its_grand_potential() {
    let input = "model: {monomers: {A: {}, B: {}}, chi_n: 3, chains: [{mu: 0.05, blocks: [{monomer: A, length: 1}]}, \
                 {mu: 0, blocks: [{monomer: B, length: 1}]}]}";
    let model = crate::testing::config(input).model;
    let found: Vec<f64> = uniform_states(&model).iter().map(|state| state.chains[0].fraction).collect();
    assert!(found[0] > 0.9 && found[1] < 0.1, "{found:?}");
    assert!(
        found.iter().all(|phi| ((phi / (1.0 - phi)).ln() + 3.0 * (1.0 - 2.0 * phi) - 0.05).abs() < 1e-9),
        "{found:?}"
    );
}
