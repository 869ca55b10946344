//! Finds where the composition of one phase jumps, between two points of a sweep in an open ensemble.
//!
//! Each side is continued to the middle. If they arrive at one state, both halves are searched in turn. If they stay
//! apart they are two branches, and the secant method finds where their grand potentials cross.

use super::follow::{Follower, along};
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
    pub ends: [&'a Place; 2],
}

pub(super) struct Step {
    pub root: Root,
    /// The lowest solves on either side of it. One of them is at `root.solved`.
    pub sides: [Visit; 2],
}

impl StepFinder<'_> {
    /// The steps between two solves of one phase, in order.
    pub fn between(&self, mut sides: [Visit; 2]) -> Outcome<Vec<Step>> {
        // The first branch's grand potential less the second's, at each place where both were found.
        let mut gaps = SecantSearch::default();
        while sides[0].solved.differs_in_composition(&sides[1].solved) {
            let low = sides[0].t;
            let high = sides[1].t;
            let last = gaps.known().last().map_or(low, |probe| probe.at);
            let secant = gaps.estimate().filter(|t| (low - SECANT_STEP..=high + SECANT_STEP).contains(t));
            if let Some(t) = secant.filter(|t| (t - last).abs() < SECANT_STEP) {
                let root = Root { solved: last, t, uncertainty: (t - last).abs(), kind: Kind::Crossing };
                return Ok(vec![Step { root, sides }]);
            }
            let middle = 0.5 * (low + high);
            let bracketed = |kind: Kind| Root { solved: last, t: middle, uncertainty: middle - low, kind };
            let Some(t) = secant.into_iter().chain([middle]).map(rounded).find(|t| low < *t && *t < high) else {
                let kind = if gaps.known().is_empty() { Kind::Limit } else { Kind::Crossing };
                return Ok(vec![Step { root: bracketed(kind), sides }]);
            };
            let [first, second] = [self.continued(&sides[0], t)?, self.continued(&sides[1], t)?];
            let energies = [&first, &second].map(|visit| visit.solved.energy());
            match energies {
                [Some(a), Some(b)] if first.solved.differs_in_composition(&second.solved) => {
                    gaps.learn(t, a - b);
                    if a <= b { sides[0] = first } else { sides[1] = second }
                }
                [None, None] => {
                    let kind = Kind::Undetermined("its composition changes where no solve found it".into());
                    return Ok(vec![Step { root: bracketed(kind), sides }]);
                }
                _ => {
                    let only = if second.solved.is_below(&first.solved) { second } else { first };
                    let [start, end] = sides;
                    let mut steps = self.between([start, only.clone()])?;
                    steps.extend(self.between([only, end])?);
                    return Ok(steps);
                }
            }
        }
        Ok(Vec::new())
    }

    fn continued(&self, from: &Visit, t: f64) -> Outcome<Visit> {
        let place = along(self.ends[0], self.ends[1], t);
        Ok(Visit { t, solved: self.follower.on_branch(&place, &from.solved)? })
    }
}
