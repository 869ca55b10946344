//! Lets ranks agree to abandon an evaluation, when a launcher is about to kill them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Comm;

/// An evaluation that ends this soon after the signal is left to end, and gives a whole result. Open MPI 5 kills its
/// ranks after 250 ms.
const GRACE: Duration = Duration::from_millis(40);

/// The default never strikes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Interrupt {
    signal: Option<Arc<AtomicBool>>,
    seen: Option<Instant>,
    /// The same on all ranks, and never taken back.
    pub has_struck: bool,
}

impl Interrupt {
    pub fn on(signal: Arc<AtomicBool>) -> Self {
        Self { signal: Some(signal), ..Self::default() }
    }

    /// This rank's vote, to be added to a sum that the ranks take anyway.
    pub fn vote(&mut self) -> f64 {
        let is_raised = self.signal.as_ref().is_some_and(|signal| signal.load(Ordering::Relaxed));
        f64::from(is_raised && self.seen.get_or_insert_with(Instant::now).elapsed() >= GRACE)
    }

    /// Takes the sum of the votes, and says whether to stop.
    pub fn count(&mut self, votes: f64) -> bool {
        self.has_struck |= votes > 0.0;
        self.has_struck
    }

    /// Both, with a sum of its own.
    pub fn poll(&mut self, comm: &Comm) -> bool {
        let votes = if self.signal.is_some() && !self.has_struck { comm.sum(self.vote()) } else { 0.0 };
        self.count(votes)
    }
}
