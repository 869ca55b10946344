//! Traces one boundary between two of its points.
//!
//! The normals at the two points say how far it bulges from their chord. If that matters, the boundary is found again
//! beside the middle of the chord, and each half is treated in the same way.

use super::curve::Vertex;
use super::outline::Cut;
use crate::run::{Outcome, Place};
use crate::studies::sweep::axes::{Shares, leftwards, share_of, within_frame};
use crate::studies::sweep::boundary::Crossing;
use crate::studies::sweep::line::{Guess, Line};
use crate::studies::sweep::root::Kind;
use crate::studies::sweep::survey::Survey;

const MOST_HALVINGS: usize = 10;
/// A boundary that leaves its chord more steeply than this has turned too far for its slope to say where it goes.
const STEEPEST: f64 = 2.0;

pub(super) struct Border<'s, 'a> {
    pub survey: &'s mut Survey<'a>,
    /// The phases on its left and on its right.
    pub phases: [usize; 2],
    pub resolution: f64,
    /// How far from a chord it is sought, along each axis.
    pub reach: Shares,
    /// The places at which it was not found.
    pub doubts: Vec<Crossing>,
    /// A line across it on which a third phase was found to come between the two.
    pub intrusion: Option<Cut>,
}

/// What the normals at the ends of a chord say of the boundary between them.
struct Bulge {
    /// How far it lies to the left of the chord's middle, if it is a cubic.
    middle: f64,
    /// About the furthest that it gets from the chord.
    furthest: f64,
}

impl Bulge {
    fn of(chord: Shares, normals: [Shares; 2]) -> Self {
        let slope = |normal: Shares| (-normal.dot(&chord) / normal.dot(&leftwards(chord))).clamp(-STEEPEST, STEEPEST);
        let [first, last] = normals.map(slope);
        Self { middle: chord.norm() * (first - last) / 8.0, furthest: chord.norm() * first.abs().max(last.abs()) / 4.0 }
    }
}

impl Border<'_, '_> {
    /// The vertices from one to another, with both.
    pub fn trace(&mut self, first: &Vertex, last: &Vertex) -> Outcome<Vec<Vertex>> {
        Ok([vec![first.clone()], self.between(first, last, MOST_HALVINGS)?, vec![last.clone()]].concat())
    }

    fn between(&mut self, first: &Vertex, last: &Vertex, halvings: usize) -> Outcome<Vec<Vertex>> {
        let [from, to] = [first, last].map(|end| self.survey.axes().shares(&end.place));
        let chord = to - from;
        let bulge = first.normal.zip(last.normal).map(|normals| Bulge::of(chord, normals.into()));
        // A chord whose middle is off by the resolution leaves two halves that are off by a quarter of it.
        let is_straight = bulge.as_ref().is_some_and(|bulge| bulge.furthest <= 0.25 * self.resolution);
        let is_known = [first, last].iter().all(|end| !matches!(end.kind, Kind::Undetermined(_)));
        if is_straight
            || !is_known
            || chord.norm() <= 2.0 * self.resolution
            || halvings == 0
            || self.intrusion.is_some()
        {
            return Ok(Vec::new());
        }
        let left = leftwards(chord).normalize();
        let expected = from.lerp(&to, 0.5) + left * bulge.as_ref().map_or(0.0, |bulge| bulge.middle);
        let is_first_order = first.normal.is_some() && last.normal.is_some();
        let Some(middle) = self.vertex_near(within_frame(expected), left, is_first_order)? else {
            return Ok(Vec::new());
        };
        let offset = (self.survey.axes().shares(&middle.place) - from).dot(&left).abs();
        if offset.max(bulge.map_or(0.0, |bulge| bulge.furthest)) <= self.resolution {
            return Ok(vec![middle]);
        }
        let before = self.between(first, &middle, halvings - 1)?;
        let after = self.between(&middle, last, halvings - 1)?;
        Ok([before, vec![middle], after].concat())
    }

    /// Finds the boundary near a point, along whichever axis is nearer to the direction to its `left`.
    fn vertex_near(&mut self, expected: Shares, left: Shares, is_first_order: bool) -> Outcome<Option<Vertex>> {
        let axes = self.survey.axes();
        let key = left.iamax();
        let to_left = Shares::ith(key, self.reach[key].copysign(left[key]));
        let ends = [expected + to_left, expected - to_left].map(within_frame);
        let guess = Guess { t: share_of(ends[0], ends[1], expected), is_first_order };
        let mut line = Line::new(self.survey, ends.map(|end| axes.place(end)));
        line.is_contested = !line.survey.rivals(&self.phases, expected).is_empty();
        let Some(root) = line.root_near(guess, self.phases)? else {
            self.give_up(axes.place(expected), key);
            return Ok(None);
        };
        let point = line.point(root.t);
        let solved = line.place(root.solved);
        let rivals = line.survey.rivals(&self.phases, point);
        if line.survey.intruder(&rivals, &self.phases, &solved, point)?.is_some() {
            self.intrusion = Some(Cut { key: 1 - key, value: point[1 - key] });
            return Ok(None);
        }
        let crossing = Crossing::at_root(&line, root, self.phases);
        if !crossing.is_determined() {
            self.doubts.push(crossing);
            return Ok(None);
        }
        Ok(Some(Vertex::of(&crossing, key, self.survey)))
    }

    /// Notes that the boundary is not known near a place, to within its reach along this `key`.
    pub fn give_up(&mut self, place: Place, key: usize) {
        self.doubts.push(Crossing {
            phases: self.phases.map(|phase| self.survey.label(phase)),
            uncertainty: 0.5 * self.reach[key] * self.survey.axes().spans[key],
            kind: Kind::Undetermined("the boundary was not traced, and is drawn straight; add points here".into()),
            solved: place.clone(),
            place,
            branches: None,
        });
    }
}

#[test]
fn the_normals_of_an_arc_give_its_height() {
    // This arc of the unit circle runs clockwise over its top, and so bulges to its left.
    let [first, last] = [-0.2f64, 0.2].map(|angle| Shares::new(angle.sin(), angle.cos()));
    let bulge = Bulge::of(last - first, [first, -last]);
    let height = 1.0 - 0.2f64.cos();
    assert!((bulge.middle / height - 1.0).abs() < 0.02 && (bulge.furthest / height - 1.0).abs() < 0.02);
}
