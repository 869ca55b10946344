//! Memory that ranks on one node share, so that a transpose copies each value once on its way, and not thrice.

#![allow(unsafe_code)]

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice_mut};
use memmap2::MmapMut;

use super::Comm;

/// Two slots for each rank: the whole columns that it is given, and what it makes of them.
pub(super) struct Board(MmapMut);

pub(super) const SLOT_BYTES: usize = 256 << 10;

impl Board {
    /// None if the ranks lie on several nodes, or have no room to share. Messages then do the same job.
    pub fn open(comm: &Comm) -> Option<Self> {
        let is_refused = std::env::var("SCFT_MPI_TRANSPOSE").is_ok_and(|how| how == "messages");
        if comm.size() == 1 || comm.any(comm.node().size() < comm.size() || is_refused) {
            return None;
        }
        // The name goes once all have mapped the file, so a killed run leaves nothing behind.
        let file = comm.is_root().then(|| tempfile::NamedTempFile::with_prefix_in("scft-mpi.", "/dev/shm").ok());
        let path: PathBuf = comm.share(0, || Some(file.as_ref()?.as_ref()?.path().to_path_buf()))?;
        let claimed = claim(&path, comm.rank());
        let is_complete = !comm.any(claimed.is_none());
        // SAFETY: only these ranks can open the file, none shortens it, and between two barriers each part has one user.
        let map = claimed.filter(|_| is_complete).and_then(|file| unsafe { MmapMut::map_mut(&file) }.ok());
        if comm.any(map.is_none()) { None } else { map.map(Self) }
    }

    pub fn slots<T: Pod>(&mut self, rank: usize) -> [&mut [T]; 2] {
        let (columns, result) = self.0[2 * rank * SLOT_BYTES..][..2 * SLOT_BYTES].split_at_mut(SLOT_BYTES);
        [columns, result].map(cast_slice_mut)
    }
}

/// Writing a rank's own slots puts them in memory near it, and shows a full file system before a fault would.
fn claim(path: &Path, rank: usize) -> Option<File> {
    let file = File::options().read(true).write(true).open(path).ok()?;
    file.write_all_at(&vec![0; 2 * SLOT_BYTES], (2 * rank * SLOT_BYTES) as u64).ok()?;
    Some(file)
}
