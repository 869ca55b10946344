//! What a batch has solved so far: a small file per solve, and checkpoints of those under way.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::solved::{Solved, file_stem};
use crate::error::{Error, Result};
use crate::io::atomic;
use crate::io::folder::{self, Folder};
use crate::io::names::{REPORT, SEARCH, SUMMARY, SWEEP};
use crate::parallel::Comm;
use crate::phases::{Orientation, Phase};
use crate::run::Existing;

/// The files of a kind of batch.
pub(crate) struct Files {
    /// The folder of its solves.
    pub solves: &'static str,
    /// It writes the first of them last.
    pub tables: &'static [&'static str],
    /// The text of each of its inputs, by the name of a phase.
    pub inputs: Vec<(String, String)>,
    pub has_report: bool,
}

/// The label of a start that names no structure.
pub(crate) const UNNAMED: &str = "initial";

pub(crate) struct Ledger {
    path: PathBuf,
    /// The solves that earlier jobs credited, by the name of a cold start in their place.
    credited: BTreeMap<String, String>,
}

const CLAIMS: &str = "claims";
/// Stands while `--overwrite` clears the folder, so that a resume finishes that.
const CLEARING: &str = ".clearing";
const CHECKPOINTS: [&str; 2] = [".checkpoint.h5", ".checkpoint.previous.h5"];

fn files_in(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> = entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path())).collect();
    files.sort();
    files
}

