//! When a long job must stop: at a signal, a stop file or its time limit.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use crate::parallel::Comm;

/// Tells a long job when to stop.
#[derive(Clone)]
pub(crate) struct Deadline {
    pub began: Instant,
    /// This is set by a signal that leaves time to finish an evaluation.
    pub raised: Arc<AtomicBool>,
    /// This is set by a signal that does not.
    pub urgent: Arc<AtomicBool>,
    /// Once this file exists, it counts as the first kind of signal. Launchers differ in the signals that they pass on.
    pub file: Option<PathBuf>,
}

impl Deadline {
    pub fn new() -> Self {
        Self { began: Instant::now(), raised: Arc::default(), urgent: Arc::default(), file: None }
    }

    /// Whether any rank has had a signal, or would pass `limit` within `margin`.
    pub fn has_passed(&self, comm: &Comm, limit: Option<Duration>, margin: Duration) -> bool {
        let is_signalled = self.raised.load(Ordering::Relaxed) || self.urgent.load(Ordering::Relaxed);
        let stop_file = self.file.as_ref().filter(|file| comm.is_root() && file.exists());
        let is_told = stop_file.is_some();
        if let Some(file) = stop_file {
            static EXPLAINED: Once = Once::new();
            EXPLAINED.call_once(|| tracing::info!("stopping, as {} exists; remove it to go on", file.display()));
        }
        comm.any(is_signalled || is_told || limit.is_some_and(|limit| self.began.elapsed() + margin >= limit))
    }
}
