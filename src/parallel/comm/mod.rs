//! A group of ranks. A group of one makes no MPI call, so the library works without a launcher.

pub(crate) mod cores;
use std::rc::Rc;
use std::sync::atomic::{Ordering, fence};
use std::thread::yield_now;

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Launcher, Library, meter};
use crate::error::{Error, Result};

/// MPI for the life of the program. Dropping it finalises MPI.
pub(crate) struct Launch(Option<Universe>);

impl Launch {
    /// Starts MPI if a launcher started this process. Starting it alone would cost about half a second.
    pub fn start(launcher: Option<Launcher>) -> Result<Self> {
        let Some(Launcher { ranks: expected, .. }) = launcher else { return Ok(Self(None)) };
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::environment("start MPI", "it is already running"))?;
        match expected {
            Some(ranks) if universe.world().size() == 1 => Err(Error::environment(
                "start MPI",
                format!(
                    "the launcher started {ranks} ranks, but they cannot see each other; {}",
                    Library::linked().launch_advice()
                ),
            )),
            _ => Ok(Self(Some(universe))),
        }
    }

    pub fn world(&self) -> Comm {
        let Some(universe) = &self.0 else { return Comm::alone() };
        let world = Comm::alone().wrap(universe.world());
        let yields_itself = Library::linked().is_open_mpi();
        Comm { yields: !yields_itself && cores::is_crowded(&world), ..world }
    }

    /// Ends every rank at once. For a failure that the other ranks cannot know of.
    pub fn abort() -> ! {
        if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
            SimpleCommunicator::world().abort(1);
        }
        std::process::exit(1)
    }
}

#[derive(Clone)]
pub(crate) struct Comm {
    mpi: Option<Rc<SimpleCommunicator>>,
    rank: usize,
    size: usize,
    /// MPICH spins while it waits, so where ranks outnumber cores each collective would cost a time slice.
    /// They then wait here instead. All ranks must agree, as immediate collectives do not match blocking ones.
    yields: bool,
}

fn wait<'a, D: ?Sized, S: Scope<'a>>(mut request: Request<'a, D, S>, pause: impl Fn()) {
    while let Err(pending) = request.test() {
        request = pending;
        pause();
    }
}

/// MPI counts are 32-bit, so long messages go in pieces.
const PIECE: usize = 1 << 27;

impl Comm {
    pub fn alone() -> Self {
        Self { mpi: None, rank: 0, size: 1, yields: false }
    }

    fn wrap(&self, mpi: SimpleCommunicator) -> Self {
        let (rank, size) = (mpi.rank() as usize, mpi.size() as usize);
        Self { mpi: (size > 1).then(|| Rc::new(mpi)), rank, size, yields: self.yields }
    }

    /// The communicator, for a call in which all ranks wait for each other. None for a rank that is alone.
    fn collective(&self) -> Option<&SimpleCommunicator> {
        self.mpi.as_deref().inspect(|_| meter::count_synchronisation())
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The ranks that pass the same `color`, in their present order.
    pub fn split(&self, color: usize) -> Self {
        let part = self.mpi.as_ref().and_then(|mpi| mpi.split_by_color(Color::with_value(color as i32)));
        part.map_or_else(Self::alone, |part| self.wrap(part))
    }

    /// The ranks that share this one's memory.
    pub fn node(&self) -> Self {
        self.mpi.as_ref().map_or_else(Self::alone, |mpi| self.wrap(mpi.split_shared(self.rank as i32)))
    }

    /// After it, each rank sees what the others wrote to shared memory before it.
    pub(super) fn barrier(&self) {
        fence(Ordering::SeqCst);
        if let Some(mpi) = self.collective() {
            if self.yields { wait(mpi.immediate_barrier(), yield_now) } else { mpi.barrier() }
        }
        fence(Ordering::SeqCst);
    }

    /// A barrier for ranks that may wait long: it leaves their cores to the ranks still at work.
    pub fn rest(&self) {
        if let Some(mpi) = &self.mpi {
            wait(mpi.immediate_barrier(), || std::thread::sleep(std::time::Duration::from_micros(200)));
        }
    }

    fn reduce(&self, values: &mut [f64], operation: fn() -> SystemOperation) {
        let Some(mpi) = self.collective() else { return };
        const CHUNK: usize = 256;
        let mut local = [0.0; CHUNK];
        for chunk in values.chunks_mut(CHUNK) {
            local[..chunk.len()].copy_from_slice(chunk);
            let local = &local[..chunk.len()];
            match self.yields {
                true => scope(|scope| wait(mpi.immediate_all_reduce_into(scope, local, chunk, operation()), yield_now)),
                false => mpi.all_reduce_into(local, chunk, operation()),
            }
        }
    }

    pub fn sum_each(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum);
    }

