//! From PSCF's units to Rg and N.

use super::system::System;
use crate::config::tidy;
use crate::io::number;
use crate::io::pscf::RG_PER_UNIT;

#[derive(Debug, Clone, Copy)]
pub(super) struct Units {
    /// PSCF's contour length that becomes N.
    pub segments: f64,
    /// The Rg in PSCF's unit of length.
    pub length: f64,
}

impl Units {
    pub fn of(system: &System) -> Self {
        // The solver's scales assume chains of about N segments.
        let first_chain = system.chains[0].length();
        let segments = if (0.2..=5.0).contains(&first_chain) && !system.has_beads { 1.0 } else { first_chain };
        Self { segments, length: RG_PER_UNIT / (system.kuhn[0] * segments.sqrt()) }
    }

    /// The Rg in the edge of a cell that was read as if b√N were 1.
    pub fn edge(&self, length: f64) -> f64 {
        length * self.length / RG_PER_UNIT
    }
}

/// A number as the input spells it.
pub(super) fn text(value: f64) -> String {
    number(tidy(value))
}
