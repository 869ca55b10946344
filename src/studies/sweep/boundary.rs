//! Finds where the stable phase changes between two neighbouring points.
//!
//! The secant method closes in on the crossing of two free energies, and bisection takes over where one of the
//! phases does not exist. If a third phase is lower at the crossing, both of its boundaries are found in turn.
//!
//! The lowest free energy is continuous. So a phase that ends is a boundary only if the other takes over without a
//! jump, and a solve that fails is no evidence of anything.

use serde::{Deserialize, Serialize};

use super::contest::stable;
use super::follow::{Follower, along};
use super::root::{Kind, Root, SECANT_STEP, rounded};
use super::steps::{Step, StepFinder, Visit};
use crate::numerics::roots::{Probe, SecantSearch};
use crate::run::{Outcome, Place, Solved};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Crossing {
    pub place: Place,
    /// The phases before it and after it, in the order of the sweep.
    pub phases: [String; 2],
    /// How far off it may be, in the key that varies across it.
    pub uncertainty: f64,
    pub kind: Kind,
}

/// Bisection ends at this share of the edge.
const BRACKET: f64 = 1.0 / 64.0;
const MOST_STEPS: usize = 16;

struct Edge<'a> {
    follower: &'a Follower<'a>,
    ends: [&'a Place; 2],
    /// For each phase, its solves along the edge, with their shares of the way.
    known: Vec<Vec<(f64, Solved)>>,
    crossings: Vec<Crossing>,
}

pub(super) fn between(follower: &Follower, [first, last]: [&[Solved]; 2]) -> Outcome<Vec<Crossing>> {
    let known = first.iter().zip(last).map(|(first, last)| vec![(0.0, first.clone()), (1.0, last.clone())]).collect();
    let mut edge = Edge { follower, ends: [&first[0].place, &last[0].place], known, crossings: Vec::new() };
    if let (Ok(a), Ok(b)) = (stable(first), stable(last)) {
        match edge.whole_steps() {
            Some(count) => edge.divide_whole([0, count], count, [a, b])?,
            None => edge.divide([0.0, 1.0], [a, b], first.len())?,
        }
    }
    Ok(edge.crossings)
}

/// Whether two branches of (t, F), each with its nearest point first, can meet within `width` about `t`.
fn can_meet(branches: [Vec<(f64, f64)>; 2], t: f64, width: f64) -> bool {
    let [a, b] =
        branches.each_ref().map(|points| points.first_chunk().map(|[near, far]| (near.1 - far.1) / (near.0 - far.0)));
    let [a, b] = [a.or(b), b.or(a)].map(Option::unwrap_or_default);
    let reached =
        |points: &[(f64, f64)], slope: f64| points.first().map_or(f64::NAN, |near| near.1 + slope * (t - near.0));
    // A fifth of the slope allows for curvature.
    let slack = width * (2.0 * (a - b).abs() + 0.2 * a.abs().max(b.abs())) + 1e-5;
    (reached(&branches[0], a) - reached(&branches[1], b)).abs() <= slack
}

/// What it is when these gaps between two free energies change sign. A phase that hops between branches does so with a jump.
fn crossing(gaps: &[Probe]) -> Kind {
    let sizes = gaps.iter().map(|gap| gap.value.abs());
    let last = sizes.clone().next_back().unwrap_or(0.0);
    let largest = sizes.fold(0.0, f64::max);
    if last <= (0.1 * largest).max(1e-3) {
        Kind::Crossing
    } else {
        Kind::Undetermined("a free energy jumps from one branch to another".into())
    }
}

