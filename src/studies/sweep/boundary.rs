//! Finds every boundary between two places of a sweep at which the stable phase is known.
//!
//! If a third phase is lower where the first two change places, both of its boundaries are found in turn.

use serde::{Deserialize, Serialize};

use super::contest::stable;
use super::follow::Follower;
use super::line::Line;
use super::root::{Kind, Root, SECANT_STEP, rounded};
use super::steps::{Step, StepFinder, Visit};
use super::survey::Survey;
use crate::run::{Outcome, Place, Solved};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Crossing {
    pub place: Place,
    /// The phases before it and after it, along the line on which it was sought.
    pub phases: [String; 2],
    /// How far off it may be, in the key that varies across it.
    pub uncertainty: f64,
    pub kind: Kind,
    /// The place close to it at which the phases were last solved.
    pub solved: Place,
    /// At a step within one phase, its two branches there.
    pub branches: Option<[Solved; 2]>,
}

/// What was found between two neighbouring points of the sweep.
#[derive(Serialize, Deserialize)]
pub(super) struct SearchedEdge {
    pub crossings: Vec<Crossing>,
    pub solves: Vec<Solved>,
}

impl SearchedEdge {
    /// Whether `other` has found a stable phase of which this search knew nothing. Its band may be too narrow to hold a
    /// point of the grid, and still pass between these two.
    pub fn lacks_phase_of(&self, other: &Self) -> bool {
        let is_known = |label: &String| self.solves.iter().any(|solved| solved.credited && solved.phase == *label);
        !self.crossings.is_empty() && !other.crossings.iter().flat_map(|crossing| &crossing.phases).all(is_known)
    }
}

struct Edge<'s, 'a> {
    line: Line<'s, 'a>,
    /// Whether it joins two points of the grid. If not, it cuts across a rectangle that is being traced.
    is_on_grid: bool,
    crossings: Vec<Crossing>,
}

/// The boundaries between two points that have a solve of every phase, and the steps within each phase on the way.
/// The search may continue from the solves that are `known` besides.
pub(super) fn between(follower: &Follower, [first, last]: [&[Solved]; 2], known: &[&Solved]) -> Outcome<SearchedEdge> {
    let mut survey = Survey::of(follower, &[first, last]);
    known.iter().for_each(|&solved| survey.learn(solved.clone()));
    let line = Line::new(&mut survey, [first, last].map(|point| point[0].place.clone()));
    let mut edge = Edge { line, is_on_grid: true, crossings: Vec::new() };
    if let (Ok(a), Ok(b)) = (stable(first), stable(last)) {
        match edge.whole_steps() {
            Some(count) => edge.divide_whole([0, count], count, [a, b])?,
            None => edge.divide([0.0, 1.0], [a, b], first.len())?,
        }
    }
    Ok(SearchedEdge { crossings: edge.crossings, solves: survey.into_solves() })
}

/// The boundaries along a line at whose ends `phases` are stable, though they need not have been solved there.
pub(super) fn along(line: Line, phases: [usize; 2]) -> Outcome<Vec<Crossing>> {
    let depth = line.survey.phase_count();
    let mut edge = Edge { line, is_on_grid: false, crossings: Vec::new() };
    edge.divide([0.0, 1.0], phases, depth)?;
    Ok(edge.crossings)
}

impl Crossing {
    pub fn at_root(line: &Line, Root { solved, t, uncertainty, kind }: Root, phases: [usize; 2]) -> Self {
        let [from, to] = &line.ends;
        let length: f64 = from.iter().zip(to).map(|(from, to)| (to - from).abs()).sum();
        let solved = line.place(solved);
        Self {
            place: line.place(t),
            phases: phases.map(|phase| line.survey.label(phase)),
            uncertainty: uncertainty * length,
            // At a branching the other phase is too soft to converge, and is not needed.
            kind: line.survey.doubt(&solved).filter(|_| kind != Kind::Instability).map_or(kind, Kind::Undetermined),
            solved,
            branches: None,
        }
    }

    pub fn is_determined(&self) -> bool {
        !matches!(self.kind, Kind::Undetermined(_))
    }
}

impl Edge<'_, '_> {
    fn has_slopes(&self) -> bool {
        self.line.survey.follower.plan.resolution.is_some()
    }

    /// The phases that might be the lowest at a root, and are not above one and the same of `phases` at both ends.
    fn rivals(&self, phases: [usize; 2], root: &Root) -> Vec<usize> {
        let energy = |phase: usize, t: f64| self.line.recalled(phase, t).and_then(Solved::energy);
        let is_above = |other: usize, phase: usize| {
            [0.0, 1.0].iter().all(|&t| energy(other, t).zip(energy(phase, t)).is_some_and(|(other, own)| other > own))
        };
        let mut rivals = self.line.survey.rivals(&phases, self.line.point(root.t));
        rivals.retain(|&other| !phases.iter().any(|&phase| is_above(other, phase)));
        rivals
    }

    /// The lowest of the `others` at a root if it lies below both of `phases`, and the `t` at which that is known.
    fn intruder(&mut self, others: &[usize], phases: [usize; 2], root: &Root) -> Outcome<Option<(usize, f64)>> {
        let t = if self.has_slopes() { rounded(root.t) } else { root.solved };
        let place = self.line.place(root.solved);
        let point = self.line.point(t);
        Ok(self.line.survey.intruder(others, &phases, &place, point)?.map(|other| (other, t)))
    }

