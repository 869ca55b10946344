//! The response of aligned wormlike blocks in layers.
//!
//! A rod feels only the integral of a potential along itself, so a layer of rods hardly responds to the many waves that
//! cancel over its thickness. No local model knows that. Given its centre z and its μ = u_z there, a block feels m_μ ∗ v
//! on average, and
//!
//! R̃ = Σ_μ m_μ ∗ ρ(z, μ) m_μ ∗ + a(z) r(k) a(z),
//!
//! where ρ is the density of centres, and r is what bending adds, placed by the block's abundance a². For rigid rods
//! m = L sinc(kβμL/2) and r = 0, which is exact.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::local::mean_dyad;
use crate::grid::{Band, Fields, Fourier};
use crate::model::Stiffness;
use crate::physics::{Centres, Melt, Rings};

pub(super) struct RodResponse {
    rings: Rings,
    blocks: Vec<Block>,
}

struct Block {
    centres: Centres,
    /// A channel for each ring, and one for the bending.
    fourier: Fourier,
    /// For each point: a, and its Σ_μ ρ uu − I/3 over Σ_μ ρ for the whole block.
    abundances: Vec<f64>,
    dyad: [f64; 5],
    /// For each point, how far the mean uu − I/3 there is turned about the normal from that.
    twists: Vec<[f64; 5]>,
    /// [mode][channel]: m_μ, then √r.
    kernels: Vec<f64>,
}

/// The shape of one wormlike block.
#[derive(Clone, Copy)]
struct Worm {
    beta: f64,
    diffusion: f64,
    length: f64,
}

/// m_μ(k) for each of `wavenumbers`, then √r(k), as [wavenumber][channel].
///
/// μ diffuses along the block, among rings whose `shares` are stationary. The rings are in ascending order and
/// symmetric about 0, and the result has only those with μ ≥ 0.
fn kernels(
    rings: &[(f64, f64)],
    shares: &[f64],
    Worm { beta, diffusion, length }: Worm,
    wavenumbers: &[f64],
) -> Vec<f64> {
    let n = rings.len();
    let highest = wavenumbers.iter().copied().fold(0.0, f64::max);
    // The block is a string of beads, close enough to feel the shortest wave and to turn little from one to the next.
    let beads = ((length * (beta * highest).max(8.0 * diffusion)) as usize).clamp(8, 1000) | 1;
    let h = length / beads as f64;
    let roots = DVector::from_fn(n, |i, _| shares[i].sqrt());
    let mut generator = DMatrix::zeros(n, n);
    for (i, pair) in rings.windows(2).enumerate() {
        let [(mu, weight), (next_mu, next_weight)] = [pair[0], pair[1]];
        let rate =
            diffusion * (1.0 - (0.5 * (mu + next_mu)).powi(2)) / (2.0 * (next_mu - mu) * (weight * next_weight).sqrt());
        generator[(i, i + 1)] = rate;
        generator[(i + 1, i)] = rate;
        generator[(i, i)] -= rate * roots[i + 1] / roots[i];
        generator[(i + 1, i + 1)] -= rate * roots[i] / roots[i + 1];
    }
    let turning = (diffusion > 0.0).then(|| (generator * h).exp());
    let phases =
        DMatrix::from_fn(n, wavenumbers.len(), |i, k| Complex64::cis(0.5 * h * beta * rings[i].0 * wavenumbers[k]));
    let mut parts = [DMatrix::from_fn(n, wavenumbers.len(), |i, _| roots[i]), DMatrix::zeros(n, wavenumbers.len())];
    let advance = |[re, im]: &mut [DMatrix<f64>; 2]| {
        for ((re, im), phase) in re.iter_mut().zip(im.iter_mut()).zip(&phases) {
            (*re, *im) = (*re * phase.re - *im * phase.im, *re * phase.im + *im * phase.re);
        }
    };
    let mut means = parts[0].clone();
    let mut squares = DVector::repeat(wavenumbers.len(), beads as f64);
    for bead in 1..if turning.is_some() { beads } else { beads / 2 + 1 } {
        advance(&mut parts);
        turning.iter().for_each(|turning| parts.iter_mut().for_each(|part| *part = turning * &*part));
        advance(&mut parts);
        squares.gemv_tr(2.0 * (beads - bead) as f64, &parts[0], &roots, 1.0);
        if 2 * bead < beads {
            means.zip_apply(&parts[0], |mean, part| *mean += 2.0 * part);
        }
    }
    let channels = |k: usize| {
        let bending = if turning.is_some() { (squares[k] - means.column(k).norm_squared()).max(0.0) } else { 0.0 };
        (n / 2..n).map(|i| h * means[(i, k)] / roots[i]).chain([h * bending.sqrt()]).collect::<Vec<_>>()
    };
    (0..wavenumbers.len()).flat_map(channels).collect()
}

impl RodResponse {
    pub fn new(melt: &Melt) -> Self {
        Self { rings: Rings::new(melt), blocks: Vec::new() }
    }

