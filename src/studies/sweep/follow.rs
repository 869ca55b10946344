//! Follows one phase from point to point, by continuation.

use super::axes::{along, share_of};
use super::plan::Plan;
use super::slopes::FixedFields;
use crate::config::Config;
use crate::io::fields;
use crate::model::Optimize;
use crate::phases::{LAMELLAR, UNIFORM, UNKNOWN, is_kind_of};
use crate::result::Summary;
use crate::run::{Outcome, Place, RankGroup, Solved, UNNAMED, is_set_by_rods};
use crate::setup::Setup;

/// A failed step is halved this many times.
const HALVINGS: usize = 2;

pub(super) struct Follower<'a> {
    pub group: &'a RankGroup<'a>,
    pub plan: &'a Plan<'a>,
    /// Ends the names of its solves, where a phase, a place and an origin do not tell them from others.
    pub tag: String,
}

/// Whether an earlier solve need not be repeated under the limits of `config`.
fn still_serves(old: &Solved, config: &Config) -> bool {
    let tolerance = config.solver.tolerance;
    let moves = config.cell.optimize.is_some_and(|strains| strains != Optimize::None);
    match old.state() {
        Some(found) => {
            (old.limits.is_some_and(|(own, _)| own <= tolerance) || found.meets(tolerance, moves))
                && found.answers(config.solver.stability)
                && found.answers_all(&config.wanted.names())
        }
        None => old.outcome.is_ok() && old.limits == Some((tolerance, config.solver.max_iterations)),
    }
}

