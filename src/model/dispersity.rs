//! The few lengths that stand for the Schulz-Zimm distribution of a disperse block.
//!
//! Chains keep their lengths, so F holds the mean of ln Q(l). That varies fastest for short blocks, and is nearly linear
//! for long ones. So a Gauss rule in √l serves for most of the distribution, and its tail is one length: its mean.

use nalgebra::{DMatrix, DVector};

/// The fewest lengths that keep the mean exact.
pub(crate) const LEAST_LENGTHS: usize = 3;
pub(crate) const MOST_LENGTHS: usize = 96;

/// One of the lengths, over the mean, with the share of the blocks that it stands for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Length {
    pub ratio: f64,
    pub share: f64,
}

/// The distribution p ∝ l^(k − 1) exp(−k l), with k = 1 / (dispersity − 1), at even steps of ln l.
fn sampled(dispersity: f64) -> Vec<Length> {
    const STEPS: usize = 3000;
    /// Lengths that are rarer than the likeliest by more than this logarithm are left out.
    const RAREST: f64 = 32.0;
    let k = (dispersity - 1.0).recip();
    let width = (2.0 * RAREST / k).sqrt();
    let lowest = -width - RAREST / k;
    let highest = (width + RAREST / k).ln_1p();
    let at = |step: usize| {
        let x = lowest + (highest - lowest) * step as f64 / STEPS as f64;
        Length { ratio: x.exp(), share: (k * (x - x.exp_m1())).exp() }
    };
    let mut all: Vec<Length> = (0..=STEPS).map(at).collect();
    let total: f64 = all.iter().map(|length| length.share).sum();
    all.iter_mut().for_each(|length| length.share /= total);
    all
}

/// The Gauss rule of `count` nodes in √l for these samples, by Lanczos's recurrence (Golub and Welsch, Math. Comp. 23,
/// 221, 1969).
fn gauss_rule(samples: &[Length], count: usize) -> Vec<Length> {
    let total: f64 = samples.iter().map(|length| length.share).sum();
    let roots = DVector::from_fn(samples.len(), |i, _| samples[i].ratio.sqrt());
    let mut basis = vec![DVector::from_fn(samples.len(), |i, _| (samples[i].share / total).sqrt())];
    let mut jacobi = DMatrix::zeros(count, count);
    for j in 0..count {
        let mut next = roots.component_mul(&basis[j]);
        jacobi[(j, j)] = next.dot(&basis[j]);
        // The second pass removes what round-off left of the first.
        for known in basis.iter().chain(&basis) {
            next.axpy(-known.dot(&next), known, 1.0);
        }
        if j + 1 < count {
            jacobi[(j + 1, j)] = next.norm();
            basis.push(next.normalize());
        }
    }
    let eigen = jacobi.symmetric_eigen();
    let node =
        |j: usize| Length { ratio: eigen.eigenvalues[j].powi(2), share: total * eigen.eigenvectors[(0, j)].powi(2) };
    let mut nodes: Vec<Length> = (0..count).map(node).collect();
    nodes.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
    nodes
}

/// So many lengths, in rising order. Their shares sum to 1, and their mean is 1.
pub(super) fn lengths(dispersity: f64, count: usize) -> Vec<Length> {
    let count = count.max(LEAST_LENGTHS);
    // A finer rule leaves less to its tail, so that the errors of both parts fall alike.
    let tail_share = 10f64.powf(-1.2 - count as f64 / 6.0).max(1e-7);
    let mut samples = sampled(dispersity);
    let mut tail = Length { ratio: 0.0, share: 0.0 };
    while tail.share < tail_share {
        let longest = samples.pop().expect("the shares sum to 1");
        tail = Length { ratio: tail.ratio + longest.share * longest.ratio, share: tail.share + longest.share };
    }
    let mut all = gauss_rule(&samples, count - 1);
    all.push(Length { ratio: tail.ratio / tail.share, share: tail.share });
    all
}

#[test]
fn the_lengths_have_the_mean_and_nearly_the_dispersity_of_their_distribution() {
    for dispersity in [1.0001, 1.05, 1.5, 2.0, 5.0] {
        for (count, within) in [(3, 0.1), (12, 3e-3), (MOST_LENGTHS, 1e-6)] {
            let all = lengths(dispersity, count);
            let moment = |power: i32| all.iter().map(|own| own.share * own.ratio.powi(power)).sum::<f64>();
            assert!(all.len() == count && all.is_sorted_by(|a, b| 0.0 < a.ratio && a.ratio < b.ratio));
            assert!((moment(0) - 1.0).abs() < 1e-12 && (moment(1) - 1.0).abs() < 1e-11, "{dispersity}, {count}");
            assert!((moment(2) / dispersity - 1.0).abs() < within, "{dispersity}, {count}: {}", moment(2));
        }
    }
}
