//! Finds the two-phase regions along a fraction, and refines each to a common tangent.
//!
//! The chord between two states gives a slope, and each then moves along its branch to where dF/dx, which the chemical
//! potentials give, is that slope. This is Newton's method for equal pressures.

use serde::{Deserialize, Serialize};

use super::follow::Follower;
use super::tangent::{Knot, aim, fraction, gaps, logit};
use crate::config::{TRACE, tidy};
use crate::run::{Outcome, Place, Solved};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct TieLine {
    /// The lower fraction first.
    pub ends: [Solved; 2],
    /// Whether the common tangent was reached. Otherwise the region is at least about this wide.
    pub is_refined: bool,
    /// The largest difference in the μ of a species, once the constant in ξ has made the pressures equal.
    pub mismatch: f64,
}

impl TieLine {
    /// Whether `place` lies between its ends.
    pub fn covers(&self, axis: usize, place: &[f64]) -> bool {
        let [a, b] = self.ends.each_ref().map(|end| &end.place);
        (0..place.len())
            .all(|key| if key == axis { a[key] < place[key] && place[key] < b[key] } else { a[key] == place[key] })
    }
}

/// Where the uniform mixture is solved too, as a region may end far outside the sweep.
const PROBES: [f64; 13] = [1e-6, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 1.0 - 1e-6];
/// A phase with less than this of a species is pure. Nearer to 1 a fraction has no digits left.
const PURE: f64 = 1e-11;
/// An end has arrived when its next step is shorter than this in the logit.
const ARRIVED: f64 = 2e-6;
/// The longest step of an ordered phase, and the narrowest region, as fractions.
const LONGEST_STEP: f64 = 0.15;
const NARROWEST: f64 = 2e-4;
const MOST_STEPS: usize = 25;
const MOST_ROUNDS: usize = 6;

#[derive(Clone)]
struct State {
    knot: Knot,
    solved: Solved,
}

/// One end of a tie line, on its way.
struct End {
    /// Solutions on its branch. The last is the best.
    trail: Vec<State>,
    /// The fractions at which the branch was lost, or rose again.
    barred: Vec<f64>,
}

struct CompositionLine<'a> {
    follower: &'a Follower<'a>,
    axis: usize,
    place: Place,
    labels: Vec<String>,
    /// For each species, d(fraction)/dx over its length.
    rates: Vec<f64>,
    /// The x at which the other species run out.
    end: f64,
    states: Vec<State>,
}

/// `points` has every phase at each point of a line along `axis`, with the uniform melt last.
pub(super) fn along(follower: &Follower, axis: usize, points: &[&[Solved]]) -> Outcome<Vec<TieLine>> {
    let place = points[0][0].place.clone();
    let Some((rates, end)) = follower.plan.mixing(axis, &place) else { return Ok(Vec::new()) };
    let labels = points[0].iter().map(|solved| solved.phase.clone()).collect();
    let mut line = CompositionLine { follower, axis, place, labels, rates, end, states: Vec::new() };
    line.states = points
        .iter()
        .flat_map(|point| point.iter().enumerate())
        .filter_map(|(phase, solved)| line.state(phase, solved))
        .collect();
    for x in PROBES.map(|share| tidy(share * end)) {
        if line
            .states
            .iter()
            .all(|known| known.knot.phase + 1 < line.labels.len() || (known.knot.x - x).abs() > 0.2 * x.min(end - x))
        {
            let probe = line.solve(line.labels.len() - 1, x, &[])?;
            line.states.extend(probe);
        }
    }
    let mut found = Vec::<([State; 2], bool)>::new();
    let mut tried = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let knots: Vec<Knot> = line.states.iter().map(|state| state.knot).collect();
        let mut open = gaps(&knots);
        // Where a known region's ends are lowest, the hull has nothing new.
        let is_known = |gap: &[usize; 2]| {
            found.iter().filter(|(ends, _)| !line.undercuts(ends)).any(|(ends, _)| {
                let inside = |knot: &Knot| (ends[0].knot.x - NARROWEST..=ends[1].knot.x + NARROWEST).contains(&knot.x);
                gap.iter().all(|&at| {
                    inside(&knots[at]) && knots[at].height([&ends[0].knot, &ends[1].knot]) > -1e-7 - knots[at].error
                })
            })
        };
        open.retain(|gap| !tried.contains(gap) && !is_known(gap));
        if open.is_empty() {
            // Whatever lies below a tangent has had its own gaps explored, so that tangent is only metastable.
            found.retain(|(ends, _)| !line.undercuts(ends));
            break;
        }
        for gap in open {
            tried.push(gap);
            let Some((ends, is_refined)) = line.refine(gap)? else { continue };
            line.try_others(&ends)?;
            line.states.extend(ends.clone());
            found.retain(|(other, _)| !overlap(other, &ends) || line.undercuts(&ends));
            found.push((ends, is_refined));
        }
    }
    let unrefined: Vec<[State; 2]> = found.iter().filter(|region| !region.1).map(|region| region.0.clone()).collect();
    for ends in unrefined {
        let is_open = found.iter().any(|(other, is_refined)| !is_refined && overlap(other, &ends));
        if is_open
            && let Some(stretch) = line.straight_stretch(&ends)
            && let Some((wider, true)) = line.refine(stretch)?
        {
            found.retain(|(other, _)| !overlap(other, &wider));
            found.push((wider, true));
        }
    }
    found.sort_by(|a, b| a.0[0].knot.x.total_cmp(&b.0[0].knot.x));
    let tie = |(ends, is_refined): ([State; 2], bool)| TieLine {
        is_refined: is_refined && !line.undercuts(&ends),
        mismatch: line.mismatch(&ends).unwrap_or(f64::MAX),
        ends: ends.map(|end| end.solved),
    };
    Ok(found.into_iter().map(tie).collect())
}

