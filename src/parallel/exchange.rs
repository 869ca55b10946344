//! An array of items that is shared out among ranks, each of which reads some items of the others.
//!
//! On one node the whole array can lie in shared memory, where nothing is copied. Otherwise each rank keeps its own
//! items, followed by copies of those that it asked for.

#![allow(unsafe_code)]

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::Comm;
use super::board::SharedMemory;
use super::meter::{self, Part};
use super::transpose::{CacheLine, items};

pub(crate) struct Exchange {
    comm: Comm,
    /// Where this rank's items lie among the places that it can read.
    own: std::ops::Range<usize>,
    places: usize,
    /// The items of this rank that the others read, rank by rank.
    sent: Vec<u32>,
    /// For each rank, the items sent to it, and received from it.
    counts: [Vec<usize>; 2],
    shared: Option<SharedMemory>,
    buffers: ExchangeBuffers,
    layouts: [[Vec<i32>; 2]; 2],
}

/// The items that a rank can read, and those that it sends. Exchanges that take turns can share one set.
#[derive(Default)]
pub(crate) struct ExchangeBuffers {
    all: Vec<CacheLine>,
    packed: Vec<CacheLine>,
}

impl ExchangeBuffers {
    /// Room for so many values, while no exchange has these buffers.
    pub fn room<T: Pod>(&mut self, count: usize) -> &mut [T] {
        items(&mut self.all, count)
    }
}

/// Fills [counts, offsets] for parts that lie one after another.
fn lay_out(layout: &mut [Vec<i32>; 2], counts: impl Iterator<Item = usize>) {
    layout.iter_mut().for_each(Vec::clear);
    let mut offset = 0;
    for count in counts {
        layout[0].push(i32::try_from(count).expect("one rank's part of a slice is under 8 GB"));
        layout[1].push(i32::try_from(offset).expect("one rank's part of a slice is under 8 GB"));
        offset += count;
    }
}

impl Exchange {
    /// Rank r owns the items from `starts[r]` up to `starts[r + 1]`. The items that this rank `wants` are replaced
    /// by the places where it will find them.
    pub fn by_messages(comm: &Comm, starts: &[usize], wants: &mut [u32]) -> Self {
        Self::new(comm, starts, wants, None)
    }

    /// As `by_messages`, but on one node the array lies in shared memory, with room for items of `largest_item` bytes.
    ///
    /// # Safety
    /// All ranks must make the same calls in the same order, and use only the places that they wanted. No rank may write its
    /// items again before all have read them: `take_back` ensures that, as do two exchanges that take turns. An item that is
    /// changed after `lend` must be wanted by one rank alone.
    pub unsafe fn in_shared_memory(comm: &Comm, starts: &[usize], wants: &mut [u32], largest_item: usize) -> Self {
        Self::new(comm, starts, wants, Some(largest_item))
    }

    fn new(comm: &Comm, starts: &[usize], wants: &mut [u32], largest_item: Option<usize>) -> Self {
        let (ranks, own) = (comm.size(), starts[comm.rank()]..starts[comm.rank() + 1]);
        let mut foreign: Vec<u32> = wants.iter().copied().filter(|&item| !own.contains(&(item as usize))).collect();
        foreign.sort_unstable();
        foreign.dedup();
        let below = |rank: usize| foreign.partition_point(|&item| (item as usize) < starts[rank]);
        let received: Vec<u32> = (0..ranks).map(|rank| (below(rank + 1) - below(rank)) as u32).collect();
        let (mut asked, mut layouts) = (vec![0u32; ranks], <[[Vec<i32>; 2]; 2]>::default());
        lay_out(&mut layouts[0], std::iter::repeat_n(1, ranks));
        comm.exchange(&received, &layouts[0], &mut asked, &layouts[0]);
        let counts = [asked, received].map(|counts| counts.into_iter().map(|count| count as usize).collect::<Vec<_>>());
        (0..2).for_each(|side| lay_out(&mut layouts[side], counts[side].iter().copied()));
        let mut sent = vec![0u32; counts[0].iter().sum()];
        comm.exchange(&foreign, &layouts[1], &mut sent, &layouts[0]);
        sent.iter_mut().for_each(|item| *item -= own.start as u32);

        let shared = largest_item.and_then(|bytes| SharedMemory::open(comm, own.start * bytes..own.end * bytes));
        let (own, places) = if shared.is_some() {
            (own, starts[ranks])
        } else {
            for item in wants {
                *item =
                    foreign.binary_search(item).map_or_else(|_| *item - own.start as u32, |i| (own.len() + i) as u32);
            }
            (0..own.len(), own.len() + foreign.len())
        };
        Self { comm: comm.clone(), own, places, sent, counts, shared, buffers: Default::default(), layouts }
    }

