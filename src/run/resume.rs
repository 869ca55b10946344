//! Finds the checkpoint that a solve can go on from.

use std::path::PathBuf;

use crate::config::resolved;
use crate::error::{Error, Result};
use crate::geometry::symmetry::Group;
use crate::io::{checkpoint, folder};
use crate::parallel::Comm;
use crate::refine::Progress;
use crate::scf::{Problem, Stability};
use crate::setup::Setup;

/// Where a solve keeps its progress.
pub(super) struct Checkpoints {
    /// The newest first.
    pub paths: [PathBuf; 2],
    /// The input that they belong to.
    pub resolved: String,
}

/// The progress in a checkpoint.
pub(super) struct Resumed {
    pub progress: Progress,
    /// Its group, if a descent or a rival start had led to another than the problem's.
    pub own_group: Option<Group>,
}

/// What a folder's checkpoints offer a run.
pub(super) enum Saved {
    Nothing,
    Damaged,
    OfAnotherRun(Error),
    Progress(Box<Resumed>),
}

/// Looks for the newest whole checkpoint.
pub(super) fn saved(comm: &Comm, Checkpoints { paths, resolved }: &Checkpoints, setup: &Setup) -> Result<Saved> {
    let problem = &setup.problem;
    let mut is_damaged = false;
    for path in paths.iter().filter(|path| comm.share(0, || path.exists())) {
        match checkpoint::load(comm, path, problem) {
            Ok(checkpoint) => {
                if let Err(refusal) = refuse_another_run(&checkpoint.config, resolved) {
                    return Ok(Saved::OfAnotherRun(refusal));
                }
                // A damaged file must not become the fallback of the next checkpoint.
                comm.on_root(|| if is_damaged { folder::remove_ours(&paths[0]) } else { Ok(()) })?;
                tracing::info!("resuming from {} at iteration {}", path.display(), checkpoint.progress.iterations);
                let descended =
                    checkpoint.subgroup_of(problem).filter(|_| problem.settings.stability == Stability::Follow);
                let has_other_groups = setup.rivals.iter().any(|rival| rival.problem.group != problem.group);
                let own_group = descended.or_else(|| checkpoint.other_group_than(problem).filter(|_| has_other_groups));
                let group = own_group.clone().unwrap_or_else(|| problem.group.clone());
                let progress = checkpoint.progress_for(&Problem { group, ..problem.clone() });
                return Ok(Saved::Progress(Box::new(Resumed { progress, own_group })));
            }
            // A checkpoint that does not fit in memory is whole, and must not be passed over or removed.
            Err(error @ Error::Input { .. }) => return Err(error),
            Err(error) => {
                tracing::warn!("{error}");
                is_damaged = true;
            }
        }
    }
    Ok(if is_damaged { Saved::Damaged } else { Saved::Nothing })
}

pub(crate) fn refuse_another_run(old: &str, new: &str) -> Result<()> {
    resolved::difference(old, new).map_or(Ok(()), |(key, change)| {
        Err(Error::input(
            key,
            format!(
                "{change}, so the checkpoint is of another run; restore it, or use --overwrite in place of --resume"
            ),
        ))
    })
}
