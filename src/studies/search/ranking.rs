//! The distinct states of a search, lowest first, and `search.csv`.

use crate::error::Result;
use crate::io::folder::Folder;
use crate::io::names::{SEARCH, SEARCH_STATES};
use crate::io::{number, write_table};
use crate::phases::UNKNOWN;
use crate::refine::Status;
use crate::result::{Concern, Summary};
use crate::run::Solved;

/// One state, or one start that reached none. Its record's `phase` is the label of the start.
pub(super) struct Entry {
    pub solved: Solved,
    /// Whether its grid and tolerance are those of a run of its own.
    pub is_refined: bool,
    /// None until it has been checked.
    pub is_saddle: Option<bool>,
    /// The other starts that reached it.
    pub others: Vec<String>,
}

/// Whether a solve is worth going on from.
pub(super) fn is_close(found: &Summary) -> bool {
    found.residual < 0.02 && found.stress < 0.02 && found.status != Status::Diverged && !found.warns(Concern::RanOff)
}

impl Entry {
    pub fn new(solved: Solved, is_refined: bool) -> Self {
        let is_saddle = solved.state().and_then(|found| found.stability).map(|found| !found.stable);
        Self { solved, is_refined, is_saddle, others: Vec::new() }
    }

    /// How far its free energy may be off, if it is of a state.
    pub fn doubt(&self) -> Option<f64> {
        self.solved.state().map(|found| 3.0 * found.grid_doubt() + if self.is_refined { 1e-6 } else { 1e-4 })
    }

    /// The least that its free energy may become once it is refined. A coarse grid can pin a structure and keep it from
    /// converging, so one that came close counts too.
    pub fn prospect(&self) -> Option<f64> {
        let found = self.solved.outcome.as_ref().ok().filter(|found| !self.is_refined && is_close(found))?;
        Some(found.potential() - found.grid_doubt() - 1e-4 - 10.0 * found.residual.max(found.stress).powi(2))
    }

    pub fn energy(&self) -> f64 {
        self.solved.state().map_or(f64::INFINITY, Summary::potential)
    }

    fn is_same(&self, other: &Self) -> bool {
        let (Some(a), Some(b)) = (self.solved.state(), other.solved.state()) else { return false };
        // Tilted cylinders and layers have their own groups, but a name may stand for either monomer in the domains.
        let doubt = (self.doubt().unwrap_or(0.0) + other.doubt().unwrap_or(0.0)).min(3e-3);
        let is_alike = (&a.structure, a.film) == (&b.structure, b.film)
            && (a.structure != UNKNOWN || a.space_group == b.space_group);
        is_alike
            && (a.potential() - b.potential()).abs() <= doubt
            && (a.order.unwrap_or(0.0) - b.order.unwrap_or(0.0)).abs() < 0.05
    }
}

/// Merges duplicates into the best known of them, and sorts by free energy.
pub(super) fn rank(entries: &mut Vec<Entry>) {
    // The smallest cell of a structure is the cheapest to refine.
    let points = |entry: &Entry| {
        entry
            .solved
            .state()
            .map(|found| (found.grid.mesh.len(), found.grid.mesh.iter().product::<usize>() / found.symmetry.operations))
    };
    entries.sort_by_key(|entry| (!entry.is_refined, points(entry)));
    let mut distinct: Vec<Entry> = Vec::new();
    for entry in entries.drain(..) {
        match distinct.iter_mut().find(|known| known.is_same(&entry)) {
            Some(known) => known.others.extend([entry.solved.phase].into_iter().chain(entry.others)),
            None => distinct.push(entry),
        }
    }
    distinct.sort_by(|a, b| a.energy().total_cmp(&b.energy()));
    *entries = distinct;
}

const COLUMNS: &str = "start,structure,space_group,status,free_energy,saddle,length_1,length_2,length_3,angle_1,angle_2,angle_3,fields,refined,grid_error,order,warnings,other_starts,grand_potential,orientation";

fn row(entry: &Entry) -> Vec<String> {
    let solved = &entry.solved;
    let state = entry.solved.state();
    let value = |of: &dyn Fn(&Summary) -> Option<f64>| {
        state.and_then(of).filter(|value| value.is_finite()).map_or(String::new(), number)
    };
    let mut row = vec![
        solved.phase.clone(),
        state.map_or(String::new(), |found| found.structure.clone()),
        state.and_then(|found| found.space_group.clone()).unwrap_or_default(),
        solved
            .outcome
            .as_ref()
            .map_or("failed", |found| {
                if found.warns(Concern::Abandoned) { Concern::Abandoned.code() } else { found.status.name() }
            })
            .into(),
        value(&|found| Some(found.free_energy)),
        entry.is_saddle.map_or(String::new(), |is_saddle| is_saddle.to_string()),
    ];
    row.extend((0..3).map(|a| value(&|found| found.cell.lengths.get(a).copied())));
    row.extend((0..3).map(|a| value(&|found| found.cell.angles.get(a).copied())));
    row.push(state.map_or(String::new(), |_| format!("{SEARCH_STATES}/{}.h5", solved.name)));
    row.extend([entry.is_refined.to_string(), value(&|found| Some(found.grid_error)), value(&|found| found.order)]);

    row.extend([
        solved.outcome.as_ref().map_or_else(String::clone, Summary::warning_codes),
        entry.others.join("; "),
        value(&|found| found.grand_potential),
    ]);
    row.push(state.and_then(|found| found.film).map_or("", |film| film.orientation.name()).into());
    row
}

pub(super) fn write(folder: &Folder, entries: &[Entry]) -> Result<()> {
    write_table(
        &folder.file(SEARCH),
        [COLUMNS.split(',').map(String::from).collect()].into_iter().chain(entries.iter().map(row)),
    )
}

/// The lines that a search prints at its end.
pub(super) fn digest(entries: &[Entry]) -> String {
    let mut text = format!("{:<20} {:<10} {:>14}  start\n", "structure", "group", "free energy");
    for (entry, found) in entries.iter().filter_map(|entry| Some((entry, entry.solved.state()?))).take(10) {
        let digits = if entry.is_refined { 7 } else { 4 };
        let group = found.space_group.as_deref().unwrap_or("");
        let verdict = entry.is_saddle.map_or("", |is_saddle| if is_saddle { " (a saddle)" } else { " (stable)" });
        text += &format!(
            "{:<20} {group:<10} {:>14.digits$}  {}{verdict}\n",
            found.structure, found.free_energy, entry.solved.phase
        );
    }
    let lost = entries.iter().filter(|entry| entry.solved.state().is_none());
    let (abandoned, open): (Vec<_>, Vec<_>) =
        lost.partition(|entry| entry.solved.outcome.as_ref().is_ok_and(|found| found.warns(Concern::Abandoned)));
    if !abandoned.is_empty() {
        text += &format!("note         {} starts stayed far above the lowest, and were abandoned\n", abandoned.len());
    }
    if !open.is_empty() {
        text += &format!("warning      {} starts reached no state; search.csv names them\n", open.len());
    }
    text + "note         a search proves no global minimum: it ranks only what its starts reached\n"
}