fn overlap(a: &[State; 2], b: &[State; 2]) -> bool {
    a[0].knot.x < b[1].knot.x && b[0].knot.x < a[1].knot.x
}

impl CompositionLine<'_> {
    fn state(&self, phase: usize, solved: &Solved) -> Option<State> {
        let found = solved.credit().filter(|found| found.species.len() == self.rates.len())?;
        let slope = found.species.iter().zip(&self.rates).map(|(species, rate)| species.mu * rate).sum();
        // A species that is absent is solved as a trace, and the slope is that of the trace.
        let x = Some(solved.place[self.axis]).filter(|x| *x > 0.0).unwrap_or(TRACE).min(self.end * (1.0 - TRACE));
        Some(State {
            knot: Knot { phase, x, energy: found.free_energy, slope, error: found.grid_doubt() },
            solved: solved.clone(),
        })
    }

    /// Whether any known state lies below the line through these.
    fn undercuts(&self, [a, b]: &[State; 2]) -> bool {
        let [a, b] = [&a.knot, &b.knot];
        self.states
            .iter()
            .any(|State { knot, .. }| knot.height([a, b]) < -1e-5 - 3.0 * (knot.error + a.error + b.error))
    }

    /// The outermost states that have the line through these as their tangent, to within the errors of their grids.
    ///
    /// Domains that are too dilute to feel each other have a free energy that is straight in x. An end that strays on to
    /// that stretch has no slope to lead it off, and the true region reaches across it.
    fn straight_stretch(&self, [a, b]: &[State; 2]) -> Option<[usize; 2]> {
        let [a, b] = [&a.knot, &b.knot];
        let knot = |state: &usize| &self.states[*state].knot;
        let is_tangent = |state: &usize| {
            let own = knot(state);
            let tilt = (own.slope - a.chord(b)) * (b.x - a.x);
            own.height([a, b]).abs().max(tilt.abs()) < own.error + a.error + b.error
        };
        let tangent = (0..self.states.len()).filter(is_tangent);
        let first = tangent.clone().min_by(|p, q| knot(p).x.total_cmp(&knot(q).x))?;
        let last = tangent.max_by(|p, q| knot(p).x.total_cmp(&knot(q).x))?;
        (knot(&last).x - knot(&first).x > b.x - a.x + NARROWEST).then_some([first, last])
    }

    fn mismatch(&self, [a, b]: &[State; 2]) -> Option<f64> {
        let species = self.follower.plan.config(0, &a.solved.place).ok()?.model.species();
        let a = a.solved.credit()?;
        let b = b.solved.credit()?;
        let constant = a.pressure? - b.pressure?;
        let held =
            a.species.iter().zip(&b.species).zip(species).filter(|((a, b), _)| a.fraction.min(b.fraction) > 2.0 * PURE);
        Some(held.map(|((a, b), own)| (a.mu - b.mu - constant * own.length()).abs()).fold(0.0, f64::max))
    }

    fn solve(&self, phase: usize, x: f64, trail: &[State]) -> Outcome<Option<State>> {
        let mut place = self.place.clone();
        place[self.axis] = x;
        let trail: Vec<Solved> = trail.iter().map(|state| state.solved.clone()).collect();
        Ok(self.state(phase, &self.follower.solve(&self.labels[phase], &place, &trail)?))
    }

    /// The nearest other solution of the same phase, on the side where it is still convex if there is one.
    fn neighbour(&self, of: &Knot) -> Option<&State> {
        let alike = self.states.iter().filter(|other| other.knot.phase == of.phase && other.knot.x != of.x);
        let convex = alike.filter(|other| (other.knot.slope - of.slope) * (other.knot.x - of.x) > 0.0);
        convex.min_by(|a, b| (a.knot.x - of.x).abs().total_cmp(&(b.knot.x - of.x).abs()))
    }

    /// Where an end goes next, short of what bars it and of `rival`. None if it has arrived.
    fn next(&self, End { trail, barred }: &End, slope: f64, rival: f64) -> Option<f64> {
        let near = &trail[trail.len() - 1].knot;
        let other = trail.iter().rev().nth(1).map(|other| &other.knot);
        let here = logit(near.x, self.end);
        let ideal = self.ideal_curvature(near.x);
        let target = aim(near, other, slope, self.end, ideal).clamp(logit(1e-200, 1.0), -logit(PURE, 1.0));
        if (target - here).abs() < ARRIVED || (here > -logit(2.0 * PURE, 1.0) && slope > near.slope) {
            return None;
        }
        let x = fraction(target, self.end).clamp(near.x - LONGEST_STEP, near.x + LONGEST_STEP);
        let passed = barred.iter().chain([&rival]).filter(|bar| (**bar - near.x) * (x - **bar) >= 0.0);
        let bar = passed.min_by(|a, b| (**a - near.x).abs().total_cmp(&(**b - near.x).abs()));
        let x = bar.map_or(x, |bar| 0.5 * (near.x + bar));
        // Rounded, so that any number of ranks, and a resumed sweep, mostly visit the same places.
        Some(tidy(fraction((1e6 * logit(x, self.end)).round() / 1e6, self.end)))
    }

    /// d²F/(dx d logit) of an ideal mixture.
    fn ideal_curvature(&self, x: f64) -> f64 {
        let sum = |sign: f64| self.rates.iter().map(|rate| (sign * rate).max(0.0)).sum::<f64>();
        sum(1.0) * (1.0 - x / self.end) + sum(-1.0) * x / self.end
    }

    /// The ends of a gap's region, and whether they have a common tangent. None if it closes up.
    fn refine(&self, gap: [usize; 2]) -> Outcome<Option<([State; 2], bool)>> {
        let mut ends = gap.map(|at| {
            let own = &self.states[at];
            End { trail: self.neighbour(&own.knot).into_iter().chain([own]).cloned().collect(), barred: Vec::new() }
        });
        let best = |end: &End| end.trail[end.trail.len() - 1].clone();
        for _ in 0..MOST_STEPS {
            let mut has_moved = false;
            for side in 0..2 {
                let own = best(&ends[side]).knot;
                let rival = best(&ends[1 - side]).knot;
                if (own.x - rival.x).abs() < NARROWEST {
                    return Ok(None);
                }
                let slope = own.chord(&rival);
                let Some(x) = self.next(&ends[side], slope, rival.x) else { continue };
                // Close to the tangent the energies differ by less than their errors, and the slopes decide.
                let is_better = |new: &Knot| {
                    let rise = new.height([&own, &rival]);
                    rise < 0.0
                        || (rise < 1e-9 + own.error + new.error
                            && (new.slope - slope).abs() < (own.slope - slope).abs())
                };
                match self.solve(own.phase, x, &ends[side].trail)? {
                    Some(state) if is_better(&state.knot) => ends[side].trail.push(state),
                    worse => {
                        let last = ends[side].trail.len() - 1;
                        ends[side].trail.splice(last..last, worse);
                        ends[side].barred.push(x);
                    }
                }
                // A bar this close leaves it nowhere to go.
                has_moved |= (logit(x, self.end) - logit(own.x, self.end)).abs() > 10.0 * ARRIVED;
            }
            if !has_moved {
                break;
            }
        }
        let [a, b] = ends.each_ref().map(best);
        let slope = a.knot.chord(&b.knot);
        let width = b.knot.x - a.knot.x;
        let has_arrived = |end: &End| {
            let near = best(end).knot;
            let other = end.trail.iter().rev().nth(1).map(|other| &other.knot);
            (fraction(aim(&near, other, slope, self.end, self.ideal_curvature(near.x)), self.end) - near.x).abs()
                < 0.1 * NARROWEST
        };
        let is_refined = ends.iter().all(has_arrived);
        // At a continuous transition the curves only touch, and both ends run into the place where one phase fades away.
        let is_convex = (a.knot.slope - slope).max(slope - b.knot.slope) * width < 1e-7 + a.knot.error + b.knot.error;
        let fades = !is_refined && is_convex && a.knot.phase != b.knot.phase && width < 50.0 * NARROWEST;
        Ok((width > NARROWEST && !fades).then_some(([a, b], is_refined)))
    }

    /// Solves each other phase where it comes closest to a tangent, which may be between the points of the sweep.
    fn try_others(&mut self, [a, b]: &[State; 2]) -> Outcome<()> {
        let slope = a.knot.chord(&b.knot);
        for phase in (0..self.labels.len()).filter(|phase| ![a.knot.phase, b.knot.phase].contains(phase)) {
            let own = self.states.iter().filter(|state| state.knot.phase == phase);
            let height = |state: &State| state.knot.height([&a.knot, &b.knot]);
            let Some(near) = own.min_by(|p, q| height(p).total_cmp(&height(q))) else { continue };
            let end = End {
                trail: self.neighbour(&near.knot).into_iter().chain([near]).cloned().collect(),
                barred: Vec::new(),
            };
            // A convex branch stays above its own tangent.
            let may_dip = |x: &f64| height(near) + (near.knot.slope - slope) * (x - near.knot.x) < 0.0;
            if let Some(x) = self.next(&end, slope, -1.0).filter(may_dip) {
                let state = self.solve(phase, x, &end.trail)?;
                self.states.extend(state);
            }
        }
        Ok(())
    }
}
