//! Finds where the stable phase changes between two neighbouring points.
//!
//! The secant method closes in on the crossing of two free energies, and bisection takes over where one of the
//! phases does not exist. If a third phase is lower at the crossing, both of its boundaries are found in turn.

use serde::{Deserialize, Serialize};

use super::follow::{Follower, Outcome, along};
use super::ledger::{Solved, stable};
use super::plan::Place;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Crossing {
    pub place: Place,
    /// The phases before it and after it, in the order of the sweep.
    pub phases: [usize; 2],
    /// How far off it may be, in the key that varies across it.
    pub uncertainty: f64,
}

/// In shares of the distance between the two points. The secant's next step is far shorter than its last.
const SECANT_STEP: f64 = 1e-3;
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
    if let Some((a, b)) = stable(first).zip(stable(last)) {
        edge.divide([0.0, 1.0], [a, b], first.len())?;
    }
    Ok(edge.crossings)
}

impl Edge<'_> {
    fn recalled(&self, phase: usize, t: f64) -> Option<&Solved> {
        self.known[phase].iter().find(|(at, _)| *at == t).map(|(_, solved)| solved)
    }

    /// The free energy of a phase at `t`; infinite where it does not exist.
    fn energy(&mut self, phase: usize, t: f64) -> Outcome<f64> {
        if self.recalled(phase, t).is_none() {
            let mut nearest: Vec<_> = self.known[phase].iter().filter(|(_, solved)| solved.credited).collect();
            nearest.sort_by(|a, b| (a.0 - t).abs().total_cmp(&(b.0 - t).abs()));
            let trail: Vec<Solved> = nearest.iter().take(2).rev().map(|(_, solved)| solved.clone()).collect();
            let solved = self.follower.solve(phase, &along(self.ends[0], self.ends[1], t), &trail)?;
            self.known[phase].push((t, solved));
        }
        Ok(self.recalled(phase, t).and_then(Solved::energy).unwrap_or(f64::INFINITY))
    }

    fn gap(&mut self, [a, b]: [usize; 2], t: f64) -> Outcome<f64> {
        Ok(self.energy(a, t)? - self.energy(b, t)?)
    }

    /// The last t that was solved, the crossing, and its uncertainty.
    fn cross(&mut self, mut bracket: [f64; 2], phases: [usize; 2]) -> Outcome<[f64; 3]> {
        let (mut finite, mut last) = (Vec::new(), bracket[0]);
        for t in bracket {
            finite.extend(Some((t, self.gap(phases, t)?)).filter(|(_, gap)| gap.is_finite()));
        }
        for step in 0..MOST_STEPS {
            let secant = finite.last_chunk().map(|&[(s, before), (t, gap)]| t - gap * (t - s) / (gap - before));
            let next = match secant.filter(|t| (bracket[0]..=bracket[1]).contains(t)) {
                Some(t) if step > 0 && (t - last).abs() < SECANT_STEP => return Ok([last, t, (t - last).abs()]),
                _ if bracket[1] - bracket[0] <= BRACKET && (secant.is_none() || step > 8) => break,
                Some(t) if step < 10 && finite.last().is_some_and(|(at, _)| step == 0 || *at == last) => t,
                _ => 0.5 * (bracket[0] + bracket[1]),
            };
            // Rounded, so that any number of ranks, and a resumed sweep, visit the same places.
            last = (next * 1e4).round() / 1e4;
            let gap = self.gap(phases, last)?;
            if gap.is_nan() {
                break;
            }
            bracket[usize::from(gap > 0.0)] = last;
            finite.retain(|(t, _)| *t != last);
            finite.extend(gap.is_finite().then_some((last, gap)));
        }
        Ok([last, 0.5 * (bracket[0] + bracket[1]), 0.5 * (bracket[1] - bracket[0])])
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

    fn divide(&mut self, bracket: [f64; 2], phases: [usize; 2], depth: usize) -> Outcome<()> {
        let [solved, t, uncertainty] = self.cross(bracket, phases)?;
        let (mut lowest, mut intruder) = (self.energy(phases[0], solved)?.min(self.energy(phases[1], solved)?), None);
        for other in (0..self.known.len()).filter(|_| depth > 0) {
            if self.may_intrude(other, phases) && self.energy(other, solved)? < lowest {
                (lowest, intruder) = (self.energy(other, solved)?, Some(other));
            }
        }
        if let Some(other) = intruder {
            self.divide([bracket[0], solved], [phases[0], other], depth - 1)?;
            return self.divide([solved, bracket[1]], [other, phases[1]], depth - 1);
        }
        let [from, to] = self.ends;
        let length: f64 = from.iter().zip(to).map(|(from, to)| (to - from).abs()).sum();
        self.crossings.push(Crossing { place: along(from, to, t), phases, uncertainty: uncertainty * length });
        Ok(())
    }
}
