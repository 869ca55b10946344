//! The linear response of the uniform, isotropic melt: δρ = −R(k) δx.
//!
//! The channels are the monomers, and then −S along k for each tensor. Harmonics of different m about k do not
//! mix, so each block is a small matrix, and its integrals over s come from one matrix exponential.

use nalgebra::DMatrix;

use crate::model::{Model, Path, Paths, Stiffness};

const DEGREES: usize = 14;
/// So many lengths give the response of a disperse block to about 1e-7.
const LENGTHS: usize = 32;

/// The propagators that the response follows.
pub(crate) fn paths(model: &Model) -> Paths {
    // With three disperse blocks in one chain, the molecules grow as the cube of the lengths.
    let most_disperse =
        model.chains.iter().map(|chain| chain.blocks.iter().filter(|block| block.is_disperse()).count());
    Paths::of(model, if most_disperse.max() < Some(3) { LENGTHS } else { LENGTHS / 2 })
}

/// The harmonics that a response follows.
#[derive(Clone, Copy)]
struct Harmonics {
    /// |m| about k. Only m = 0 changes a density, and m = ±2 are the helices.
    order: usize,
    /// The response has so many degrees and no more, as on a grid. With none it stands for all.
    degrees: Option<usize>,
}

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

/// The transfer of a string of beads, with `per_length` of them in N.
fn transfer_of_beads(b: f64, per_length: f64, length: f64, k: f64) -> Transfer {
    let count = (length * per_length).round();
    let bond = (-(b * k).powi(2) / per_length).exp();
    let powers = || std::iter::successors(Some(1.0), |power| Some(power * bond)).take(count as usize);
    let to_end = bond.sqrt() * powers().sum::<f64>() / per_length;
    // The two directions share each bead's response to itself.
    let pairs: f64 =
        powers().enumerate().map(|(apart, power)| (count - apart as f64) * power).sum::<f64>() - 0.5 * count;
    let first_entry =
        |rows, columns, value| DMatrix::from_fn(rows, columns, |i, j| if i + j == 0 { value } else { 0.0 });
    Transfer {
        across: first_entry(1, 1, bond.powf(count)),
        emitted: first_entry(1, 2, to_end),
        observed: first_entry(2, 1, to_end),
        within: first_entry(2, 2, pairs / (per_length * per_length)),
    }
}

