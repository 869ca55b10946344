//! What a sweep has solved so far: a small file per solve, so that a killed sweep loses only those under way.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::plan::{Place, Plan};
use crate::error::{Error, Result};
use crate::output::folder::{self, BOUNDARIES, Folder, REPORT, SWEEP, SWEEP_POINTS};
use crate::output::{Summary, number};
use crate::parallel::Comm;
use crate::study::Existing;
use crate::study::run::refuse_another_run;

/// One solve of one phase.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Solved {
    /// Of its files.
    pub name: String,
    pub phase: String,
    pub place: Place,
    /// The result, or why the solve was refused.
    pub outcome: std::result::Result<Summary, String>,
    /// Whether it converged to the phase that it stands for.
    pub credited: bool,
}

impl Solved {
    pub fn name_for(phase: &str, place: &[f64], from: Option<&Solved>) -> String {
        let text = |place: &[f64]| place.iter().map(|value| number(*value)).collect::<Vec<_>>().join("_");
        format!("{phase}_{}{}", text(place), from.map_or(String::new(), |from| format!("_from_{}", text(&from.place))))
    }

    /// The summary, if it counts.
    pub fn credit(&self) -> Option<&Summary> {
        self.outcome.as_ref().ok().filter(|_| self.credited)
    }

    pub fn energy(&self) -> Option<f64> {
        self.credit().map(|summary| summary.free_energy)
    }
}

/// Which of the phases at one point is lowest.
pub(super) fn stable(point: &[Solved]) -> Option<usize> {
    let energies = point.iter().enumerate().filter_map(|(phase, solved)| Some((phase, solved.energy()?)));
    energies.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(phase, _)| phase)
}

pub(super) struct Ledger {
    path: PathBuf,
}

const CLAIMS: &str = "claims";

impl Ledger {
    pub fn open(world: &Comm, folder: &Folder, plan: &Plan, existing: Existing) -> Result<Self> {
        let path = folder.file(SWEEP_POINTS);
        world.on_root(|| {
            let inputs =
                plan.labels.iter().zip(&plan.firsts).map(|(label, first)| (path.join(format!("{label}.yaml")), first));
            if existing.resume {
                for (file, (_, input)) in inputs.clone() {
                    std::fs::read_to_string(file).map_or(Ok(()), |old| refuse_another_run(&old, input))?;
                }
            } else if !existing.overwrite {
                let advice = "add --resume to go on with it or --overwrite to replace it";
                folder.require_absent(&[SWEEP, BOUNDARIES, SWEEP_POINTS], advice)?;
            }
            if !path.exists() && !existing.overwrite {
                folder.require_absent(&[SWEEP, BOUNDARIES, folder::SUMMARY], "add --overwrite to replace it")?;
            }
            folder.remove(&[SWEEP, BOUNDARIES, REPORT])?;
            let stale = if existing.resume { path.join(CLAIMS) } else { path.clone() };
            let cleared = if stale.exists() { std::fs::remove_dir_all(stale) } else { Ok(()) };
            cleared
                .and_then(|()| std::fs::create_dir_all(path.join(CLAIMS)))
                .map_err(|cause| Error::writing(&path, cause))?;
            inputs.into_iter().try_for_each(|(file, (_, input))| folder::write(&file, input))
        })?;
        Ok(Self { path })
    }

    /// Whether the caller is the first to ask for this task.
    pub fn claim(&self, stage: &str, task: usize) -> Result<bool> {
        let path = self.path.join(CLAIMS).join(format!("{stage}_{task}"));
        match std::fs::File::create_new(&path) {
            Ok(_) => Ok(true),
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => Ok(false),
            Err(cause) => Err(Error::writing(&path, cause)),
        }
    }

    pub fn fields(&self, name: &str) -> PathBuf {
        self.path.join(format!("{name}.h5"))
    }

    pub fn recall(&self, name: &str) -> Option<Solved> {
        let solved: Solved =
            serde_json::from_slice(&std::fs::read(self.path.join(format!("{name}.json"))).ok()?).ok()?;
        (!solved.credited || self.fields(name).exists()).then_some(solved)
    }

    pub fn record(&self, solved: &Solved) -> Result<()> {
        folder::write_json(&self.path.join(format!("{}.json", solved.name)), solved)
    }
}
