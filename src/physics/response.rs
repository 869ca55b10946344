//! The linear response of the uniform, isotropic melt: δρ = −R(k) δx.
//!
//! The channels are the monomers, and then −S along k for each tensor. Only m = 0 harmonics about k take part, so
//! each block is a small matrix, and its integrals over s come from one matrix exponential.

use nalgebra::DMatrix;

use crate::model::{Model, Paths, Stiffness};

const DEGREES: usize = 14;

/// What a block does to a first-order change of q, at one k.
struct Transfer {
    /// exp(LA)
    across: DMatrix<f64>,
    /// ∫ exp(sA) ds on the sources: a column for the density, and one for the order.
    emitted: DMatrix<f64>,
    /// The same, observed: rows for the density and the order.
    observed: DMatrix<f64>,
    /// The double integral between sources and observations within the block.
    within: DMatrix<f64>,
}

/// With so many `degrees` and no more, as on a grid. With none it stands for all.
fn transfer(stiffness: Stiffness, length: f64, k: f64, degrees: Option<usize>) -> Transfer {
    let n = if matches!(stiffness, Stiffness::Flexible { .. }) { 1 } else { degrees.unwrap_or(DEGREES) };
    // The state is (q, two constant sources, two running integrals).
    let mut a = DMatrix::zeros(n + 4, n + 4);
    a[(0, n)] = 1.0;
    a[(n + 2, 0)] = 1.0;
    match stiffness {
        Stiffness::Flexible { b } => a[(0, 0)] = -(b * k).powi(2),
        Stiffness::Wormlike { beta, diffusion } => {
            for l in 1..n {
                let hop = beta * k * l as f64 / ((4 * l * l - 1) as f64).sqrt();
                a[(l, l - 1)] = hop;
                a[(l - 1, l)] = -hop;
                a[(l, l)] = -diffusion * (l * (l + 1)) as f64;
            }
            // The top degree absorbs what the higher ones would carry off, so that short waves come out right.
            a[(n - 1, n - 1)] -= if degrees.is_none() { 0.5 * beta * k } else { 0.0 };
            a[(2, n + 1)] = (2.0f64 / 15.0).sqrt();
            a[(n + 3, 2)] = (2.0f64 / 15.0).sqrt();
        }
    }
    let e = (a * length).exp();
    let part = |start, shape| e.view(start, shape).into_owned();
    Transfer {
        across: part((0, 0), (n, n)),
        emitted: part((0, n), (n, 2)),
        observed: part((n + 2, 0), (2, n)),
        within: part((n + 2, n), (2, 2)),
    }
}

/// R(k), with a row and a column for each channel.
pub(crate) fn response(model: &Model, paths: &Paths, k: f64) -> DMatrix<f64> {
    truncated_response(model, paths, k, None)
}

fn truncated_response(model: &Model, paths: &Paths, k: f64, degrees: Option<usize>) -> DMatrix<f64> {
    let layout = model.layout();
    let channels = layout.scalars + layout.tensors;
    let mut transfers: Vec<((usize, f64), Transfer)> = Vec::new();
    let (mut ends, mut integrals): (Vec<DMatrix<f64>>, Vec<DMatrix<f64>>) = (Vec::new(), Vec::new());
    for path in &paths.paths {
        let key = (path.monomer, path.length);
        let known = transfers.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
            transfers.push((key, transfer(model.monomers[path.monomer].stiffness, path.length, k, degrees)));
            transfers.len() - 1
        });
        let block = &transfers[known].1;
        let mut start = DMatrix::zeros(block.across.nrows(), channels);
        for feed in &path.feeds {
            let rows = if feed.continuous { start.nrows() } else { 1 };
            let mut carried = start.rows_mut(0, rows);
            carried += ends[feed.path].rows(0, rows);
        }
        let own_channels = [Some(path.monomer), model.tensor_of(path.monomer).map(|tensor| layout.scalars + tensor)];
        let sources = DMatrix::from_fn(2, channels, |row, channel| f64::from(Some(channel) == own_channels[row]));
        integrals.push(sources.transpose() * (&block.observed * &start + &block.within * &sources));
        ends.push(&block.across * start + &block.emitted * sources);
    }
    let blocks =
        paths.pairs.iter().map(|pair| pair.concentration * (&integrals[pair.forward] + &integrals[pair.backward]));
    let mut sum = blocks.fold(DMatrix::zeros(channels, channels), |sum, block| sum + block);
    model
        .solvents
        .iter()
        .for_each(|solvent| sum[(solvent.monomer, solvent.monomer)] += solvent.fraction * solvent.size);
    sum
}

/// The monomers' R, tabulated in ln k.
pub(crate) struct ResponseTable {
    pub monomers: usize,
    /// R (1 + k)², which is smooth in ln(1 + k), at equal steps of that.
    entries: Vec<f64>,
}

impl ResponseTable {
    const STEP: f64 = 0.1;
    const ROWS: usize = 80;

    /// On a grid with this `n_theta`. An odd number has a ray normal to every wave, whose response does not fade with
    /// k. An even number is blind to some short waves, which a table must not take to be soft, so it gets the exact R.
    pub fn new(model: &Model, n_theta: usize) -> Self {
        let paths = Paths::of(model);
        let monomers = model.monomers.len();
        let degrees = Some(n_theta).filter(|n| n % 2 == 1 && *n > 2);
        let row = |i: usize| {
            let k = (i as f64 * Self::STEP).exp_m1().max(0.02);
            let response = truncated_response(model, &paths, k, degrees);
            (response.view((0, 0), (monomers, monomers)) * (1.0 + k).powi(2)).data.as_vec().clone()
        };
        Self { monomers, entries: (0..Self::ROWS).flat_map(row).collect() }
    }

    /// Writes the monomers × monomers matrix at k.
    pub fn fill(&self, k: f64, matrix: &mut [f64]) {
        let place = (k.ln_1p() / Self::STEP).min(Self::ROWS as f64 - 1.001);
        let size = self.monomers.pow(2);
        let part = place.fract();
        let scale = (1.0 + k).powi(-2);
        let (below, above) = self.entries[place as usize * size..].split_at(size);
        for ((entry, below), above) in matrix.iter_mut().zip(below).zip(above) {
            *entry = scale * (below + part * (above - below));
        }
    }
}