fn transfer(stiffness: Stiffness, length: f64, k: f64, Harmonics { order, degrees }: Harmonics) -> Transfer {
    let n = if matches!(stiffness, Stiffness::Flexible { .. }) { 1 } else { degrees.unwrap_or(DEGREES) };
    // The state is (q from the degree `order` up, two constant sources, two running integrals).
    let mut a = DMatrix::zeros(n + 4, n + 4);
    a[(0, n)] = f64::from(order == 0);
    a[(n + 2, 0)] = f64::from(order == 0);
    match stiffness {
        Stiffness::Flexible { b } => a[(0, 0)] = -(b * k).powi(2),
        Stiffness::Wormlike { beta, diffusion } => {
            for (row, l) in (order..order + n).enumerate() {
                a[(row, row)] = -diffusion * (l * (l + 1)) as f64;
                if row > 0 {
                    let hop = beta * k * ((l * l - order * order) as f64).sqrt() / ((4 * l * l - 1) as f64).sqrt();
                    a[(row, row - 1)] = hop;
                    a[(row - 1, row)] = -hop;
                }
            }
            // The top degree absorbs what the higher ones would carry off, so that short waves come out right.
            a[(n - 1, n - 1)] -= if degrees.is_none() { 0.5 * beta * k } else { 0.0 };
            a[(2 - order, n + 1)] = (2.0f64 / 15.0).sqrt();
            a[(n + 3, 2 - order)] = (2.0f64 / 15.0).sqrt();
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

fn transfer_of_path(model: &Model, path: &Path, k: f64, harmonics: Harmonics) -> Transfer {
    match (model.monomers[path.monomer].stiffness, model.beads) {
        (Stiffness::Flexible { b }, Some(beads)) if harmonics.order == 0 => transfer_of_beads(b, beads, path.length, k),
        (stiffness, _) => transfer(stiffness, path.length, k, harmonics),
    }
}

/// The `Transfer` of a flexible block, whose parts are numbers.
pub(super) struct CoilTransfer {
    pub across: f64,
    pub to_end: f64,
    pub within: f64,
}

impl CoilTransfer {
    pub fn of(model: &Model, path: &Path, k: f64) -> Self {
        let all = transfer_of_path(model, path, k, Harmonics { order: 0, degrees: None });
        Self { across: all.across[0], to_end: all.emitted[0], within: all.within[0] }
    }
}

/// R(k), with a row and a column for each channel.
pub(crate) fn response(model: &Model, paths: &Paths, k: f64) -> DMatrix<f64> {
    truncated_response(model, paths, k, Harmonics { order: 0, degrees: None })
}

/// The response of a helical wave of S, which is the same for both hands, with a row and a column for each tensor.
pub(crate) fn helical_response(model: &Model, paths: &Paths, k: f64) -> DMatrix<f64> {
    let layout = model.layout();
    let all = truncated_response(model, paths, k, Harmonics { order: 2, degrees: None });
    all.view((layout.scalars, layout.scalars), (layout.tensors, layout.tensors)).into_owned()
}

/// A `Transfer`, with its sources and observations among the channels of the melt.
struct Kind {
    monomer: usize,
    length: f64,
    transfer: Transfer,
    /// A row for the density and one for the order, each with a 1 in its channel.
    channels: DMatrix<f64>,
    /// What it adds to the change at its end.
    emitted: DMatrix<f64>,
    /// The sums over such blocks, in both directions, of their number, and of that times the change at their start.
    count: f64,
    starts: DMatrix<f64>,
}

impl Kind {
    fn of(model: &Model, path: &Path, k: f64, harmonics: Harmonics) -> Self {
        let layout = model.layout();
        let transfer = transfer_of_path(model, path, k, harmonics);
        let own = [Some(path.monomer), model.tensor_of(path.monomer).map(|tensor| layout.scalars + tensor)];
        let channels =
            DMatrix::from_fn(2, layout.scalars + layout.tensors, |row, channel| f64::from(Some(channel) == own[row]));
        let emitted = &transfer.emitted * &channels;
        Self {
            monomer: path.monomer,
            length: path.length,
            count: 0.0,
            starts: 0.0 * &emitted,
            transfer,
            channels,
            emitted,
        }
    }
}

fn truncated_response(model: &Model, plan: &Paths, k: f64, harmonics: Harmonics) -> DMatrix<f64> {
    let layout = model.layout();
    let channels = layout.scalars + layout.tensors;
    let mut concentrations = vec![0.0; plan.paths.len()];
    for pair in &plan.pairs {
        concentrations[pair.inward] += pair.concentration;
        concentrations[pair.outward] += pair.concentration;
    }
    let mut kinds: Vec<Kind> = Vec::new();
    // The relative change of each propagator at its end, for a unit potential in each channel.
    let mut ends: Vec<DMatrix<f64>> = Vec::with_capacity(plan.paths.len());
    for (path, concentration) in plan.paths.iter().zip(concentrations) {
        let known = kinds.iter().position(|kind| kind.monomer == path.monomer && kind.length == path.length);
        kinds.extend(known.is_none().then(|| Kind::of(model, path, k, harmonics)));
        let index = known.unwrap_or(kinds.len() - 1);
        let kind = &mut kinds[index];
        let mut start = DMatrix::zeros(kind.emitted.nrows(), channels);
        let total: f64 = path.sources.iter().map(|source| source.concentration).sum();
        for source in &path.sources {
            let goes_on = source.feeds.iter().filter(|feed| feed.continuous).count() == 1;
            let share = source.concentration / total;
            for feed in &source.feeds {
                let rows = if feed.continuous && goes_on { start.nrows() } else { usize::from(harmonics.order == 0) };
                start.rows_mut(0, rows).zip_apply(&ends[feed.path].rows(0, rows), |sum, end| *sum += share * end);
            }
        }
        kind.count += concentration;
        kind.starts.zip_apply(&start, |sum, start| *sum += concentration * start);
        let mut end = kind.emitted.clone();
        end.gemm(1.0, &kind.transfer.across, &start, 1.0);
        ends.push(end);
    }
    let mut sum = DMatrix::zeros(channels, channels);
    for Kind { transfer, channels, count, starts, .. } in &kinds {
        sum += channels.tr_mul(&(&transfer.observed * starts + *count * &transfer.within * channels));
    }
    model
        .solvents
        .iter()
        .for_each(|solvent| sum[(solvent.monomer, solvent.monomer)] += solvent.fraction * solvent.size);
    sum
}

/// The monomers' R, tabulated in ln k.
pub(crate) struct ResponseTable {
    pub monomers: usize,
    /// |κ| for Bloch waves, and otherwise 0. A wave k then stands for k ± κ, whose mean square is k² + κ².
    pub shift: f64,
    /// R (1 + k)², which is smooth in ln(1 + k), at equal steps of that.
    entries: Vec<f64>,
}

impl ResponseTable {
    const STEP: f64 = 0.1;
    const ROWS: usize = 80;

    /// On a grid with this `n_theta`. An odd number has a ray normal to every wave, whose response does not fade with
    /// k. An even number is blind to some short waves, which a table must not take to be soft, so it gets the exact R.
    pub fn new(model: &Model, n_theta: usize) -> Self {
        let paths = paths(model);
        let monomers = model.monomers.len();
        let degrees = Some(n_theta).filter(|n| n % 2 == 1 && *n > 2);
        let row = |i: usize| {
            let k = (i as f64 * Self::STEP).exp_m1().max(0.02);
            let response = truncated_response(model, &paths, k, Harmonics { order: 0, degrees });
            (response.view((0, 0), (monomers, monomers)) * (1.0 + k).powi(2)).data.as_vec().clone()
        };
        Self { monomers, shift: 0.0, entries: (0..Self::ROWS).flat_map(row).collect() }
    }

    /// Whether the fields of a mode can move anything. A constant cannot, unless it is the amplitude of a Bloch wave.
    pub fn responds_to(&self, index: [i32; 3]) -> bool {
        index != [0; 3] || self.shift > 0.0
    }

    /// Writes the monomers × monomers matrix at k.
    pub fn fill(&self, k: f64, matrix: &mut [f64]) {
        let k = if self.shift > 0.0 { k.hypot(self.shift) } else { k };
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
