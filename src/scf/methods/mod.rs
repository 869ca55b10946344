//! The field iterations. They see vectors, a `saddle_problem` and a policy, and each owns what it has learnt.
//!
//! | file | job |
//! |---|---|
//! | `auto` | The default method. It takes steps of `mixing`, `descent` and `ascent`, under `step_control`. |
//! | `columns` | How the fields follow the cell. |
//! | `stationary`, `paper` | Mixing alone, and the paper's methods. Both keep a plain `history`. |

mod ascent;
mod auto;
mod columns;
mod descent;
mod history;
pub(crate) mod mixing;
mod paper;
mod saddle_problem;
mod stationary;
mod step_control;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use ascent::Ascent;
pub(crate) use auto::Auto;
pub(crate) use columns::CellModel;
pub(crate) use descent::Landscape;
use paper::Paper;
pub(crate) use saddle_problem::{
    Evaluated, FixedPointProblem, Measures, Outcome, PaperErrors, Preconditioned, SaddleProblem, Step,
};
use stationary::Stationary;

use super::policy::Policy;
use super::problem::{Aim, Problem};
use super::settings::Settings;
use crate::numerics::{Array, Vector};

/// A method, with its state.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Method {
    Auto(Box<Auto>),
    Stationary(Stationary),
    Paper(Paper),
}

impl Default for Method {
    fn default() -> Self {
        Self::Auto(Box::default())
    }
}

impl Method {
    /// Becomes the method that `problem` asks for. If it is that one already, it keeps its state.
    pub fn suit(&mut self, problem: &Problem) {
        let wanted = match problem.aim {
            _ if !problem.settings.has_safeguards() => Self::Paper(Paper::new()),
            Aim::Stationary => Self::Stationary(Stationary::new()),
            Aim::Nearby | Aim::Lower => Self::default(),
        };
        if std::mem::discriminant(self) != std::mem::discriminant(&wanted) {
            *self = wanted;
        }
    }

    /// Moves `x`, which `problem` has just evaluated, to the next iterate.
    pub fn advance(
        &mut self,
        problem: &mut (impl SaddleProblem + FixedPointProblem),
        policy: &Policy,
        settings: &Settings,
        x: &mut Vector,
    ) -> Step {
        match self {
            Self::Auto(auto) => auto.advance(problem, policy, x),
            Self::Stationary(stationary) => stationary.advance(problem, policy, x),
            Self::Paper(paper) => paper.advance(problem, settings, x),
        }
    }

    /// The state of the default method, which alone judges its iterates.
    pub fn auto(&self) -> Option<&Auto> {
        if let Self::Auto(auto) = self { Some(auto) } else { None }
    }

    /// The long arrays of its state, in a fixed order.
    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        match self {
            Self::Auto(auto) => auto.arrays(),
            Self::Stationary(stationary) => stationary.arrays(),
            Self::Paper(paper) => paper.arrays(),
        }
    }
}
