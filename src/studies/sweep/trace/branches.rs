//! Follows a step between two branches of one phase through a rectangle.
//!
//! Such a boundary may end anywhere: on another phase, or where its branches become one. So it is followed along its
//! tangent, by strides that are halved wherever it is not found again.

use super::curve::{Curve, Vertex};
use super::outline::{Entry, Outline};
use crate::run::{Outcome, Solved};
use crate::studies::sweep::axes::{Shares, leftwards, share_of, within_frame};
use crate::studies::sweep::slopes::Gap;
use crate::studies::sweep::survey::Survey;

const MOST_STRIDES: usize = 200;

/// Where a step enters a rectangle, with its two branches if both were found there.
pub(super) struct StepEntry {
    pub entry: Entry,
    pub branches: Option<[Solved; 2]>,
}

/// A point that the march has reached.
struct Station {
    vertex: Vertex,
    at: Shares,
    branches: [Solved; 2],
}

pub(super) struct March<'s, 'a> {
    pub survey: &'s mut Survey<'a>,
    pub outline: &'s Outline,
    pub resolution: f64,
    /// The boundaries between phases, on which a step may end.
    pub borders: &'s [Curve],
}

impl March<'_, '_> {
    pub fn all(&mut self, mut entries: Vec<StepEntry>) -> Outcome<Vec<Curve>> {
        let mut curves = Vec::new();
        // Only an entry that has its branches can begin a march, but any can end one.
        entries.sort_by_key(|own| own.branches.is_some());
        while let Some(StepEntry { entry, branches }) = entries.pop() {
            let mut vertices = vec![entry.vertex.clone()];
            match branches.filter(|_| entry.vertex.normal.is_some()) {
                Some(branches) => vertices.extend(self.follow(&entry, branches, &mut entries)?),
                None => vertices.extend(take_nearest(&mut entries, &entry, entry.at, |_| true)),
            }
            if vertices.len() > 1 {
                curves.push(Curve { phases: entry.phases, vertices });
            }
        }
        Ok(curves)
    }

    /// The vertices after an entry. If the step leaves by one of the `others`, that is removed from them.
    fn follow(&mut self, entry: &Entry, branches: [Solved; 2], others: &mut Vec<StepEntry>) -> Outcome<Vec<Vertex>> {
        let resolution = self.resolution;
        let mut here = Station { vertex: entry.vertex.clone(), at: entry.at, branches };
        let mut heading = entry.heading();
        let mut stride = 0.25 * self.outline.size().max();
        let mut vertices = Vec::new();
        for _ in 0..MOST_STRIDES {
            let is_ahead = |way: Shares| {
                (0.0..=2.0 * stride).contains(&way.dot(&heading)) && way.dot(&leftwards(heading)).abs() <= resolution
            };
            if let Some(exit) = take_nearest(others, entry, here.at, is_ahead) {
                return Ok([vertices, vec![exit]].concat());
            }
            if stride < 0.5 * resolution {
                break;
            }
            let aim = here.at + stride * heading;
            let Some(next) = self.station_near(aim, &here.branches, entry.phases[0])? else {
                stride *= 0.5;
                continue;
            };
            // The distance from the tangent grows as the square of the stride.
            if (next.at - aim).norm() < 0.1 * resolution && stride >= 4.0 * resolution {
                stride *= 1.5;
            }
            let tangent = next.vertex.normal.map_or(heading, leftwards);
            heading = tangent * tangent.dot(&heading).signum();
            vertices.push(next.vertex.clone());
            here = next;
        }
        let exit = take_nearest(others, entry, here.at, |way| way.norm() <= 4.0 * resolution);
        vertices.extend(exit.or_else(|| self.foot_on_border(&here)));
        Ok(vertices)
    }

    /// The point of the step that lies within the resolution of `aim`, if there is one and nothing else is lower there.
    fn station_near(&mut self, aim: Shares, from: &[Solved; 2], phase: usize) -> Outcome<Option<Station>> {
        if self.outline.clamped(aim) != aim {
            return Ok(None);
        }
        let follower = self.survey.follower;
        let place = self.survey.axes().place(aim);
        let [a, b] = [0, 1].map(|branch| follower.tagged(&format!("branch{branch}")));
        let [a, b] = [a.on_branch(&place, &from[0])?, b.on_branch(&place, &from[1])?];
        let gap = Gap::between(follower.plan, &a, &b).filter(|_| follower.plan.may_step(&a, &b));
        let Some(gap) = gap.filter(|gap| gap.step_to_zero().norm() <= self.resolution) else { return Ok(None) };
        let at = within_frame(gap.at + gap.step_to_zero());
        self.survey.learn(if a.is_below(&b) { a.clone() } else { b.clone() });
        let rivals = self.survey.rivals(&[phase], at);
        let branches = [a, b];
        let is_stable = self.survey.intruder(&rivals, &[phase], &place, gap.at)?.is_none()
            && follower.third_branch(&branches)?.is_none();
        let vertex = Vertex::beside(&gap, self.survey.axes().place(at), gap.step_to_zero().norm());
        Ok(is_stable.then_some(Station { vertex, at, branches }))
    }

    /// The nearest point of a boundary between phases, if the march has stopped just short of one.
    fn foot_on_border(&self, here: &Station) -> Option<Vertex> {
        let axes = self.survey.axes();
        let foot = |chord: &[Vertex]| {
            let [from, to] = [0, 1].map(|end| axes.shares(&chord[end].place));
            from.lerp(&to, share_of(from, to, here.at).clamp(0.0, 1.0))
        };
        let distance = |point: &Shares| (point - here.at).norm();
        let feet = self.borders.iter().flat_map(|border| border.vertices.windows(2)).map(foot);
        let nearest = feet.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let vertex = Vertex { place: axes.place(nearest), uncertainty: distance(&nearest), ..here.vertex.clone() };
        (distance(&nearest) <= 2.0 * self.resolution).then_some(vertex)
    }
}

/// Removes the entry of the same phase as `own` that is nearest to a point, of those whose way from there `serves`.
fn take_nearest(
    others: &mut Vec<StepEntry>,
    own: &Entry,
    point: Shares,
    serves: impl Fn(Shares) -> bool,
) -> Option<Vertex> {
    let way = |index: usize| others[index].entry.at - point;
    let candidates = (0..others.len()).filter(|&index| others[index].entry.phases == own.phases && serves(way(index)));
    let nearest = candidates.min_by(|&a, &b| way(a).norm().total_cmp(&way(b).norm()))?;
    Some(others.remove(nearest).entry.vertex)
}
