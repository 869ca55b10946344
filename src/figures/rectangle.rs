//! Cuts one rectangle of a sweep's grid into regions, by straight lines between the boundaries on its sides.

use super::plane::{Point, Polygon, Polyline, centroid};
use super::traced::Stretch;

/// A boundary that was found between two neighbouring points of the sweep.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    pub place: Point,
    /// They are the same at a step between two branches of one phase.
    pub phases: [usize; 2],
}

/// A point of the sweep, with its stable phase.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub place: Point,
    pub phase: usize,
}

/// A part of a rectangle that lies in one phase.
struct Piece {
    phase: usize,
    outline: Polygon,
}

/// What the rectangles have been cut into so far.
#[derive(Default)]
pub(super) struct Pieces {
    pieces: Vec<Piece>,
    pub borders: Vec<Polyline>,
    /// The rectangles whose corners and crossings do not tell how to cut them.
    pub undetermined: Vec<Polygon>,
}

/// The crossings on a side, in order from its start.
fn on_side(from: Point, to: Point, crossings: &[Crossing]) -> Vec<Crossing> {
    let distance = |a: Point, b: Point| (a.0 - b.0).abs() + (a.1 - b.1).abs();
    let lies_on = |crossing: &&Crossing| {
        distance(from, crossing.place) + distance(crossing.place, to) <= (1.0 + 1e-9) * distance(from, to)
    };
    let mut found: Vec<Crossing> = crossings.iter().filter(lies_on).copied().collect();
    found.sort_by(|a, b| distance(from, a.place).total_cmp(&distance(from, b.place)));
    found
}

/// A stretch of the rectangle's outline that lies in one phase.
struct Arc {
    phase: usize,
    corners: Vec<Point>,
    /// The crossing that ends it, and the side on which that lies.
    end: Crossing,
    side: usize,
}

/// The arcs in order round the rectangle. None if its crossings do not lead from the phase of each corner to the next.
fn arcs(corners: [Corner; 4], crossings: &[Crossing]) -> Option<Vec<Arc>> {
    let mut arcs: Vec<Arc> = Vec::new();
    let mut passed = Vec::new();
    for (side, corner) in corners.into_iter().enumerate() {
        let next = corners[(side + 1) % 4];
        let mut phase = corner.phase;
        passed.push(corner.place);
        for end in on_side(corner.place, next.place, crossings) {
            arcs.push(Arc { phase, corners: std::mem::take(&mut passed), end, side });
            phase = end.phases[1 - end.phases.iter().position(|&own| own == phase)?];
        }
        if phase != next.phase {
            return None;
        }
    }
    if let Some(first) = arcs.first_mut() {
        first.corners.splice(..0, passed);
    }
    Some(arcs)
}

/// Whether its crossings lead from the phase of each corner to the next.
pub(super) fn is_determined(corners: [Corner; 4], crossings: &[Crossing]) -> bool {
    arcs(corners, crossings).is_some()
}

/// The stretches of each phase along one side of a rectangle that is determined.
pub(super) fn stretches(from: Corner, to: Corner, crossings: &[Crossing]) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let mut start = from;
    for Crossing { place, phases: [a, b] } in on_side(from.place, to.place, crossings) {
        stretches.push(Stretch { phase: start.phase, points: vec![start.place, place] });
        start = Corner { place, phase: if start.phase == a { b } else { a } };
    }
    stretches.push(Stretch { phase: start.phase, points: vec![start.place, to.place] });
    stretches
}

/// For the end of each arc, the other end of its border. A border that has none runs to a junction within the rectangle.
fn partners(arcs: &[Arc]) -> Vec<Option<usize>> {
    let kind = |arc: &Arc| [arc.end.phases[0].min(arc.end.phases[1]), arc.end.phases[0].max(arc.end.phases[1])];
    let alike = |own: &Arc| (0..arcs.len()).filter(|&other| kind(&arcs[other]) == kind(own)).collect::<Vec<_>>();
    let has_junction = arcs.iter().any(|arc| alike(arc).len() % 2 == 1);
    let is_along_a_side = |pair: &[usize]| arcs[pair[0]].side == arcs[pair[1]].side;
    let mut partners = vec![None; arcs.len()];
    for ends in arcs.iter().map(alike).filter(|ends| ends.len() % 2 == 0) {
        // Borders do not cross, so each end joins a neighbour. Of the two ways, take that which runs across the rectangle.
        let mut turned = ends.clone();
        turned.rotate_left(1);
        let along_sides = |order: &[usize]| order.chunks(2).filter(|pair| is_along_a_side(pair)).count();
        let order = if along_sides(&turned) < along_sides(&ends) { turned } else { ends };
        for pair in order.chunks(2).filter(|pair| !(has_junction && is_along_a_side(pair))) {
            partners[pair[0]] = Some(pair[1]);
            partners[pair[1]] = Some(pair[0]);
        }
    }
    partners
}

