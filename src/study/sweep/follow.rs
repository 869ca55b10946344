//! Follows one phase from point to point, by continuation.

use serde::{Deserialize, Serialize};

use super::ledger::{Ledger, Solved};
use super::plan::{Place, Plan, UNNAMED};
use crate::config::{resolved, tidy};
use crate::error::Error;
use crate::output::fields;
use crate::parallel::Comm;
use crate::solver::Status;
use crate::study::capacity::Capacity;
use crate::study::{Alarm, Setup, solve_quietly};

/// Why a sweep ends early.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Halt {
    Stopped,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Outcome<T> = Result<T, Halt>;

/// A failed step is halved this many times.
const HALVINGS: usize = 2;

pub(super) struct Follower<'a> {
    pub group: &'a Comm,
    pub plan: &'a Plan<'a>,
    pub ledger: &'a Ledger,
    pub alarm: &'a Alarm,
    pub capacity: Capacity,
}

/// The place at the share `t` of the way from one to another.
pub(super) fn along(from: &[f64], to: &[f64], t: f64) -> Place {
    from.iter().zip(to).map(|(from, to)| tidy(from + t * (to - from))).collect()
}

/// That share, for a place on the same line.
pub(super) fn share_of(from: &[f64], to: &[f64], place: &[f64]) -> f64 {
    let varying = (0..from.len()).find(|&key| from[key] != to[key]);
    varying.map_or(0.0, |key| (place[key] - from[key]) / (to[key] - from[key]))
}

impl Follower<'_> {
    /// Solves at `place`: from the line through the last two of `trail`, from its only one, or else cold.
    pub fn solve(&self, phase: usize, place: &[f64], trail: &[Solved]) -> Outcome<Solved> {
        let label = &self.plan.labels[phase];
        let name = Solved::name_for(label, place, trail.last());
        if let Some(solved) = self.group.share(0, || self.ledger.recall(&name)) {
            return Ok(solved);
        }
        let mut solved =
            Solved { name, phase: label.clone(), place: place.into(), outcome: Err(String::new()), credited: false };
        match self.attempt(phase, trail, &mut solved) {
            Err(Halt::Failed(error @ Error::Input { .. })) => solved.outcome = Err(error.to_string()),
            other => other?,
        }
        self.group.on_root(|| self.ledger.record(&solved))?;
        match &solved.outcome {
            Ok(found) => tracing::info!(
                "{label} at {place:?}: {}, {}, F {:.8}, {} evaluations",
                found.status.name(),
                found.structure,
                found.free_energy,
                found.evaluations
            ),
            Err(problem) => tracing::warn!("{label} at {place:?}: {problem}"),
        }
        Ok(solved)
    }

    fn attempt(&self, phase: usize, trail: &[Solved], solved: &mut Solved) -> Outcome<()> {
        let config = self.plan.config(phase, &solved.place)?;
        let mut setup = Setup::new(self.group, &config)?;
        let weights = match trail {
            [.., before, last] => {
                // Further than one step, a straight line is no better than a constant.
                let t = share_of(&before.place, &last.place, &solved.place).min(2.0);
                vec![(before, 1.0 - t), (last, t)]
            }
            _ => trail.iter().map(|last| (last, 1.0)).collect(),
        };
        let known = weights
            .into_iter()
            .filter_map(|(old, weight)| Some((self.ledger.fields(&old.name), old.credit()?, weight)));
        setup.continue_from(known.collect());
        let (summary, solution) = solve_quietly(self.group, &setup, &self.capacity, self.alarm, config.time_limit)?;
        if summary.status == Status::Stopped {
            return Err(Halt::Stopped);
        }
        let expected = match trail.last().and_then(Solved::credit) {
            _ if solved.phase != UNNAMED => Some(&solved.phase),
            last => last.map(|last| &last.structure),
        };
        // With its shortest waves gone from a mesh that needs them, a phase's free energy can be far too low.
        let has = |code: &str| summary.warnings.iter().any(|warning| warning.code == code);
        solved.credited = summary.status == Status::Converged
            && !(has("dealiased") && has("under_resolved"))
            && expected.map_or(summary.structure != "uniform", |name| *name == summary.structure);
        if solved.credited {
            let (equations, input) = (&solution.equations, resolved::yaml(&config, &setup.as_solved(&summary)));
            let (path, names) = (self.ledger.fields(&solved.name), config.model.names());
            fields::write_bare(&path, equations.points(), (&equations.cell, &input), ("w", &names), &equations.fields)?;
        }
        solved.outcome = Ok(summary);
        Ok(())
    }

    /// Continues `trail` to `place`, halving the step where it fails. The trail grows by what is credited.
    fn reach(&self, phase: usize, place: &[f64], trail: &mut Vec<Solved>) -> Outcome<Solved> {
        let mut last = self.solve(phase, place, trail)?;
        let mut share = 0.5;
        for _ in 0..HALVINGS {
            // A phase that has melted is gone, and shorter steps would not bring it back.
            let melted = last
                .outcome
                .as_ref()
                .is_ok_and(|found| found.status == Status::Converged && found.structure == "uniform");
            let Some(from) = trail.last().filter(|_| !last.credited && !melted) else { break };
            let nearer = self.solve(phase, &along(&from.place, place, share), trail)?;
            if nearer.credited {
                trail.push(nearer);
                last = self.solve(phase, place, trail)?;
            } else {
                share *= 0.5;
            }
        }
        if last.credited {
            trail.push(last.clone());
        } else {
            trail.clear();
        }
        Ok(last)
    }

    /// One phase at each of `places`: forwards, starting cold wherever it is lost, then back into the gaps.
    pub fn row(&self, phase: usize, places: &[Place]) -> Outcome<Vec<Solved>> {
        let (mut trail, mut row) = (Vec::new(), Vec::new());
        for place in places {
            row.push(self.reach(phase, place, &mut trail)?);
        }
        trail.clear();
        for solved in row.iter_mut().rev() {
            if solved.credited {
                trail.push(solved.clone());
            } else if !trail.is_empty() {
                let again = self.reach(phase, &solved.place, &mut trail)?;
                if again.credited {
                    *solved = again;
                }
            }
        }
        Ok(row)
    }
}