impl Ledger {
    /// If it resumes, `refuse_another` first compares the stored inputs with the new ones.
    pub fn open(
        world: &Comm,
        folder: &Folder,
        files: &Files,
        existing: Existing,
        refuse_another: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<Self> {
        let mut ledger = Self { path: folder.file(files.solves), credited: BTreeMap::new() };
        let resumes = world.on_root(|| {
            folder.require_ours(files.tables)?;
            folder.require_ours(if files.has_report { &[REPORT] } else { &[] })?;
            files.inputs.iter().try_for_each(|(label, _)| folder::require_ours(&ledger.input(label)))?;
            if !existing.resume && !existing.overwrite {
                let advice = "add --resume to go on with it or --overwrite to replace it";
                folder.require_absent(&[files.tables, &[files.solves]].concat(), advice)?;
            }
            if !ledger.path.exists() && !existing.overwrite {
                folder.require_absent(
                    &[files.tables, &[SWEEP, SEARCH, SUMMARY]].concat(),
                    "add --overwrite to replace it",
                )?;
            }
            Ok(existing.resume && !ledger.path.join(CLEARING).exists())
        })?;
        if resumes {
            refuse_another(&ledger)?;
        }
        ledger.credited = world.on_root(|| ledger.make_room(folder, files, resumes))?;
        Ok(ledger)
    }

    pub fn input(&self, label: &str) -> PathBuf {
        self.path.join(format!("{}.yaml", file_stem(label)))
    }

    fn read(&self, name: &str) -> Option<Solved> {
        let solved: Solved =
            serde_json::from_slice(&std::fs::read(self.path.join(format!("{name}.json"))).ok()?).ok()?;
        (solved.name == name).then_some(solved)
    }

    pub fn records(&self) -> impl Iterator<Item = Solved> {
        files_in(&self.path).into_iter().filter_map(|(file, _)| self.read(file.strip_suffix(".json")?))
    }

    /// Removes what is not to be used again, but never a file of the user's. Gives the credited solves that remain.
    fn make_room(&self, folder: &Folder, files: &Files, resumes: bool) -> Result<BTreeMap<String, String>> {
        let claims = self.path.join(CLAIMS);
        std::fs::create_dir_all(&self.path).map_err(|cause| Error::writing(&self.path, cause))?;
        if !resumes {
            atomic::write(&self.path.join(CLEARING), "")?;
        }
        // A batch that is only requeued would spend each job on the same failures.
        let retries = folder.file(files.tables[0]).exists();
        let mut credited = BTreeMap::new();
        let mut records = self.records().collect::<Vec<_>>();
        records.sort_by(|a, b| a.energy().unwrap_or(0.0).total_cmp(&b.energy().unwrap_or(0.0)));
        let stems: Vec<String> = records.iter().map(|solved| file_stem(solved.start())).collect();
        for solved in records {
            if !resumes || (retries && solved.has_failed()) {
                folder::remove_ours(&self.fields(&solved.name))?;
                folder::remove(&self.path.join(format!("{}.json", solved.name)))?;
            } else if solved.credited {
                credited.entry(Solved::name_for(&solved.phase, &solved.place, None)).or_insert(solved.name);
            }
        }
        folder.remove(files.tables)?;
        folder.remove(&[REPORT, SWEEP, SEARCH])?;
        let is_label = |stem: &str| {
            stem == UNNAMED || Phase::named(Orientation::split(stem).1).is_some() || stems.iter().any(|own| own == stem)
        };
        for (name, path) in files_in(&self.path).into_iter().filter(|_| !resumes) {
            if name.strip_suffix(".yaml").is_some_and(is_label) || CHECKPOINTS.iter().any(|end| name.ends_with(end)) {
                folder::remove_ours(&path)?;
            }
        }
        let is_claim =
            |(_, path): &(String, PathBuf)| path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
        files_in(&claims).into_iter().filter(is_claim).try_for_each(|(_, path)| folder::remove(&path))?;
        std::fs::create_dir_all(&claims).map_err(|cause| Error::writing(&claims, cause))?;
        files.inputs.iter().try_for_each(|(label, text)| atomic::write(&self.input(label), text))?;
        folder::remove(&self.path.join(CLEARING)).map(|()| credited)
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

    pub fn checkpoints(&self, name: &str) -> [PathBuf; 2] {
        CHECKPOINTS.map(|end| self.path.join(format!("{name}{end}")))
    }

    /// The lowest solve of a phase at a place that an earlier job credited, from whichever side, or else that called `name`.
    pub fn recall(&self, wanted: Option<(&str, &[f64])>, name: &str) -> Option<Solved> {
        let is_whole =
            |solved: &Solved| solved.has_failed() || solved.has_melted() || self.fields(&solved.name).exists();
        let credited = wanted.and_then(|(phase, place)| self.credited.get(&Solved::name_for(phase, place, None)));
        let names = credited.map(String::as_str).into_iter().chain([name]);
        names.filter_map(|name| self.read(name)).find(is_whole)
    }

    pub fn record(&self, solved: &Solved) -> Result<()> {
        atomic::write_json(&self.path.join(format!("{}.json", solved.name)), solved)?;
        self.checkpoints(&solved.name).iter().try_for_each(|path| folder::remove(path))
    }
}

#[test]
fn a_damaged_record_is_forgotten_or_read_but_never_panics() {
    use proptest::prelude::*;
    let folder = tempfile::tempdir().unwrap();
    let ledger = Ledger { path: folder.path().into(), credited: BTreeMap::new() };
    let name = "lamellar_0.62";
    let whole = include_bytes!("../../../tests/fixtures/v1/sweep/run/sweep_points/lamellar_0.62.json");
    let read =
        |bytes: &[u8]| std::fs::write(folder.path().join(format!("{name}.json")), bytes).map(|()| ledger.read(name));
    assert!(read(whole).unwrap().is_some_and(|solved| solved.energy().is_some()));
    let damage = |(at, byte): (usize, u8)| {
        prop_assert!(read(&whole[..at]).unwrap().is_none());
        let changed = [&whole[..at], &[byte], &whole[at + 1..]].concat();
        prop_assert!(read(&changed).unwrap().is_none_or(|solved| solved.name == name));
        Ok(())
    };
    crate::testing::seeded(300).run(&(0..whole.len() - 2, any::<u8>()), damage).unwrap();
}