impl Pieces {
    pub fn polygons_of(&self, phase: usize) -> Vec<Polygon> {
        self.pieces.iter().filter(|piece| piece.phase == phase).map(|piece| piece.outline.clone()).collect()
    }

    /// The `corners` go round the rectangle.
    pub fn cut(&mut self, corners: [Corner; 4], crossings: &[Crossing]) {
        let whole = corners.map(|corner| corner.place).to_vec();
        let Some(arcs) = arcs(corners, crossings) else { return self.undetermined.push(whole) };
        if arcs.is_empty() {
            return self.pieces.push(Piece { phase: corners[0].phase, outline: whole });
        }
        let partners = partners(&arcs);
        let loose: Vec<usize> = (0..arcs.len()).filter(|&arc| partners[arc].is_none()).collect();
        let loose_ends: Vec<Point> = loose.iter().map(|&arc| arcs[arc].end.place).collect();
        let junction = centroid(&loose_ends);
        // A region follows an arc, turns along the border at its end, and goes on with the arc that begins where that leads.
        let mut is_drawn = vec![false; arcs.len()];
        for first in 0..arcs.len() {
            let mut arc = first;
            let mut outline = Vec::new();
            while !std::mem::replace(&mut is_drawn[arc], true) {
                let place = arcs[arc].end.place;
                let loose_before = loose.iter().rfind(|&&other| other < arc).or(loose.last());
                let onward = partners[arc].or(loose_before.copied()).unwrap_or(arc);
                let far_end = partners[arc].map_or(junction, |other| arcs[other].end.place);
                outline.extend(&arcs[arc].corners);
                outline.extend([place, far_end, arcs[onward].end.place]);
                // A border between two crossings is passed from both of its ends, and is kept once.
                if partners[arc].is_none_or(|other| arc < other) {
                    self.borders.push(vec![place, far_end]);
                }
                arc = (onward + 1) % arcs.len();
            }
            outline.dedup();
            if !outline.is_empty() {
                self.pieces.push(Piece { phase: arcs[first].phase, outline });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::plane::sides;
    use super::*;

    fn crossing(place: Point, phases: [usize; 2]) -> Crossing {
        Crossing { place, phases }
    }

    /// Cuts a rectangle of 4 by 3 whose corners have these phases.
    fn cut(phases: [usize; 4], crossings: &[Crossing]) -> Pieces {
        let places = [(0.0, 0.0), (4.0, 0.0), (4.0, 3.0), (0.0, 3.0)];
        let mut pieces = Pieces::default();
        pieces.cut(std::array::from_fn(|corner| Corner { place: places[corner], phase: phases[corner] }), crossings);
        pieces
    }

    /// The phase and the area of each piece.
    fn areas(pieces: &Pieces) -> Vec<(usize, f64)> {
        let area = |outline: &[Point]| 0.5 * sides(outline).map(|[a, b]| a.0 * b.1 - a.1 * b.0).sum::<f64>();
        pieces.pieces.iter().map(|piece| (piece.phase, (1e6 * area(&piece.outline)).round() / 1e6)).collect()
    }

    #[test]
    fn a_band_between_two_branches_of_one_phase_keeps_its_area_and_ends_at_a_junction() {
        let top = [crossing((1.0, 3.0), [0, 1]), crossing((3.0, 3.0), [1, 0])];
        let band = cut([0; 4], &[crossing((1.0, 0.0), [0, 1]), crossing((3.0, 0.0), [1, 0]), top[0], top[1]]);
        assert_eq!(areas(&band), [(0, 3.0), (1, 6.0), (0, 3.0)]);
        assert_eq!(band.borders.len(), 2);
        let wedge = cut([0; 4], &[crossing((2.0, 0.0), [0, 0]), top[0], top[1]]);
        assert_eq!(areas(&wedge), [(0, 5.5), (0, 5.5), (1, 1.0)]);
    }

    #[test]
    fn three_phases_that_meet_share_their_rectangle() {
        let crossings = [crossing((2.0, 0.0), [0, 1]), crossing((4.0, 1.5), [1, 2]), crossing((0.0, 1.5), [0, 2])];
        assert_eq!(areas(&cut([0, 1, 2, 2], &crossings)), [(0, 2.5), (1, 2.5), (2, 7.0)]);
        assert_eq!(cut([0, 1, 2, 2], &[]).undetermined.len(), 1);
    }
}
