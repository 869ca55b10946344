//! This rank's time by part of the work, the bytes that it sent, and how often it waited for the others.

use std::cell::RefCell;
use std::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Operator,
    Contour,
    Transposes,
    Densities,
    Mixing,
    Output,
    /// Work that one rank does alone, or that all do alike, such as making tables. More ranks do not shorten it.
    Unshared,
}

pub(crate) const PART_NAMES: [&str; 7] =
    ["operator", "contour", "transposes", "densities", "mixing", "output", "unshared"];

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reading {
    pub seconds: [f64; PART_NAMES.len()],
    pub bytes_sent: u64,
    pub synchronisations: u64,
}

#[derive(Default)]
struct Meter {
    reading: Reading,
    running: Option<(Part, Instant)>,
}

thread_local! {
    static METER: RefCell<Meter> = RefCell::default();
}

fn switch(to: Option<Part>) -> Option<Part> {
    METER.with_borrow_mut(|meter| {
        let now = Instant::now();
        let (part, since) = std::mem::replace(&mut meter.running, to.map(|part| (part, now)))?;
        meter.reading.seconds[part as usize] += (now - since).as_secs_f64();
        Some(part)
    })
}

/// Charges `work` to `part`, except what it charges to other parts itself.
pub(crate) fn time<T>(part: Part, work: impl FnOnce() -> T) -> T {
    let outer = switch(Some(part));
    let value = work();
    switch(outer);
    value
}

pub(super) fn count_sent(bytes: usize) {
    METER.with_borrow_mut(|meter| meter.reading.bytes_sent += bytes as u64);
}

pub(super) fn count_synchronisation() {
    METER.with_borrow_mut(|meter| meter.reading.synchronisations += 1);
}

/// The totals since the last call.
pub(crate) fn take() -> Reading {
    METER.with_borrow_mut(|meter| std::mem::take(&mut meter.reading))
}
