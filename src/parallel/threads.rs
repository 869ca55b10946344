//! Shares one rank's work among its rayon threads.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::decomposition::share;
use crate::error::{Error, Result};

thread_local! {
    /// The helpers of the calling thread, which does a share itself and so stays free to call MPI.
    static HELPERS: RefCell<Option<ThreadPool>> = const { RefCell::new(None) };
}

/// Work on fewer values than this ends before a sleeping thread wakes.
const WORTH_SHARING: usize = 100_000;

pub(crate) fn set_count(threads: usize) -> Result<()> {
    let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build()).transpose();
    HELPERS.set(pool.map_err(|cause| Error::environment(format!("start {threads} threads"), cause))?);
    Ok(())
}

pub(crate) fn count() -> usize {
    HELPERS.with_borrow(|pool| pool.as_ref().map_or(1, |pool| pool.current_num_threads() + 1))
}

/// Calls `work` on consecutive ranges of `0..items`, one per thread. `values` is the size of the whole task.
pub(crate) fn for_ranges(items: usize, values: usize, work: impl Fn(Range<usize>) + Sync) {
    HELPERS.with_borrow(|pool| match pool {
        Some(pool) if items > 1 && values >= WORTH_SHARING => {
            let (parts, work) = (items.min(pool.current_num_threads() + 1), &work);
            pool.in_place_scope(|scope| {
                (1..parts).for_each(|part| scope.spawn(move |_| work(share(items, parts, part))));
                work(share(items, parts, 0));
            });
        }
        _ => work(0..items),
    });
}

/// Calls `work(first item, part of data)` on each thread's share of the items, each `stride` long.
pub(crate) fn for_parts<T: Send>(data: &mut [T], stride: usize, values: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    let items = data.len().checked_div(stride).unwrap_or(0);
    for_pieces(data, (items, |item| item * stride), values, |items, part| work(items.start, part));
}

/// The same for items of any length, where `start(item)` is the place of each in the data.
pub(crate) fn for_pieces<T: Send>(
    data: &mut [T],
    (items, start): (usize, impl Fn(usize) -> usize + Sync),
    values: usize,
    work: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    if count() == 1 || values < WORTH_SHARING {
        return work(0..items, &mut data[..start(items)]);
    }
    // Each thread cuts out its own piece, so that it meets the same data, in its own cache, every time.
    let rests = Mutex::new(vec![(0, data)]);
    for_ranges(items, values, |range| {
        let (from, to) = (start(range.start), start(range.end));
        let part = {
            let mut rests = rests.lock().expect("no thread panics here");
            let holder = rests.iter().position(|(first, rest)| *first <= from && to <= first + rest.len());
            let (first, rest) = rests.swap_remove(holder.expect("the pieces do not overlap"));
            let (before, rest) = rest.split_at_mut(from - first);
            let (part, after) = rest.split_at_mut(to - from);
            rests.extend([(first, before), (to, after)]);
            part
        };
        work(range, part);
    });
}

/// A sum that threads add to.
pub(crate) struct Total<const N: usize>(Mutex<[f64; N]>);

impl<const N: usize> Total<N> {
    pub fn new() -> Self {
        Self(Mutex::new([0.0; N]))
    }

    pub fn add(&self, part: [f64; N]) {
        let mut total = self.0.lock().expect("no thread panics here");
        total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
    }

    pub fn value(self) -> [f64; N] {
        self.0.into_inner().expect("no thread panics here")
    }
}
