//! All that a solve must remember to go on after a stop.

use serde::{Deserialize, Serialize};

use super::adaptive::Safeguards;
use super::anderson::{Anderson, Point};
use super::cell_search::CellSearch;
use super::levels::Level;
use super::settings::Problem;
use super::squeeze::Squeeze;
use crate::model::Cell;

/// Checkpoints store this through serde, so a change to it, or to a type in it, is a new format version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub levels: Vec<Level>,
    pub level: usize,
    /// How many attempts have failed.
    pub attempt: usize,
    pub iterations: usize,
    pub evaluations: usize,
    /// The cell that the cell parameters of `x` are measured from.
    pub base: Cell,
    /// The iterate that was evaluated last, and the accuracy of that evaluation.
    pub x: Point,
    pub accuracy: f64,
    pub anderson: Anderson,
    pub squeeze: Squeeze,
    pub(super) guards: Safeguards,
    pub(super) search: CellSearch,
    /// The smallest error on this level, its iterate, and the iteration at which the error last halved.
    pub(super) best: Option<(f64, Point)>,
    pub(super) milestone: Option<(f64, usize)>,
    /// The free energy and ξ of the iterate before `x`.
    pub(super) previous: Option<[f64; 2]>,
}

/// A distributed array in a [`Progress`].
pub(crate) enum Array<'a> {
    Double(&'a mut Vec<f64>),
    Single(&'a mut Vec<f32>),
    /// Just one field.
    Scalar(&'a mut Vec<f64>),
}

impl Array<'_> {
    /// Its number of fields, in a melt that has `fields`.
    pub fn width(&self, fields: usize) -> usize {
        if matches!(self, Self::Scalar(_)) { 1 } else { fields }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Double(values) | Self::Scalar(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }

    pub fn get(&self, at: usize) -> f64 {
        match self {
            Self::Double(values) | Self::Scalar(values) => values[at],
            Self::Single(values) => values[at].into(),
        }
    }

    pub fn extend(&mut self, more: &[f64]) {
        match self {
            Self::Double(values) | Self::Scalar(values) => values.extend(more),
            Self::Single(values) => values.extend(more.iter().map(|value| *value as f32)),
        }
    }
}

impl Progress {
    pub fn current(&self) -> &Level {
        &self.levels[self.level]
    }

    /// The cell of the iterate.
    pub fn cell(&self, problem: &Problem) -> Cell {
        problem.group.fitted(&self.base.moved(problem.moving(), &self.x.cell))
    }

    /// Keeps only the iterate, the cell and the level.
    pub fn forget(&mut self) {
        self.restart(Safeguards::new(true));
    }

    /// The arrays that serde skips, in a fixed order.
    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let doubles = [&mut self.x]
            .into_iter()
            .chain(self.best.as_mut().map(|best| &mut best.1))
            .chain(self.anderson.last.iter_mut().flatten());
        let singles = self.anderson.differences.iter_mut().flatten();
        let scalars = self.squeeze.responses.iter_mut().chain(&mut self.squeeze.trial).flatten();
        doubles
            .map(|point| Array::Double(&mut point.fields))
            .chain(singles.map(|point| Array::Single(&mut point.fields)))
            .chain(scalars.map(|scalar| Array::Scalar(&mut scalar.values)))
            .collect()
    }

    /// Forgets what was learnt about the last level or cell.
    pub(super) fn restart(&mut self, guards: Safeguards) {
        (self.anderson, self.squeeze, self.guards) = (Anderson::default(), Squeeze::default(), guards);
        (self.best, self.milestone, self.previous) = (None, None, None);
    }
}