    pub fn max_each(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max);
    }

    pub fn sum(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum_each(&mut values);
        values[0]
    }

    pub fn max(&self, value: f64) -> f64 {
        let mut values = [value];
        self.max_each(&mut values);
        values[0]
    }

    pub fn any(&self, flag: bool) -> bool {
        self.max(f64::from(flag)) > 0.0
    }

    /// Gives every rank the values of rank `from`.
    pub fn broadcast<T: Equivalence>(&self, from: usize, values: &mut [T]) {
        let Some(root) = self.collective().map(|mpi| mpi.process_at_rank(from as i32)) else { return };
        for piece in values.chunks_mut(PIECE) {
            match self.yields {
                true => scope(|scope| wait(root.immediate_broadcast_into(scope, piece), yield_now)),
                false => root.broadcast_into(piece),
            }
        }
    }

    /// Gives every rank the values of all, in the order of the ranks.
    pub fn concatenated<T: Equivalence + Copy + Default>(&self, own: &[T]) -> Vec<T> {
        if self.mpi.is_none() {
            return own.into();
        }
        let mut counts = vec![0.0; self.size];
        counts[self.rank] = own.len() as f64;
        self.sum_each(&mut counts);
        let offsets = (0..self.size).map(|rank| counts[..rank].iter().sum::<f64>() as i32).collect();
        let mut all = vec![T::default(); counts.iter().sum::<f64>() as usize];
        let same_to_each = [vec![own.len() as i32; self.size], vec![0; self.size]];
        self.exchange(own, &same_to_each, &mut all, &[counts.iter().map(|&count| count as i32).collect(), offsets]);
        all
    }

    /// Gives every rank the value that `make` returns on rank `from`.
    pub fn share<T: Serialize + DeserializeOwned>(&self, from: usize, make: impl FnOnce() -> T) -> T {
        if self.mpi.is_none() {
            return make();
        }
        // YAML, unlike JSON, carries infinities and NaN; the adapter lets it nest enums.
        use serde_norway::with::singleton_map_recursive as nested;
        let mut bytes = Vec::new();
        let own = (self.rank == from).then(make);
        if let Some(value) = &own {
            nested::serialize(value, &mut serde_norway::Serializer::new(&mut bytes)).expect("plain data serialises");
        }
        let mut length = [bytes.len() as f64];
        self.broadcast(from, &mut length);
        bytes.resize(length[0] as usize, 0);
        self.broadcast(from, &mut bytes);
        own.unwrap_or_else(|| {
            nested::deserialize(serde_norway::Deserializer::from_slice(&bytes)).expect("ranks run the same program")
        })
    }

    /// Runs `task` on the root alone and gives all ranks its outcome, so that they fail together.
    pub fn on_root<T: Serialize + DeserializeOwned>(&self, task: impl FnOnce() -> Result<T>) -> Result<T> {
        self.share(0, task)
    }

    pub fn send(&self, to: usize, values: &[f64]) {
        let mpi = self.mpi.as_ref().expect("a rank never sends to itself");
        meter::count_sent(size_of_val(values));
        for piece in values.chunks(PIECE) {
            scope(|scope| wait(mpi.process_at_rank(to as i32).immediate_send(scope, piece), yield_now));
        }
    }

    pub fn receive(&self, from: usize, values: &mut [f64]) {
        let mpi = self.mpi.as_ref().expect("a rank never receives from itself");
        for piece in values.chunks_mut(PIECE) {
            scope(|scope| wait(mpi.process_at_rank(from as i32).immediate_receive_into(scope, piece), yield_now));
        }
    }

    /// All-to-all. Each layout is [counts, offsets], per rank.
    pub(super) fn exchange<T: Equivalence>(
        &self,
        send: &[T],
        from: &[Vec<i32>; 2],
        receive: &mut [T],
        into: &[Vec<i32>; 2],
    ) {
        let Some(mpi) = self.collective() else { return };
        meter::count_sent(from[0].iter().map(|&count| size_of::<T>() * count as usize).sum());
        let mut receive = PartitionMut::new(receive, &into[0][..], &into[1][..]);
        let send = Partition::new(send, &from[0][..], &from[1][..]);
        match self.yields {
            true => scope(|scope| wait(mpi.immediate_all_to_all_varcount_into(scope, &send, &mut receive), yield_now)),
            false => mpi.all_to_all_varcount_into(&send, &mut receive),
        }
    }
}
