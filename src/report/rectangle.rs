//! Cuts one rectangle of a sweep's grid into regions, by straight lines between the boundaries on its sides.

use super::chart::Point;

#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    pub place: Point,
    /// They are the same where the composition of one phase jumps.
    pub phases: [usize; 2],
}

#[derive(Default)]
pub(super) struct Shapes {
    pub regions: Vec<(usize, Vec<Point>)>,
    pub borders: Vec<Vec<Point>>,
    pub undetermined: Vec<Vec<Point>>,
}

pub(super) fn centroid(points: impl Iterator<Item = Point> + Clone) -> Point {
    let count = points.clone().count() as f64;
    points.fold((0.0, 0.0), |(x, y), point| (x + point.0 / count, y + point.1 / count))
}

/// The crossings on a side, in order from its start.
fn on_side([from, to]: [Point; 2], crossings: &[Crossing]) -> Vec<Crossing> {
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
fn arcs(corners: [(Point, usize); 4], crossings: &[Crossing]) -> Option<Vec<Arc>> {
    let mut arcs: Vec<Arc> = Vec::new();
    let mut passed = Vec::new();
    for (side, (corner, mut phase)) in corners.into_iter().enumerate() {
        let (next_corner, next_phase) = corners[(side + 1) % 4];
        passed.push(corner);
        for end in on_side([corner, next_corner], crossings) {
            arcs.push(Arc { phase, corners: std::mem::take(&mut passed), end, side });
            phase = end.phases[1 - end.phases.iter().position(|&own| own == phase)?];
        }
        if phase != next_phase {
            return None;
        }
    }
    if let Some(first) = arcs.first_mut() {
        first.corners.splice(..0, passed);
    }
    Some(arcs)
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

impl Shapes {
    /// `corners` go round the rectangle, each with its stable phase.
    pub fn cut(&mut self, corners: [(Point, usize); 4], crossings: &[Crossing]) {
        let whole = corners.map(|corner| corner.0).to_vec();
        let Some(arcs) = arcs(corners, crossings) else { return self.undetermined.push(whole) };
        if arcs.is_empty() {
            return self.regions.push((corners[0].1, whole));
        }
        let partners = partners(&arcs);
        let loose: Vec<usize> = (0..arcs.len()).filter(|&arc| partners[arc].is_none()).collect();
        let junction = centroid(loose.iter().map(|&arc| arcs[arc].end.place));
        // A region follows an arc, turns along the border at its end, and goes on with the arc that begins where that leads.
        let mut is_drawn = vec![false; arcs.len()];
        for first in 0..arcs.len() {
            let (mut arc, mut outline) = (first, Vec::new());
            while !std::mem::replace(&mut is_drawn[arc], true) {
                let place = arcs[arc].end.place;
                let loose_before = loose.iter().rfind(|&&other| other < arc).or(loose.last());
                let onward = partners[arc].or(loose_before.copied()).unwrap_or(arc);
                let far_end = partners[arc].map_or(junction, |other| arcs[other].end.place);
                outline.extend(&arcs[arc].corners);
                outline.extend([place, far_end, arcs[onward].end.place]);
                self.borders.push(vec![place, far_end]);
                arc = (onward + 1) % arcs.len();
            }
            outline.dedup();
            self.regions.extend((!outline.is_empty()).then_some((arcs[first].phase, outline)));
        }
    }
}

#[test]
fn a_band_between_two_branches_of_one_phase_keeps_its_area_and_ends_at_a_junction() {
    let areas = |crossings: &[(Point, [usize; 2])]| {
        let crossings: Vec<Crossing> = crossings.iter().map(|&(place, phases)| Crossing { place, phases }).collect();
        let mut shapes = Shapes::default();
        shapes.cut([(0.0, 0.0), (4.0, 0.0), (4.0, 3.0), (0.0, 3.0)].map(|corner| (corner, 0)), &crossings);
        let area = |outline: &[Point]| {
            0.5 * outline.iter().zip(outline.iter().cycle().skip(1)).map(|(a, b)| a.0 * b.1 - a.1 * b.0).sum::<f64>()
        };
        shapes.regions.iter().map(|(phase, outline)| (*phase, (1e6 * area(outline)).round() / 1e6)).collect::<Vec<_>>()
    };
    let top = [((1.0, 3.0), [0, 1]), ((3.0, 3.0), [1, 0])];
    let band = areas(&[((1.0, 0.0), [0, 1]), ((3.0, 0.0), [1, 0]), top[0], top[1]]);
    assert_eq!(band, [(0, 3.0), (1, 6.0), (0, 3.0)]);
    assert_eq!(areas(&[((2.0, 0.0), [0, 0]), top[0], top[1]]), [(0, 5.5), (0, 5.5), (1, 1.0)]);
}
