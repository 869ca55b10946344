//! Adds rows of tie lines between two rows of a sweep, until the binodals through their ends are smooth.

use crate::run::{Outcome, Solved};
use crate::studies::sweep::axes::{along, share_of, within_frame};
use crate::studies::sweep::coexistence::{self, TieLine};
use crate::studies::sweep::follow::Follower;
use crate::studies::sweep::plan::Plan;
use crate::studies::sweep::survey::Survey;

/// Every phase at each point of a line along the fraction, and the tie lines on it.
#[derive(Clone)]
pub(crate) struct Row<'a> {
    pub points: Vec<&'a [Solved]>,
    pub ties: &'a [TieLine],
}

/// The tie lines of the added rows, in order. `axis` is the number of the fraction among the keys.
pub(crate) fn between(follower: &Follower, axis: usize, [first, last]: [Row; 2]) -> Outcome<Vec<TieLine>> {
    let plan = follower.plan;
    let height = plan.axes.distance(&first.points[0][0].place, &last.points[0][0].place);
    let has_ties = !(first.ties.is_empty() && last.ties.is_empty());
    let Some(resolution) = plan.resolution.filter(|resolution| has_ties && height > *resolution) else {
        return Ok(Vec::new());
    };
    let solves =
        first.points.iter().zip(&last.points).map(|(a, b)| halfway(follower, a, b)).collect::<Outcome<Vec<_>>>()?;
    let points: Vec<&[Solved]> = solves.iter().map(Vec::as_slice).collect();
    let probes = first
        .ties
        .iter()
        .chain(last.ties)
        .flat_map(|tie| [0, 1].map(|end| within_tie(follower, axis, tie, end, points[0])));
    let probes = probes.collect::<Outcome<Vec<_>>>()?;
    let all: Vec<&[Solved]> = points.iter().copied().chain(probes.iter().map(Vec::as_slice)).collect();
    let ties = coexistence::along(follower, axis, &all)?;
    // A tangent that cannot be reached, as beside a critical point, would not be reached from a nearer row either.
    if ties.iter().any(|tie| !tie.is_refined) {
        return Ok(Vec::new());
    }
    if offset(plan, [first.ties, &ties, last.ties]).is_some_and(|offset| offset <= resolution) {
        return Ok(ties);
    }
    let middle = Row { points, ties: &ties };
    let before = between(follower, axis, [first, middle.clone()])?;
    let after = between(follower, axis, [middle, last])?;
    Ok([before, ties, after].concat())
}

/// Each phase that was found at either of two points, solved halfway between them.
fn halfway(follower: &Follower, first: &[Solved], last: &[Solved]) -> Outcome<Vec<Solved>> {
    let place = along(&first[0].place, &last[0].place, 0.5);
    let mut survey = Survey::of(follower, &[first, last]);
    let solve = |phase: usize| {
        if first[phase].credited || last[phase].credited {
            survey.energy(phase, &place)?;
        }
        Ok(survey.recalled(phase, &place).cloned().unwrap_or_else(|| Solved::untried(&first[phase].phase, &place)))
    };
    (0..first.len()).map(solve).collect()
}

/// The phase at one `end` of a neighbouring row's tie line, solved a little inside it on the row of this `point`. Near
/// its tip a region is too narrow for the points of the sweep to show it.
fn within_tie(follower: &Follower, axis: usize, tie: &TieLine, end: usize, point: &[Solved]) -> Outcome<Vec<Solved>> {
    const INSIDE: f64 = 0.35;
    let from = &tie.ends[end];
    let mut place = point[0].place.clone();
    place[axis] = along(&from.place, &tie.ends[1 - end].place, INSIDE)[axis];
    let solve = |solved: &Solved| {
        if solved.phase == from.phase {
            follower.on_branch(&place, from)
        } else {
            Ok(Solved::untried(&solved.phase, &place))
        }
    };
    point.iter().map(solve).collect()
}

/// The furthest that an end in the middle one of three rows lies from the chord through the other two. None if the
/// rows have other tie lines, as they do on the two sides of a critical or a triple point.
fn offset(plan: &Plan, rows: [&[TieLine]; 3]) -> Option<f64> {
    let [first, middle, last] = rows.map(|ties| ties.iter().flat_map(|tie| &tie.ends).collect::<Vec<_>>());
    let phases = |ends: &[&Solved]| ends.iter().map(|end| end.phase.clone()).collect::<Vec<_>>();
    let offset = |end: usize| {
        let [from, point, to] = [&first, &middle, &last].map(|ends| within_frame(plan.axes.shares(&ends[end].place)));
        (from.lerp(&to, share_of(from, to, point)) - point).norm()
    };
    let are_alike = phases(&first) == phases(&middle) && phases(&middle) == phases(&last);
    are_alike.then(|| (0..middle.len()).map(offset).fold(0.0, f64::max))
}
