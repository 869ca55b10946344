//! The record of one solve.

use serde::{Deserialize, Serialize};

use crate::io::number;
use crate::phases::{NEMATIC, UNIFORM};
use crate::refine::Status;
use crate::result::{Concern, Summary};

/// A value for each varied key.
pub(crate) type Place = Vec<f64>;

/// A batch's folder stores it as JSON, so what is added needs a default.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Solved {
    /// Of its files. Empty if the phase was not tried here.
    pub name: String,
    /// The label of its candidate, which is the name of a phase unless the user gave another.
    pub phase: String,
    pub place: Place,
    /// The result, or why the solve was refused.
    pub outcome: Result<Summary, String>,
    /// Whether it converged to the phase that it stands for.
    pub credited: bool,
    /// The listed phase whose keys it was solved with, if that is another.
    #[serde(default)]
    pub start: Option<String>,
    /// The tolerance and the most iterations that it was given.
    #[serde(default)]
    pub limits: Option<(f64, usize)>,
    /// The derivative of its energy by each varied key, where that is known. Only a traced sweep asks for them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub slopes: Vec<Option<f64>>,
}

/// A label as it stands in the names of files. What a path or a shell might trip over is written as in a URL.
pub(super) fn file_stem(label: &str) -> String {
    let escape = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    label.bytes().map(escape).collect()
}

impl Solved {
    pub fn name_for(phase: &str, place: &[f64], from: Option<&Solved>) -> String {
        let text = |place: &[f64]| place.iter().map(|value| number(*value)).collect::<Vec<_>>().join("_");
        let origin = from.map_or(String::new(), |from| format!("_from_{}", text(&from.place)));
        format!("{}_{}{origin}", file_stem(phase), text(place))
    }

    /// Stands for a phase that was found by accident elsewhere, and that nothing has led here.
    pub fn untried(phase: &str, place: &[f64]) -> Self {
        Self {
            name: String::new(),
            phase: phase.into(),
            place: place.into(),
            outcome: Err(String::new()),
            credited: false,
            start: None,
            limits: None,
            slopes: Vec::new(),
        }
    }

    pub fn is_tried(&self) -> bool {
        !self.name.is_empty()
    }

    pub fn start(&self) -> &str {
        self.start.as_ref().unwrap_or(&self.phase)
    }

    /// The summary, if it is of a solution, whatever its structure.
    pub fn state(&self) -> Option<&Summary> {
        // With its shortest waves gone from a mesh that needs them, a free energy can be far too low.
        let is_sound = |found: &&Summary| !(found.warns(Concern::Dealiased) && found.warns(Concern::UnderResolved));
        self.outcome.as_ref().ok().filter(|found| found.status == Status::Converged).filter(is_sound)
    }

    /// Whether it says nothing of the phase, which may exist here or not.
    pub fn has_failed(&self) -> bool {
        self.is_tried() && self.state().is_none() && self.ran_off().is_none()
    }

    /// About the least free energy of a solve that came to rest without converging, as one does just beyond the end of a
    /// phase, or that ran off. F is stationary, so its error is of second order.
    pub fn resting_energy(&self) -> Option<f64> {
        const AT_REST: f64 = 1e-3;
        let is_at_rest =
            |found: &&Summary| found.status == Status::NotConverged && found.residual.max(found.stress) < AT_REST;
        let stalled = self
            .outcome
            .as_ref()
            .ok()
            .filter(is_at_rest)
            .map(|found| found.potential() - 10.0 * found.residual.powi(2));
        self.ran_off().map(|found| found.potential() + 1e-5 + found.residual.powi(2).min(1e-3)).or(stalled)
    }

    /// The best iterate of a structure that has no minimum here.
    pub fn ran_off(&self) -> Option<&Summary> {
        self.outcome.as_ref().ok().filter(|found| found.warns(Concern::RanOff))
    }

