//! Which of the phases at a point is the stable one.

use super::plan::Plan;
use super::slopes::Gap;
use crate::result::{Concern, Summary};
use crate::run::Solved;

/// Of candidates that have reached one and the same state, the first in the list stands for it.
fn lowest(point: &[Solved]) -> Option<usize> {
    let energies = point.iter().enumerate().filter_map(|(phase, solved)| Some((phase, solved.energy()?)));
    let (least, _) = energies.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(point.iter().position(|other| other.is_same_state(&point[least])).unwrap_or(least))
}

/// Which of the phases at one point is stable, or why that is undetermined.
pub(super) fn stable(point: &[Solved]) -> Result<usize, String> {
    let least = lowest(point).and_then(|phase| point[phase].energy());
    let is_open = |solved: &&Solved| {
        solved.is_tried()
            && solved.state().is_none()
            && solved.resting_energy().zip(least).is_none_or(|(own, least)| own < least)
    };
    match point.iter().find(is_open) {
        Some(open) if open.has_failed() => return Err(format!("the solve of {} failed", open.phase)),
        Some(open) => return Err(format!("the cell of {} ran off, below every phase that was found", open.phase)),
        None => {}
    }
    let phase = lowest(point).ok_or("no phase was found")?;
    if point[phase].credit().is_some_and(|found| found.warns(Concern::UnstableUniform)) {
        return Err("the uniform melt is unstable, and no listed phase is lower".into());
    }
    Ok(phase)
}

/// Whether a phase that is missing from the point `to` would lose there anyway, to judge by the slope of its gap to the
/// winner at the point `from`. A gap flattens towards the end of a phase, so only a part of that slope is counted on.
pub(super) fn would_lose(plan: &Plan, phase: usize, from: &[Solved], to: &[Solved]) -> bool {
    const TRUSTED: f64 = 2.0 / 3.0;
    let gap = stable(to).ok().and_then(|winner| Gap::between(plan, &from[phase], &from[winner]));
    let loses = |gap: Gap| gap.value + TRUSTED * (gap.value_at(plan.axes.shares(&to[phase].place)) - gap.value) > 0.0;
    to[phase].is_tried() && !to[phase].credited && gap.is_some_and(loses)
}

/// Lets each state that was found by accident, and is the lowest at its point, compete under its own name. `grid` is
/// [point][phase], with the uniform melt last. Says whether there was any.
pub(super) fn follow_unlisted_states(grid: &mut [Vec<Solved>], label: impl Fn(&Summary) -> String) -> bool {
    let mut has_found_any = false;
    for point in 0..grid.len() {
        let rival = lowest(&grid[point]).and_then(|phase| grid[point][phase].credit());
        let unlisted = grid[point].iter().filter_map(|solved| Some((solved, solved.unlisted_state_below(rival)?)));
        let Some((solved, found)) = unlisted.min_by(|a, b| a.1.potential().total_cmp(&b.1.potential())) else {
            continue;
        };
        let adopted =
            Solved { phase: label(found), credited: true, start: Some(solved.start().into()), ..solved.clone() };
        let phase = grid[0].iter().position(|other| other.phase == adopted.phase).unwrap_or_else(|| {
            let before_uniform = grid[0].len() - 1;
            grid.iter_mut().for_each(|all| all.insert(before_uniform, Solved::untried(&adopted.phase, &all[0].place)));
            before_uniform
        });
        grid[point][phase] = adopted;
        has_found_any = true;
    }
    has_found_any
}
