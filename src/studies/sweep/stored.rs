//! A sweep's folder, and whether an earlier job left it for the same sweep.

use super::plan::Plan;
use crate::error::Result;
use crate::io::folder::Folder;
use crate::io::names::{BOUNDARIES, COEXISTENCE, CURVES, SWEEP, SWEEP_POINTS, UNDETERMINED};
use crate::parallel::Comm;
use crate::run::{Existing, Files, Ledger, Place, refuse_another_run};

/// Opens a comment in each phase's input with the place that it is for. Format version 1 has none.
const PLACE: &str = "# at: ";

pub(super) fn open(world: &Comm, folder: &Folder, plan: &Plan, has_report: bool, existing: Existing) -> Result<Ledger> {
    let texts = plan.firsts.iter().map(|(_, input)| format!("{input}{PLACE}{}\n", serde_json::json!(plan.places[0])));
    let inputs = plan.labels.iter().cloned().zip(texts).collect();
    const TABLES: &[&str] = &[BOUNDARIES, SWEEP, UNDETERMINED, COEXISTENCE, CURVES];
    // A sweep that traces nothing has no claim on the last of those names.
    let tables = if plan.resolution.is_some() { TABLES } else { &TABLES[..4] };
    let files = Files { solves: SWEEP_POINTS, tables, inputs, has_report };
    let ledger = Ledger::open(world, folder, &files, existing, |ledger| refuse_another_sweep(ledger, world, plan))?;
    world.on_root(|| folder.remove(&[CURVES]))?;
    Ok(ledger)
}

/// The stored inputs are for the first point of an earlier range, so the new ones are compared with them there.
fn refuse_another_sweep(ledger: &Ledger, world: &Comm, plan: &Plan) -> Result<()> {
    let (old, places): (Vec<Option<String>>, Vec<Place>) = world.share(0, || {
        let old: Vec<_> = plan.labels.iter().map(|label| std::fs::read_to_string(ledger.input(label)).ok()).collect();
        let noted = old.iter().flatten().flat_map(|text| text.lines()).filter_map(|line| line.strip_prefix(PLACE));
        let mut places: Vec<Place> = noted.filter_map(|text| serde_json::from_str(text).ok()).collect();
        if old.iter().flatten().any(|text| !text.contains(PLACE)) {
            places.extend(ledger.records().filter(|solved| !solved.name.contains("_from_")).map(|solved| solved.place));
        }
        places.dedup();
        places.push(plan.places[0].clone());
        (old, places)
    });
    for (phase, old) in old.iter().enumerate().filter_map(|(phase, old)| Some((phase, old.as_ref()?))) {
        let at = |place: &Place| refuse_another_run(old, &plan.resolved(world, phase, place)?.1);
        let mut verdicts = places.iter().filter(|place| place.len() == plan.places[0].len()).map(at);
        let first = verdicts.next().expect("the plan's own first place is among them");
        first.or_else(|refusal| verdicts.find(Result::is_ok).unwrap_or(Err(refusal)))?;
    }
    Ok(())
}
