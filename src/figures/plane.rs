//! Points, lines and polygons in the plane of a chart.

use std::ops::Range;

use serde::Serialize;

pub(crate) type Point = (f64, f64);
pub(crate) type Polyline = Vec<Point>;
/// The corners in order. The last is joined to the first.
pub(crate) type Polygon = Vec<Point>;

/// One of the two axes of a chart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    X,
    Y,
}

impl Direction {
    pub fn along(self, point: Point) -> f64 {
        if self == Self::X { point.0 } else { point.1 }
    }

    pub fn across(self, point: Point) -> f64 {
        if self == Self::X { point.1 } else { point.0 }
    }

    pub fn point(self, along: f64, across: f64) -> Point {
        if self == Self::X { (along, across) } else { (across, along) }
    }
}

/// The range of the values, widened by `margin` of itself on each side. It is never empty, so it can serve as an axis.
pub(crate) fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low > high {
        return -margin..1.0 + margin;
    }
    let size = high.abs().max(1e-3);
    let pad = if high - low > 1e-9 * size { margin * (high - low) } else { 0.05 * size };
    low - pad..high + pad
}

pub(super) fn centroid(points: &[Point]) -> Point {
    let count = points.len() as f64;
    points.iter().fold((0.0, 0.0), |(x, y), point| (x + point.0 / count, y + point.1 / count))
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The point that lies this share of the way from one point to another.
pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
}

pub(super) fn sides(polygon: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// Whether a place lies in a polygon, or on its edge.
pub(super) fn contains(polygon: &[Point], place: Point) -> bool {
    let (x, y) = place;
    let mut is_inside = false;
    for [a, b] in sides(polygon) {
        let leftness = (b.0 - a.0) * (y - a.1) - (b.1 - a.1) * (x - a.0);
        let is_beside = (a.0 - x) * (b.0 - x) <= 0.0 && (a.1 - y) * (b.1 - y) <= 0.0;
        if leftness.abs() < 1e-12 && is_beside {
            return true;
        }
        // A ray from the place along x crosses an odd number of sides if the place is inside.
        is_inside ^= (a.1 > y) != (b.1 > y) && (leftness > 0.0) == (b.1 > a.1);
    }
    is_inside
}

/// The part of the plane that a chart shows.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Frame {
    pub x: Range<f64>,
    pub y: Range<f64>,
}

/// The side of one edge of a frame on which the frame lies.
struct HalfPlane {
    direction: Direction,
    limit: f64,
    is_upper_limit: bool,
}

impl HalfPlane {
    fn contains(&self, point: Point) -> bool {
        let value = self.direction.along(point);
        if self.is_upper_limit { value <= self.limit } else { value >= self.limit }
    }

    /// The part of a straight line that lies within it.
    fn clip(&self, line: [Point; 2]) -> Option<[Point; 2]> {
        let [from, to] = line.map(|end| self.direction.along(end));
        let on_edge = between(line[0], line[1], (self.limit - from) / (to - from));
        let on_edge = self.direction.point(self.limit, self.direction.across(on_edge));
        let is_seen = line.iter().any(|&end| self.contains(end));
        is_seen.then(|| line.map(|end| if self.contains(end) { end } else { on_edge }))
    }
}

impl Frame {
    pub fn around(points: &[Point]) -> Self {
        Self { x: span(points.iter().map(|point| point.0), 0.0), y: span(points.iter().map(|point| point.1), 0.0) }
    }

    /// The place at these shares of the width and the height.
    pub(super) fn at(&self, shares: Point) -> Point {
        let scaled = |range: &Range<f64>, share: f64| range.start + share * (range.end - range.start);
        (scaled(&self.x, shares.0), scaled(&self.y, shares.1))
    }

    /// The shares of the width and the height at which a place lies.
    pub(super) fn shares(&self, place: Point) -> Point {
        let share = |range: &Range<f64>, value: f64| (value - range.start) / (range.end - range.start);
        (share(&self.x, place.0), share(&self.y, place.1))
    }

    fn half_planes(&self) -> [HalfPlane; 4] {
        [
            HalfPlane { direction: Direction::X, limit: self.x.start, is_upper_limit: false },
            HalfPlane { direction: Direction::X, limit: self.x.end, is_upper_limit: true },
            HalfPlane { direction: Direction::Y, limit: self.y.start, is_upper_limit: false },
            HalfPlane { direction: Direction::Y, limit: self.y.end, is_upper_limit: true },
        ]
    }

    pub(super) fn contains(&self, point: Point) -> bool {
        self.half_planes().iter().all(|half| half.contains(point))
    }

    pub(super) fn clip_line(&self, line: [Point; 2]) -> Option<Polyline> {
        self.half_planes().iter().try_fold(line, |line, half| half.clip(line)).map(Vec::from)
    }

    pub(super) fn clip_polygon(&self, polygon: &[Point]) -> Option<Polygon> {
        let mut clipped = polygon.to_vec();
        for half in self.half_planes() {
            clipped = sides(&clipped).filter_map(|side| half.clip(side)).flatten().collect();
            clipped.dedup();
        }
        (clipped.len() > 2).then_some(clipped)
    }
}

#[test]
fn what_leaves_the_frame_is_cut_off_and_keeps_its_slope() {
    let frame = Frame { x: 0.0..4.0, y: 0.0..4.0 };
    assert_eq!(frame.clip_line([(-2.0, 0.0), (2.0, 4.0)]), Some(vec![(0.0, 2.0), (2.0, 4.0)]));
    assert_eq!(frame.clip_line([(-2.0, 0.0), (-1.0, 4.0)]), None);
    let clipped = frame.clip_polygon(&[(-2.0, 0.0), (2.0, 4.0), (3.0, 4.0), (3.0, 0.0)]).unwrap();
    assert!(clipped.iter().all(|&corner| frame.contains(corner)));
    assert!(contains(&clipped, (0.1, 2.0)) && !contains(&clipped, (0.1, 2.2)));
}
