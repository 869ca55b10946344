//! Finds where one phase steps from one branch to another, between two points of a sweep. What jumps may be its
//! composition in an open ensemble, the period of a smectic, or the number of periods across a film.
//!
//! Each side is continued to the middle. If they arrive at one state, both halves are searched in turn. If they stay
//! apart they are two branches, and the secant method finds where their free energies cross. A third may be lower there.

use super::axes::along;
use super::follow::Follower;
use super::root::{Kind, Root, SECANT_STEP, rounded};
use crate::numerics::roots::SecantSearch;
use crate::run::{Outcome, Place, Solved};

/// A solve on an edge, at the share `t` of the way along it.
#[derive(Clone)]
pub(super) struct Visit {
    pub t: f64,
    pub solved: Solved,
}

pub(super) struct StepFinder<'a> {
    pub follower: &'a Follower<'a>,
    pub ends: &'a [Place; 2],
}

pub(super) struct Step {
    pub root: Root,
    /// The lowest solves on either side of it. One of them is at `root.solved`.
    pub sides: [Visit; 2],
    /// Both branches at `root.solved`, if both were found there.
    pub branches: Option<[Solved; 2]>,
}

impl StepFinder<'_> {
    /// The steps between two solves of one phase, in order.
    pub fn between(&self, ends: [Visit; 2]) -> Outcome<Vec<Step>> {
        let mut sides = ends.clone();
        // The first branch's free energy less the second's, at each place where both were found.
        let mut gaps = SecantSearch::default();
        let mut branches = None;
        let plan = self.follower.plan;
        while plan.may_step(&sides[0].solved, &sides[1].solved) {
            let low = sides[0].t;
            let high = sides[1].t;
            let last = gaps.known().last().map_or(low, |probe| probe.at);
            let secant = gaps.estimate().filter(|t| (low - SECANT_STEP..=high + SECANT_STEP).contains(t));
            if let Some(t) = secant.filter(|t| (t - last).abs() < SECANT_STEP) {
                if let Some(branches) = &branches
                    && let Some(solved) = self.follower.third_branch(branches)?
                {
                    return self.on_both_sides_of(Visit { t: last, solved }, ends);
                }
                let root = Root { solved: last, t, uncertainty: (t - last).abs(), kind: Kind::Crossing };
                return Ok(vec![Step { root, sides, branches }]);
            }
            let middle = 0.5 * (low + high);
            let bracketed = |kind: Kind| Root { solved: last, t: middle, uncertainty: middle - low, kind };
            let Some(t) = secant.into_iter().chain([middle]).map(rounded).find(|t| low < *t && *t < high) else {
                let kind = if gaps.known().is_empty() { Kind::Limit } else { Kind::Crossing };
                return Ok(vec![Step { root: bracketed(kind), sides, branches }]);
            };
            let [first, second] = [self.continued(&sides[0], t)?, self.continued(&sides[1], t)?];
            let energies = [&first, &second].map(|visit| visit.solved.energy());
            match energies {
                [Some(a), Some(b)] if plan.may_step(&first.solved, &second.solved) => {
                    branches = Some([first.solved.clone(), second.solved.clone()]);
                    gaps.learn(t, a - b);
                    if a <= b { sides[0] = first } else { sides[1] = second }
                }
                [None, None] => {
                    let kind = Kind::Undetermined("it changes its branch where no solve found it".into());
                    return Ok(vec![Step { root: bracketed(kind), sides, branches }]);
                }
                _ => {
                    let only = if second.solved.is_below(&first.solved) { second } else { first };
                    return self.on_both_sides_of(only, sides);
                }
            }
        }
        Ok(Vec::new())
    }

    fn on_both_sides_of(&self, middle: Visit, [start, end]: [Visit; 2]) -> Outcome<Vec<Step>> {
        let mut steps = self.between([start, middle.clone()])?;
        steps.extend(self.between([middle, end])?);
        Ok(steps)
    }

    fn continued(&self, from: &Visit, t: f64) -> Outcome<Visit> {
        let place = along(&self.ends[0], &self.ends[1], t);
        Ok(Visit { t, solved: self.follower.on_branch(&place, &from.solved)? })
    }
}