    /// Takes `buffers` for its own, or gives them back. Its items go with them.
    pub fn swap_buffers(&mut self, buffers: &mut ExchangeBuffers) {
        std::mem::swap(&mut self.buffers, buffers);
    }

    /// This rank's items, to be written. Each is `width` values, which fill a multiple of four bytes.
    pub fn own<T: Pod>(&mut self, width: usize) -> &mut [T] {
        let own = self.own.start * width..self.own.end * width;
        match &mut self.shared {
            // SAFETY: by the contract of `in_shared_memory`, no other rank is reading these items now.
            Some(shared) => unsafe { shared.write(own) },
            None => &mut items(&mut self.buffers.all, self.places * width)[own],
        }
    }

    /// Waits for the other ranks' items, and gives all places.
    pub fn share<T: Pod>(&mut self, width: usize) -> &[T] {
        if self.shared.is_none() {
            return self.send::<T>(width);
        }
        self.wait::<T>(width);
        let shared = self.shared.as_ref().expect("it was just seen");
        // SAFETY: by the contract of `in_shared_memory`, no rank writes until all have read.
        unsafe { shared.read(0..self.places * width) }
    }

    /// As `share`, for items that are to be changed and then taken back.
    pub fn lend<T: Pod>(&mut self, width: usize) -> &mut [T] {
        if self.shared.is_none() {
            return self.send::<T>(width);
        }
        self.wait::<T>(width);
        let shared = self.shared.as_mut().expect("it was just seen");
        // SAFETY: by the contract of `in_shared_memory`, each item has one user until `take_back`.
        unsafe { shared.write(0..self.places * width) }
    }

    fn wait<T>(&self, width: usize) {
        meter::count_sent(self.sent.len() * width * size_of::<T>());
        meter::time(Part::Transposes, || self.comm.barrier());
    }

    fn send<T: Pod>(&mut self, width: usize) -> &mut [T] {
        let words = width * size_of::<T>() / size_of::<u32>();
        let ExchangeBuffers { all, packed } = &mut self.buffers;
        let all = items::<T>(all, self.places * width);
        if self.comm.size() > 1 {
            meter::time(Part::Transposes, || {
                let ((own, copies), packed) =
                    (all.split_at_mut(self.own.end * width), items::<T>(packed, self.sent.len() * width));
                for (packed, &item) in packed.chunks_exact_mut(width).zip(&self.sent) {
                    // Most items are so short that a call to copy each would cost more than the copy.
                    match (packed, &own[item as usize * width..][..width]) {
                        ([first], [value]) => *first = *value,
                        ([first, second], [one, other]) => [*first, *second] = [*one, *other],
                        (packed, item) => packed.copy_from_slice(item),
                    }
                }
                (0..2).for_each(|side| {
                    lay_out(&mut self.layouts[side], self.counts[side].iter().map(|count| count * words))
                });
                self.comm.exchange::<u32>(
                    cast_slice(packed),
                    &self.layouts[0],
                    cast_slice_mut(copies),
                    &self.layouts[1],
                );
            });
        }
        all
    }

    /// Gives this rank's items as the ranks that they were lent to have changed them. Only one may want each.
    pub fn take_back<T: Pod>(&mut self, width: usize) -> &mut [T] {
        if self.shared.is_some() {
            self.wait::<T>(width);
        } else if self.comm.size() > 1 {
            let ExchangeBuffers { all, packed } = &mut self.buffers;
            let (own, copies) = items::<T>(all, self.places * width).split_at_mut(self.own.end * width);
            meter::time(Part::Transposes, || {
                let packed = items::<T>(packed, self.sent.len() * width);
                self.comm.exchange::<u32>(
                    cast_slice(copies),
                    &self.layouts[1],
                    cast_slice_mut(packed),
                    &self.layouts[0],
                );
                for (packed, &item) in packed.chunks_exact(width).zip(&self.sent) {
                    own[item as usize * width..][..width].copy_from_slice(packed);
                }
            });
        }
        self.own(width)
    }
}