impl Follower<'_> {
    pub fn tagged(&self, tag: &str) -> Self {
        Self { tag: format!("{}_{tag}", self.tag), ..*self }
    }

    /// Solves at `place`: from the line through the last two of `trail`, from its only one, or else cold.
    pub fn solve(&self, phase: &str, place: &[f64], trail: &[Solved]) -> Outcome<Solved> {
        self.solve_on(phase, place, trail, true)
    }

    /// Continues the branch of one solve to `place`.
    pub fn on_branch(&self, place: &[f64], from: &Solved) -> Outcome<Solved> {
        self.solve_on(&from.phase, place, std::slice::from_ref(from), false)
    }

    /// A further branch that lies below two others at their place, if a cold start compares them all and finds one.
    pub fn third_branch(&self, branches: &[Solved; 2]) -> Outcome<Option<Solved>> {
        let [first, _] = branches;
        if !first.credit().is_some_and(|found| self.chooses_its_branch(found)) {
            return Ok(None);
        }
        let cold = self.solve_on(&first.phase, &first.place, &[], false)?;
        Ok(Some(cold).filter(|cold| branches.iter().all(|own| cold.is_below(own) && self.plan.may_step(cold, own))))
    }

    /// As `solve`. Unless `any_branch` serves, no earlier solve from another side stands in for it.
    fn solve_on(&self, phase: &str, place: &[f64], trail: &[Solved], any_branch: bool) -> Outcome<Solved> {
        let start = trail.last().map_or(phase, Solved::start);
        let Some(listed) = self.plan.listed(start).filter(|&listed| self.plan.tries(listed, place)) else {
            return Ok(Solved::untried(phase, place));
        };
        let config = self.plan.config(listed, place)?;
        let name = Solved::name_for(phase, place, trail.last()) + &self.tag;
        // States from another start may lie elsewhere in the cell, or in another cell altogether.
        let mut trail: Vec<Solved> =
            trail.iter().rev().take(2).take_while(|old| old.start() == start).cloned().collect();
        trail.truncate(if matches!(&trail[..], [last, before] if last.parts_from(before)) { 1 } else { 2 });
        trail.reverse();
        let mut solved =
            Solved { name, start: (start != phase).then(|| start.into()), ..Solved::untried(phase, place) };
        let old =
            self.group.ranks.share(0, || self.group.ledger.recall(any_branch.then_some((phase, place)), &solved.name));
        match old.filter(|old| old.start() == start) {
            Some(old) if still_serves(&old, &config) && !self.lacks_slopes(&old) => {
                return Ok(Solved { credited: self.credits(&old, &trail), ..old });
            }
            Some(old) if old.credited => (solved.name, trail) = (old.name.clone(), vec![old]),
            _ => {}
        }
        solved.limits = Some((config.solver.tolerance, config.solver.max_iterations));
        self.group
            .record(&format!("{phase} at {place:?}"), solved, |solved| self.attempt(listed, &config, &trail, solved))
    }

    fn lacks_slopes(&self, solved: &Solved) -> bool {
        self.plan.resolution.is_some() && solved.credited && solved.slopes.is_empty()
    }

    /// Whether it converged to the structure that its phase stands for. One that is listed itself counts only there.
    fn credits(&self, solved: &Solved, trail: &[Solved]) -> bool {
        let own_state = solved.state().filter(|found| !self.plan.belongs_to_another(&solved.phase, found));
        let Some(found) = &own_state.map(|found| self.plan.label_of(found)) else { return false };
        let asked = self.plan.kind(&solved.phase);
        match trail.last().and_then(Solved::credit) {
            _ if self.plan.is_imposed() && found == UNKNOWN => true,
            _ if asked != UNNAMED => found == asked || (is_kind_of(found, asked) && !self.plan.lists_kind(found)),
            Some(last) => is_kind_of(found, &self.plan.label_of(last)) || is_kind_of(&self.plan.label_of(last), found),
            None => found != UNIFORM.name(),
        }
    }

    fn attempt(&self, listed: usize, config: &Config, trail: &[Solved], solved: &mut Solved) -> Outcome<()> {
        let mut setup = Setup::new(self.group.ranks, config)?;
        let weights = match trail {
            [before, last] => {
                // Further than one step, a straight line is no better than a constant.
                let [from, to, aim] =
                    [&before.place, &last.place, &solved.place].map(|place| self.plan.axes.shares(place));
                let t = share_of(from, to, aim).min(2.0);
                vec![(before, 1.0 - t), (last, t)]
            }
            _ => trail.iter().map(|last| (last, 1.0)).collect(),
        };
        let known = weights
            .into_iter()
            .filter_map(|(old, weight)| Some((self.group.ledger.fields(&old.name), old.credit()?, weight)));
        setup.continue_from(self.group.ranks, config, known.collect())?;
        let problem = setup.problem.clone();
        let (summary, mut finding, input) = self.group.solve(&solved.name, config, setup)?;
        let solution = &mut finding.solution;
        solved.outcome = Ok(summary);
        solved.credited = self.credits(solved, trail);
        if !solved.has_failed() && !solved.has_melted() {
            let path = self.group.ledger.fields(&solved.name);
            fields::write_bare(&path, &solution.equations, &input)?;
        }
        if self.lacks_slopes(solved) {
            let problem = solution.continued(&problem);
            let mut fixed = FixedFields { plan: self.plan, phase: listed, problem, equations: &mut solution.equations };
            solved.slopes = fixed.slopes(&solved.place);
        }
        Ok(())
    }

    /// Continues `trail` to `place`, halving the step where it fails, and at last starting cold. The trail grows by
    /// what is credited.
    pub fn reach(&self, phase: &str, place: &[f64], trail: &mut Vec<Solved>) -> Outcome<Solved> {
        let mut last = self.solve(phase, place, trail)?;
        let mut share = 0.5;
        for _ in 0..HALVINGS {
            // A phase that has melted is gone, and shorter steps would not bring it back.
            let Some(from) = trail.last().filter(|_| last.is_tried() && !last.credited && !last.has_melted()) else {
                break;
            };
            let Some(nearer) = Some(along(&from.place, place, share)).filter(|place| self.plan.allows(place)) else {
                break;
            };
            let nearer = self.solve(phase, &nearer, trail)?;
            if nearer.credited {
                trail.push(nearer);
                last = self.solve(phase, place, trail)?;
            } else {
                share *= 0.5;
            }
        }
        if last.has_failed() && !trail.is_empty() {
            last =
                Some(self.solve(phase, place, &[])?).filter(|cold| cold.knowledge() > last.knowledge()).unwrap_or(last);
            trail.clear();
        }
        if last.credited {
            trail.push(last.clone());
        } else {
            trail.clear();
        }
        Ok(last)
    }

    /// One phase at each of `places` in turn, starting cold wherever it is lost.
    ///
    /// Continuation keeps to one branch, though another may have become lower. So that the direction of a sweep does not
    /// matter, a phase that can have several starts cold elsewhere too. `fill` then carries each branch on.
    pub fn row(&self, phase: &str, places: &[Place]) -> Outcome<Vec<Solved>> {
        let mut trail: Vec<Solved> = Vec::new();
        let mut row = Vec::new();
        for place in places {
            if trail.last().and_then(Solved::credit).is_some_and(|last| self.chooses_its_branch(last)) {
                trail.clear();
            }
            row.push(self.reach(phase, place, &mut trail)?);
        }
        // Layers of rods have a branch for each number of rod lengths, and a cold start takes the one that suits its place.
        let is_smectic = |found: &Summary| found.is_kind_of(&LAMELLAR) && is_set_by_rods(found);
        if let [_, .., last] = &mut row[..]
            && last.credit().is_some_and(is_smectic)
        {
            let cold = self.solve(phase, &last.place, &[])?;
            if cold.parts_from(last) && cold.is_below(last) {
                *last = cold;
            }
        }
        Ok(row)
    }

    /// Whether a cold start compares the branches of this state: its periods across a film, or its compositions.
    fn chooses_its_branch(&self, found: &Summary) -> bool {
        found.film.is_some_and(|film| film.periods.is_some()) || self.plan.is_open()
    }

    /// Continues a phase into the gaps of a line of points, backwards and then forwards. Where two branches of it meet,
    /// each is continued for as long as it is the lower. The `hopeless` gaps are left as they are.
    pub fn fill(&self, mut line: Vec<Solved>, hopeless: &[&Place]) -> Outcome<Vec<Solved>> {
        for _ in 0..2 {
            line.reverse();
            let mut trail = Vec::new();
            for solved in &mut line {
                if trail.last().is_some_and(|last| solved.parts_from(last)) {
                    let other = self.solve_on(&solved.phase, &solved.place, &trail, false)?;
                    if other.energy().zip(solved.energy()).is_some_and(|(other, own)| other < own - 1e-4) {
                        *solved = other;
                    }
                }
                if solved.credited {
                    trail.push(solved.clone());
                } else if hopeless.contains(&&solved.place) {
                    trail.clear();
                } else if !trail.is_empty() {
                    let again = self.reach(&solved.phase, &solved.place, &mut trail)?;
                    if again.knowledge() > solved.knowledge() {
                        *solved = again;
                    }
                }
            }
        }
        Ok(line)
    }
}
