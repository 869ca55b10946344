//! Finds where two phases change places along a straight line in a sweep.
//!
//! Where one phase turns unstable and the other branches off it, the secant method finds the zero of its eigenvalue.
//! Otherwise the two free energies cross, and Newton's method closes in on that if the solves have slopes. The secant
//! method does so if they have none, and bisection takes over where one of the phases does not exist.
//!
//! The lowest free energy is continuous. So a phase that ends is a boundary only if the other takes over without a
//! jump, and a solve that fails is no evidence of anything.

use super::axes::{Shares, along, share_of};
use super::contest::stable;
use super::newton::{Estimate, Tangent};
use super::root::{Kind, Root, SECANT_STEP, rounded};
use super::slopes::Gap;
use super::survey::Survey;
use crate::numerics::roots::{Probe, SecantSearch};
use crate::run::{Outcome, Place, Solved};

/// In a sweep with no resolution, bisection ends at this share of the line.
const BRACKET: f64 = 1.0 / 64.0;
/// A contested root is found to this share of the resolution.
const CONTESTED: f64 = 0.1;
const MOST_STEPS: usize = 16;
const MOST_NEWTON_STEPS: usize = 7;

/// A place on it is given by `t`, the share of the way from its first end to its second.
pub(super) struct Line<'s, 'a> {
    pub survey: &'s mut Survey<'a>,
    pub ends: [Place; 2],
    /// Whether a third phase may be near. Its band may be far narrower than the resolution, so a root needs more digits.
    pub is_contested: bool,
}

/// What the neighbouring points of a boundary say of where it meets a line.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub t: f64,
    pub is_first_order: bool,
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

impl<'s, 'a> Line<'s, 'a> {
    pub fn new(survey: &'s mut Survey<'a>, ends: [Place; 2]) -> Self {
        Self { survey, ends, is_contested: false }
    }

    pub fn place(&self, t: f64) -> Place {
        along(&self.ends[0], &self.ends[1], t)
    }

    pub fn point(&self, t: f64) -> Shares {
        self.survey.axes().shares(&self.place(t))
    }

    /// In shares of the axes.
    pub fn length(&self) -> f64 {
        self.survey.axes().distance(&self.ends[0], &self.ends[1])
    }

    /// The `t` of a point, if it lies on the line.
    fn share(&self, point: Shares) -> Option<f64> {
        let t = (1e9 * share_of(self.point(0.0), self.point(1.0), point)).round() / 1e9;
        ((self.point(t) - point).norm() < 1e-9).then_some(t)
    }

    /// The resolution that a root needs, as a share of this line.
    pub fn resolution(&self) -> Option<f64> {
        let share = if self.is_contested { CONTESTED } else { 1.0 };
        self.survey.follower.plan.resolution.map(|resolution| (share * resolution / self.length()).max(4e-4))
    }

    fn narrowest_bracket(&self) -> f64 {
        self.resolution().map_or(BRACKET, |resolution| (0.5 * resolution).clamp(4e-4, 0.25))
    }

    pub fn recalled(&self, phase: usize, t: f64) -> Option<&Solved> {
        self.survey.recalled(phase, &self.place(t))
    }

    /// Each (t, F) that is known of a phase on the line.
    pub fn energies(&self, phase: usize) -> Vec<(f64, f64)> {
        let point = |solved: &Solved| self.share(self.survey.axes().shares(&solved.place)).zip(solved.energy());
        self.survey.credited(phase).filter_map(point).collect()
    }

    fn energy(&mut self, phase: usize, t: f64) -> Outcome<f64> {
        let place = self.place(t);
        self.survey.energy(phase, &place)
    }

    /// The first phase's free energy less the second's. It is infinite where one of them was not found.
    pub fn gap(&mut self, [a, b]: [usize; 2], t: f64) -> Outcome<f64> {
        let gap = self.energy(a, t)? - self.energy(b, t)?;
        let have_merged = self.recalled(a, t).zip(self.recalled(b, t)).is_some_and(|(a, b)| a.is_same_state(b));
        // The later candidate has ended there, by turning into the earlier.
        Ok(if have_merged && a != b { f64::INFINITY.copysign(a as f64 - b as f64) } else { gap })
    }