impl Edge<'_> {
    fn label(&self, phase: usize) -> String {
        self.known[phase][0].1.phase.clone()
    }

    fn recalled(&self, phase: usize, t: f64) -> Option<&Solved> {
        self.known[phase].iter().find(|(at, _)| *at == t).map(|(_, solved)| solved)
    }

    /// The two credited solves of a phase that lie nearest to `t`, the nearer first.
    fn nearest(&self, phase: usize, t: f64) -> Vec<&(f64, Solved)> {
        let mut nearest: Vec<_> = self.known[phase].iter().filter(|(_, solved)| solved.credited).collect();
        nearest.sort_by(|a, b| (a.0 - t).abs().total_cmp(&(b.0 - t).abs()));
        nearest.truncate(2);
        nearest
    }

    /// The nearest solve beyond `t`, if it may lie on another branch than the nearest of all.
    fn other_branch(&self, phase: usize, t: f64) -> Option<&Solved> {
        let (near_t, near) = self.nearest(phase, t).first().copied()?;
        let beyond = self.known[phase].iter().filter(|(at, solved)| solved.credited && (at - t) * (near_t - t) < 0.0);
        let (_, far) = beyond.min_by(|a, b| (a.0 - t).abs().total_cmp(&(b.0 - t).abs()))?;
        far.parts_from(near).then_some(far)
    }

    /// The free energy of a phase at `t`; infinite where it was not found.
    fn energy(&mut self, phase: usize, t: f64) -> Outcome<f64> {
        if self.recalled(phase, t).is_none() {
            let mut trail: Vec<Solved> =
                self.nearest(phase, t).iter().rev().map(|(_, solved)| solved.clone()).collect();
            let label = self.label(phase);
            let place = along(self.ends[0], self.ends[1], t);
            let mut solved = self.follower.solve(&label, &place, &trail)?;
            if solved.has_failed() {
                solved = self.follower.reach(&label, &place, &mut trail)?;
            }
            if let Some(other) = self.other_branch(phase, t) {
                let rival = self.follower.on_branch(&place, other)?;
                solved = if rival.is_below(&solved) { rival } else { solved };
            }
            self.known[phase].push((t, solved));
        }
        Ok(self.recalled(phase, t).and_then(Solved::energy).unwrap_or(f64::INFINITY))
    }

    fn gap(&mut self, [a, b]: [usize; 2], t: f64) -> Outcome<f64> {
        let gap = self.energy(a, t)? - self.energy(b, t)?;
        let have_merged = self.recalled(a, t).zip(self.recalled(b, t)).is_some_and(|(a, b)| a.is_same_state(b));
        // The later candidate has ended there, by turning into the earlier.
        Ok(if have_merged && a != b { f64::INFINITY.copysign(a as f64 - b as f64) } else { gap })
    }

    /// Why the solves at `t` leave the stable phase there open, if they do.
    fn doubt(&self, t: f64) -> Option<String> {
        let here: Vec<Solved> = (0..self.known.len()).filter_map(|phase| self.recalled(phase, t)).cloned().collect();
        let lowest = match stable(&here) {
            Ok(phase) => here[phase].credit(),
            Err(reason) => return Some(reason),
        };
        let accident = here.iter().find_map(|solved| solved.unlisted_state_below(lowest));
        accident.map(|found| format!("{} is lower between them; list it, or add points here", found.structure))
    }

    /// Where one of `phases` turns unstable, if the other is found only on that side of it.
    fn branching(&mut self, bracket: [f64; 2], phases: [usize; 2]) -> Outcome<Option<Root>> {
        let eigenvalue =
            |edge: &Self, phase: usize, t: f64| Some(edge.recalled(phase, t)?.credit()?.stability?.eigenvalue);
        let branches = |&side: &usize| {
            let [own, far] = [side, 1 - side].map(|end| eigenvalue(self, phases[side], bracket[end]));
            let is_alone = self.recalled(phases[1 - side], bracket[side]).is_some_and(|other| !other.credited);
            own.zip(far)
                .filter(|(own, far)| is_alone && *own > 0.0 && *far < 0.0)
                .map(|(own, far)| (side, [(bracket[side], own), (bracket[1 - side], far)]))
        };
        let Some((side, ends)) = [0, 1].iter().find_map(branches) else { return Ok(None) };
        let mut search = SecantSearch::default();
        ends.into_iter().for_each(|(t, eigenvalue)| search.learn(t, eigenvalue));
        let mut last = ends[1].0;
        for step in 0..MOST_STEPS {
            let Some(t) = search.estimate() else { break };
            if !(bracket[0]..=bracket[1]).contains(&t) {
                break;
            }
            if (t - last).abs() < SECANT_STEP && step > 0 {
                // If the other phase is lower here already, it has taken over with a jump.
                let lead = self.energy(phases[side], last)? - self.energy(phases[1 - side], last)?;
                let root = Root { solved: last, t, uncertainty: (t - last).abs(), kind: Kind::Instability };
                return Ok((lead < 1e-5).then_some(root));
            }
            let t = rounded(t);
            self.energy(phases[side], t)?;
            let Some(found) = eigenvalue(self, phases[side], t) else { break };
            search.learn(t, found);
            last = t;
        }
        Ok(None)
    }

    fn cross(&mut self, mut bracket: [f64; 2], phases: [usize; 2]) -> Outcome<Root> {
        let mut gaps = SecantSearch::default();
        let mut last = bracket[0];
        for t in bracket {
            gaps.learn(t, self.gap(phases, t)?);
        }
        for step in 0..MOST_STEPS {
            let secant = gaps.estimate();
            let next = match secant.filter(|t| (bracket[0]..=bracket[1]).contains(t)) {
                Some(t) if step > 0 && (t - last).abs() < SECANT_STEP && self.gap(phases, last)?.is_finite() => {
                    if gaps.has_changed_sign() {
                        return Ok(Root {
                            solved: last,
                            t,
                            uncertainty: (t - last).abs(),
                            kind: crossing(gaps.known()),
                        });
                    } else if bracket[1] - bracket[0] <= BRACKET {
                        break;
                    }
                    // The two may only touch, as at a critical point, so look a little beyond.
                    last + (0.9 * BRACKET).copysign(0.5 * (bracket[0] + bracket[1]) - last)
                }
                _ if bracket[1] - bracket[0] <= BRACKET && (secant.is_none() || step > 8) => break,
                Some(t) if step < 10 && gaps.known().last().is_some_and(|gap| step == 0 || gap.at == last) => t,
                _ => 0.5 * (bracket[0] + bracket[1]),
            };
            last = rounded(next);
            let gap = self.gap(phases, last)?;
            let here: Vec<Solved> = phases.iter().filter_map(|&phase| self.recalled(phase, last)).cloned().collect();
            if gap.is_nan() || (here.iter().any(Solved::has_failed) && stable(&here).is_err()) {
                break;
            }
            bracket[usize::from(gap > 0.0)] = last;
            gaps.learn(last, gap);
        }
        let t = 0.5 * (bracket[0] + bracket[1]);
        let width = bracket[1] - bracket[0];
        let branch =
            |phase| self.nearest(phase, t).iter().filter_map(|(at, solved)| Some((*at, solved.energy()?))).collect();
        let kind = match () {
            () if bracket.iter().all(|end| gaps.known().iter().any(|gap| gap.at == *end)) => crossing(gaps.known()),
            () if width <= BRACKET && can_meet(phases.map(branch), t, width) => Kind::Limit,
            () => Kind::Undetermined("a phase is lost while its free energy is still apart from the other's".into()),
        };
        Ok(Root { solved: last, t, uncertainty: 0.5 * width, kind })
    }

    /// Whether `other` exists on this edge, and is not above one and the same of `phases` at both of its ends.
    fn may_intrude(&self, other: usize, phases: [usize; 2]) -> bool {
        let energy = |phase: usize, t: f64| self.recalled(phase, t).and_then(Solved::energy);
        let above = |phase: usize| {
            [0.0, 1.0].iter().all(|&t| energy(other, t).zip(energy(phase, t)).is_some_and(|(other, own)| other > own))
        };
        !phases.contains(&other)
            && energy(other, 0.0).or(energy(other, 1.0)).is_some()
            && !phases.into_iter().any(above)
    }

    /// The lowest of the `others` at `t`, if it lies below both of `phases`.
    fn intruder(&mut self, others: Vec<usize>, phases: [usize; 2], t: f64) -> Outcome<Option<usize>> {
        let mut lowest = self.energy(phases[0], t)?.min(self.energy(phases[1], t)?);
        let mut intruder = None;
        for other in others {
            if self.energy(other, t)? < lowest {
                lowest = self.energy(other, t)?;
                intruder = Some(other);
            }
        }
        Ok(intruder)
    }

    /// Records the boundaries within `bracket`, at whose ends `phases` are stable. `depth` more phases may come between.
    fn divide(&mut self, bracket: [f64; 2], phases: [usize; 2], depth: usize) -> Outcome<()> {
        if phases[0] == phases[1] {
            return self.divide_branches(bracket, phases[0], depth);
        }
        let root = self.branching(bracket, phases)?.map_or_else(|| self.cross(bracket, phases), Ok)?;
        let solved = root.solved;
        let others = (0..self.known.len()).filter(|&other| depth > 0 && self.may_intrude(other, phases)).collect();
        if let Some(other) = self.intruder(others, phases, solved)? {
            self.divide([bracket[0], solved], [phases[0], other], depth - 1)?;
            return self.divide([solved, bracket[1]], [other, phases[1]], depth - 1);
        }
        let t = root.t;
        self.divide_branches([bracket[0], self.last_found(phases[0], bracket[0], t)], phases[0], 0)?;
        self.record(root, phases);
        self.divide_branches([self.last_found(phases[1], bracket[1], t), bracket[1]], phases[1], 0)
    }

    /// The number of steps along the edge, if its key takes only evenly spaced values, as a count of repeats or beads does.
    fn whole_steps(&self) -> Option<usize> {
        const MOST: usize = 200;
        let allows = |t: f64| self.follower.plan.allows(&along(self.ends[0], self.ends[1], t));
        let is_continuous = allows(std::f64::consts::FRAC_1_PI);
        (!is_continuous).then(|| (2..=MOST).rev().find(|&count| allows(1.0 / count as f64)).unwrap_or(1))
    }

    /// Records the boundaries between two of those `count` steps, each halfway between the values on either side.
    fn divide_whole(&mut self, [low, high]: [usize; 2], count: usize, phases: [usize; 2]) -> Outcome<()> {
        let share = |step: usize| step as f64 / count as f64;
        if phases[0] == phases[1] {
            return Ok(());
        }
        if high == low + 1 {
            let uncertainty = 0.5 * share(1);
            self.record(
                Root { solved: share(high), t: share(low) + uncertainty, uncertainty, kind: Kind::Crossing },
                phases,
            );
            return Ok(());
        }
        let middle = (low + high) / 2;
        let mut lowest = phases[0];
        for other in 0..self.known.len() {
            lowest = if self.gap([other, lowest], share(middle))? < 0.0 { other } else { lowest };
        }
        self.divide_whole([low, middle], count, [phases[0], lowest])?;
        self.divide_whole([middle, high], count, [lowest, phases[1]])
    }

    /// The place nearest to `to` at which a phase was found, on the way there `from` a place where it is stable.
    fn last_found(&self, phase: usize, from: f64, to: f64) -> f64 {
        let on_the_way = |at: &f64| (at - from) * (to - at) >= 0.0 || (to - at).abs() < SECANT_STEP;
        let found = self.known[phase].iter().filter(|(_, solved)| solved.credited).map(|(at, _)| *at);
        found.filter(on_the_way).min_by(|a, b| (a - to).abs().total_cmp(&(b - to).abs())).unwrap_or(from)
    }

    /// Records the jumps in the composition of a phase that is stable at both ends of `bracket`.
    fn divide_branches(&mut self, bracket: [f64; 2], phase: usize, depth: usize) -> Outcome<()> {
        let visit = |t: f64| Some(Visit { t, solved: self.recalled(phase, t)?.clone() });
        let Some((first, last)) = visit(bracket[0]).zip(visit(bracket[1])) else { return Ok(()) };
        let steps = StepFinder { follower: self.follower, ends: self.ends }.between([first, last])?;
        for Step { root, sides } in &steps {
            for Visit { t, solved } in sides {
                self.known[phase].retain(|(at, _)| at != t);
                self.known[phase].push((*t, solved.clone()));
            }
            // The grand potential has a peak at the jump, so any phase may be lower there, whatever it is at the ends.
            let others = (0..self.known.len()).filter(|&other| depth > 0 && other != phase).collect();
            if let Some(other) = self.intruder(others, [phase; 2], root.solved)? {
                self.divide([bracket[0], root.solved], [phase, other], depth - 1)?;
                return self.divide([root.solved, bracket[1]], [other, phase], depth - 1);
            }
        }
        steps.into_iter().for_each(|step| self.record(step.root, [phase; 2]));
        Ok(())
    }

    fn record(&mut self, Root { solved, t, uncertainty, kind }: Root, phases: [usize; 2]) {
        let [from, to] = self.ends;
        let length: f64 = from.iter().zip(to).map(|(from, to)| (to - from).abs()).sum();
        self.crossings.push(Crossing {
            place: along(from, to, t),
            phases: phases.map(|phase| self.label(phase)),
            uncertainty: uncertainty * length,
            // At a branching the other phase is too soft to converge, and is not needed.
            kind: self.doubt(solved).filter(|_| !matches!(kind, Kind::Instability)).map_or(kind, Kind::Undetermined),
        });
    }
}

#[test]
fn a_phase_may_end_where_it_meets_the_other_but_not_far_below_it() {
    let uniform = vec![(0.51, 1.51), (0.49, 1.49)];
    let ordered = |depth: f64| [0.49, 0.4].map(|t: f64| (t, 1.0 + t - (0.5 - t).powi(2) - depth)).to_vec();
    assert!(can_meet([ordered(0.0), uniform.clone()], 0.5, 0.02));
    assert!(!can_meet([ordered(0.05), uniform.clone()], 0.5, 0.02));
    assert!(!can_meet([Vec::new(), uniform], 0.5, 0.02));
}

#[test]
fn gaps_that_change_sign_by_a_jump_make_no_crossing() {
    let ending_with = |at: f64, value: f64| {
        crossing(&[Probe { at: 0.0, value: -0.04 }, Probe { at: 1.0, value: 0.08 }, Probe { at, value }])
    };
    assert!(matches!(ending_with(0.33, 2e-4), Kind::Crossing));
    assert!(matches!(ending_with(1e-3, 0.03), Kind::Undetermined(_)));
}