    /// Records the boundaries within `bracket`, at whose ends `phases` are stable. `depth` more phases may come between.
    fn divide(&mut self, bracket: [f64; 2], phases: [usize; 2], depth: usize) -> Outcome<()> {
        if phases[0] == phases[1] {
            return if self.is_on_grid { self.divide_branches(bracket, phases[0], depth) } else { Ok(()) };
        }
        let mut root = self.line.root(bracket, phases)?;
        let others = if depth > 0 { self.rivals(phases, &root) } else { Vec::new() };
        if !others.is_empty() && self.has_slopes() && !self.line.is_contested {
            self.line.is_contested = true;
            root = self.line.root(bracket, phases)?;
        }
        let t = root.t;
        if let Some((other, within)) = self.intruder(&others, phases, &root)? {
            self.divide([bracket[0], within], [phases[0], other], depth - 1)?;
            return self.divide([within, bracket[1]], [other, phases[1]], depth - 1);
        }
        if !self.is_on_grid {
            self.seek_band([bracket[0], t], phases[0], depth)?;
            self.record(root, phases);
            return self.seek_band([t, bracket[1]], phases[1], depth);
        }
        self.divide_branches([bracket[0], self.last_found(phases[0], bracket[0], t)], phases[0], 0)?;
        self.record(root, phases);
        self.divide_branches([self.last_found(phases[1], bracket[1], t), bracket[1]], phases[1], 0)
    }

    /// Records a band of another phase within a stretch of one, if the slopes that are known nearby point to any.
    fn seek_band(&mut self, [from, to]: [f64; 2], phase: usize, depth: usize) -> Outcome<()> {
        const PROBES: usize = 8;
        let survey = &self.line.survey;
        let places = (1..PROBES).map(|probe| rounded(from + (to - from) * probe as f64 / PROBES as f64));
        let probes = places.flat_map(|t| (0..survey.phase_count()).map(move |other| (t, other)));
        let lead =
            |(t, other): (f64, usize)| Some((-survey.expected_gap([other, phase], self.line.point(t))?, t, other));
        let likeliest = probes.filter_map(lead).max_by(|a, b| a.0.total_cmp(&b.0));
        let is_wide = self.line.resolution().is_some_and(|resolution| to - from > resolution);
        let Some((_, t, other)) = likeliest.filter(|(lead, ..)| *lead > 0.0 && is_wide && depth > 0) else {
            return Ok(());
        };
        let gap = self.line.gap([other, phase], t)?;
        if gap.is_finite() && gap < 0.0 {
            self.divide([from, t], [phase, other], depth - 1)?;
            self.divide([t, to], [other, phase], depth - 1)?;
        }
        Ok(())
    }

    /// The number of steps along the edge, if its key takes only evenly spaced values, as a count of repeats or beads does.
    fn whole_steps(&self) -> Option<usize> {
        const MOST: usize = 200;
        let allows = |t: f64| self.line.survey.follower.plan.allows(&self.line.place(t));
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
        for other in 0..self.line.survey.phase_count() {
            lowest = if self.line.gap([other, lowest], share(middle))? < 0.0 { other } else { lowest };
        }
        self.divide_whole([low, middle], count, [phases[0], lowest])?;
        self.divide_whole([middle, high], count, [lowest, phases[1]])
    }

    /// The place nearest to `to` at which a phase was found, on the way there `from` a place where it is stable.
    fn last_found(&self, phase: usize, from: f64, to: f64) -> f64 {
        let on_the_way = |at: &f64| (at - from) * (to - at) >= 0.0 || (to - at).abs() < SECANT_STEP;
        let found = self.line.energies(phase).into_iter().map(|(at, _)| at);
        found.filter(on_the_way).min_by(|a, b| (a - to).abs().total_cmp(&(b - to).abs())).unwrap_or(from)
    }

    /// Records the steps between the branches of a phase that is stable at both ends of `bracket`.
    fn divide_branches(&mut self, bracket: [f64; 2], phase: usize, depth: usize) -> Outcome<()> {
        let visit = |t: f64| Some(Visit { t, solved: self.line.recalled(phase, t)?.clone() });
        let Some((first, last)) = visit(bracket[0]).zip(visit(bracket[1])) else {
            return Ok(());
        };
        let steps = StepFinder { follower: self.line.survey.follower, ends: &self.line.ends }.between([first, last])?;
        for Step { root, sides, .. } in &steps {
            sides.iter().for_each(|side| self.line.survey.learn(side.solved.clone()));
            // The free energy has a peak at the step, so any phase may be lower there, whatever it is at the ends.
            let is_rival = |&other: &usize| {
                let survey = &self.line.survey;
                let is_open = survey.follower.plan.is_open();
                depth > 0
                    && other != phase
                    && (is_open || survey.may_undercut(other, &[phase], self.line.point(root.t)))
            };
            let others: Vec<usize> = (0..self.line.survey.phase_count()).filter(is_rival).collect();
            if let Some((other, within)) = self.intruder(&others, [phase; 2], root)? {
                self.divide([bracket[0], within], [phase, other], depth - 1)?;
                return self.divide([within, bracket[1]], [other, phase], depth - 1);
            }
        }
        for Step { root, branches, .. } in steps {
            self.crossings.push(Crossing { branches, ..Crossing::at_root(&self.line, root, [phase; 2]) });
        }
        Ok(())
    }

    fn record(&mut self, root: Root, phases: [usize; 2]) {
        self.crossings.push(Crossing::at_root(&self.line, root, phases));
    }
}