    fn is_unsolved(&self, phases: [usize; 2], t: f64) -> bool {
        phases.iter().any(|&phase| self.recalled(phase, t).is_none())
    }

    /// Why a bracket that has closed on the end of a phase is no boundary.
    fn loss(&self, bracket: [f64; 2], phases: [usize; 2]) -> Kind {
        let is_left_out =
            |&side: &usize| self.recalled(phases[side], bracket[1 - side]).is_some_and(|own| !own.is_tried());
        Kind::Undetermined(match [0, 1].into_iter().find(is_left_out) {
            Some(side) => {
                format!("{} is the lower where it is last tried; widen its `within`", self.survey.label(phases[side]))
            }
            None => "a phase is lost while its free energy is still apart from the other's".into(),
        })
    }

    /// Whether a solve that failed at `t` leaves open which of `phases` is the lower.
    fn has_failed(&self, phases: [usize; 2], t: f64) -> bool {
        let here: Vec<Solved> = phases.iter().filter_map(|&phase| self.recalled(phase, t)).cloned().collect();
        here.iter().any(Solved::has_failed) && stable(&here).is_err()
    }

    /// The boundary within `bracket`, at whose ends `phases` are stable.
    pub fn root(&mut self, mut bracket: [f64; 2], phases: [usize; 2]) -> Outcome<Root> {
        if self.resolution().is_some() && phases.iter().all(|&phase| self.survey.has_eigenvalues(phase)) {
            bracket.iter().try_for_each(|&t| self.gap(phases, t).map(drop))?;
        }
        if let Some(root) = self.branching(bracket, phases)? {
            return Ok(root);
        }
        self.by_slopes(&mut bracket, phases)?.map_or_else(|| self.cross(bracket, phases), Ok)
    }

    /// The boundary that lies near a guess, with the first of `phases` before it. None if the line holds none.
    pub fn root_near(&mut self, guess: Guess, phases: [usize; 2]) -> Outcome<Option<Root>> {
        let mut t = rounded(guess.t.clamp(0.0, 1.0));
        let mut reach = 2.0 * self.resolution().unwrap_or(BRACKET);
        let mut sides: [Option<f64>; 2] = [None, None];
        for _ in 0..MOST_STEPS {
            let gap = self.gap(phases, t)?;
            if self.has_failed(phases, t) {
                break;
            }
            if gap.is_nan() {
                // Neither phase exists here. Close to where both melt, one step can pass the boundary and both of them.
                let Some(last) = sides[0].or(sides[1]) else { break };
                reach = 0.25 * (t - last).abs();
                t = rounded(0.5 * (t + last));
                continue;
            }
            let is_past = gap > 0.0;
            sides[usize::from(is_past)] = Some(t);
            let estimate = self.estimate(phases).filter(|_| guess.is_first_order);
            if let Some(root) = estimate.and_then(|estimate| self.settled(estimate, [0.0, 1.0], true)) {
                return Ok(Some(root));
            }
            if let [Some(before), Some(past)] = sides {
                return self.root([before, past], phases).map(Some);
            }
            let onwards = if is_past { -1.0 } else { 1.0 };
            let by_slopes = estimate.map(|estimate| estimate.next()).filter(|next| (next - t) * onwards > 0.0);
            let next = rounded(by_slopes.unwrap_or(t + onwards * reach).clamp(0.0, 1.0));
            if next == t {
                break;
            }
            t = next;
            reach *= 2.0;
        }
        Ok(None)
    }

    fn estimate(&self, phases: [usize; 2]) -> Option<Estimate> {
        let way = self.point(1.0) - self.point(0.0);
        let tangent =
            |gap: Gap| Some(Tangent { t: self.share(gap.at)?, gap: gap.value, slope: gap.gradient.dot(&way) });
        Estimate::from(self.survey.gaps(phases).filter_map(tangent))
    }

    /// The root of an estimate that needs no further solve.
    fn settled(&self, estimate: Estimate, bracket: [f64; 2], is_first_order: bool) -> Option<Root> {
        let resolution = self.resolution()?;
        let t = estimate.root().clamp(bracket[0], bracket[1]);
        let is_settled =
            estimate.is_settled(resolution, is_first_order) && (t - estimate.root()).abs() < 0.5 * resolution;
        let kind = if estimate.touches() { Kind::Limit } else { Kind::Crossing };
        is_settled.then(|| Root { solved: estimate.nearest.t, t, uncertainty: estimate.uncertainty(), kind })
    }

