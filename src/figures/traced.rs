//! The regions of a diagram whose boundaries were traced. Each is ringed by curves, and by stretches of the rim.

use super::plane::{Frame, Point, Polygon, Polyline, contains, distance, sides};

/// Two ends count as one place within this share of the frame. A spreadsheet may have dropped digits.
const SLACK: f64 = 1e-4;

/// A row of points from `curves.csv`.
pub(super) struct Curve {
    /// The phases on its left and on its right.
    pub phases: [usize; 2],
    pub points: Polyline,
}

/// A line that has a phase on its left.
pub(super) struct Stretch {
    pub phase: usize,
    pub points: Polyline,
}

/// Positive for a ring that runs anticlockwise.
fn area(ring: &[Point]) -> f64 {
    0.5 * sides(ring).map(|[a, b]| a.0 * b.1 - a.1 * b.0).sum::<f64>()
}

/// Joins lines end to end into rings. None if some end is left over.
fn rings(mut lines: Vec<Polyline>, frame: &Frame) -> Option<Vec<Polygon>> {
    let gap = |a: Point, b: Point| distance(frame.shares(a), frame.shares(b));
    let mut rings = Vec::new();
    while let Some(mut ring) = lines.pop() {
        loop {
            let end = *ring.last()?;
            let nearest = (0..lines.len()).min_by(|&a, &b| gap(end, lines[a][0]).total_cmp(&gap(end, lines[b][0])));
            match nearest.filter(|&next| gap(end, lines[next][0]) < gap(end, ring[0]).min(SLACK)) {
                Some(next) => ring.extend(&lines.remove(next)[1..]),
                None if gap(end, ring[0]) < SLACK => break,
                None => return None,
            }
        }
        ring.pop();
        rings.push(ring);
    }
    Some(rings)
}

/// Opens a `hole` to the outside of its polygon, by a slit of no width between their nearest corners.
fn slit(polygon: &mut Polygon, hole: &[Point], frame: &Frame) {
    let width = |&(outer, inner): &(usize, usize)| distance(frame.shares(polygon[outer]), frame.shares(hole[inner]));
    let pairs = (0..polygon.len()).flat_map(|outer| (0..hole.len()).map(move |inner| (outer, inner)));
    if let Some((outer, inner)) = pairs.min_by(|a, b| width(a).total_cmp(&width(b))) {
        let detour = [&[polygon[outer]], &hole[inner..], &hole[..=inner]].concat();
        polygon.splice(outer..outer, detour);
    }
}

/// The polygons of one phase. None if the curves do not fit the `rim`, as when rows of a table have been removed.
pub(super) fn polygons(phase: usize, curves: &[Curve], rim: &[Stretch], frame: &Frame) -> Option<Vec<Polygon>> {
    let mut lines: Vec<Polyline> = rim.iter().filter(|own| own.phase == phase).map(|own| own.points.clone()).collect();
    for Curve { phases, points } in curves {
        match phases.map(|own| own == phase) {
            [true, false] => lines.push(points.clone()),
            [false, true] => lines.push(points.iter().rev().copied().collect()),
            _ => {}
        }
    }
    let (mut polygons, holes): (Vec<_>, Vec<_>) =
        rings(lines, frame)?.into_iter().filter(|ring| ring.len() > 2).partition(|ring| area(ring) >= 0.0);
    polygons.sort_by(|a, b| area(a).total_cmp(&area(b)));
    for hole in holes {
        // The two sides of a sliver may cross within the resolution, which makes a ring run backwards though it is no hole.
        let surrounds = |polygon: &&mut Polygon| hole.iter().all(|&corner| contains(polygon, corner));
        polygons.iter_mut().find(surrounds).into_iter().for_each(|polygon| slit(polygon, &hole, frame));
    }
    Some(polygons)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Frame = Frame { x: 0.0..4.0, y: 0.0..4.0 };

    fn rim() -> [Stretch; 2] {
        let lower = vec![(0.0, 1.0), (0.0, 0.0), (4.0, 0.0), (4.0, 1.0)];
        let upper = vec![(4.0, 1.0), (4.0, 4.0), (0.0, 4.0), (0.0, 1.0)];
        [Stretch { phase: 0, points: lower }, Stretch { phase: 1, points: upper }]
    }

    #[test]
    fn regions_share_the_frame_and_an_island_is_cut_out_of_its_sea() {
        let shore = Curve { phases: [1, 0], points: vec![(0.0, 1.0), (2.0, 2.0), (4.0, 1.0)] };
        let island = Curve { phases: [2, 1], points: vec![(1.0, 2.5), (3.0, 2.5), (2.0, 3.5), (1.0, 2.5)] };
        let curves = [shore, island];
        let found = [0, 1, 2].map(|phase| polygons(phase, &curves, &rim(), &FRAME).unwrap().remove(0));
        assert_eq!(found.each_ref().map(|polygon| area(polygon)), [6.0, 9.0, 1.0]);
        assert!(!contains(&found[1], (2.0, 3.0)) && contains(&found[1], (0.5, 3.0)));
    }

    #[test]
    fn a_curve_that_misses_the_rim_gives_no_region() {
        let short = Curve { phases: [1, 0], points: vec![(0.0, 1.0), (3.0, 1.0)] };
        assert!(polygons(0, &[short], &rim(), &FRAME).is_none());
    }
}