    pub fn has_melted(&self) -> bool {
        !self.credited && self.state().is_some_and(|found| found.is_kind_of(&UNIFORM))
    }

    /// The summary, if it counts for its phase.
    pub fn credit(&self) -> Option<&Summary> {
        self.state().filter(|_| self.credited)
    }

    pub fn energy(&self) -> Option<f64> {
        self.credit().map(|summary| summary.potential())
    }

    /// Whether both count for their phase, in cells so unlike that they may lie on two branches of it. Rods fill layers of
    /// one length or of two, and each is a smectic. In a film each number of periods is a branch, and in an open ensemble each
    /// composition may be.
    pub fn parts_from(&self, other: &Self) -> bool {
        const UNLIKE: f64 = 0.15;
        let are_unlike = |(a, b): (&Summary, &Summary)| {
            a.film != b.film || (is_set_by_rods(a) && (a.cell.lengths[0] / b.cell.lengths[0]).ln().abs() > UNLIKE)
        };
        self.credit().zip(other.credit()).is_some_and(are_unlike) || self.differs_in_composition(other)
    }

    /// Whether both count for their phase in an open ensemble, with fractions so unlike that a jump may lie between them.
    pub fn differs_in_composition(&self, other: &Self) -> bool {
        const LEAST_JUMP: f64 = 0.05;
        let differ = |(a, b): (&Summary, &Summary)| {
            a.grand_potential.is_some()
                && a.species.iter().zip(&b.species).any(|(a, b)| (a.fraction - b.fraction).abs() > LEAST_JUMP)
        };
        self.credit().zip(other.credit()).is_some_and(differ)
    }

    /// Whether both count for their candidates, but nothing tells their states apart.
    pub fn is_same_state(&self, other: &Self) -> bool {
        let are_same = |(a, b): (&Summary, &Summary)| {
            let (order_a, order_b) = (a.order.unwrap_or(0.0), b.order.unwrap_or(0.0));
            let same_edge = |(a, b): (&f64, &f64)| (a / b).ln().abs() < 2e-3;
            (&a.structure, &a.space_group, &a.domain, a.film) == (&b.structure, &b.space_group, &b.domain, b.film)
                && (a.potential() - b.potential()).abs() < 1e-6 + 3.0 * (a.grid_doubt() + b.grid_doubt())
                && (order_a - order_b).abs() < 2e-3
                && a.cell.lengths.iter().zip(&b.cell.lengths).all(same_edge)
        };
        self.credit().zip(other.credit()).is_some_and(are_same) && !self.differs_in_composition(other)
    }

    /// Whether it counts for its phase, and `other` lies higher or does not count.
    pub fn is_below(&self, other: &Self) -> bool {
        self.energy().is_some_and(|own| other.energy().is_none_or(|other| own < other))
    }

    /// More is better: the phase, another state, a failure, nothing.
    pub fn knowledge(&self) -> usize {
        [self.is_tried(), self.state().is_some(), self.credited].into_iter().filter(|has| *has).count()
    }

    /// The state that it turned into, if that lies below `rival` by more than their residuals and grids explain.
    pub fn unlisted_state_below(&self, rival: Option<&Summary>) -> Option<&Summary> {
        let is_below = |found: &Summary, rival: &Summary| {
            let unconverged = 10.0 * (found.residual.powi(2) + rival.residual.powi(2));
            found.potential() + 1e-6 + unconverged + 3.0 * (found.grid_doubt() + rival.grid_doubt()) < rival.potential()
        };
        self.state()
            .filter(|found| !self.credited && !self.has_melted() && rival.is_none_or(|rival| is_below(found, rival)))
    }
}

/// Whether aligned rods set the size of its cell.
pub(crate) fn is_set_by_rods(found: &Summary) -> bool {
    found.order.is_some_and(|order| order > 0.3)
        && !found.is_kind_of(&NEMATIC)
        && found.film.is_none_or(|film| film.periods.is_none())
}
