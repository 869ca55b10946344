//! The past iterates of a method that accepts every step.

use serde::{Deserialize, Serialize};

use crate::numerics::{Anderson, Array, Vector};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct History {
    /// The last iterate and its residual.
    last: Option<[Vector; 2]>,
    pub mixer: Anderson,
}

/// A step, and the change that it made to the residual.
pub(super) struct Difference {
    pub step: Vector,
    pub change: Vector,
}

impl History {
    pub fn new() -> Self {
        Self { last: None, mixer: Anderson::of_whole_residual() }
    }

    pub fn has_begun(&self) -> bool {
        self.last.is_some()
    }

    /// Remembers a new iterate, and gives its difference from the one before.
    pub fn move_to(&mut self, x: &Vector, residual: &Vector) -> Option<Difference> {
        let [old_x, old_residual] = self.last.replace([x.clone(), residual.clone()])?;
        Some(Difference { step: x.minus(&old_x), change: residual.minus(&old_residual) })
    }

    pub fn arrays(&mut self) -> Vec<Array<'_>> {
        let last = self.last.iter_mut().flatten().map(|vector| Array::Double(&mut vector.values));
        last.chain(self.mixer.arrays()).collect()
    }
}