    pub fn fit(&mut self, melt: &Melt, band: &Band) {
        let points = &melt.points;
        let gradient = melt.work.cell.gradient();
        let composition = melt.model.composition();
        let all = melt.centres(&mut self.rings);
        let mut old = std::mem::take(&mut self.blocks).into_iter();
        let rings = &self.rings.polar;
        let n = self.rings.polar.len();
        for centres in all {
            let Stiffness::Wormlike { beta, diffusion } = melt.model.monomers[centres.monomer].stiffness else {
                continue;
            };
            let count = centres.totals.len();
            let fourier =
                old.next().map(|old| old.fourier).filter(|old| old.values.len() == (count + 1) * points.count());
            let fourier = fourier.unwrap_or_else(|| Fourier::new(points, count + 1));
            // A ring stands for ±μ, and an empty one would hold μ for ever.
            let blocks: f64 = centres.totals.iter().sum();
            let share =
                |i: usize| centres.totals[i.max(n - 1 - i) - n / 2] / blocks / if 2 * i + 1 == n { 1.0 } else { 2.0 };
            let shares: Vec<f64> = (0..n).map(|i| share(i).max(1e-6 * rings[i].1)).collect();
            let shares: Vec<f64> = shares.iter().map(|share| share / shares.iter().sum::<f64>()).collect();
            let held: Vec<usize> = (0..fourier.modes.len()).filter(|&mode| band.holds(&fourier.modes[mode])).collect();
            let wavenumbers: Vec<f64> =
                held.iter().map(|&mode| fourier.modes[mode].wavevector(&gradient).norm()).collect();
            let found = kernels(rings, &shares, Worm { beta, diffusion, length: centres.length }, &wavenumbers);
            let mut all = vec![0.0; fourier.spectrum.len()];
            for (&mode, found) in held.iter().zip(found.chunks_exact(count + 1)) {
                all[mode * (count + 1)..][..count + 1].copy_from_slice(found);
            }
            let abundance = |phi: &f64| (blocks * phi.max(0.0) / composition[centres.monomer]).sqrt();
            let mean = |c: usize| {
                centres.dyads.iter().zip(&centres.totals).map(|(dyad, total)| dyad[c] * total / blocks).sum()
            };
            let abundances = melt.densities[centres.monomer].iter().map(abundance).collect();
            let dyad: [f64; 5] = std::array::from_fn(mean);
            let twist = |point: usize| {
                let own = melt.model.tensor_of(centres.monomer).expect("it is wormlike");
                let local = mean_dyad(&melt.model, &melt.densities, own, point);
                std::array::from_fn(|c| if c == 0 { 0.0 } else { local[c] - dyad[c] })
            };
            let twists = (0..points.count()).map(twist).collect();
            self.blocks.push(Block { centres, fourier, abundances, dyad, twists, kernels: all });
        }
    }

    /// Adds the fall in each monomer's density when `potential(point, monomer, uu − I/3)` is added to each segment's.
    pub fn add(&mut self, potential: impl Fn(usize, usize, Option<&[f64; 5]>) -> f64, falls: &mut Fields) {
        for Block { centres, fourier, abundances, dyad, twists, kernels } in &mut self.blocks {
            let rings = centres.totals.len();
            let out = &mut falls[centres.monomer];
            let smear = |fourier: &mut Fourier| {
                fourier.filter(|mode, _, amplitudes| {
                    amplitudes
                        .iter_mut()
                        .zip(&kernels[mode * (rings + 1)..])
                        .for_each(|(amplitude, m)| *amplitude *= m);
                });
            };
            for (point, values) in fourier.values.chunks_exact_mut(rings + 1).enumerate() {
                let felt = |dyad: &[f64; 5]| {
                    let turned = std::array::from_fn(|c| dyad[c] + twists[point][c]);
                    potential(point, centres.monomer, Some(&turned))
                };
                values.iter_mut().zip(&centres.dyads).for_each(|(value, dyad)| *value = felt(dyad));
                values[rings] = abundances[point] * felt(dyad);
            }
            smear(fourier);
            for (values, densities) in
                fourier.values.chunks_exact_mut(rings + 1).zip(centres.densities.chunks_exact(rings))
            {
                values.iter_mut().zip(densities).for_each(|(value, density)| *value *= density);
            }
            smear(fourier);
            for ((out, values), abundance) in
                out.iter_mut().zip(fourier.values.chunks_exact(rings + 1)).zip(&*abundances)
            {
                *out += values[..rings].iter().sum::<f64>() + abundance * values[rings];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::sphere::gauss_legendre;

    /// Σ p m² + r for isotropic blocks of length 1.
    fn isotropic_response(beta: f64, diffusion: f64, k: f64) -> f64 {
        let rings = gauss_legendre(24);
        let shares: Vec<f64> = rings.iter().map(|ring| ring.1).collect();
        let found = kernels(&rings, &shares, Worm { beta, diffusion, length: 1.0 }, &[k, 30.0]);
        shares[12..].iter().zip(&found).map(|(share, m)| 2.0 * share * m * m).sum::<f64>() + found[12].powi(2)
    }

    #[test]
    fn rods_and_coils_have_their_form_factors() {
        // 2 Si(x)/x − (sin(x/2)/(x/2))² at x = 6, and Debye's function at k² Rg² = 4.
        assert!((isotropic_response(2.0, 0.0, 3.0) - 0.472683).abs() < 2e-3);
        assert!((isotropic_response(300f64.sqrt(), 50.0, 2.0) - 0.377289).abs() < 1e-2);
    }
}