    /// Where the boundary would meet the line, to judge by the gap that is known nearest to there.
    fn expected(&self, phases: [usize; 2]) -> Option<f64> {
        let root = |gap: Gap| {
            let [first, last] = [0.0, 1.0].map(|t| gap.value_at(self.point(t)));
            let t = first / (first - last);
            (last > first).then(|| (t, (self.point(t) - gap.at).norm()))
        };
        self.survey.gaps(phases).filter_map(root).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(t, _)| t)
    }

    /// Newton's method. If it finds no root, it has at least narrowed the `bracket`.
    fn by_slopes(&mut self, bracket: &mut [f64; 2], phases: [usize; 2]) -> Outcome<Option<Root>> {
        if self.resolution().is_none() {
            return Ok(None);
        }
        for _ in 0..MOST_NEWTON_STEPS {
            let estimate = self.estimate(phases);
            if let Some(root) = estimate.and_then(|estimate| self.settled(estimate, *bracket, false)) {
                return Ok(Some(root));
            }
            if bracket[0] == bracket[1] {
                let kind =
                    Kind::Undetermined("they do not change places as the points around say; add points here".into());
                return Ok(Some(Root { solved: bracket[0], t: bracket[0], uncertainty: 0.0, kind }));
            } else if bracket[1] - bracket[0] <= self.narrowest_bracket() {
                break;
            }
            let t = match estimate.map(|estimate| rounded(estimate.next())) {
                Some(t) if bracket[0] < t && t < bracket[1] => t,
                // An end that was never solved may not be what it was taken for.
                Some(t) if self.is_unsolved(phases, t.clamp(bracket[0], bracket[1])) => t.clamp(bracket[0], bracket[1]),
                Some(_) => rounded(0.5 * (bracket[0] + bracket[1])),
                None => {
                    let expected = self.expected(phases).map(rounded).filter(|t| bracket[0] < *t && *t < bracket[1]);
                    expected.unwrap_or(rounded(0.5 * (bracket[0] + bracket[1])))
                }
            };
            let gap = self.gap(phases, t)?;
            if gap.is_nan() || self.has_failed(phases, t) {
                break;
            }
            bracket[usize::from(gap > 0.0)] = t;
        }
        Ok(None)
    }

    /// Where one of `phases` turns unstable, if the other is found only on that side of it.
    fn branching(&mut self, bracket: [f64; 2], phases: [usize; 2]) -> Outcome<Option<Root>> {
        let eigenvalue =
            |line: &Self, phase: usize, t: f64| Some(line.recalled(phase, t)?.credit()?.stability?.eigenvalue);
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
        let narrowest = self.narrowest_bracket();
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
                    } else if bracket[1] - bracket[0] <= narrowest {
                        break;
                    }
                    // The two may only touch, as at a critical point, so look a little beyond.
                    last + (0.9 * narrowest).copysign(0.5 * (bracket[0] + bracket[1]) - last)
                }
                _ if bracket[1] - bracket[0] <= narrowest && (secant.is_none() || step > 8) => break,
                Some(t) if step < 10 && gaps.known().last().is_some_and(|gap| step == 0 || gap.at == last) => t,
                _ => 0.5 * (bracket[0] + bracket[1]),
            };
            last = rounded(next);
            let gap = self.gap(phases, last)?;
            if gap.is_nan() || self.has_failed(phases, last) {
                break;
            }
            bracket[usize::from(gap > 0.0)] = last;
            gaps.learn(last, gap);
        }
        let t = 0.5 * (bracket[0] + bracket[1]);
        let width = bracket[1] - bracket[0];
        let branch = |phase| {
            let mut points = self.energies(phase);
            points.sort_by(|a, b| (a.0 - t).abs().total_cmp(&(b.0 - t).abs()));
            points
        };
        let kind = match () {
            () if bracket.iter().all(|end| gaps.known().iter().any(|gap| gap.at == *end)) => crossing(gaps.known()),
            () if width <= narrowest && can_meet(phases.map(branch), t, width) => Kind::Limit,
            () => self.loss(bracket, phases),
        };
        Ok(Root { solved: last, t, uncertainty: 0.5 * width, kind })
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
