//! What is known of each phase in one part of a sweep. A further solve continues from the nearest of those.

use super::axes::{Axes, Shares, share_of};
use super::contest::stable;
use super::follow::Follower;
use super::slopes::{Gap, gradient};
use crate::result::Concern;
use crate::run::{Outcome, Solved};

pub(super) struct Survey<'a> {
    pub follower: &'a Follower<'a>,
    /// The solves of each phase, with at most one at a place.
    known: Vec<Vec<Solved>>,
}

fn is_saddle(solved: &Solved) -> bool {
    solved.credit().and_then(|found| found.stability).is_some_and(|found| !found.stable)
}

impl<'a> Survey<'a> {
    /// Each of the `points` has a solve of every phase.
    pub fn of(follower: &'a Follower<'a>, points: &[&[Solved]]) -> Self {
        let of_phase = |phase: usize| points.iter().map(|point| point[phase].clone()).collect();
        Self { follower, known: (0..points[0].len()).map(of_phase).collect() }
    }

    pub fn axes(&self) -> &'a Axes {
        &self.follower.plan.axes
    }

    pub fn phase_count(&self) -> usize {
        self.known.len()
    }

    pub fn label(&self, phase: usize) -> String {
        self.known[phase][0].phase.clone()
    }

    pub fn number_of(&self, label: &str) -> usize {
        self.known.iter().position(|solves| solves[0].phase == label).expect("every solve is of a phase of the sweep")
    }

    pub fn into_solves(self) -> Vec<Solved> {
        self.known.into_iter().flatten().collect()
    }

    /// Takes in a solve, in place of any other of its phase there.
    pub fn learn(&mut self, solved: Solved) {
        let axes = self.axes();
        let phase = self.number_of(&solved.phase);
        self.known[phase].retain(|old| axes.distance(&old.place, &solved.place) > 0.0);
        self.known[phase].push(solved);
    }

    pub fn recalled(&self, phase: usize, place: &[f64]) -> Option<&Solved> {
        self.known[phase].iter().find(|solved| self.axes().distance(&solved.place, place) == 0.0)
    }

    pub fn credited(&self, phase: usize) -> impl Iterator<Item = &Solved> {
        self.known[phase].iter().filter(|solved| solved.credited)
    }

    /// The credited solves of a phase, the nearest first.
    pub fn nearest(&self, phase: usize, place: &[f64]) -> Vec<&Solved> {
        let distance = |solved: &Solved| self.axes().distance(&solved.place, place);
        let mut nearest: Vec<&Solved> = self.credited(phase).collect();
        nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest
    }

    /// The nearest solve, after a second one if the line through both comes much nearer still.
    fn trail(&self, phase: usize, place: &[f64]) -> Vec<Solved> {
        let nearest = self.nearest(phase, place);
        let Some((&last, others)) = nearest.split_first() else { return Vec::new() };
        let aim = self.axes().shares(place);
        let to = self.axes().shares(&last.place);
        let is_in_line = |before: &&Solved| {
            let from = self.axes().shares(&before.place);
            (from.lerp(&to, share_of(from, to, aim)) - aim).norm() < 0.5 * (to - aim).norm()
        };
        others.iter().copied().find(is_in_line).into_iter().chain([last]).cloned().collect()
    }

    /// The nearest solve, and the nearest on the far side of `place` from it.
    fn either_side(&self, phase: usize, place: &[f64]) -> Option<[&Solved; 2]> {
        let nearest = self.nearest(phase, place);
        let near = nearest.first()?;
        let way_to = |solved: &Solved| self.axes().shares(&solved.place) - self.axes().shares(place);
        Some([near, nearest.iter().find(|far| way_to(far).dot(&way_to(near)) < 0.0)?])
    }

    fn solve(&self, phase: usize, place: &[f64]) -> Outcome<Solved> {
        let mut trail = self.trail(phase, place);
        let label = self.label(phase);
        let mut solved = self.follower.solve(&label, place, &trail)?;
        if solved.has_failed() {
            solved = self.follower.reach(&label, place, &mut trail)?;
        }
        let lower = |first: Solved, second: Solved| if second.is_below(&first) { second } else { first };
        if let Some([near, far]) = self.either_side(phase, place) {
            // A long step can miss a phase that exists on both sides, or land on the barrier between it and another.
            let has_strayed = solved.is_tried() && (!solved.credited || (is_saddle(&solved) && !is_saddle(near)));
            if has_strayed || self.follower.plan.may_be_two_branches(far, near) {
                solved = lower(solved, self.follower.on_branch(place, far)?);
            }
        }
        // Beside a continuous transition a state is so weak that it may fall back onto a melt that is unstable.
        if solved.has_melted() && solved.state().is_some_and(|found| found.warns(Concern::UnstableUniform)) {
            solved = lower(solved, self.follower.solve(&label, place, &[])?);
        }
        Ok(solved)
    }

    /// The free energy of a phase at a place, which is solved if need be. It is infinite where the phase was not found.
    pub fn energy(&mut self, phase: usize, place: &[f64]) -> Outcome<f64> {
        if self.recalled(phase, place).is_none() {
            let solved = self.solve(phase, place)?;
            self.known[phase].push(solved);
        }
        Ok(self.recalled(phase, place).and_then(Solved::energy).unwrap_or(f64::INFINITY))
    }

    /// The gap between two phases at a place where both have been solved.
    pub fn gap(&self, [a, b]: [usize; 2], place: &[f64]) -> Option<Gap> {
        Gap::between(self.follower.plan, self.recalled(a, place)?, self.recalled(b, place)?)
    }

    /// Every gap that is known between two phases.
    pub fn gaps(&self, phases: [usize; 2]) -> impl Iterator<Item = Gap> {
        self.credited(phases[0]).filter_map(move |solved| self.gap(phases, &solved.place))
    }

    /// Whether the stability of a phase is checked, as it is by default in 1D.
    pub fn has_eigenvalues(&self, phase: usize) -> bool {
        self.credited(phase).filter_map(Solved::credit).any(|found| found.stability.is_some())
    }

    /// Why the solves at a place leave the stable phase there open, if they do.
    pub fn doubt(&self, place: &[f64]) -> Option<String> {
        let here: Vec<Solved> =
            (0..self.known.len()).filter_map(|phase| self.recalled(phase, place)).cloned().collect();
        let lowest = match stable(&here) {
            Ok(phase) => here[phase].credit(),
            Err(reason) => return Some(reason),
        };
        let accident = here.iter().find_map(|solved| solved.unlisted_state_below(lowest));
        accident.map(|found| format!("{} is lower between them; list it, or add points here", found.structure))
    }

    /// Whether `other` is known nearby, and might be below `phases` at a point. It is ruled out only if the nearest gaps
    /// to all of them say so, even if it falls twice as fast as their slopes say, or rises half as fast.
    pub fn may_undercut(&self, other: usize, phases: &[usize], point: Shares) -> bool {
        let nearest_two = |&phase: &usize| {
            let mut gaps: Vec<Gap> = self.gaps([other, phase]).collect();
            gaps.sort_by(|a, b| (a.at - point).norm().total_cmp(&(b.at - point).norm()));
            gaps.into_iter().take(2)
        };
        let gaps: Vec<Gap> = phases.iter().flat_map(nearest_two).collect();
        let stays_above = |gap: &Gap| {
            let rise = gap.value_at(point) - gap.value;
            gap.value + f64::min(2.0 * rise, 0.5 * rise) > 0.0
        };
        let is_ruled_out = !gaps.is_empty() && gaps.iter().all(stays_above);
        !phases.contains(&other) && self.is_tried(other, &self.axes().place(point)) && !is_ruled_out
    }

    /// Whether a phase is to be solved at a place, and not left out there by its `within`.
    fn is_tried(&self, phase: usize, place: &[f64]) -> bool {
        let plan = self.follower.plan;
        let listed = self.credited(phase).next().and_then(|solved| plan.listed(solved.start()));
        listed.is_some_and(|listed| plan.tries(listed, place))
    }

    /// The gap between two phases at a point, as the nearest that is known would have it.
    pub fn expected_gap(&self, phases: [usize; 2], point: Shares) -> Option<f64> {
        let nearest = self.gaps(phases).min_by(|a, b| (a.at - point).norm().total_cmp(&(b.at - point).norm()))?;
        self.is_tried(phases[0], &self.axes().place(point)).then(|| nearest.value_at(point))
    }

    /// The phases that may undercut these at a point.
    pub fn rivals(&self, phases: &[usize], point: Shares) -> Vec<usize> {
        (0..self.known.len()).filter(|&other| self.may_undercut(other, phases, point)).collect()
    }

    /// The lowest of the `others`, if it lies below all of `phases` at a `point`. They are solved at a `place` close to
    /// it, from which their slopes, if they have any, carry them there.
    pub fn intruder(
        &mut self,
        others: &[usize],
        phases: &[usize],
        place: &[f64],
        point: Shares,
    ) -> Outcome<Option<usize>> {
        let step = point - self.axes().shares(place);
        let mut lowest = (None, f64::INFINITY);
        for &phase in phases.iter().chain(others) {
            let at_place = self.energy(phase, place)?;
            let solved = self.recalled(phase, place).expect("it has just been solved");
            let energy = at_place + gradient(self.follower.plan, solved).map_or(0.0, |slopes| slopes.dot(&step));
            let is_twin =
                |&own: &usize| own != phase && self.recalled(own, place).is_some_and(|own| own.is_same_state(solved));
            if energy < lowest.1 && (phases.contains(&phase) || !phases.iter().any(is_twin)) {
                lowest = (Some(phase), energy);
            }
        }
        Ok(lowest.0.filter(|phase| !phases.contains(phase)))
    }
}
