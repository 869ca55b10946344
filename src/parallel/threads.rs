//! Shares one rank's work among its rayon threads.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::decomposition::share;
use crate::error::{Error, Result};

thread_local! {
    /// The helpers of the calling thread, which does a share itself and so stays free to call MPI.
    static HELPERS: RefCell<Option<ThreadPool>> = const { RefCell::new(None) };
}

/// Work on fewer values than this ends before a sleeping thread wakes.
const WORTH_SHARING: usize = 100_000;

/// A thread that ends first waits awake for this long, as waking it would take a tenth of a short task.
const STAYS_AWAKE: Duration = Duration::from_millis(2);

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
            let (parts, done) = (items.min(pool.current_num_threads() + 1), AtomicUsize::new(0));
            let take = |part: usize| {
                work(share(items, parts, part));
                done.fetch_add(1, Ordering::Relaxed);
                let began = Instant::now();
                while done.load(Ordering::Relaxed) < parts && began.elapsed() < STAYS_AWAKE {
                    std::thread::yield_now();
                }
            };
            pool.in_place_scope(|scope| {
                let take = &take;
                (1..parts).for_each(|part| scope.spawn(move |_| take(part)));
                take(0);
                // The helpers leave a moment later, and the scope would put this thread to sleep for that.
                (0..4).for_each(|_| std::thread::yield_now());
            });
        }
        _ => work(0..items),
    });
}

/// `for_ranges` in shorter ranges, so that a thread that has done its own share can take over the end of another's.
/// The order of any sum then varies from run to run.
pub(crate) fn balanced(items: usize, values: usize, work: impl Fn(Range<usize>) + Sync) {
    const RANGES: usize = 12;
    let threads = count().min(items);
    if threads < 2 || values < WORTH_SHARING {
        return work(0..items);
    }
    let taken: Vec<AtomicUsize> = (0..threads).map(|_| AtomicUsize::new(0)).collect();
    for_ranges(threads, values, |own| {
        for owner in (own.start..threads).chain(0..own.start) {
            let next = || Some(taken[owner].fetch_add(1, Ordering::Relaxed)).filter(|range| *range < RANGES);
            let ranges = std::iter::from_fn(next).map(|range| share(items, RANGES * threads, owner * RANGES + range));
            ranges.filter(|range| !range.is_empty()).for_each(&work);
        }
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
    let pieces = Pieces::of(data);
    for_ranges(items, values, |range| work(range.clone(), pieces.cut(start(range.start)..start(range.end))));
}

/// `for_parts` on two arrays with the same items, `balanced`.
pub(crate) fn for_parts_of_both<T: Send>(
    [(first, stride), (second, other_stride)]: [(&mut [T], usize); 2],
    values: usize,
    work: impl Fn(usize, &mut [T], &mut [T]) + Sync,
) {
    if count() == 1 || values < WORTH_SHARING {
        return work(0, first, second);
    }
    let (items, pieces) = (first.len() / stride, [first, second].map(Pieces::of));
    balanced(items, values, |range| {
        let cut = |array: usize, stride: usize| pieces[array].cut(range.start * stride..range.end * stride);
        work(range.start, cut(0, stride), cut(1, other_stride));
    });
}

/// What is left of an array, with the place of each piece. Each thread cuts out its own, so that it meets the same
/// data, in its own cache, every time.
struct Pieces<'a, T>(Mutex<Vec<(usize, &'a mut [T])>>);

impl<'a, T> Pieces<'a, T> {
    fn of(data: &'a mut [T]) -> Self {
        Self(Mutex::new(vec![(0, data)]))
    }

    fn cut(&self, span: Range<usize>) -> &'a mut [T] {
        let mut rests = self.0.lock().expect("no thread panics here");
        let holder = rests.iter().position(|(first, rest)| *first <= span.start && span.end <= first + rest.len());
        let (first, rest) = rests.swap_remove(holder.expect("the pieces do not overlap"));
        let (before, rest) = rest.split_at_mut(span.start - first);
        let (part, after) = rest.split_at_mut(span.len());
        rests.extend([(first, before), (span.end, after)]);
        part
    }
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
