//! Bounds the rest of a series by the size of its latest terms, and so says when it may end.
//!
//! Those sizes are sums over all ranks. To spare them a wait at every term, the sums are taken in batches, and most
//! often as a decision comes near.

use super::{Norms, Workspace};

/// No more terms than this pass between two sums.
const LONGEST_BATCH: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    GoesOn,
    /// The rest may be summed in single precision. Its terms have about this root mean square.
    Narrows {
        size: f64,
    },
    Finished,
}

pub(super) struct Remainder<'a> {
    /// The coefficients a_k of the output that needs the most terms.
    coefficients: &'a [f64],
    /// Σ |a_j| over j > k.
    tails: Vec<f64>,
    accuracy: f64,
    /// The error that single precision leaves in the rest, as a share of its bound.
    round_off: f64,
    /// The norms of each term so far. The first `summed` are those of all ranks, and the others this rank's.
    norms: Vec<Norms>,
    summed: usize,
    /// The term at which the next sum is due.
    due: usize,
}

impl<'a> Remainder<'a> {
    /// `start_sum` is this rank's sum of the orientation average of the first term.
    pub fn new(coefficients: &'a [f64], start_sum: f64, accuracy: f64, round_off: f64) -> Self {
        let mut tails = vec![0.0; coefficients.len()];
        for k in (1..coefficients.len()).rev() {
            tails[k - 1] = tails[k] + coefficients[k].abs();
        }
        Self { coefficients, tails, accuracy, round_off, norms: vec![[start_sum, 0.0]], summed: 0, due: 1 }
    }

    pub fn record(&mut self, norms: Norms) {
        self.norms.push(norms);
    }

    /// Whether the term that was recorded last calls for a sum over the ranks.
    pub fn is_due(&self) -> bool {
        self.norms.len() > self.due
    }

    /// Sums the latest norms over the ranks. Their votes on an interrupt go along.
    fn sum_over_ranks(&mut self, work: &mut Workspace) {
        self.norms.push([work.interrupt.vote(), 0.0]);
        work.points.holders.sum_each(self.norms[self.summed..].as_flattened_mut());
        let [votes, _] = self.norms.pop().expect("it was just pushed");
        work.interrupt.count(votes);
        self.summed = self.norms.len();
    }

    /// What follows the term that was recorded last.
    pub fn judge(&mut self, work: &mut Workspace, is_single: bool) -> Verdict {
        let k = self.norms.len() - 1;
        if k + 1 == self.coefficients.len() {
            return Verdict::Finished;
        }
        if !self.is_due() {
            return Verdict::GoesOn;
        }
        self.sum_over_ranks(work);
        let points = work.points.stored() as f64;
        let mean = (self.norms.iter().zip(self.coefficients).map(|([sum, _], a)| a * sum).sum::<f64>() / points).abs();
        let start_mean = self.norms[0][0].abs() / points;
        let size = (self.norms[k][1].max(self.norms[k - 1][1]) / points).sqrt();
        let rest = size * self.tails[k];
        if !self.norms[k][1].is_finite() || (k > 1 && rest <= self.accuracy * mean) {
            return Verdict::Finished;
        }
        // While the rest outweighs it, the sum so far says little about the end.
        let expected = if rest < mean { mean } else { mean.min(start_mean) };
        let narrows = !is_single && size > 0.0 && self.round_off * rest <= self.accuracy * expected;

        // Terms shrink as they go, so the next decision comes sooner than their present size says.
        let counts = if is_single || narrows { 1.0 } else { self.round_off };
        let decides = |tail: &f64| counts * size * tail <= self.accuracy * mean.max(start_mean);
        let ahead = self.tails[k..].iter().position(decides).unwrap_or(0);
        self.due = k + (2 * ahead / 3).clamp(1, LONGEST_BATCH);
        if narrows { Verdict::Narrows { size } } else { Verdict::GoesOn }
    }
}
